"""The settings of ``compare`` and ``tune``."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ...colorimetry.formulas import FormulaSetting, as_formula
from ...core.settings import (
    Frozen,
    Option,
    Seed,
    split_commas,
)
from ..cleaning import Clean

_Draws = Annotated[
    int, Field(ge=0, le=100_000), Option("Bootstrap draws of colour centres; 0 for no intervals.")
]


class CompareSettings(Frozen):
    formulas: Annotated[
        Annotated[tuple[FormulaSetting, ...], Field(min_length=1, max_length=200)] | None,
        BeforeValidator(split_commas),
        Option(
            "The formulas to rank, as cie94,cmc:l=2. By default all. A table of differences "
            "brings its own, and takes none.",
            repeats=True,
            alias="formula",
            metavar="FORMULAS",
        ),
    ] = None
    weights: Annotated[
        str | None,
        Option(
            "For WSTRESS: consistency, manifest, none or a column's name. By default the column "
            "weight, if there is one."
        ),
    ] = None
    clean: Clean = True
    bootstrap: _Draws = 1000
    seed: Seed = 0


class TuneSettings(Frozen):
    formula: Annotated[FormulaSetting, Option("The formula to start from.", "FORMULA")] = (
        as_formula("ciede2000")
    )
    parameters: Annotated[
        Annotated[tuple[str, ...], Field(min_length=1)] | None,
        BeforeValidator(split_commas),
        Option("Those to fit, as kL,kC,power. By default the formula's own."),
    ] = None
    weights: Annotated[
        str | None, Option("Minimise WSTRESS, with this column, or with manifest.")
    ] = None
    clean: Clean = True
    folds: Annotated[
        int, Field(ge=2, le=1000), Option("Folds of whole colour centres, for cross-validation.")
    ] = 5
    bootstrap: _Draws = 200
    seed: Seed = 0
