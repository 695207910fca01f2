"""Applying accepted corrections to a draft."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath, PureWindowsPath
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...colorimetry.conversions import lch_to_lab, xyy_to_xyz, xyz_to_lab
from ...core.naming import option
from ...core.places import split_source_file
from ...core.schema import LAB_1, LAB_2, LARGEST_VALUE, RULING, RULING_REASON, WHITE, floats
from ...core.types import Floats, Integers, Mask
from ..corrections import WITHDRAW, Correction, Ledger
from ..grid import HEAD_ROWS, AppliedCorrection, Record, cell_text, is_number
from ..writing import unescape
from .draft import Draft
from .names import SPACES
from .roles import column_roles
from .rows import spans

# --- Which rows and column of a draft a correction names.

Texts: TypeAlias = NDArray[np.object_]

_WORKED_OUT = (*LAB_1, *LAB_2, "dv")


class NotHereError(Exception):
    """The correction names this table, or no table, and no row of it. Another may have the row."""


class Rows:
    """The numbers and ids by which a correction may name a draft's rows.

    ``aliases`` are the names of a published dataset, which a correction may give as its file.
    """

    def __init__(self, draft: Draft, aliases: tuple[str, ...]) -> None:
        self.grid, self.aliases = draft.grid, aliases
        positions = draft.header.mapping.positions

        def texts(name: str) -> Texts:
            cells = pd.Series([cell_text(v) for v in draft.cells[positions[name]]], dtype="str")
            return np.asarray(unescape(cells), dtype=object)

        self.numbers = _plain_labels(draft.cells.index)
        self.ids: Texts | None = None
        if "pair_id" in positions:
            self.ids = _plain_labels(texts("pair_id"))
        elif aliases:
            self.ids = _plain_labels(range(1, len(draft.cells) + 1))
        # A table that we wrote says where each of its rows first stood.
        self.first_stood: tuple[Texts, Texts] | None = None
        if "source_file" in positions and "source_row" in positions:
            self.first_stood = texts("source_file"), _plain_labels(texts("source_row"))

    def named_by(self, correction: Correction, *, by_id: bool) -> Integers | None:
        """The positions of the rows. None if the correction is for another file."""
        numbers = self._numbers_in_file_of(correction)
        if numbers is None:
            return None
        title, word = self.grid.title, self.grid.row_word
        with_id = self._with_id(correction.pair_id) if by_id and correction.pair_id else None
        if not correction.row:
            if with_id is None:
                raise NotHereError(f"{title} has no column pair_id. Give the row, {WITHDRAW}.")
            rows: Integers = with_id[numbers[with_id] != ""]
            if not len(rows):
                raise NotHereError(
                    f"{title} has no pair '{correction.pair_id}'. Correct it, {WITHDRAW}."
                )
            return rows
        rows = np.flatnonzero(numbers == plain_label(correction.row))
        if not len(rows):
            raise NotHereError(
                f"{title} has no data in {word} {correction.row}. Correct the row, {WITHDRAW}."
            )
        if with_id is not None and not len(rows := np.intersect1d(rows, with_id)):
            raise NotHereError(
                f"{word} {correction.row} of {title} no longer holds the pair "
                f"'{correction.pair_id}'. Audit the file again, or correct the row, {WITHDRAW}."
            )
        if len(rows) > 1:
            raise correction.refusal(
                f"{title} has several rows {correction.row}. Give its pair_id."
            )
        return rows

    def is_for_this_file(self, correction: Correction) -> bool:
        return self._numbers_in_file_of(correction) is not None

    def likeliest(self, correction: Correction, rows: Integers) -> Integers:
        """Of the rows that hold the same, the one with the correction's id, or else its row."""
        with_id = self._with_id(correction.pair_id) if correction.pair_id else None
        if with_id is not None and len(own := np.intersect1d(rows, with_id)):
            rows = own
        stated = rows[self.has_its_number(correction, rows)]
        return stated if len(stated) else rows

    def has_its_number(self, correction: Correction, rows: Integers) -> Mask:
        numbers = self._numbers_in_file_of(correction)
        assert numbers is not None
        return np.asarray(numbers[rows] == plain_label(correction.row))

    def _numbers_in_file_of(self, correction: Correction) -> Texts | None:
        """Each row's number, or '' if it is from another file. None if every row is."""
        if self.first_stood is not None:
            files, numbers = self.first_stood
            named = [file for file in set(files) if _names(correction, *split_source_file(file))]
            if named:
                return np.where(np.isin(files, named), numbers, "")
        is_alias = correction.file.lower() in (*self.aliases, self.grid.container.lower())
        return (
            self.numbers
            if is_alias or _names(correction, self.grid.source, self.grid.sheet)
            else None
        )

    def _with_id(self, pair_id: str) -> Integers | None:
        """An id may come with its source's name before it, as in 'witt-286'."""
        if self.ids is None:
            return None
        wanted = plain_label(pair_id)
        if len(exact := np.flatnonzero(self.ids == wanted)):
            return exact
        stem, sheet = PurePath(self.grid.source).stem.lower(), (self.grid.sheet or "").lower()
        names = self.aliases or (stem, "table", sheet, f"{stem}: {sheet}")
        prefix = rf"^(?:{'|'.join(map(re.escape, names))})(?: \(\d+\))?-"
        return np.flatnonzero(self.ids == plain_label(re.sub(prefix, "", wanted)))


