"""Builds the manual as a site that needs no network: `python3 run.py python -m docs.site [DIR]`.

The pages stay plain Markdown. What only Sphinx needs is added to a copy of them: the README becomes
the home page, its table of pages the sidebar, and each public name gets a page from its docstring.
"""

import inspect
import re
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.cmd.build import build_main

import vrpjax as vj

from .reference import topics

ROOT = Path(__file__).parent.parent
_LOOK_UP = ("reference", "commands", "examples", "contributing")


def build(folder: Path) -> int:
    """Returns 0, unless a link, a docstring or an equation is broken."""
    with TemporaryDirectory() as temporary:
        _gather(source := Path(temporary, "source"))
        options = ["--quiet", "--fail-on-warning", "--conf-dir", ROOT / "docs" / "theme"]
        options += ["--doctree-dir", Path(temporary, "trees")]
        return build_main([*map(str, (*options, source, folder))])


def _gather(source: Path) -> None:
    for name in ("docs", "examples", "vrpjax/papers"):  # pages link to files in the last two
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("LICENSE", "CITATION.cff"):
        shutil.copy(ROOT / name, source)
    readme = (ROOT / "README.md").read_text("utf-8")
    (source / "index.md").write_text(readme + _sidebar(readme), "utf-8")
    for page in (source / "docs").rglob("*.md"):
        page.write_text(page.read_text("utf-8").replace("../README.md", "../index.md"), "utf-8")
    _write_reference(source / "docs")


def _sidebar(readme: str) -> str:
    pages = re.findall(r"^\| \[.+?\]\((docs/\S+)\.md\)", readme.partition("## Manual")[2], re.M)
    groups: dict[str, list[str]] = {"Tutorials": [], "Manual": [], "Reference": []}
    for page in pages:
        other = "Reference" if Path(page).name in _LOOK_UP else "Manual"
        groups["Tutorials" if "/tutorials/" in page else other].append(page)
    return "".join(_contents(group, caption) for caption, group in groups.items())


def _contents(pages: Iterable[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def _write_reference(docs: Path) -> None:
    (docs / "reference").mkdir()
    names = [name for group in topics().values() for name in group]
    for name in names:
        kind = "class" if inspect.isclass(getattr(vj, name)) else "function"
        text = f"{name}\n{'=' * len(name)}\n\n.. auto{kind}:: vrpjax.{name}\n"
        (docs / f"{_page_of(name)}.rst").write_text(text, "utf-8")
    index = (docs / "reference.md").read_text("utf-8")
    index = re.sub(
        r"^\| `(\w+)` ", lambda x: f"| [`{x[1]}`]({_page_of(x[1])}.rst) ", index, flags=re.M
    )
    (docs / "reference.md").write_text(index + _contents(map(_page_of, names)), "utf-8")


def _page_of(name: str) -> str:
    """Some file systems would take `Greeks` and `greeks` for one file."""
    return f"reference/{name}-class" if name[0].isupper() else f"reference/{name}"


if __name__ == "__main__":
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "build" / "site"
    if failed := build(target):
        sys.exit(failed)
    print(f"open {target / 'index.html'}")
