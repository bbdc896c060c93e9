"""Run a command in this project's virtual environment, setting that up first if need be.

python3 run.py vrpjax calibrate --out out
python3 run.py pytest
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
EXTRAS = {"pytest": "[test]", "python": "[benchmark]"}
EXTRAS |= dict.fromkeys(("ruff", "pyright", "lint-imports"), "[lint]")


def set_up(extra: str) -> None:
    requirements = f"{ROOT}\n".encode() + (ROOT / "pyproject.toml").read_bytes()
    receipt = ENVIRONMENT / f"installed{extra}"
    if receipt.exists() and receipt.read_bytes() == requirements:
        return
    print(f"installing vrpjax{extra} into {ENVIRONMENT}", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    install = [PROGRAMS / "python", "-m", "pip", "install", "--quiet", "--editable", f".{extra}"]
    if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit("pip could not install vrpjax; its message is above")
    receipt.write_bytes(requirements)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("vrpjax needs Python 3.11 or later")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    program, *arguments = sys.argv[1:]
    is_for_the_manual = any(word.startswith("docs.") for word in arguments)
    set_up("[docs]" if is_for_the_manual else EXTRAS.get(program, ""))
    command = [str(PROGRAMS / program), *arguments]
    try:
        if os.name == "nt":
            sys.exit(subprocess.call(command))
        os.execv(command[0], command)
    except FileNotFoundError:
        sys.exit(f"there is no program {program!r} in {ENVIRONMENT}")


if __name__ == "__main__":
    main()
