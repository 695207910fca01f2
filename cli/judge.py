"""chromaudit judge"""

from fractions import Fraction
from pathlib import Path
from typing import Annotated

from ..core.wording import plural
from .options import Sources, flag, option, share, with_groups
from .output import GATE_TRIPPED, print_message
from .reading import PairsReader
from .writing import Writer

EXAMPLE = "chromaudit judge batches.csv --threshold decisions-threshold/threshold.json --fail-on 0"


@with_groups
def command(
    sources: Sources,
    *,
    threshold: Annotated[
        Path, option("FILE", "A threshold.json, a fit's draws.parquet, or the folder of either.")
    ],
    level: Annotated[
        str | None,
        option("SHARE", "Fail above this probability of rejection. Default: the limit's own."),
    ] = None,
    own_limits: Annotated[
        bool, flag("--own-limits", "Give each product that needs one its own limit.")
    ] = False,
    ellipsoid: Annotated[
        str | None, option("NAME", "The ellipsoid to use. Default: each standard's nearest.")
    ] = None,
    centre: Annotated[
        str | None, option("L,A,B", "Where steps lie, for a table of da, db and dL alone.")
    ] = None,
    fail_on: Annotated[
        str | None, option("SHARE", "Exit with 1 if more batches fail: 5%, or 0 for any.")
    ] = None,
    writer: Writer,
    reader: PairsReader,
) -> int:
    """Pass or fail new batches, by a saved limit or a fitted ellipsoid."""
    allowed = None if fail_on is None else share(fail_on, "--fail-on")

    from ..fitting import judge
    from ..fitting.thresholds.batches import UNDECIDED_KINDS
    from ..fitting.thresholds.judging import criterion_file

    file = criterion_file(threshold)
    data = reader.read(sources, UNDECIDED_KINDS)
    folder = writer.folder("judge", sources, [*data.paths, file])
    result = judge(
        data.table, file, level=level, own_limits=own_limits, ellipsoid=ellipsoid, centre=centre
    )
    writer.finish(result, folder, data.skipped)

    # A row that could not be read has not passed.
    unread = 0 if data.skipped is None else len(data.skipped)
    failed, total = result.summary["failed"] + unread, result.summary["pairs"] + unread
    if allowed is not None and Fraction(failed, total) > allowed:
        fate = "failed or could not be read" if unread else "failed"
        print_message(
            f"Failed: {failed:,} of {plural(total, 'pair')} {fate}; --fail-on is {fail_on}."
        )
        return GATE_TRIPPED
    return 0
