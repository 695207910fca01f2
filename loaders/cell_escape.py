"""Keeping text as text in CSV files that a spreadsheet will open.

A spreadsheet runs a cell that starts with = + - or @ as a formula. Such text is written with an
apostrophe before it. Text that already has apostrophes there gets one more, so that taking one
away on reading always gives back what was written.
"""

import pandas as pd

_RISKY = r"(?:['\s]*[=+\-@]|'*[\t\r])"


def escape(texts: "pd.Series[str]") -> "pd.Series[str]":
    risky = texts.str.contains("^" + _RISKY, na=False)
    return texts.mask(risky, "'" + texts) if risky.any() else texts


def unescape(texts: "pd.Series[str]") -> "pd.Series[str]":
    if not texts.str.startswith("'", na=False).any():
        return texts
    return texts.mask(texts.str.contains("^'" + _RISKY, na=False), texts.str.slice(1))
