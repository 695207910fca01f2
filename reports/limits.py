"""How a limit, a level and a share are written, in the reports of limits and of judged lots."""

import math

from ..fitting.thresholds.summaries import Estimate

TERMS = {
    "ΔE": "The colour difference between a lot and its standard, as the formula computes it.",
    "95% interval": "The range that holds the true value with 95% probability, given the data.",
}


def de(value: float) -> str:
    """Two decimals, or more where the formula's unit is large.

    >>> de(1.104), de(0.00412)
    ('1.10', '0.00412')
    """
    return f"{value:,.{_decimals(value)}f}"


def _decimals(value: float) -> int:
    return min(2 - math.floor(math.log10(value)), 6) if 0 < value < 0.1 else 2


def de_range(low: float, high: float | None) -> str:
    return f"{de(low)} or more" if high is None else f"{low:,.{_decimals(high)}f} to {de(high)}"


def with_interval(value: Estimate) -> str:
    return f"{de(value['estimate'])} (95% interval {de_range(value['low'], value['high'])})"


def level(share: float) -> str:
    return f"{100 * share:g}%"


def limit_sentence(own: str, others: Estimate | None, formula: str, share: float) -> str:
    """``own`` lists the products that have their own limit, and ``others`` is that of the rest."""
    limits = filter(None, [own, with_interval(others) if others else ""])
    return (
        f"The pass/fail limit is a ΔE of {', and for the other products '.join(limits)} in "
        f"{formula}, at which a lot is rejected {level(share)} of the time."
    )


def percent(share: float) -> str:
    """Nothing that can happen is rounded to 0% or 100%.

    >>> percent(0.004), percent(0.19), percent(1.0)
    ('<1%', '19%', '100%')
    """
    if 0 < share < 0.01:
        return "<1%"
    if 0.99 < share < 1:
        return ">99%"
    return f"{share:.0%}"
