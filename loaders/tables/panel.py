"""Who judged each column, in which session and under which condition, as the headings tell.

The headings are taken apart into factors, each with a label for every column: 'Obs1_R2' under
'Gap' has three. One factor is the observer. Any other that counts repeats is the session, and the
rest are conditions. It makes no difference which row holds which, or whether one row holds all.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from ...core.naming import option
from ...core.settings import items_of
from ...core.wording import listed
from ..options import ReadOptions, Repeats
from .chosen import fits
from .names import NUMBERED_OBSERVER, squash
from .numbers import DATE
from .summaries import MEAN_LABEL, SUMMARY_LABEL

Factor: TypeAlias = Sequence[str]
Sense: TypeAlias = Literal["session", "count", "numbered", "condition", "unknown"]
"""What a factor's labels say. A count is bare, as 1 and 2; 'Sitzung 1' is numbered."""

_SESSION_WORDS = "rep|repeat|repetition|replicate|sess|session|run|trial|round|day|date|retest"
_CONDITION = re.compile(
    r"(?i)(?<![a-z])(cond(ition)?|gap|separation|gloss|texture|size|medium|background|surround"
    r"|illum(inant|ination)?|light(ing)?|luminance)s?(?![a-z])"
)
_COUNTED = re.compile(r"(?i)(\D*?)[\W_]*(\d+)(?:st|nd|rd|th)?[\W_]*(\D*)")
_SEQUENCES = [
    ("first", "second", "third", "fourth", "fifth", "sixth"),
    ("i", "ii", "iii", "iv", "v", "vi"),
    ("test", "retest"),
    ("am", "pm"),
    ("morning", "afternoon", "evening"),
    tuple("abcdef"),
]
# More bare numbers than this are likelier to be people than sessions.
_FEW_SESSIONS = 4

# The ways to take one heading apart. 'Observer1' ends in r1, so a mark must not follow a letter.
_NAMED_REPEAT = re.compile(rf"(?i)(?<![^\W\d_])(?:r|{_SESSION_WORDS})[\W_]*\d+")
_PARTS = [
    re.compile(r"(?<=_)[^_]+$"),
    re.compile(r"^[^_]+(?=_)"),
    re.compile(r"(?<=\W)\w+\W*$|(?<=\d)(?:[a-fA-F]|[sStT]\d+)$"),
    re.compile(r"^\w+(?=\W)"),
]


class Judge(NamedTuple):
    observer: str
    session: int
    """From 1."""
    condition: str = ""


def read_panel(
    levels: list[tuple[str, ...]], options: ReadOptions
) -> tuple[list[Judge | None], list[str]]:
    """Give a judge for each column's headings, and a warning for each guess.

    A column of something else about an observer, such as their time, has no judge.

    >>> judges, _ = read_panel([("Gap", "Obs1_R1"), ("Gap", "Obs1_R2")], ReadOptions())
    >>> [judge[:2] for judge in judges]
    [('Obs1', 1), ('Obs1', 2)]
    """
    rows = [row for row in zip(*levels, strict=True) if _varies(row) or _is_observers(row)]
    rows = rows or [tuple(next(filter(None, own[::-1]), "") or "1" for own in levels)]
    if options.repeats == "none":
        names = [" ".join(dict.fromkeys(filter(None, own))) for own in zip(*rows, strict=True)]
        return [Judge(_unlike(names, k), 1) for k in range(len(names))], []
    warnings: list[str] = []
    factors = [factor for row in rows for factor in _factors(row, options.repeats, warnings)]
    observers = max(factors, key=lambda factor: _as_observers(factor, options.observer_columns))
    others = [each for each in factors if _varies(each) and not _is_alias(each, observers)]
    for factor in others if options.repeats is None else ():
        left_out = _other_quantities(factor)
        kept = [k for k, label in enumerate(factor) if label not in left_out]
        if left_out and {observers[k] for k in kept} == set(observers):
            judges, warnings = read_panel([levels[k] for k in kept], options)
            warnings.append(
                f"The columns headed {_quoted(left_out)} were not taken for judgements. If they "
                f"are, give {option('repeats', 'sessions')} or {option('repeats', 'conditions')}."
            )
            return list(map(dict(zip(kept, judges, strict=True)).get, range(len(levels)))), warnings

    are_conditions = all(map(_CONDITION.search, observers)) and options.repeats != "sessions"
    may_be_conditions = options.repeats == "conditions" and not _is_observers(observers)
    is_one_each = not others and 1 < len(set(observers)) == len(observers)
    if is_one_each and (are_conditions or may_be_conditions):
        return [Judge("", 1, label) for label in observers], []
    found, further = _judges(observers, others, options.repeats)
    return [*found], warnings + further


def _unlike(names: list[str], k: int) -> str:
    earlier = names[:k].count(names[k])
    return f"{names[k]} ({earlier + 1})" if earlier else names[k]


def _quoted(labels: Factor) -> str:
    return listed([repr(label) for label in dict.fromkeys(labels)])


