"""Lots judged by a tolerance that was agreed, and not fitted."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...audit.checks.arithmetic import promised_by
from ...colorimetry.conditions import Viewing, conditions_of
from ...colorimetry.formula import Formula
from ...colorimetry.formulas import as_formula
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import LAB_1, LAB_2, floats
from ...core.settings import from_keywords
from ...core.types import Floats, InputRecord
from ...core.wording import listed, plural
from ...loaders.grid import is_number
from ...loaders.limits import read_limits
from .batches import Batches, Verdicts, decided, directions, name_products
from .products import matched
from .settings import JudgeSettings
from .summaries import JudgedBy, estimate_of


@dataclass(frozen=True)
class Tolerance:
    formula: Formula
    limits: float | dict[str, float]
    """One for all products, or each product's."""
    inputs: list[InputRecord]
    warnings: list[str]

    @property
    def names(self) -> list[str]:
        return list(self.limits) if isinstance(self.limits, dict) else []

    def verdicts(self, batches: Batches) -> Verdicts:
        conditions, notes = conditions_of(batches.pairs, Viewing(), {self.formula.needs})
        de, warnings = batches.differences(self.formula, conditions), list(self.warnings)
        judged_by: JudgedBy = {
            "kind": "tolerance",
            "title": self.formula.title,
            "source": self.inputs[0]["source"] if self.inputs else None,
            "level": None,
            "threshold": None,
            "own_limits": {},
        }
        if isinstance(self.limits, dict):
            if batches.products.isna().all():
                raise InputError(
                    f"The limits are by product ({listed(self.names, 3)}), and no column of the "
                    f"lots names theirs. Add a column 'product', or see {option('columns')}."
                )
            places = matched(batches.products, self.names)
            limits = np.array([*self.limits.values(), np.nan])[places]
            for name in (self.names[k] for k in np.unique(places[places >= 0])):
                judged_by["own_limits"][name] = estimate_of(*[self.limits[name]] * 3)
            if (places < 0).any():
                warnings.append(
                    f"There is no limit for {name_products(batches, places < 0)}. That leaves "
                    f"{plural(int((places < 0).sum()), 'lot')} not judged, and counted as failed. "
                    f"The products with a limit are {listed(self.names, 12)}."
                )
        else:
            limits = np.full(len(de), self.limits)
            judged_by["threshold"] = estimate_of(*[self.limits] * 3)

        table = pd.DataFrame({"de": de, "p_fail": np.nan, "limit": limits}).assign(
            decision=decided(de, limits),
            borderline=False,
            direction=directions(self.formula, batches.standards, batches.samples, conditions),
            far=False,
        )
        return Verdicts(table, judged_by, warnings, notes, self._differences, self.formula)

    def _differences(self, pairs: pd.DataFrame) -> Floats:
        conditions, _ = conditions_of(pairs, Viewing(), {self.formula.needs})
        return self.formula(floats(pairs, LAB_1), floats(pairs, LAB_2), conditions)


def is_a_table(limit: object) -> bool:
    is_a_path = isinstance(limit, str) and not is_number(limit.strip())
    return is_a_path or isinstance(limit, os.PathLike | pd.DataFrame)


def tolerance_of(given: dict[str, Any]) -> tuple[Tolerance, JudgeSettings]:
    """From the keywords of ``judge``, whose ``limit`` may be a table or its path."""
    source, inputs, warnings, stated, header = given["limit"], [], [], [], ""
    if is_a_table(source):
        limits = read_limits(source if isinstance(source, pd.DataFrame) else _file_of(source))
        record: InputRecord = dict(limits.record)
        given, inputs = given | {"limit": limits.by_product}, [record]
        warnings = [f"{record['source']}: {text}" for text in record["warnings"]]
        record["warnings"] = []
        stated, header = limits.formulas, record["columns"]["limit"]
    settings = from_keywords(JudgeSettings, given)

    formulas = {
        each.name: each for each in filter(None, [settings.formula, *map(as_formula, stated)])
    }
    if len(formulas) > 1:
        raise InputError(
            f"The tolerances are in {listed([each.title for each in formulas.values()])}, and a "
            f"run takes one formula. Make the table and {option('formula')} agree, or give each "
            "formula's products a table of their own."
        )
    formula = next(iter(formulas.values()), as_formula("ciede2000"))
    promised = promised_by(header, ignoring="limit|tolerance|tol|max(?:imum)?")
    if len(promised) == 1 and not formula.title.startswith(promised):
        raise InputError(
            f"The limits are headed '{header}', and the formula is {formula.title}. Give theirs "
            f"with {option('formula')}."
        )
    if not formulas:
        warnings.append(
            f"No formula was given, so the tolerance is taken to be in {formula.title}. If it was "
            f"agreed in another, give that, as in {option('formula', 'CMC(2:1)')}."
        )
    settings = settings.model_copy(update={"formula": formula})
    return Tolerance(formula, settings.limit or 0.0, inputs, warnings), settings


def _file_of(source: str | os.PathLike[str]) -> Path:
    path = Path(source).expanduser()
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise InputError(
            f"{option('limit', str(source))} is neither a number nor a file. Give a ΔE, "
            "or a table with the columns product and limit."
        )
    if path.is_dir() or path.name in ("threshold.json", "draws.parquet"):
        raise InputError(
            f"For what threshold or fit wrote, give {option('threshold', str(source))}."
        )
    return path
