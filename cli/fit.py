"""chromaudit fit"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from .cleaning import Cleaning
from .options import Seed, Sources, Viewing, flag, option, with_groups
from .reading import PairsReader
from .working import Workers
from .writing import Writer

EXAMPLE = "chromaudit fit witt --formulas ciede2000"
_MODEL, _COMPARING = "The model", "Comparing"
NoProjection = Annotated[
    bool, flag("--no-projection", "For T50, take each pair at its whole measured length.", _MODEL)
]


@dataclass(frozen=True)
class Model:
    link: Annotated[
        str | None,
        option("NAME", "gaussian, logistic or probit. Default: gaussian; strips logistic.", _MODEL),
    ] = None
    form: Annotated[
        str | None, option("NAME", "3d (the default), four (g5 = g6 = 0) or 2d.", _MODEL)
    ] = None
    coordinates: Annotated[str | None, option("NAME", "lab (the default) or xyy.", _MODEL)] = None
    centre: Annotated[
        str | None, option("L,A,B", "Where the steps lie, or a CIE centre such as red.", _MODEL)
    ] = None
    false_alarm: Annotated[
        str | None, option("RATE|fit", "Answers 'different' to no difference. Default: 0.", _MODEL)
    ] = None
    lapse: Annotated[
        str | None, option("RATE|fit", "Answers 'same' to a large difference. Default: 0.", _MODEL)
    ] = None
    prior: Annotated[str | None, option("NAME", "weak (the default) or papers.", _MODEL)] = None
    draws: Annotated[int, option("N", "Posterior draws in each of four chains.", _MODEL)] = 1000
    bootstrap: Annotated[int, option("N", "Bootstrap draws for mle and t50.", _MODEL)] = 500
    convert: Annotated[
        bool, flag("--convert", "Also give each ellipsoid in the other coordinates.", _MODEL)
    ] = False
    formulas: Annotated[
        str | None, option("LIST", "Compare with these formulas' ellipsoids.", _COMPARING)
    ] = None
    reference: Annotated[
        str | None, option("CENTRE", "Compare every other centre with this one.", _COMPARING)
    ] = None
    compare_links: Annotated[
        bool, flag("--compare-links", "Rank the links by leave-one-out prediction.", _COMPARING)
    ] = False


@with_groups
def command(
    sources: Sources,
    *,
    method: Annotated[str, option("NAME", "bayes, mle or t50.", _MODEL)] = "bayes",
    no_midpoint: Annotated[
        bool, flag("--no-midpoint", "Leave out the strips' midpoint correction.", _MODEL)
    ] = False,
    no_projection: NoProjection = False,
    against: Annotated[
        Path | None, option("DIR", "Compare with the result of an earlier fit.", _COMPARING)
    ] = None,
    seed: Seed = 0,
    model: Model,
    cleaning: Cleaning,
    writer: Writer,
    workers: Workers,
    viewing: Viewing,
    reader: PairsReader,
) -> int:
    """Fit discrimination ellipsoids to pass/fail counts, strips, tolerances or pairs."""
    from ..fitting import fit, load_ellipsoids

    settings, earlier = cleaning.settings(viewing), load_ellipsoids(against) if against else None
    kept = against and (against / "draws.parquet" if against.is_dir() else against)
    with workers.limited():
        data = reader.read(sources, None)
        folder = writer.folder("fit", sources, [*data.paths, cleaning.config, kept])
        with workers.running(sources) as progress:
            result = fit(
                data.table,
                method,
                against=earlier,
                settings=settings,
                jobs=workers.jobs,
                progress=progress,
                clean=not cleaning.no_clean,
                midpoint=not no_midpoint,
                projection=not no_projection,
                seed=seed,
                **vars(model),
            )
        return writer.finish(result, folder, data.skipped)
