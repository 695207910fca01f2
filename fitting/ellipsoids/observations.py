"""The observations at one centre, strips among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.schema import DIFFERENCE, floats
from ...core.types import Floats, Integers
from .geometry import FREE, Form, Space, axis_scales

# --- The observations at one centre, in the form that every model takes.

Kind: TypeAlias = Literal["pass-fail", "strips", "tolerances", "pairs"]


@dataclass(frozen=True)
class Group:
    name: str
    kind: Kind
    steps: Floats
    """A row for each pair: Δa, Δb, ΔL, or Δx, Δy, ΔY."""
    observed: Floats
    """A count; or a dv, which is 1 for a tolerance."""
    n: Floats
    """The trials, or the answers to its strip, that a count is out of; or a dv's weight."""
    labels: list[str]
    """What the user calls each row."""
    starts: Integers
    """Where each strip begins, and the last one ends. Other kinds have one row to a unit."""
    form: Form = "3d"
    space: Space = "lab"
    centre: Floats | None = None
    """L*, a*, b* or x, y, Y."""
    warnings: tuple[str, ...] = ()
    copies: int = 0
    """How many rows were left out because they only repeat another."""
    exponent: float | None = 1.0
    """p of dv = ΔE^p, or None where it is to be fitted."""
    judges: tuple[str, ...] = ()
    """For a dv or a tolerance, the observer of each row, or '' where none is named."""

    @classmethod
    def of_rows(
        cls, name: str, kind: Kind, steps: Floats, observed: Floats, n: Floats, labels: list[str]
    ) -> "Group":
        """Observations of which each row is independent."""
        # Copies, for kernels would be compiled again for pandas's read-only or strided arrays.
        steps, observed, n = (np.array(each, order="C") for each in (steps, observed, n))
        return cls(name, kind, steps, observed, n, labels, np.arange(len(observed) + 1))

    @property
    def has_counts(self) -> bool:
        return self.kind in ("pass-fail", "strips")

    @property
    def unknowns(self) -> int:
        """How many numbers set the expected dv: the coefficients, and any exponent."""
        return len(FREE[self.form]) + (self.exponent is None)

    @property
    def units(self) -> list[slice]:
        """The rows of each independent observation."""
        return [slice(*ends) for ends in zip(self.starts[:-1], self.starts[1:], strict=True)]

    @property
    def previous_steps(self) -> Floats:
        """The pair before each one on its strip, with no difference before the first."""
        previous = np.roll(self.steps, 1, axis=0)
        previous[self.starts[:-1]] = 0
        return previous

    @property
    def usual_de(self) -> float:
        """The root mean square dv. Counts are taken to span the threshold, ΔE = 1."""
        return 1.0 if self.has_counts else float(np.sqrt(np.mean(self.observed**2)))


# --- Tables of strips, wide or long, as observations.

# With more of a strip's answers than this on its last pair, its threshold may lie beyond it.
_MOST_ON_LAST_PAIR = 0.1
# Steps of 4/9 that were rounded to two decimals differ from one another by up to 5%, and a good
# printer's errors by 50% or more.
_EVEN_TOLERANCE = 0.08


class _Strip(NamedTuple):
    name: str
    steps: Floats
    counts: Floats


def row_labels(table: pd.DataFrame) -> list[str]:
    """What messages call each row: its ``row_label``, or else its row in the file."""
    if "row_label" in table:
        return table["row_label"].astype("str").tolist()
    return [f"row {row}" for row in table.get("source_row", table.index)]


def _wide(table: pd.DataFrame) -> Iterator[_Strip]:
    tallies = ["r1"]
    while f"r{len(tallies) + 1}" in table:
        tallies.append(f"r{len(tallies) + 1}")
    summed = table.groupby(["strip", *DIFFERENCE], sort=False, as_index=False)[tallies].sum()
    for name, last, counts in zip(
        summed["strip"], floats(summed, DIFFERENCE), floats(summed, tuple(tallies)), strict=True
    ):
        yield _Strip(str(name), np.outer(np.linspace(0, 1, len(tallies)), last), counts)


def _long(table: pd.DataFrame) -> Iterator[_Strip]:
    by_pair = table.groupby(["strip", "pair", *DIFFERENCE], sort=False, as_index=False)
    pairs = by_pair[["count"]].sum()
    numbers, steps, counts = (floats(pairs, each) for each in ("pair", DIFFERENCE, "count"))
    for name, places in pairs.groupby("strip", sort=False).indices.items():
        rows = np.asarray(places)[np.argsort(numbers[places])]
        if numbers[rows[0]] > 1 or (np.diff(numbers[rows]) != 1).any() or len(rows) < 2:
            first_row = row_labels(table[table["strip"] == name])[0]
            raise InputError(
                f"Strip {name}, from {first_row}, column pair: its pairs are numbered "
                f"{', '.join(f'{k:g}' for k in numbers[rows[:20]])}. List every pair from 1 up, "
                "each with one set of differences, also where its count is 0."
            )
        yield _Strip(str(name), steps[rows], counts[rows])


def strips_group(name: str, table: pd.DataFrame) -> Group:
    every = list(_wide(table) if "r1" in table else _long(table))
    strips = [strip for strip in every if strip.counts.any()]
    if not strips:
        raise InputError("No strip has any answer. Enter how often each pair was named.")
    for strip in strips:
        if not strip.steps.any():
            raise InputError(
                f"Strip {strip.name}: da, db and dL are all zero. Give its differences."
            )
    warnings = [
        f"Strip {strip.name} has no answers, and no part in the fit."
        for strip in every
        if not strip.counts.any()
    ]
    cut_off = [s.name for s in strips if s.counts[-1] > _MOST_ON_LAST_PAIR * s.counts.sum()]
    if cut_off:
        warnings.append(
            f"Many answers name the last pair of strip {', '.join(cut_off)}, so the threshold may "
            "lie beyond it. Print longer strips."
        )
    sizes = [len(strip.counts) for strip in strips]
    return Group(
        name,
        "strips",
        steps=np.vstack([strip.steps for strip in strips]),
        observed=np.concatenate([strip.counts for strip in strips]),
        n=np.repeat([strip.counts.sum() for strip in strips], sizes),
        labels=[f"strip {s.name}, pair {k + 1}" for s in strips for k in range(len(s.counts))],
        starts=np.cumsum([0, *sizes]),
        warnings=tuple(warnings),
    )


def evenly_stepped(group: Group) -> bool:
    """Whether every strip has equal steps, as designed, and not the differences as measured."""
    steps = group.steps / axis_scales(group.steps)
    for unit in group.units:
        increments = np.diff(steps[unit], axis=0)
        usual = increments.mean(axis=0)
        departures = np.linalg.norm(increments - usual, axis=1)
        if departures.max() > _EVEN_TOLERANCE * np.linalg.norm(usual):
            return False
    return True