def _names(correction: Correction, source: str, sheet: str | None) -> bool:
    """A correction's file may be the bare name, or as much of the path as tells it from another."""
    given, own = (PureWindowsPath(name.lower()).parts for name in (correction.file, source))
    shared = min(len(given), len(own))
    is_file = not given or given[-shared:] == own[-shared:]
    return is_file and plain_label(correction.sheet) in ("", plain_label(sheet or ""))


def plain_label(label: object) -> str:
    """A spreadsheet makes 7 of '007', and pandas makes 7.0 of 7."""
    text = cell_text(label).casefold()
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", text)
    return whole[1] if whole else text


def _plain_labels(labels: "pd.Index[int] | Texts | range") -> Texts:
    return np.array([plain_label(label) for label in labels], dtype=object)


def column_named_by(correction: Correction, draft: Draft) -> int | None:
    """The file's column, by its header or by our name. None for a value that we work out."""
    mapping, name = draft.header.mapping, correction.column
    by_header = [k for k, header in enumerate(mapping.names) if header == name]
    if len(by_header) == 1:
        return by_header[0]
    ours = {theirs: own for own, theirs in draft.record["columns"].items()}.get(name, name)
    holds_samples = "sample_id" in mapping.plan.optional | mapping.plan.required
    if holds_samples:
        ours = re.sub("[12]$", "", ours)
    if ours in mapping.positions:
        return mapping.positions[ours]
    if name in _WORKED_OUT and not holds_samples:
        return None
    alike = [k for k, header in enumerate(mapping.names) if header.lower() == name.lower()]
    if len(alike) == 1:
        return alike[0]
    headers = ", ".join(filter(None, mapping.names[:40])) or ", ".join(mapping.positions)
    raise correction.refusal(
        f"{draft.grid.title} has no single column '{name}'. It has: {headers}."
    )


# --- Applying accepted corrections to a draft: to its cells, and to the values made from them.

# A spreadsheet saves 30.405 as it shows it. But an old value of 1.5 must not pass for 1.54.
_FEWEST_DECIMALS = 2