def _other_quantities(factor: Factor) -> list[str]:
    """Beside 'Obs1' or 'Obs1 mean', the labels of 'Obs1 time' and 'Obs1 SD'."""
    labels = list(dict.fromkeys(factor))
    plain = [label for label in labels if not label or MEAN_LABEL.fullmatch(label)]
    statistics = [k for k in labels if SUMMARY_LABEL.fullmatch(k) and k not in plain]
    if sense_of(factor) != "unknown" or not ("" in labels or statistics):
        return []
    return (
        [label for label in labels if label not in plain[:1]]
        if plain
        else statistics[: len(labels) - 1]
    )


def _judges(
    observers: Factor, others: list[Factor], repeats: Repeats | None
) -> tuple[list[Judge], list[str]]:
    sessions: list[Factor] = []
    conditions: list[Factor] = []
    warnings = []
    all_are_sessions = all(sense_of(factor) == "session" for factor in others)
    for factor in others:
        is_crossed = _is_crossed(factor, observers)
        is_session = sense_of(factor) == "session" and not all_are_sessions
        said = "sessions" if repeats and is_session else repeats
        is_condition, warning = part_or_average(factor, said, is_crossed=is_crossed)
        warnings += [f"The headings {warning}"] if warning else []
        if not said and is_crossed and _may_number_people(factor, observers):
            warnings.append(
                f"{_quoted(observers)} were taken for observers, and {_quoted(factor)} for their "
                f"sessions. If each column is another person, give {option('repeats', 'none')}."
            )
        if is_condition or is_crossed:
            (conditions if is_condition else sessions).append(factor)

    ranks = [_order(factor) for factor in sessions]
    orders = [
        tuple(rank[factor[k]] for rank, factor in zip(ranks, sessions, strict=True))
        for k in range(len(observers))
    ]
    numbers = {order: number for number, order in enumerate(sorted(set(orders)), 1)}
    judges = [
        Judge(observer, numbers[orders[k]], _condition([factor[k] for factor in conditions]))
        for k, observer in enumerate(observers)
    ]
    judges, further = _with_twins_apart(judges, repeats)
    return judges, warnings + further


def _may_number_people(factor: Factor, observers: Factor) -> bool:
    """'Expert 1' to 'Expert 4' and 'Novice 1' are likelier five people than two."""
    if not all(map(str.isdecimal, factor)) or _is_observers(observers):
        return False
    sizes = Counter(observers).values()
    return len(sizes) <= max(2, len(set(factor)) - 1) or len(set(sizes)) > 1


def _condition(labels: list[str]) -> str:
    return ", ".join(filter(None, labels)) or ("(no heading)" if labels else "")


def _with_twins_apart(judges: list[Judge], said: Repeats | None) -> tuple[list[Judge], list[str]]:
    """A column whose headings stand a second time is that observer's next session."""
    apart: list[Judge] = []
    for judge in judges:
        while judge in apart:
            judge = judge._replace(session=judge.session + 1)
        apart.append(judge)
    twins = [repr(a.observer) for a, b in zip(judges, apart, strict=True) if a != b]
    if twins and said == "conditions" and not judges[0].condition:
        return [Judge(each.observer, 1, f"Condition {each.session}") for each in apart], []
    if not twins or said:
        return apart, []
    return apart, [
        f"The columns of {listed(list(dict.fromkeys(twins)), 3)} occur more than once, and were "
        f"averaged as sessions. If they are conditions, give {option('repeats', 'conditions')}."
    ]


def part_or_average(
    labels: Factor, said: Repeats | None, *, is_crossed: bool, name: str = ""
) -> tuple[bool, str]:
    """Whether the labels are conditions, and the end of a warning if that is a guess.

    ``is_crossed``: an observer judged a pair under more than one of them.
    """
    sense = sense_of(labels, name)
    if said or sense in ("session", "count", "condition"):
        return (said == "conditions" if said else sense == "condition"), ""
    quoted = _quoted(labels)
    if sense == "unknown" and is_crossed:
        return True, (
            f"{quoted} were taken for conditions, and became subsets. If they are sessions to "
            f"average, give {option('repeats', 'sessions')}."
        )
    return False, (
        f"{quoted} were averaged together. If they are conditions, give "
        f"{option('repeats', 'conditions')} to make subsets of them."
    )


def sense_of(labels: Factor, name: str = "") -> Sense:
    """``name`` is the header of a column that holds the labels."""
    distinct = [label for label in dict.fromkeys(labels) if label]
    if _CONDITION.search(name) or any(map(_CONDITION.search, distinct)):
        return "condition"
    counts = _counts(distinct)
    stem = next(iter(counts.values()))[0] if counts else distinct[0] if len(distinct) == 1 else "?"
    words = re.findall(r"[a-z]+", f"{re.sub('(?<=[a-z])(?=[A-Z])', ' ', name)} {stem}".lower())
    if any(re.fullmatch(_SESSION_WORDS, word) for word in words) or all(map(DATE.match, distinct)):
        return "session"
    numbers = sorted(number for _, number in counts.values())
    if not counts or numbers != list(range(min(numbers[0], 2), min(numbers[0], 2) + len(numbers))):
        return "unknown"
    is_bare = stem in ("", "r", "s", "t") and not name and distinct[0] != "A"
    return "count" if is_bare else "numbered"


