"""Rows that sum up other rows. Their values decide, in any language; a label alone never does."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.schema import LARGEST_VALUE
from ...core.statistics import last_digits
from ...core.types import Floats, Integers, Mask
from ..grid import Grid, cell_text, is_number
from .header import Header
from .numbers import grades_as_numbers, parse_numbers
from .summaries import SUMMARY_LABEL, statistics

# Of a longer table only the last rows are examined, and only if their labels call for it.
_LARGEST_TABLE, _TAIL_ROWS = 50_000, 200
_MOST_CANDIDATES = 500
_FEWEST_ROWS = 2
_MOST_STATISTICS = 6
# A summary's label stands on at most one row in this many.
_RARE = 10
# A complete row with an ordinary label needs this many columns that could hardly agree by chance.
# In a design on a grid, three steps can be the mean or the sum of the others.
_TELLING_COLUMNS = 4
# A column agrees by chance less than one time in ten if its rounding is this share of its spread.
_FINE_ROUNDING = 0.1
# Rows lie in a line or a plane if their spread across it is this share of that along it.
_FLAT = 0.03


@dataclass(frozen=True)
class _Numbers:
    """The required numbers of each row, with NaN where there is none."""

    values: Floats
    rounding: Floats
    """How far each value may be from a statistic, and still be it."""
    is_odd: Mask
    """The row ends a block, and lacks most of its numbers or has another sort of label."""
    is_labelled: Mask
    """Its label is a word for a summary."""
    after_gap: Mask


class Summaries(NamedTuple):
    """Rows, by their positions in the grid."""

    sure: Integers
    """Their labels and their values agree."""
    likely: Integers
    """Only their values tell, or they stand among other summaries."""
    flagged: Integers
    """They are data, for their values do not show otherwise, but they look like summaries."""


def summary_rows(grid: Grid, header: Header, rows: Integers) -> Summaries:
    mapping = header.mapping
    first = max(len(rows) - _TAIL_ROWS, 0) if len(rows) > _LARGEST_TABLE else 0
    labels = _labels(grid, header, rows[first:])
    is_labelled = np.pad(_by_label(labels), (first, 0))
    numeric = [name for name, rule in mapping.plan.required.items() if rule]
    if not numeric or len(rows) <= _FEWEST_ROWS or (first and not is_labelled.any()):
        return Summaries(rows[:0], rows[:0], rows[:0])

    labels = [""] * first + labels
    columns = {name: grid.cells[mapping.positions[name]].iloc[rows] for name in numeric}
    graded = {"grade", *mapping.plan.judgements}
    values = np.column_stack(
        [
            parse_numbers(grades_as_numbers(v) if k in graded else v).values
            for k, v in columns.items()
        ]
    )
    values[~(np.abs(values) < LARGEST_VALUE)] = np.nan
    after_gap = np.diff(rows, prepend=-2) > 1
    is_odd = _stands_out(values, labels, after_gap)
    numbers = _Numbers(values, _rounding(values), is_odd, is_labelled, after_gap)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Columns with nothing in a block.
        is_summary, by_design = _by_value(numbers, first)
    for label in {labels[row] for row in np.flatnonzero(is_labelled & is_summary)}:
        # Of the many rows of a subset 'Average', a few may equal a mean by chance.
        alike = np.array([each == label for each in labels])
        is_summary[alike] &= 2 * is_summary[alike].sum() >= alike.sum()
    is_sure = is_summary & is_labelled
    _add_further_statistics(is_summary, numbers, labels)
    is_summary[0] |= _numbers_the_columns(values[0], [mapping.positions[k] for k in numeric])
    is_flagged = by_design | (is_labelled & _is_rare(labels))
    is_flagged[first:] |= _ends_apart(labels[first:], after_gap[first:])
    is_flagged &= ~is_summary
    return Summaries(rows[is_sure], rows[is_summary & ~is_sure], rows[is_flagged])


def _labels(grid: Grid, header: Header, rows: Integers) -> list[str]:
    """Each row's first cell, unless that is one of its values. 'average' is also a surround."""
    mapping = header.mapping
    values = {mapping.positions[name] for name, rule in mapping.plan.required.items() if rule}
    surround = mapping.positions.get("surround")
    labels = [""] * len(rows)
    cells = grid.cells.iloc[rows[0] : rows[-1] + 1] if len(rows) else grid.cells
    left = np.arange(len(rows))
    for k in (k for k in range(cells.shape[1]) if k != surround):
        if not len(left):
            break
        texts = [cell_text(cell) for cell in cells[k].iloc[rows[left] - rows[0]]]
        for row, text in zip(left, texts, strict=True):
            labels[row] = "" if k in values and is_number(text) else text
        left = left[[not text for text in texts]]
    return labels


