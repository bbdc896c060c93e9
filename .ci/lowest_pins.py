"""Print pip constraints that hold each run-time dependency at its stated lower bound."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["cluster"]]:
    bound = re.match(r"([\w.-]+)[^;]*?>=\s*([\w.]+)", requirement)
    if bound is None:
        sys.exit(f"{requirement} states no lower bound")
    print(f"{bound[1]}=={bound[2]}")
