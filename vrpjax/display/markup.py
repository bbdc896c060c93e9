"""The parts of a self-contained page. Every text in it is escaped."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import pandas as pd

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 76rem;
  margin: 1.5rem auto 3rem; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.5rem; line-height: 1.25; margin: 0 0 .6rem }
h2 { font-size: 1.2rem; margin: 2rem 0 .4rem; padding-top: 1rem; border-top: 1px solid #ddd }
p, ul { max-width: 52rem; margin: .5rem 0 }
.verdict, .alarm, .caution { padding: .35rem .8rem; border-left: 4px solid }
.verdict { color: #1d6b3a; background: #eef7f1; font-weight: 600; width: fit-content }
.alarm { color: #b3261e; background: #fdf0ef; font-weight: 600 }
.caution { color: #6b4a00; background: #fdf6e3; border-color: #d09a26 }
.headline { display: flex; flex-wrap: wrap; gap: .6rem; margin: .9rem 0 }
.headline div { flex: 1 1 8rem; background: #f4f6f9; border-radius: 6px; padding: .55rem .8rem;
  min-width: 0 }
.headline b { display: block; font-size: 1.5rem; line-height: 1.3 }
.headline span { display: block; color: #555; font-size: .85rem; line-height: 1.3 }
img { display: block; max-width: 100%; height: auto }
.tiles { display: grid; margin: .4rem 0; grid-template-columns:
  repeat(auto-fill, minmax(min(100%, max(var(--least), 99.9% / var(--columns))), 1fr)) }
.key span { white-space: nowrap; margin-right: 1rem; display: inline-block; font-size: .85rem }
.key i { display: inline-block; width: 1.3rem; margin-right: .35rem; vertical-align: middle }
.key .band { height: .7rem; background: #c9d9e9 } .key .line { border-top: 2px solid #c8442b }
.key .dot, .key .ring { width: 5px; height: 5px; border: 1px solid #4a7fb5; border-radius: 50% }
.key .dot { background: #4a7fb5 } .key .dotted { border-top: 2px dotted #888 }
.table { overflow-x: auto; margin: .6rem 0; background: /* a shadow while more is to the right */
  linear-gradient(to left, #fff 1rem, #fff0) right / 2rem 100% no-repeat local,
  linear-gradient(to left, #0003, #0000) right / .8rem 100% no-repeat }
details .table { max-height: 32rem; overflow-y: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
th { vertical-align: bottom; line-height: 1.25; background: #fff; position: sticky; top: 0 }
th small { display: block; color: #555; font-weight: 400; white-space: nowrap }
td { white-space: nowrap; vertical-align: top } .text, .prose { text-align: left }
td.prose { white-space: normal; min-width: 34rem; color: #444 }
details { margin: .5rem 0 } summary { cursor: pointer; color: #2b5f94; padding: .2rem 0 }
@media (max-width: 700px) { h1, .headline b { font-size: 1.25rem } th, td { padding: .2rem .4rem } }
"""
_FORMATS = {"vol points": ".2f", "%": ".1f", "index points": ".2f", "percent squared": ".1f"}
_PROSE = 45  # characters, beyond which a column's text may wrap


class Tile(NamedTuple):
    """A picture, with its size in pixels."""

    png: bytes
    description: str
    width: int
    height: int


def table(rows: pd.DataFrame, underscore: str = " ") -> str:
    """In a box that scrolls by itself. A heading "name (unit)" shows its unit beneath it."""
    headings, columns = [], []
    for label, values in rows.items():
        name, _, unit = str(label).replace("_", underscore).partition(" (")
        unit = unit.removesuffix(")")
        cells, kind = _cells(values, _FORMATS.get(unit)), ""
        if pd.api.types.is_bool_dtype(values) or not pd.api.types.is_numeric_dtype(values):
            is_prose = max(map(len, cells), default=0) > _PROSE
            kind = ' class="prose"' if is_prose else ' class="text"'
        beneath = f" <small>{escape(unit)}</small>" if unit else ""
        headings.append(f"<th{kind}>{escape(name)}{beneath}</th>")
        columns.append([f"<td{kind}>{escape(cell)}</td>" for cell in cells])
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
    parts = f"<thead><tr>{''.join(headings)}</tr></thead><tbody>\n{body}</tbody>"
    return f'<div class="table" tabindex="0"><table>{parts}</table></div>'