def _by_label(labels: list[str]) -> Mask:
    """A word that labels two rows running names a subset or an observer."""
    names = {label for label, following in pairwise(labels) if label == following}
    words = {label for label in set(labels) - names if SUMMARY_LABEL.fullmatch(label)}
    return np.array([label in words for label in labels], dtype=bool)


def _is_rare(labels: list[str]) -> Mask:
    """A label that recurs as often as the others, as observers' initials do, is one of them."""
    counts = np.array([*map(Counter(labels).get, labels)])
    usual = np.median(counts)
    return np.asarray((2 * counts <= usual) | (usual == 1))


def _numbers_the_columns(row: Floats, positions: list[int]) -> bool:
    """Printed tables may have (1), (2), (3) under their header."""
    return (
        len(row) > _TELLING_COLUMNS and np.ptp(row - positions) == 0 and abs(row - positions)[0] < 3
    )


def _ends_apart(labels: list[str], after_gap: Mask) -> Mask:
    """The last few rows, if the table's only gap or another sort of label sets them apart."""
    forms = [re.sub(r"\d+", "0", label) for label in labels]
    body = set(forms[:-_MOST_STATISTICS])
    is_apart = np.zeros(len(labels), dtype=bool)
    if len(labels) < _MOST_STATISTICS + _RARE:
        return is_apart
    for row in range(len(labels) - 1, len(labels) - _MOST_STATISTICS - 1, -1):
        if len(body) > 1 or forms[row] in body or (labels[row] and labels.count(labels[row]) > 1):
            break
        is_apart[row] = True
    gaps = np.flatnonzero(after_gap[1:]) + 1
    if len(gaps) == 1 and len(labels) - gaps[0] <= _FEWEST_ROWS:
        is_apart[gaps[0] :] = True
    return is_apart


def _add_further_statistics(is_summary: Mask, numbers: _Numbers, labels: list[str]) -> None:
    """Rows with odd labels from a summary to the end of its block, such as a standard error."""
    for end in np.flatnonzero(np.roll(numbers.after_gap, -1)):
        start = end
        while numbers.is_odd[start] and labels[start]:
            if is_summary[start] or numbers.after_gap[start]:
                break
            start -= 1
        if is_summary[start] and end - start <= _MOST_STATISTICS:
            is_summary[start : end + 1] = True


def _beside(mask: Mask) -> Mask:
    padded = np.pad(mask, 1)
    return np.asarray(padded[:-2] | padded[2:])


def _block_starts(is_summary: Mask, after_gap: Mask) -> Mask:
    return np.asarray(after_gap | np.pad(is_summary, (1, 0))[:-1])


def _by_value(numbers: _Numbers, first: int) -> tuple[Mask, Mask]:
    """Give the summaries from row ``first`` on, and the rows that may equal one by design.

    Each summary that is found starts a new block, so the search repeats until none is.
    """
    is_summary, by_design = np.zeros((2, len(numbers.values)), dtype=bool)
    is_first = np.arange(len(is_summary)) == 0
    is_apart = numbers.is_odd | numbers.is_labelled
    stands_apart = is_apart | numbers.after_gap | np.roll(numbers.after_gap, -1)
    stands_apart |= _is_running_mean(numbers, is_first) | np.roll(is_first, 1)
    for _ in range(_MOST_CANDIDATES):
        starts = _block_starts(is_summary, numbers.after_gap)
        candidates = stands_apart | _beside(is_summary) | _is_running_mean(numbers, starts)
        candidates[:first] = False
        before = is_summary.sum()
        for row in np.flatnonzero(candidates & ~is_summary)[:_MOST_CANDIDATES]:
            blocks = {
                block.tobytes(): block
                for left_out in (is_summary, is_summary | is_apart)
                for block in _blocks(row, left_out, numbers.after_gap)
            }
            block = next((k for k in blocks.values() if _sums_up(numbers, row, k)), None)
            if block is not None:
                by_design[row] = not is_apart[row] and _is_regular(numbers, block)
                is_summary[row] = not by_design[row]
        if is_summary.sum() == before:
            break
    return is_summary, by_design