@dataclass
class Corrector:
    """The corrections of one table."""

    ledger: Ledger
    aliases: tuple[str, ...] = ()
    """The names of a published dataset, by which a correction may call it and its pairs."""
    must_be_named: bool = False
    """A samples file or a scale takes only corrections that name it."""
    shares_its_file: bool = False
    averages_observers: bool = False
    reads_some_rows: bool = False
    _rulings: list[tuple[Correction, Integers]] = field(default_factory=list)
    _of_results: list[tuple[Correction, Any]] = field(default_factory=list)
    _old_cells: pd.DataFrame | None = None

    def correct_cells(self, draft: Draft, decimal: str | None) -> None:
        """Change the draft's copy of the cells, before anything is made of them."""
        if not self.ledger.corrections:
            return
        self.ledger.tables.append(draft.grid.title)
        self._old_cells, addresses = draft.cells, Rows(draft, self.aliases)
        changes: dict[tuple[int, int], Correction] = {}
        for correction in self.ledger.corrections:
            if (rows := self._rows_of(correction, addresses, draft)) is None:
                continue
            if correction.content and correction not in self.ledger.found:
                # A table of samples serves several sources. One of them must have the pair.
                self.ledger.misses[correction] = _lost(correction, "the source")
            else:
                self.ledger.place(correction, draft.grid.title)
            label = draft.cells.index[rows[0]]
            if correction.action != "change":
                if self.must_be_named:
                    raise correction.refusal(
                        f"only a pair can be kept or dropped, and {draft.grid.title} holds none. "
                        f"Name the pair's own row, {WITHDRAW}."
                    )
                self._rulings.append((correction, draft.positions[rows]))
                continue
            column = column_named_by(correction, draft)
            if column is None or self._is_of_a_mean(correction, draft, rows, column):
                self._of_results.append((correction, label))
                continue
            for cell in self._cells_of(correction, draft, rows, column):
                _require_no_rival(correction, changes.setdefault(cell, correction))
            if changes[int(rows[0]), column] is correction:
                _list(draft.record, correction, label, draft.cells[column].iloc[rows[0]])
        if changes:
            mark = decimal or _decimal_mark(draft)
            draft.cells = draft.cells.copy()
            for (row, column), correction in changes.items():
                _write(draft.cells, row, column, correction.new, mark)

    def _rows_of(self, correction: Correction, rows: Rows, draft: Draft) -> Integers | None:
        names_its_table = correction.sheet or (correction.file and not self.shares_its_file)
        if self.must_be_named and not names_its_table:
            return None
        has_content = correction in self.ledger.found or not self.must_be_named
        try:
            if correction.content and has_content and rows.is_for_this_file(correction):
                return self._by_content(correction, rows, draft)
            return rows.named_by(correction, by_id=not self.must_be_named)
        except NotHereError as miss:
            self.ledger.misses[correction] = str(miss)
            return None

    def _by_content(self, correction: Correction, addresses: Rows, draft: Draft) -> Integers | None:
        title, word, labels = draft.grid.title, draft.grid.row_word, draft.cells.index
        found = self.ledger.found.get(correction)
        if found is None and self.reads_some_rows:
            self.ledger.place(correction, title)
            draft.warn(f"The pair of {correction.origin} is not among the rows that are read.")
            return None
        if found is None:
            raise NotHereError(_lost(correction, title))
        rows = np.flatnonzero(labels.isin(found.samples if self.must_be_named else found.pairs))
        if found.are_one_pair and correction.action != "change":
            return rows
        if (
            correction.action == "change"
            and (column := column_named_by(correction, draft)) is not None
        ):
            is_judgement = column_roles(draft.header.mapping)[column] == "judgement"
            has_own_samples = "sample_1" not in draft.header.mapping.plan.required
            others = found.judgements if is_judgement else found.samples if has_own_samples else []
            places = np.union1d(rows, np.flatnonzero(labels.isin(others)))
            holding = [k for k in places if _matches(correction, draft.cells[column].iloc[k])]
            rows = np.array(holding) if holding else rows
            if found.are_one_pair and not is_judgement and not self.must_be_named:
                rows = rows[:1]  # The change then reaches the pair's other judgements.
        if len(rows := addresses.likeliest(correction, rows)) != 1:
            raise correction.refusal(
                f"its pair is no longer in {word} {correction.row} of {title}, and it could be in "
                f"any of {word}s {spans(labels[rows])}. Correct the row, {WITHDRAW}."
            )
        if correction.row and not addresses.has_its_number(correction, rows)[0]:
            draft.warn(
                f"The pair of {correction.origin} has moved from {word} {correction.row} to "
                f"{labels[rows[0]]}, and the {correction.action} is applied there."
            )
        return rows

    def _averages(self, draft: Draft) -> bool:
        return self.averages_observers and "observer" in draft.header.mapping.positions

    def _is_of_a_mean(
        self, correction: Correction, draft: Draft, rows: Integers, column: int
    ) -> bool:
        """A pair has the row of its first judgement, and the old value tells the two apart."""
        if not self._averages(draft) or correction.column != "dv":
            return False
        return not _matches(correction, draft.cells[column].iloc[rows[0]])

    def _cells_of(
        self, correction: Correction, draft: Draft, rows: Integers, column: int
    ) -> list[tuple[int, int]]:
        for row in rows:
            place = draft.grid.place(draft.cells.index[row], column)
            _require_old(correction, draft.cells[column].iloc[row], f"{draft.grid.title}, {place}")
        cells = [(int(row), column) for row in rows]
        found = self.ledger.found.get(correction)
        if self._averages(draft) or (found and found.are_one_pair and not self.must_be_named):
            cells += _in_other_judgements(draft, int(rows[0]), column)
        return cells

    def add_rulings(self, draft: Draft) -> None:
        if not self._rulings:
            return
        for name in (RULING, RULING_REASON):
            if name not in draft.table:
                draft.table[name] = pd.array([None] * len(draft.table), dtype="str")
        rulings, reasons = draft.table[RULING], draft.table[RULING_REASON]
        parts: dict[str, str] = {}
        if "dv" not in draft.table:
            columns = draft.record.get("judgement_columns", {}).values()
            parts = {str(observer): "observer" for observer, *_ in columns}
        for subsets in draft.record.get("judgement_subsets", {}).values():
            parts |= dict.fromkeys(subsets, "subset")
        earlier: dict[tuple[int, str], Correction] = {}
        for correction, positions in self._rulings:
            # Where conditions or decisions share a row, the correction's column says which.
            part = correction.column if correction.column in parts else ""
            rows = np.isin(draft.positions, positions)
            if part:
                rows &= (draft.table[parts[part]] == part).to_numpy()
            first = earlier.setdefault((int(positions[0]), part), correction)
            if first.action != correction.action:
                raise correction.refusal(
                    f"it would {correction.action} the pair that {first.origin} would "
                    f"{first.action}. Accept only one of them."
                )
            if first is correction:
                rulings = rulings.mask(rows, correction.action)
                reasons = reasons.mask(rows, correction.reason or None)
                _list(draft.record, correction, draft.grid.cells.index[positions[0]], None)
        draft.table[RULING], draft.table[RULING_REASON] = rulings, reasons

    def correct_results(self, draft: Draft, table: pd.DataFrame) -> pd.DataFrame:
        """Change values that stand in no cell, such as a* where the file has XYZ."""
        if self._old_cells is not None and self._old_cells is not draft.cells:
            table = _follow_original_space(draft, table, self._old_cells)
        before = table
        done: dict[tuple[int, str], Correction] = {}
        for correction, label in self._of_results:
            rows = np.flatnonzero(table.index == label)
            where = f"{draft.grid.title}, {draft.grid.place(label)}"
            if correction.column in table and "judgement_subsets" in draft.record:
                # Conditions that share a row share its colours, and the old value tells their dv.
                held = before[correction.column].iloc[rows]
                rows = rows[[_matches(correction, value) for value in held]]
            is_shared = "judgement_subsets" in draft.record and correction.column != "dv"
            if correction.column not in table or not (len(rows) == 1 or (is_shared and len(rows))):
                raise correction.refusal(
                    f"{where} gives no {correction.column} of '{correction.old}'. "
                    f"Correct the row, {WITHDRAW}."
                )
            row, new = int(rows[0]), _number(correction.new)
            _require_old(correction, before[correction.column].iloc[row], where)
            lowest = 0 if correction.column == "dv" else -LARGEST_VALUE
            if new is None or not lowest <= new <= LARGEST_VALUE:
                raise correction.refusal(
                    f"'{correction.new}' is no value of {correction.column}. Correct it."
                )
            _require_no_rival(correction, done.setdefault((row, correction.column), correction))
            if done[row, correction.column] is correction:
                _list(draft.record, correction, label, before[correction.column].iloc[row])
                column = table[correction.column].copy()
                column.iloc[rows] = new
                table = table.assign(**{correction.column: column})
        return table


