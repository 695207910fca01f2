"""Phrases that messages in every layer share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


def plural(count: int, noun: str) -> str:
    """Give '1 pair' or '3,813 pairs'."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def were(count: int, noun: str) -> str:
    """Give '1 pair was' or '3 pairs were'."""
    return f"{plural(count, noun)} {'was' if count == 1 else 'were'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """Give 'a, b, c', or 'a, b and 7 more'."""
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def sentence_list(items: Sequence[str]) -> str:
    """Give 'a, b and c'."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def show_lab(lab: Iterable[float]) -> str:
    return "L* {:.2f}, a* {:.2f}, b* {:.2f}".format(*lab)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Give a sentence that offers the nearest known name, or nothing."""
    nearest = get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""