def _is_regular(numbers: _Numbers, rows: Integers) -> bool:
    """True for a ramp, whose columns move together, so that its middle step is their mean."""
    block = numbers.values[rows]
    scores = np.nan_to_num((block - np.nanmean(block, axis=0)) / (np.nanstd(block, axis=0) + 1e-9))
    sizes = np.linalg.svd(scores, compute_uv=False)
    return bool((sizes > _FLAT * sizes[0]).sum() < min(_TELLING_COLUMNS, len(rows) - 1) - 1)


def _rounding(values: Floats) -> Floats:
    """Three quarters of the last digit shown, which allows for the rows' own rounding too."""
    unit = last_digits(values)
    # 1.5 stands for 1.50 in a column of values such as 1.47, unless its whole row is that coarse.
    of_column, of_row = np.quantile(unit, 0.25, axis=0, method="lower"), unit.min(axis=1)
    return np.asarray(0.75 * np.maximum(np.minimum(unit, of_column), of_row[:, None]) + 1e-9)


def _stands_out(values: Floats, labels: list[str], after_gap: Mask) -> Mask:
    counts, most = Counter(labels), max(1, len(labels) // _RARE)
    names = {label for label, following in pairwise(labels) if label == following}
    words = {label for label in counts.keys() - names if counts[label] <= most}
    is_word = np.array([label in words and re.fullmatch(r"\D+", label) for label in labels], bool)
    filled = np.isfinite(values).sum(axis=1)
    is_sparse = (2 * filled < np.median(filled)) & (is_word | (np.array(labels) == ""))
    is_odd = is_sparse | is_word if is_word.mean() < 0.5 else is_sparse
    # One such row above ordinary ones is more likely the first of a group, which bears its name.
    ends_a_block = np.roll(after_gap, -1) | _beside(is_odd)
    return np.asarray((is_odd & ends_a_block) | (is_sparse & is_word))


def _is_running_mean(numbers: _Numbers, starts: Mask) -> Mask:
    """Rows that are the mean of those since the last start."""
    values = numbers.values
    first = np.maximum.accumulate(np.where(starts, np.arange(len(values)), 0))

    def since_start(terms: Floats) -> Floats:
        above = np.cumsum(terms, axis=0) - terms
        return np.asarray(above - above[first])

    means = since_start(np.nan_to_num(values)) / since_start(np.isfinite(values).astype(float))
    return np.asarray(((np.abs(values - means) <= numbers.rounding) | np.isnan(values)).all(axis=1))


def _blocks(row: int, left_out: Mask, after_gap: Mask) -> Iterator[Integers]:
    """The rows that a summary here could be of: the run above or below it, or all on that side."""
    data = np.flatnonzero(~left_out)
    starts = np.flatnonzero(_block_starts(left_out, after_gap))
    above, below = data[data < row], data[data > row]
    if len(above):
        yield above[above >= starts[starts <= above[-1]].max()]
        yield above
    if len(below):
        yield below[below < starts[starts > below[0]].min(initial=len(left_out))]
        yield below


def _is_common(is_same: Mask) -> Mask:
    """For each column, whether more than a few other rows have the row's own value."""
    others = is_same.sum(axis=0) - 1
    return np.asarray(others > max(1, _FINE_ROUNDING / 2 * len(is_same)))


def _sums_up(numbers: _Numbers, row: int, rows: Integers) -> bool:
    filled = np.isfinite(numbers.values[row])
    if len(rows) < _FEWEST_ROWS or not filled.any():
        return False
    values, rounding = numbers.values[row, filled], numbers.rounding[row, filled]
    block, is_odd = numbers.values[rows][:, filled], numbers.is_odd[row]
    found = statistics(block, every=bool(is_odd or numbers.is_labelled[row]))
    agreements = [np.abs(values - each) <= rounding for each in found]
    spread = found[3]
    if numbers.is_labelled[row]:
        # A value may have been corrected since the summary was worked out.
        varies = spread > 1e-9 if (spread > 1e-9).any() else np.ones(len(spread), dtype=bool)
        return any(2 * each[varies].sum() > varies.sum() for each in agreements)

    mean, total, *spreads = (bool(each.all()) for each in agreements[:4])
    is_fine = rounding < _FINE_ROUNDING * spread
    # A value that its column holds anyway tells little: grades of 3.5 are often near their mean.
    telling = (is_fine & ~_is_common(numbers.values[:, filled] == values)).sum()
    if (mean or total) and telling >= (1 if is_odd else _TELLING_COLUMNS):
        return True
    if any(spreads) and telling >= _TELLING_COLUMNS:
        return True
    if is_fine.sum() < _TELLING_COLUMNS or (block == values).all(axis=1).any():
        return False
    return any(each.all() for each in agreements[4:])
