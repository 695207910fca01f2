"""Pass/fail decisions, as words or as counts, brought to ``different`` out of ``trials``."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import COUNT, Rules, floats
from ...core.wording import listed, plural
from ..grid import cell_text, is_number
from .conditions import add_conditions
from .draft import Draft
from .names import JUDGEMENT
from .numbers import NO_JUDGEMENT
from .panel import Judge

COLUMNS = ("different", "same", "decision", "response", "trials")
"""A ``decision`` is on accepting a batch. A ``response`` may answer either question."""

_FAIL = "fail failed fails f reject rejected r ng nok notok nogo bad unacceptable notacceptable "
_FAIL += "different diff mismatch nomatch out nio ✗ ✘"
_PASS = "pass passed passes p accept accepted a acceptable ok okay go good approve approved "
_PASS += "same match io ✓ ✔"
_FAILS = dict.fromkeys(_FAIL.split(), True) | dict.fromkeys(_PASS.split(), False)
_YES_OR_NO = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}
_ONE_OR_ZERO = {"1": True, "0": False}


def required_of(tokens: Collection[str]) -> Rules:
    """The columns that give the decisions, of those that the header offers."""
    for counts in (("different", "trials"), ("same", "trials"), ("different", "same")):
        if all(name in tokens for name in counts):
            return dict.fromkeys(counts, COUNT)
    if panel := [name for name in tokens if name.startswith(JUDGEMENT)]:
        return dict.fromkeys(panel)
    single = next((name for name in COLUMNS[:-1] if name in tokens), "different")
    return {single: None, "trials": COUNT} if "trials" in tokens else {single: None}


def is_decision(text: str) -> bool:
    return len(word := _plain(text)) > 1 and word in _FAILS


def is_fail(text: str) -> bool | None:
    """None for what is no decision. Letters such as P and F count."""
    return _FAILS.get(_plain(text))


def count_decisions(draft: Draft, fail_value: str | None) -> None:
    table, required = draft.table, draft.header.mapping.plan.required
    if panel := draft.header.mapping.plan.judgements:
        for name in panel:
            table[name] = table[name].mask(table[name].astype("str").str.lower().isin(NO_JUDGEMENT))
        is_blank = table[panel].isna()
        for name in panel:
            table[name] = _read_words(draft, name, fail_value).astype(float).mask(is_blank[name])
        draft.fault(panel[0], is_blank.all(axis=1), "no assessor judged this lot; give a decision")
        for told in (draft.record["notes"], draft.record["warnings"]):
            told[:] = dict.fromkeys(told)
        return
    given = next(name for name in COLUMNS if name in required)
    if required[given] is None:
        fails = _read_words(draft, given, fail_value)
        if given != "different":
            draft.carried[draft.header_of(given)] = table.pop(given).array
        if "trials" not in table:
            table["trials"] = 1
            draft.note("There is no column trials, so each row is one trial.")
        table["different"] = np.where(fails, table["trials"], 0)
    elif "trials" not in table:
        table["trials"] = table["different"] + table.pop("same")
    else:
        draft.fault(given, table[given] > table["trials"], "{} is more than the number of trials")
        if given == "same":
            table["different"] = table["trials"] - table.pop("same")


def one_row_a_decision(draft: Draft, judges: dict[str, Judge]) -> None:
    """Part the decisions that came in a column for each assessor."""
    headers, observers = map(draft.header_of, judges), [each.observer for each in judges.values()]
    draft.record["judgement_columns"] = {
        name: [judge.observer, judge.session, header]
        for (name, judge), header in zip(judges.items(), headers, strict=True)
    }
    draft.record["columns"]["decisions"] = ", ".join(map(draft.record["columns"].pop, judges))
    if "observer" in draft.table:
        draft.carry("observer")
    fails = floats(draft.table, tuple(judges))
    rows, columns = np.nonzero(np.isfinite(fails))
    draft.table = draft.table.drop(columns=list(judges))
    draft.take(rows)
    draft.table = draft.table.assign(different=fails[rows, columns], trials=1)
    if any(observers):
        draft.table["observer"] = pd.array(np.array(observers)[columns], dtype="str")
    if len(set(conditions := [judge.condition for judge in judges.values()])) > 1:
        add_conditions(draft, pd.Series(np.array(conditions)[columns], dtype="str"))
    draft.note(
        f"{plural(len(rows), 'decision')} by {plural(len(set(observers)), 'assessor')} are read, "
        f"with {plural(int(np.isnan(fails).sum()), 'blank')}. Each becomes a row."
    )


def _plain(word: str) -> str:
    """'n.i.O.' gives 'nio', and '1.0' gives '1'."""
    if whole := re.fullmatch(r"(-?\d+)(?:[.,]0*)?", word):
        return whole[1]
    return word if is_number(word) else re.sub(r"[\s_./!-]", "", word.casefold())


def _read_words(draft: Draft, column: str, fail_value: str | None) -> "pd.Series[bool]":
    cells = draft.table[column].astype("str")
    words = {cell: _plain(cell) for cell in cells.dropna().unique()}
    mapping, used = draft.header.mapping, set(words.values())
    if fail_value is not None and column.startswith(JUDGEMENT):  # One assessor may never fail.
        cells_of_all = (draft.cells[k] for k in mapping.judgements)
        used = {_plain(cell_text(cell)) for own in cells_of_all for cell in own.unique()}
        used -= {"", *map(_plain, NO_JUDGEMENT)}
    meanings = _meanings(draft, column, used, fail_value)
    fails = cells.map({cell: meanings.get(word) for cell, word in words.items()})
    unknown = fails.isna() & cells.notna()
    is_numeric = cells.str.fullmatch(r"[\d.,]+", na=False)
    if column in ("different", "same"):
        advice = "{} is not one trial's 0 or 1; for counts, add the missing column trials, or "
        advice += f"map it with {option('columns', 'trials=NAME')}"
    else:
        advice = (
            f"{{}} is no decision; if it is a visual difference, map it with {option('columns')}"
        )
    draft.fault(column, unknown & is_numeric, advice)
    draft.fault(
        column,
        unknown & ~is_numeric,
        f"{{}} is no decision such as Pass or Fail; name the word for a fail with "
        f"{option('fail_value')}",
    )
    failed = [cell for cell, word in words.items() if meanings.get(word)]
    if failed:
        draft.note(f"A fail, or 'different', is written {listed([repr(k) for k in failed])}.")
    return fails.fillna(False).astype(bool)


def _meanings(
    draft: Draft, column: str, words: set[str], fail_value: str | None
) -> dict[str, bool]:
    """Whether each word is a fail."""
    header = draft.header_of(column)
    if fail_value is not None:
        fail = _plain(fail_value)
        if fail not in words and len(words) > 1:
            raise InputError(
                f"{draft.grid.title}: column '{header}' holds {listed(sorted(words))}, and never "
                f"'{fail_value}'. Give one of those as {option('fail_value')}."
            )
        others = words - {fail}
        passes = dict.fromkeys(others, False) if len(others) == 1 else {}
        return _FAILS | passes | {fail: True}
    answers = _YES_OR_NO | _ONE_OR_ZERO
    if column == "different":
        return _FAILS | answers
    if column == "same":
        return _FAILS | {word: not is_yes for word, is_yes in answers.items()}
    if (
        words
        and (column == "decision" or column.startswith(JUDGEMENT))
        and words <= set(_YES_OR_NO)
    ):
        draft.warn(
            f"In column '{header}', yes is taken for a pass. If it is a fail, say so with "
            f"{option('fail_value', 'yes')}."
        )
        return {word: not is_yes for word, is_yes in _YES_OR_NO.items()}
    if words and words <= set(answers):
        choices = " or ".join(option("fail_value", word) for word in sorted(words))
        raise InputError(
            f"{draft.grid.title}: column '{header}' holds {' and '.join(sorted(words))}, and does "
            f"not say which is a fail. Say so with {choices}, or head the column 'rejected' or "
            "'accepted'."
        )
    return _FAILS
