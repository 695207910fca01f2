"""The groups of a column, such as gloss, compared at each shared centre and over them all."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.types import Floats, Json
from ...core.wording import listed
from ..conditions import Groups
from ..observers import Remaining
from .centre import Centre, CentreFit
from .contrasts import SAME_PLACE, in_lab, ratio_row
from .estimation import Refit, refitter
from .groups import POSITION, along_one_direction
from .panel import Panel, judged_by
from .ratios import PARAMETERS, Ratios, Side
from .settings import FitSettings

# --- Which centre of the reference group each centre is compared with.


class _Match(NamedTuple):
    own: Centre
    reference: Centre


def _distance(one: Centre, other: Centre) -> float:
    """In CIELAB, or NaN where it is not known."""
    if one.group.centre is None or other.group.centre is None:
        return np.nan
    first = in_lab(one.group.centre, one.group.space, one.white)
    return float(np.linalg.norm(first - in_lab(other.group.centre, other.group.space, other.white)))


def _comparable(one: Centre, other: Centre) -> bool:
    first, second = one.group, other.group
    if (first.form, first.space) != (second.form, second.space):
        return False
    steps = np.vstack([first.steps, second.steps])
    both = replace(first, steps=steps, starts=np.r_[first.starts, second.starts[1:] + len(first.n)])
    return first.form != "1d" or along_one_direction(both)


def _matches(
    centres: list[Centre], references: list[Centre], on_one_scale: Callable[[Centre, Centre], bool]
) -> list[_Match]:
    """One to one: by name, or else the nearest. Two groups of one centre each need neither."""
    alone = len(centres) == len(references) == 1
    candidates = [
        _Match(own, reference)
        for own in centres
        for reference in references
        if (alone or own.place == reference.place or _distance(own, reference) <= SAME_PLACE)
        and on_one_scale(own, reference)
        and _comparable(own, reference)
    ]
    candidates.sort(key=lambda m: (m.own.place != m.reference.place, np.nan_to_num(_distance(*m))))
    taken: set[str] = set()
    matches = {}
    for match in candidates:
        if taken.isdisjoint(names := [each.group.name for each in match]):
            taken.update(names)
            matches[match.own.group.name] = match
    return [matches[each.group.name] for each in centres if each.group.name in matches]


# --- The ratios, with intervals that hold for the observers' population.


@dataclass(frozen=True)
class _Compared:
    """A match, with the logarithms of its ratios."""

    match: _Match
    ratios: Ratios
    estimate: Floats
    draws: Floats


@dataclass(frozen=True)
class BetweenGroups:
    groups: Groups
    centres: list[Centre]
    fits: dict[str, CentreFit]
    rows: dict[str, pd.DataFrame]
    """Like ``fits``, by the centre's name."""
    panel: Panel
    kind: str
    settings: FitSettings
    _refits: dict[str, Refit] = field(default_factory=dict)
    _refitted: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)

    def contrasts(self) -> tuple[list[Json], list[str]]:
        """The rows, with those over all shared centres first; and any warnings."""
        sides: dict[tuple[str | None, str | None], list[Centre]] = {}
        for each in self.centres:
            sides.setdefault((each.by_group, each.observer), []).append(each)
        reference, overall, at_centres = self.groups.names[0], [], []
        matched: list[_Match] = []
        for (name, observer), centres in sides.items():
            if name == reference:
                continue
            matches = _matches(centres, sides.get((reference, observer), []), self._on_one_scale)
            matched += matches
            compared = [self._compared(match) for match in matches]
            overall += self._rows(compared, None) if compared else []
            for one in compared:
                at_centres += self._rows([one], _place(one.match.reference, self.centres))
        rows = overall + at_centres
        return rows, self._warnings(matched, rows)

    def _on_one_scale(self, *centres: Centre) -> bool:
        """They share a source, such as a lab, or each one's group is a source by itself."""
        own, theirs = (self.rows[each.group.name][POSITION].iloc[0] for each in centres)
        sources, codes = self.panel.subsets, self.groups.codes
        if sources[own] == sources[theirs]:
            return True
        has_one = all(np.ptp(sources[codes == codes[row]]) == 0 for row in (own, theirs))
        return has_one and self.groups.stand_alone(sources, codes[own], codes[theirs])

    def _generator(self, *matches: _Match) -> np.random.Generator:
        names = "\n".join(each.group.name for match in matches for each in match)
        return np.random.default_rng(
            [self.settings.seed, zlib.crc32(names.encode(errors="replace"))]
        )

    def _compared(self, match: _Match) -> _Compared:
        ratios = Ratios(*(Side(e.group, self.fits[e.group.name].own_values) for e in match))
        return _Compared(match, ratios, *ratios.estimate_and_draws(self._generator(match)))

    def _rows(self, compared: list[_Compared], centre: str | None) -> list[Json]:
        """Each ratio's geometric mean over those of these centres that have it."""
        has = np.array([np.isin(PARAMETERS, each.ratios.names) for each in compared])
        shares = has / np.maximum(has.sum(axis=0), 1)

        def mean(logs: list[Floats]) -> Floats:
            parts = zip(logs, has, shares, strict=True)
            total = np.sum([each @ np.diag(share)[own] for each, own, share in parts], axis=0)
            return np.asarray(total[..., has.any(axis=0)])

        estimate, count = mean([e.estimate for e in compared]), min(len(e.draws) for e in compared)
        draws = mean([each.draws[:count] for each in compared])
        centres = [side for each in compared for side in each.match]
        if count and max(each.observers or 0 for each in centres) > 1:
            draws = self._across_observers(compared, mean, estimate, draws)

        own, names = compared[0].match.own, np.array(PARAMETERS)[has.any(axis=0)].tolist()
        shared = {"by": self.groups.column, "centre": centre, "observer": own.observer}
        with np.errstate(over="ignore"):
            ratios = np.exp(np.vstack([estimate, draws]))
        return [
            ratio_row(str(own.by_group), self.groups.names[0], name, values) | shared
            for name, values in zip(names, ratios.T, strict=True)
        ]

    def _across_observers(
        self,
        compared: list[_Compared],
        mean: Callable[[list[Floats]], Floats],
        estimate: Floats,
        draws: Floats,
    ) -> Floats:
        """The draws, widened by the jackknife. Where there can be none, there are no draws."""
        parts = [self.rows[side.group.name] for each in compared for side in each.match]
        try:
            spread = self.panel.jackknife(parts, self.groups.codes).refitted(
                estimate, lambda left: mean([self._logs(each, left) for each in compared])
            )
        except InputError:
            return draws[:0]
        if not spread.terms:
            return draws[:0]
        rng = self._generator(*(each.match for each in compared))
        # One at a time, for the parameters are functions of one another.
        columns = [itemgetter((..., [k])) for k in range(len(estimate))]
        return np.hstack([spread.mapped(column).widened(column(draws), rng) for column in columns])

    def _logs(self, compared: _Compared, remaining: Remaining) -> Floats:
        own, reference = (self._estimate(each, remaining) for each in compared.match)
        logs = compared.ratios.logs(pd.concat([own, reference]).fillna({"exponent": 1.0}))
        return np.asarray(logs[0] - logs[1])

    def _estimate(self, centre: Centre, remaining: Remaining) -> pd.DataFrame:
        """Kept, for it serves the centre's own ratios and the overall ones, against each group."""
        name = centre.group.name
        if name not in self._refits:
            self._refits[name] = refitter(centre.group, self.settings, centre.prior)
        # The panel keeps one object for each part of it.
        if (key := (name, id(remaining))) not in self._refitted:
            group = judged_by(remaining, centre.group, self.rows[name], self.kind, self.settings)
            self._refitted[key] = self._refits[name](group)
        return self._refitted[key]

    def _warnings(self, matched: list[_Match], rows: list[Json]) -> list[str]:
        warnings, reference = [], self.groups.names[0]
        used = {each.group.name for match in matched for each in match}
        if names := [each.group.name for each in self.centres if each.group.name not in used]:
            warnings.append(
                f"The ratios to '{reference}' leave out {listed(names)}. Centres are compared "
                "where both groups have one of that name or colour, in one form and from one "
                "source. Name them alike in a column 'centre'."
            )
        if names := [m.own.group.name for m in matched if _distance(*m) > SAME_PLACE]:
            warnings.append(
                f"The centre of '{reference}' is over {SAME_PLACE:g} CIELAB units from that of "
                f"{listed(names)}, so the ratios there also hold the effect of colour."
            )
        has_draws = self.settings.method == "bayes" or self.settings.bootstrap
        if has_draws and any(np.isnan(row["low"]) for row in rows):
            warnings.append(
                "Some ratios have no interval. That needs three observers in each group, or one "
                "alone, and enough rows to fit each centre without any one observer."
            )
        return warnings


def _place(reference: Centre, centres: list[Centre]) -> str:
    """Its name within its group, which has the subset's only where the group has several."""
    subsets = {each.subset for each in centres if each.by_group == reference.by_group}
    return reference.place if len(subsets) == 1 else f"{reference.subset}: {reference.place}"