def _lost(correction: Correction, title: str) -> str:
    if " observer=" in correction.content and " dv=" in correction.content:
        title += f" (it names one judgement, and needs {option('observers', 'keep')})"
    return (
        f"its content no longer matches any pair of {title}: {correction.content}. The pair has "
        f"been corrected or removed, or is read in another way. Audit the file again, {WITHDRAW}."
    )


def _number(value: object) -> float | None:
    text = cell_text(value)
    return float(re.sub("[−–]", "-", text).replace(",", ".")) if is_number(text) else None


def _rounding(old: str, held: float) -> float:
    mantissa, _, exponent = old.lower().replace(",", ".").partition("e")
    decimals = len(mantissa.partition(".")[2]) - int(_number(exponent) or 0)
    return float(0.5 * 10.0 ** -max(decimals, _FEWEST_DECIMALS) + 1e-9 * abs(held))


def _is_done(correction: Correction, value: object) -> bool:
    held, old, new = _number(value), _number(correction.old), _number(correction.new)
    if held is None or old is None or new is None:
        return cell_text(value) == correction.new != correction.old
    return abs(held - new) < abs(held - old) and abs(held - new) <= _rounding(correction.old, held)


def _matches(correction: Correction, value: object) -> bool:
    held, old = _number(value), _number(correction.old)
    if held is None or old is None:
        return cell_text(value) == correction.old
    return abs(held - old) <= _rounding(correction.old, held) and not _is_done(correction, value)


def _require_old(correction: Correction, value: object, where: str) -> None:
    if _matches(correction, value):
        return
    if _is_done(correction, value):
        raise correction.refusal(
            f"{where} already holds the new value, {correction.new}. Remove the row, {WITHDRAW}."
        )
    raise correction.refusal(
        f"the old value '{correction.old}' no longer matches: {where}, column {correction.column}, "
        f"holds '{cell_text(value)}'. Audit the file again, or correct the old value, {WITHDRAW}."
    )


