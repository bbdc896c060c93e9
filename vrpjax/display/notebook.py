"""What a result shows as the last line of a notebook's cell."""

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 40


def card(title: str, *parts: "str | pd.DataFrame") -> str:
    """A title, then sentences and tables, as HTML for `_repr_html_`. Every text is escaped."""

    def shown(part: "str | pd.DataFrame") -> str:
        if isinstance(part, str):
            return f"<p>{escape(part)}</p>"
        return part.to_html(border=0, na_rep="", float_format="{:.4g}".format, max_rows=_MOST_ROWS)

    body = "".join(map(shown, parts))
    return f'<div style="overflow-x: auto"><p><strong>{escape(title)}</strong></p>{body}</div>'
