"""chromaudit design"""

from dataclasses import dataclass
from typing import Annotated

from .options import flag, option, with_groups
from .writing import Writer

EXAMPLE = "chromaudit design --centre 44,37,23 --separation line"
Plane = Annotated[bool, flag("--plane", "The 8 directions in the a*b* plane, in place of all 26.")]


@dataclass(frozen=True)
class Layout:
    centre: Annotated[str, option("L,A,B", "Numbers, or red, yellow, green, blue or grey.")] = "red"
    plane: Plane = False
    pairs: Annotated[int, option("N", "Pairs in each direction.")] = 10
    largest: Annotated[
        float | None, option("DE", "dE*ab of the last pair. Default: 4, or 3 for pass/fail.")
    ] = None


@with_groups
def command(
    *,
    layout: Layout,
    separation: Annotated[
        str, option("NAME", "Between a pair's patches: none, line (black) or gap (white).")
    ] = "none",
    patch: Annotated[float, option("MM", "The side of a patch.")] = 8.0,
    writer: Writer,
) -> int:
    """Lay out strips to print, with their target values and a blank answer sheet."""
    from ..fitting import design

    result = design(separation=separation, patch=patch, **vars(layout))
    return writer.finish(
        result, writer.folder("design", [result.summary["centre"].replace(".", "_")])
    )