def _require_no_rival(correction: Correction, first: Correction) -> None:
    same_number = _number(first.new) is not None and _number(first.new) == _number(correction.new)
    if first.new != correction.new and not same_number:
        raise correction.refusal(
            f"it makes a value {correction.new}, and {first.origin} makes the same one "
            f"{first.new}. Accept only one of them."
        )


def _in_other_judgements(draft: Draft, row: int, column: int) -> list[tuple[int, int]]:
    """Each observer's row repeats the pair's colours, in either order, and must go on doing so."""
    mapping = draft.header.mapping
    letters = SPACES.get(mapping.plan.space or "", {})
    first, second = ([mapping.positions.get(k + side) for k in letters] for side in "12")
    if None in second or column not in first + second:
        return []
    own = draft.cells[first + second].iloc[row].to_numpy()
    cells = []
    for order in (first + second, second + first):
        twin = order[(first + second).index(column)]
        same = (draft.cells[order].to_numpy() == own).all(axis=1)
        cells += [(int(other), int(twin or 0)) for other in np.flatnonzero(same)]
    return cells


def _decimal_mark(draft: Draft) -> str:
    plan, positions = draft.header.mapping.plan, draft.header.mapping.positions
    numeric = [positions[name] for name, rule in plan.required.items() if rule is not None]
    head = draft.cells[numeric].iloc[:HEAD_ROWS].to_numpy().ravel()
    texts = "".join(cell for cell in head if isinstance(cell, str))
    return "," if texts.count(",") > texts.count(".") else "."


def _write(cells: pd.DataFrame, row: int, column: int, new: str, mark: str) -> None:
    values: pd.Series[Any] = cells[column].copy()
    number = _number(new)
    if values.dtype == "str":
        values.iloc[row] = new if number is None else cell_text(number).replace(".", mark)
    else:
        is_numeric = values.dtype.kind in "iuf" and number is not None
        typed = values.to_numpy(dtype=np.float64 if is_numeric else object, copy=True)
        typed[row] = new if number is None else number
        values = pd.Series(typed, index=cells.index, dtype=typed.dtype)
    cells[column] = values


def _list(record: Record, correction: Correction, row: Any, held: object) -> None:
    def value(cell: object) -> float | str | None:
        number = _number(cell)
        return number if number is not None and np.isfinite(number) else cell_text(cell) or None

    is_change = correction.action == "change"
    label = correction.row or cell_text(row)
    if correction.content and "source_row" not in record["columns"]:
        label = cell_text(row)  # Its pair may have moved.
    applied: AppliedCorrection = {
        "action": correction.action,
        "row": int(plain_label(label)) if plain_label(label).isdecimal() else label,
        "column": correction.column or None,
        "pair_id": correction.pair_id or None,
        "old": value(held) if is_change else None,
        "new": value(correction.new) if is_change else None,
        "evidence": correction.evidence or None,
        "reason": correction.reason or None,
        "origin": correction.origin,
    }
    if correction.file:
        applied["file"] = correction.file
    if correction.content:
        applied["content"] = correction.content
    if correction.sheet:
        applied["sheet"] = correction.sheet
    record.setdefault("corrections", []).append(applied)


def _follow_original_space(draft: Draft, table: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """In a table that we converted before, CIELAB follows a change to the XYZ, xyY or LCh."""
    names = draft.header.mapping.names
    if draft.header.mapping.plan.space != "lab" or not old.index.is_unique:
        return table
    whites = floats(table.reindex(columns=list(WHITE)), WHITE)
    for side in "12":
        lab_columns = tuple(letter + side for letter in "Lab")
        for space in ("xyz", "xyy", "lch"):
            columns = [letter + side for letter in SPACES[space]]
            if not all(k in names and k in table and table[k].dtype.kind in "iuf" for k in columns):
                continue
            cells = old.loc[table.index, [names.index(name) for name in columns]]
            before = cells.map(_number).to_numpy(dtype=np.float64, na_value=np.nan)
            after, lab = floats(table, tuple(columns)), floats(table, lab_columns).copy()
            follows = (np.abs(_to_lab(space, before, whites) - lab) < 1e-6).all(axis=1)
            follows &= (before != after).any(axis=1)
            lab[follows] = _to_lab(space, after, whites)[follows]
            table = table.assign(**dict(zip(lab_columns, lab.T, strict=True)))
    return table


def _to_lab(space: str, values: Floats, whites: Floats) -> Floats:
    if space == "lch":
        return lch_to_lab(values)
    with np.errstate(all="ignore"):
        return xyz_to_lab(xyy_to_xyz(values) if space == "xyy" else values, whites)
