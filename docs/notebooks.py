"""Runs each tutorial as a notebook: `python3 run.py python -m docs.notebooks [NAME]`.

The Markdown page is the source. The `text` block after a `python` block is what that printed, and
the picture after it is what it drew; both are written again here.
"""

import base64
import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

TUTORIALS = sorted(Path(__file__).with_name("tutorials").glob("*.md"))

_STEP = re.compile(
    r"```python\n(?P<code>.*?)\n```\n"
    r"(?:\n```text\n(?P<printed>.*?)\n```\n)?"
    r"(?P<picture>\n!\[[^\]]*\]\((?P<file>\S+)\)\n)?",
    re.DOTALL,
)
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


class Output(NamedTuple):
    printed: str
    picture: bytes | None


def notebook_of(page: str) -> NotebookNode:
    """With no outputs, so that it changes only when the page's words or code do."""
    page = re.sub(r" \[Open it as a notebook\]\(\S+\)\.", "", page)
    cells, end = [], 0
    for step in _STEP.finditer(page):
        cells.append(nbformat.v4.new_markdown_cell(page[end : step.start()].strip()))
        cells.append(nbformat.v4.new_code_cell(step["code"]))
        end = step.end()
    cells.append(nbformat.v4.new_markdown_cell(page[end:].strip()))
    for number, cell in enumerate(cells := [x for x in cells if x.source]):
        cell.id = f"cell-{number}"
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})


def run(notebook: NotebookNode) -> list[Output]:
    """Each code cell's output, from a new kernel in an empty folder."""
    with TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()
    return [_output_of(cell) for cell in notebook.cells if cell.cell_type == "code"]


def shown_on(page: str) -> list[tuple[str, str | None]]:
    """What the page says that each cell prints, and the file of the picture that it draws."""
    return [(step["printed"] or "", step["file"]) for step in _STEP.finditer(page)]


def refresh(path: Path) -> None:
    page = path.read_text("utf-8")
    nbformat.write(notebook_of(page), path.with_suffix(".ipynb"))
    outputs = iter(run(notebook_of(page)))

    def with_output(step: re.Match[str]) -> str:
        printed, picture = next(outputs)
        if picture:
            path.with_name(step["file"]).write_bytes(picture)
        text = f"\n```text\n{printed}\n```\n" if printed else ""
        return f"```python\n{step['code']}\n```\n{text}{step['picture'] or ''}"

    path.write_text(_STEP.sub(with_output, page), "utf-8")


def _output_of(cell: NotebookNode) -> Output:
    texts, picture = [], None
    for output in cell.outputs:
        if output.output_type == "stream":
            texts.append(output.text)
        elif "image/png" in output.data:
            picture = base64.b64decode(output.data["image/png"])
        else:
            texts.append(output.data["text/plain"])
    return Output("\n".join(line.rstrip() for line in "".join(texts).splitlines()), picture)


if __name__ == "__main__":
    for tutorial in TUTORIALS:
        if tutorial.stem in (sys.argv[1:] or [tutorial.stem]):
            refresh(tutorial)
