"""Phrases that several checks put in their findings."""

from collections.abc import Sequence

from ..core.types import Floats


def show_lab(lab: Floats) -> str:
    return "L* {:.2f}, a* {:.2f}, b* {:.2f}".format(*lab)


def listed(names: Sequence[str], most: int = 6) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
