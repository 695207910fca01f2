"""What rows and columns of summaries share: their labels and their statistics."""

import re
import warnings

import numpy as np

from ...core.types import Floats

_MEAN = (
    r"means?|averages?|avg|ave|mittel(wert)?|durchschnitt|moyenne|promedio|m[eé]dia|gemiddelde"
    r"|średnia|ortalama|среднее|平均[值値]?|평균"
)
_OTHER = (
    r"totals?|sums?|median|st\.? ?dev|std\.?( ?dev)?|standard (deviation|error)|s\.?d|sem?|σ|var"
    r"(iance)?|cv|min(imum)?|max(imum)?|range|count|n|summe|gesamt|somme|suma|totale|итого|合[計计]"
)
_LABEL = r"(?i)(grand |sub-?|overall |group |geometric |geo)?({})( values?)?[.:]?"
MEAN_LABEL = re.compile(_LABEL.format(_MEAN))
SUMMARY_LABEL = re.compile(_LABEL.format(f"{_MEAN}|{_OTHER}"))
"""A label only makes a row or a column worth testing. Its values decide."""


def statistics(values: Floats, *, every: bool) -> list[Floats]:
    """The mean, the sum and the standard deviations down the first axis.

    ``every`` adds those that a value may equal by chance, or by being one of the values.
    """
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # Of too few values there is none.
        count = np.isfinite(values).sum(axis=0)
        total = np.nansum(values, axis=0)
        mean = total / count
        squares = np.nansum((values - mean) ** 2, axis=0)
        spreads = [np.sqrt(squares / (count - 1)), np.sqrt(squares / count)]
        found = [mean, total, *spreads]
        if every:
            least, greatest = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
            found += [np.nanmedian(values, axis=0), least, greatest, greatest - least, count]
            found.append(np.exp(np.nanmean(np.log(values), axis=0)))
            for spread in spreads:
                found += [spread**2, spread / np.sqrt(count), spread / mean, 100 * spread / mean]
    return [np.asarray(each, dtype=np.float64) for each in found]
