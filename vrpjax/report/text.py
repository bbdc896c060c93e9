"""Tables as CSV and JSON."""

import json

import pandas as pd

_FORMULA = r"\s*[=+\-@]|[\t\r]"


def to_csv(table: pd.DataFrame, float_format: str | None = None) -> bytes:
    """Text stays text: a spreadsheet must not take any of it for a formula."""

    def shown(column: pd.Series) -> pd.Series:
        if pd.api.types.is_bool_dtype(column):
            return column.map({True: "true", False: "false"})
        if isinstance(column.dtype, pd.PeriodDtype):
            return column.astype(str)
        if pd.api.types.infer_dtype(column) != "string":
            return column
        text = column.astype("str")
        return text.mask(text.str.match(_FORMULA), "'" + text)

    safe = pd.DataFrame({name: shown(table[name]) for name in table.columns})
    return safe.to_csv(index=False, lineterminator="\n", float_format=float_format).encode()


def records(table: pd.DataFrame) -> list[dict[str, object]]:
    """Rows for JSON: days as YYYY-MM-DD, and null for what is missing."""
    days = {n: table[n].dt.strftime("%Y-%m-%d") for n in table.select_dtypes("datetime").columns}
    table = table.assign(**days).astype(object)
    return [
        {str(k): v for k, v in row.items()}
        for row in table.where(table.notna(), None).to_dict("records")
    ]


def to_json(value: object) -> str:
    return json.dumps(value, indent=1, allow_nan=False)
