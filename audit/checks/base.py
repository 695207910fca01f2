"""What a check is given, and what it gives back."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from ...core.runner import Runner
from ...core.types import Integers, Mask
from ..dataset import Dataset
from ..errors import CERTAIN, Decision, Evidence, decide, within_twofold
from ..local.features import distinct_pairs
from ..local.model import FEWEST_PAIRS, Prediction, predict
from ..parameters import Parameters
from ..records.meaning import Misfit, misfits
from ..records.panel import Panel, read_panel
from ..records.places import Places, find_places
from ..records.real_effects import Peers, ask_peers
from ..records.record import Record
from ..records.rejection import Rejection, fit_rejection
from ..records.runs import Known
from ..records.slips import Slips, weigh_slips
from ..results.corrections import Proposal
from ..results.summary_types import CheckFigures

Result = TypeVar("Result")
_OVERLONG_SD = 3.0


class Stage(IntEnum):
    """When a check reports. The errors have been decided by then."""

    RUNS = 1
    """Mistakes that spoil consecutive rows. Only these checks may use the order of the rows."""
    RECORDS = 2
    """What else the file shows, and the cause of each error."""
    SCALED = 3
    """What needs F, which is fitted without the errors."""


@dataclass(frozen=True)
class Outcome:
    findings: list[pd.DataFrame] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)
    """Changes that would correct the file."""
    columns: dict[str, Any] = field(default_factory=dict)
    """Added to the pairs table."""
    figures: Callable[[Integers], CheckFigures] = lambda rows: {}
    """Summary entries for a set of rows: called for the whole table and for each subset."""
    totals: dict[str, Any] = field(default_factory=dict)
    """Entries for the whole table alone, added to the summary's sections of these names."""
    couples: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """What must head every result from this table."""


class Context:
    """The table, and the models of it that checks share. Each is fitted when it is first needed."""

    def __init__(
        self, data: Dataset, settings: Parameters, runner: Runner, checks: Collection[str]
    ) -> None:
        self.data, self.settings, self.runner, self._checks = data, settings, runner, checks
        self.record = Record(data)
        self.decision = decide({}, len(data), settings.fdr)
        """The pipeline sets it once every check has given its evidence."""
        self.in_runs = np.zeros(len(data), dtype=bool)
        """The rows that a warning of a run or block has named, so that no other need be sought."""
        self._results: dict[object, Any] = {}

    def once(self, work: Callable[["Context"], Result]) -> Result:
        """For what a check needs both to give its evidence and to report."""
        if work not in self._results:
            self._results[work] = work(self)
        return cast(Result, self._results[work])

    @cached_property
    def misfits(self) -> list[Misfit]:
        return misfits(self.record) if self.data.kind == "pairs" else []

    @cached_property
    def dv_is_usable(self) -> bool:
        return not any(each.is_fatal and each.subset is None for each in self.misfits)

    @cached_property
    def peers(self) -> Peers:
        return ask_peers(self.record)

    @cached_property
    def slips(self) -> Slips:
        return weigh_slips(self.record, self.peers)

    @cached_property
    def is_predicted(self) -> Mask:
        """The dv lies within a factor of two of what the regression or the local model gives."""
        is_near = within_twofold(self.data.dv, self.record.expected_dv)
        if "local" in self._checks and self.prediction:
            # It has learnt nothing of steps far longer than the rest.
            has_grounds = self.record.size_score < _OVERLONG_SD
            is_near |= has_grounds & within_twofold(self.data.dv, self.prediction.expected_dv)
        return is_near

    def evidence_of_own_cells(self, is_predicted: Mask) -> Evidence:
        """Where dv is no difference at all, only codes can be known."""
        coded = self.record.coded
        if not self.dv_is_usable:
            return Evidence(np.where(coded, CERTAIN, -CERTAIN))
        slips = self.slips
        # A code, or a sample that another row gives otherwise, contradicts the file itself.
        excused = (is_predicted | self.peers.excuse) & ~coded & ~slips.has_twin
        return Evidence(np.where(coded, CERTAIN, slips.in_own_cells), excused)

    @cached_property
    def gross(self) -> Decision:
        """The errors that need no local model, and that it must not learn from."""
        is_near = within_twofold(self.data.dv, self.record.expected_dv)
        evidence = {"gross": self.evidence_of_own_cells(is_near)}
        if self.dv_is_usable:
            evidence["samples"] = Evidence(self.slips.in_shared_samples, is_near)
        return decide(evidence, len(self.data), self.settings.fdr)

    @property
    def known(self) -> Known:
        rows, errors = self.record.rows, np.flatnonzero(self.decision.errors & self.dv_is_usable)
        named = [k for k in errors.tolist() if k in self.slips.own and self.slips.own[k].cause]
        explained = self.record.coded | self.in_runs
        explained[self.decision.errors_of("samples")] = True
        return Known(explained, np.isin(rows, named))

    @cached_property
    def prediction(self) -> Prediction | None:
        """The local model. None where the pairs are too few, or dv is no difference."""
        if not self.dv_is_usable or self.data.kind == "decisions":
            return None
        features = distinct_pairs(self.record)
        if len(features) < FEWEST_PAIRS:
            return None
        known, mistyped = self.gross.errors[features.row], self.slips.of_a_colour[features.row]
        return predict(features, known, mistyped, self.runner)

    @cached_property
    def rejection(self) -> Rejection | None:
        return fit_rejection(self.record, self.gross.errors)

    @cached_property
    def panel(self) -> Panel | None:
        return read_panel(self.data)

    @cached_property
    def places(self) -> Places:
        return find_places(self.record, self.gross.errors)


@dataclass(frozen=True)
class Check:
    description: str
    run: Callable[[Context], Outcome]
    stage: Stage = Stage.SCALED
    kinds: tuple[str, ...] = ("pairs", "tolerances")
    """The kinds of table that it applies to."""
    weigh: Callable[[Context], Evidence | None] | None = None
    """Its evidence of errors, for ``errors.decide``. ``run`` then explains its own."""
    by_default: bool = True
