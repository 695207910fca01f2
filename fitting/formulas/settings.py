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
from ..conditions import By, ReferenceGroup
from ..weights import WeightsSetting

_Draws = Annotated[
    int,
    Field(ge=0, le=100_000),
    Option("Draws from the estimates' distribution. They change no interval, but 0 gives none."),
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
    by: By = None
    reference: ReferenceGroup = None
    weights: WeightsSetting = None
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
    by: By = None
    reference: ReferenceGroup = None
    weights: WeightsSetting = None
    clean: Clean = True
    folds: Annotated[
        Annotated[int, Field(ge=2, le=1000)] | None,
        Option("Folds of whole colour centres, for cross-validation. By default one for each."),
    ] = None
    bootstrap: _Draws = 200
    seed: Seed = 0