def wide_table(rows: pd.DataFrame) -> str:
    """With a column for each parameter or moment, under its own name."""
    return table(rows, underscore="_")


def table_folded_if_long(title: str, rows: pd.DataFrame, most_rows: int = 14) -> str:
    if len(rows) <= most_rows:
        return table(rows)
    return folded(f"{title} ({len(rows):,} rows)", table(rows))


def _cells(values: pd.Series, form: str | None) -> list[str]:
    def shown(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not isinstance(value, float):
            return str(value)
        if form and abs(value) < 1e6:
            rounded = format(value, f"z{form}")
            return rounded if float(rounded) or not value else f"{value:.1g}"  # small is not zero
        if 1000 <= abs(value) < 1e6:
            return f"{value:,.0f}" if value % 1 == 0 else f"{value:,.1f}"
        return f"{value:.4g}"

    if pd.api.types.is_datetime64_any_dtype(values):
        values = values.dt.strftime("%Y-%m-%d")
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if is_missing else shown(value) for value, is_missing in pairs]


def text(words: str) -> str:
    return f"<p>{escape(words)}</p>"


def verdict(words: str) -> str:
    return f'<p class="verdict">{escape(words)}</p>'


def alarm(words: str) -> str:
    return f'<p class="alarm">{escape(words)}</p>'


def caution(words: str) -> str:
    return f'<p class="caution">{escape(words)}</p>'


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def headline(figures: Iterable[tuple[str, str]]) -> str:
    """Each is a number as text, and what it measures."""
    boxes = (f"<div><b>{escape(x)}</b> <span>{escape(label)}</span></div>" for x, label in figures)
    return f'<div class="headline">{"".join(boxes)}</div>'


def heading(words: str) -> str:
    return f"<h2>{escape(words)}</h2>"


def folded(title: str, markup: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{markup}</details>"


def key(labels: Mapping[str, str]) -> str:
    """A legend, by mark: "band", "dot", "ring", "line" or "dotted"."""
    entries = (f'<span><i class="{mark}"></i>{escape(x)}</span>' for mark, x in labels.items())
    return f'<p class="key">{" ".join(entries)}</p>'


def picture(tile: Tile, narrow: Tile | None = None) -> str:
    """A phone shows the `narrow` one in its place."""
    image = f'<img alt="{escape(tile.description)}" {_size(tile)} src="{_address(tile)}">'
    if narrow is None:
        return image
    source = f'<source media="(max-width: 700px)" {_size(narrow)} srcset="{_address(narrow)}">'
    return f"<picture>{source}{image}</picture>"


def tiles(pictures: Sequence[Tile], columns: int) -> str:
    """In so many columns, or in fewer where they would shrink until they were hard to read."""
    style = f"--columns: {columns}; --least: {0.75 * pictures[0].width:.0f}px"
    return f'<div class="tiles" style="{style}">{"".join(map(picture, pictures))}</div>'


def _size(tile: Tile) -> str:
    return f'width="{tile.width}" height="{tile.height}"'


def _address(tile: Tile) -> str:
    return f"data:image/png;base64,{base64.b64encode(tile.png).decode()}"


def page(title: str, parts: Iterable[str]) -> bytes:
    head = '<meta charset="utf-8">'
    head += '<meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f'<title>{escape(title)}</title><link rel="icon" href="data:,"><style>{_STYLE}</style>'
    body = "\n".join([f"<h1>{escape(title)}</h1>", *parts])
    page = f'<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>'
    return f"<!doctype html>\n{page}\n".encode()
