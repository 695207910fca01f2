"""chromaudit audit"""

from fractions import Fraction
from typing import Annotated

from .options import Config, Sources, Viewing, flag, option, share, with_groups
from .output import GATE_TRIPPED, print_message
from .reading import PairsReader
from .working import Workers
from .writing import Writer

EXAMPLE = "chromaudit audit mine.xlsx witt --fail-on 5%"


@with_groups
def command(
    sources: Sources,
    *,
    formula: Annotated[
        str | None,
        option("NAME", "ciede2000 (the default), another that 'plugins' lists, or a tuned file."),
    ] = None,
    scale: Annotated[
        str | None,
        option("MODE", "Scale dv to dE: auto (the default), global, per-subset or none."),
    ] = None,
    checks: Annotated[
        str | None, option("LIST", "The checks to run, as fuzzy,local. Default: all but stability.")
    ] = None,
    policy: Annotated[
        str | None,
        option(
            "NAME",
            "Drop errors, then inconsistent pairs "
            "(both, the default); errors only (calibrated); "
            "or by the published method (fuzzy).",
        ),
    ] = None,
    fdr: Annotated[
        float | None, option("RATE", "The errors' false-discovery rate. Default: 0.05.")
    ] = None,
    stability: Annotated[
        bool, flag("--stability", "Rerun Steps 1 and 2 with other formulas and nearby parameters.")
    ] = False,
    config: Config = None,
    fail_on: Annotated[
        str | None, option("SHARE", "Exit with 1 if more is dropped: 5% or 0.05.")
    ] = None,
    writer: Writer,
    workers: Workers,
    viewing: Viewing,
    reader: PairsReader,
) -> int:
    """Find the errors and the inconsistent pairs, and write the cleaned data and a report."""
    limit = None if fail_on is None else share(fail_on, "--fail-on")

    from ..audit import Settings, audit
    from ..audit.dataset import KINDS
    from ..audit.settings import resolve

    settings = resolve(
        Settings.from_file(config) if config else None,
        checks=checks,
        formula=formula,
        scale=scale,
        policy=policy,
        fdr=fdr,
        stability=stability or None,
        viewing=viewing.given,
    )
    with workers.limited():
        data = reader.read(sources, KINDS)
        folder = writer.folder("audit", sources, [*data.paths, config])
        with workers.running(sources) as progress:
            result = audit(data.table, settings=settings, jobs=workers.jobs, progress=progress)
        writer.finish(result, folder, data.skipped)

    dropped = Fraction(result.summary["cleaned"]["dropped"], result.summary["pairs"])
    if limit is not None and dropped > limit:
        print_message(
            f"Failed: {float(dropped):.2%} of the pairs were dropped; --fail-on is {fail_on}."
        )
        return GATE_TRIPPED
    return 0
