"""The values that a mistyped number may have been meant for."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.places import Grades

CAUSES = {
    "decimal_point": "a misplaced decimal point",
    "sign": "a wrong sign",
    "leading_digit": "a wrong leading digit",
    "transposed_digits": "two transposed digits",
    "miscopied_sample": "a miscopied sample, because it then equals one in another pair",
}


class _Weights(NamedTuple):
    """The prior share of one cell's typing errors that has each outcome.

    They are judgements, not counts. An error that is plain whatever its weight is given little.
    """

    sign: float
    tenfold: float
    one_digit: float
    transposition: float


_OF_A_COLOUR, _OF_A_DV = _Weights(0.35, 0.02, 0.06, 0.03), _Weights(0, 0.35, 0.02, 0.03)
_RARER = 0.1
"""A point that moved further, or a digit too many."""
_DIGITS_THAT_MATTER = 4


class Retyping(NamedTuple):
    value: float
    cause: str
    weight: float


MISCOPIED = Retyping(np.nan, "miscopied_sample", 0.05)
"""Any other wrong value, where the right one is that of a sample in another row."""


def retypings(value: float, weights: _Weights = _OF_A_COLOUR) -> Iterator[Retyping]:
    """Give every value that one typing error would have turned into this one.

    >>> sorted(each.value for each in retypings(42.5) if each.cause == "transposed_digits")
    [24.5, 45.2]
    """
    if value == 0:
        return
    yield Retyping(-value, "sign", weights.sign)
    for power in (-3, -2, -1, 1, 2, 3):
        weight = weights.tenfold * (1 if abs(power) == 1 else _RARER)
        yield Retyping(float(f"{value * 10.0**power:.12g}"), "decimal_point", weight)

    sign = -1.0 if value < 0 else 1.0
    text = np.format_float_positional(abs(value), precision=8, trim="-")
    digits = [place for place, letter in enumerate(text) if letter.isdigit()]
    leading = next((place for place in digits if text[place] != "0"), 0)
    # In 0.35 the leading digit may be the 0 or the 3, and 2.3 may have lost the 6 of 62.3.
    spellings = [(text, place) for place in {0, leading}]
    if 1 <= abs(value) < 10:
        spellings.append(("0" + text, 0))
    for spelling, place in spellings:
        for digit in "0123456789".replace(spelling[place], ""):
            meant = float(spelling[:place] + digit + spelling[place + 1 :])
            is_extra = digit == "0" and abs(value) >= 10
            weight = weights.one_digit * (_RARER if is_extra else 1)
            yield Retyping(sign * meant, "leading_digit", weight)

    if 1 <= abs(value) < 10:  # 70.5 transposed reads as 7.5.
        text = "0" + text
        digits = [0, *(place + 1 for place in digits)]
    for left, right in pairwise(digits[:_DIGITS_THAT_MATTER]):
        if text[left] != text[right]:
            letters = list(text)
            letters[left], letters[right] = letters[right], letters[left]
            yield Retyping(
                sign * float("".join(letters)), "transposed_digits", weights.transposition
            )


def retypings_of_dv(dv: float, grades: Grades | None) -> list[Retyping]:
    """Where dv was worked out from a grade, it is the grade that was typed."""
    if grades is None:
        return [each for each in retypings(dv, _OF_A_DV) if each.value > 0]
    meant = retypings(grades.grade_of(dv))
    return [k._replace(value=grades.dv_of(k.value)) for k in meant if grades.holds(k.value)]


def digit_changes(value: float, decimals: int) -> Iterator[Retyping]:
    """Every value that differs in one digit. Only a row's own arithmetic can choose among them."""
    text = f"{value:.{decimals}f}"
    for place in (place for place, letter in enumerate(text) if letter.isdigit()):
        for digit in "0123456789".replace(text[place], ""):
            yield Retyping(
                float(text[:place] + digit + text[place + 1 :]),
                "wrong_digit",
                _OF_A_COLOUR.one_digit / 2,
            )