def _counts(labels: list[str]) -> dict[str, tuple[str, int]]:
    """Each label's word and number, if they differ in nothing but the number."""
    found = {label: _COUNTED.fullmatch(_with_digits(label)) for label in labels}
    counts = {
        label: (squash(each[1] + each[3]).lower(), int(each[2]))
        for label, each in found.items()
        if each
    }
    for sequence in _SEQUENCES if len(counts) < len(labels) else ():
        counts = {}
        for label in labels:
            words = re.findall(r"[^\W_]+", label.lower().replace("re-test", "retest"))
            if len(ranks := [word for word in words if word in sequence]) == 1:
                words.remove(ranks[0])
                counts[label] = "".join(words), sequence.index(ranks[0]) + 1
        if len(counts) == len(labels):
            break
    is_one_series = len(counts) == len(labels) and len({stem for stem, _ in counts.values()}) == 1
    return counts if is_one_series else {}


def _with_digits(label: str) -> str:
    """Numerals of any script as digits: 第二次 gives 第2次."""
    values = [unicodedata.numeric(letter, -1) for letter in label]
    return "".join(f"{v:.0f}" if 0 <= v <= 9 else k for k, v in zip(label, values, strict=True))


def _order(factor: Factor) -> dict[str, int]:
    """Sessions run by their numbers, or else as they stand. One with no label is the first."""
    labels = [label for label in dict.fromkeys(factor) if label]
    counts = _counts(labels)
    return {"": -1} | {label: counts[label][1] if counts else k for k, label in enumerate(labels)}


def _varies(factor: Factor) -> bool:
    return len(set(factor)) > 1


def _is_observers(factor: Factor) -> bool:
    return all(map(NUMBERED_OBSERVER.match, factor))


def _is_crossed(factor: Factor, observers: Factor) -> bool:
    """An observer has more than one of its labels."""
    return len(set(zip(observers, factor, strict=True))) > len(set(observers))


def _is_alias(factor: Factor, observers: Factor) -> bool:
    """Each observer has one label, and shares it with nobody."""
    pairs = set(zip(observers, factor, strict=True))
    return len(pairs) == len(set(observers)) == len(set(factor))


def _as_observers(factor: Factor, observer_columns: str | None) -> tuple[int, ...]:
    """How well the labels would do as the names of observers."""
    sense, labels, items = sense_of(factor), set(factor), items_of(observer_columns or "")
    has_a_word = sense == "numbered" and all(len(label) > 3 for label in labels)
    return (
        "" not in labels,
        _is_observers(factor),
        sense not in ("session", "condition"),
        labels <= set(items),
        not ((sense == "count" or has_a_word) and len(labels) <= _FEW_SESSIONS),
        all(any(fits(label, item) for item in items) for label in labels),
        len(labels),
    )


def _factors(labels: Factor, said: Repeats | None, warnings: list[str]) -> list[Factor]:
    """Take one row's headings apart for as long as the parts recur."""
    for pattern in (NUMBERED_OBSERVER, _NAMED_REPEAT, *_PARTS):
        parts, rests = zip(*(_cut_out(pattern, label) for label in labels), strict=True)
        if not any(parts) or not any(rests):
            continue
        pairs = len(set(zip(parts, rests, strict=True)))
        part_recurs, rest_recurs = len(set(parts)) < pairs, len(set(rests)) < pairs
        if pattern is NUMBERED_OBSERVER:
            is_split = all(parts) and part_recurs
        elif pattern is _NAMED_REPEAT:
            is_split = all(rests) and (part_recurs or rest_recurs)
        else:
            is_split = part_recurs and rest_recurs
        if is_split and not said and _are_names(labels, parts, rests):
            warnings.append(
                f"Each of {_quoted(labels)} was taken for another observer. If their names hold "
                f"conditions, give {option('repeats', 'conditions')}."
            )
            break
        if is_split:
            return [parts, *_factors(rests, said, warnings)]
    return [labels]


def _are_names(labels: Factor, parts: Factor, rests: Factor) -> bool:
    """True for 'Anna K' and 'Tom M': two words, neither of which says what it is."""
    are_words = all(re.fullmatch(r"[^\W\d_]+\.? [^\W\d_]+\.?", label) for label in labels)
    return are_words and {sense_of(parts), sense_of(rests)} <= {"unknown", "numbered"}


def _cut_out(pattern: re.Pattern[str], label: str) -> tuple[str, str]:
    """Give the part that the pattern finds, and the rest."""
    if (found := pattern.search(label)) is None:
        return "", label
    rest = label[: found.start()] + label[found.end() :].lstrip(" _-")
    return found[0].strip(" )]"), rest.strip(" _-.,:/()[]")
