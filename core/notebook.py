"""How results show in a notebook."""

from html import escape

import pandas as pd


def as_html(headline: str, table: pd.DataFrame, warnings: list[str]) -> str:
    shown = table.to_html(index=False, na_rep="", float_format="{:.4g}".format, max_rows=60)
    notes = "".join(f"<p>Warning: {escape(text)}</p>" for text in warnings)
    return f"<div><p><strong>{escape(headline)}</strong></p>{shown}{notes}</div>"
