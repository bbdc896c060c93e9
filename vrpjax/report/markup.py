"""The parts of a self-contained page. Every text in it is escaped."""

import base64
from collections.abc import Iterable
from html import escape

import pandas as pd

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 72rem; margin: 2rem auto;
  padding: 0 1rem }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin-top: 2.2rem } img { max-width: 100% }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .8rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
.wide { overflow-x: auto; font-size: .85rem } .wide th, .wide td { padding: .15rem .35rem }
th:first-child, td:first-child { text-align: left } .alarm { color: #b3261e; font-weight: 600 }
"""


def table(rows: pd.DataFrame, underscore: str = " ") -> str:
    def shown(number: float) -> str:
        return (
            f"{number:,.0f}" if 1000 <= abs(number) < 1e6 and number % 1 == 0 else f"{number:.4g}"
        )

    labelled = rows.rename(columns=lambda name: name.replace("_", underscore))
    return labelled.to_html(index=False, border=0, na_rep="", float_format=shown, justify="unset")


def wide_table(rows: pd.DataFrame) -> str:
    """With a column for each parameter or moment, under its own name."""
    return f'<div class="wide">{table(rows, underscore="_")}</div>'


def text(words: str) -> str:
    return f"<p>{escape(words)}</p>"


def alarm(words: str) -> str:
    return f'<p class="alarm">{escape(words)}</p>'


def heading(words: str) -> str:
    return f"<h2>{escape(words)}</h2>"


def folded(title: str, markup: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{markup}</details>"


def picture(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def page(title: str, parts: Iterable[str]) -> bytes:
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{escape(title)}</title><style>{_STYLE}</style>"
    body = "\n".join([f"<h1>{escape(title)}</h1>", *parts])
    page = f'<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>'
    return f"<!doctype html>\n{page}\n".encode()
