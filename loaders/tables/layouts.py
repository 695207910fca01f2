"""Which columns make a table of each kind, given the names that a header offers."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial

from ...core.schema import (
    ANY,
    FILTER_0,
    FILTER_90,
    NOT_NEGATIVE,
    ORIGIN,
    PAIRS,
    WHITE,
    Kind,
    Number,
)
from ..options import ReadOptions
from .spellings import coordinate, readings, spellings_of

_BYTE = Number(low=0, high=255, whole=True)
_TALLY = Number(low=0, whole=True, may_be_empty=True)
XYY_STEPS = {"dx": "da", "dy": "db", "dY": "dL"}
SPACES: dict[str, dict[str, Number | None]] = {
    "lab": {"L": ANY, "a": ANY, "b": ANY},
    "lch": {"L": ANY, "C": NOT_NEGATIVE, "h": Number(low=-360, high=360)},
    "xyz": {"X": ANY, "Y": ANY, "Z": ANY},
    "xyy": {"x": Number(low=0, high=1), "y": Number(low=0, high=1), "Y": ANY},
    "hex": {"hex": None},
    "rgb": {"R": _BYTE, "G": _BYTE, "B": _BYTE},
}
"""In order of preference, for a file that gives its colours in more than one."""

STEPS = ("dL", "da", "db")
SAMPLE_IDS = ("sample_1", "sample_2")


@dataclass(frozen=True)
class Plan:
    """The columns to read. Each is found under a token: its name, in the file's letter case."""

    required: dict[str, Number | None]
    optional: dict[str, Number | None]
    tokens: dict[str, str]
    space: str | None = None
    hint: str = ""

    @property
    def missing(self) -> list[str]:
        return [name for name in self.required if name not in self.tokens]


@dataclass(frozen=True)
class Layout:
    """A table to look for: how to read a header's names, and what to make of them."""

    name: str
    plan: Callable[[Collection[str], Collection[str]], Plan]
    """Called with the tokens found, and those of them that the user chose."""
    spellings: dict[str, str]
    patterned: Callable[[str], str | None] = field(default=lambda squashed: None)
    option: str = "--columns"

    def token(self, name: str) -> str | None:
        for squashed in readings(name):
            if found := self.spellings.get(squashed.lower()) or self.patterned(squashed):
                return found
        return None


def _plain_plan(
    required: dict[str, Number | None], optional: dict[str, Number | None], found: Collection[str]
) -> Plan:
    return Plan(required, optional, {name: name for name in required | optional if name in found})


def layout_of(kind: Kind, options: ReadOptions) -> Layout:
    optional = kind.optional | dict.fromkeys(ORIGIN)
    if kind is PAIRS:
        names = ["dv", "grade", *SAMPLE_IDS, *optional]
        plan = partial(_pairs_plan, options, optional)
        return Layout(kind.name, plan, spellings_of(names), coordinate)

    def plan_kind(found: Collection[str], _: Collection[str]) -> Plan:
        required = dict(kind.required)
        if options.filters:
            required = {k: rule for k, rule in required.items() if k not in FILTER_0 + FILTER_90}
        if "r1" in required:
            last = max((int(name[1:]) for name in found if _response(name)), default=0)
            required |= {f"r{k}": _TALLY for k in range(1, last + 1)}
        if "count" in required:
            required["count"] = _TALLY
        if "dL" not in found and "da" in found and "db" in found:
            required.pop("dL", None)
        if "different" in found and "trials" not in found:
            required.pop("trials", None)
        plan = _plain_plan(required, optional, found)
        if "x" in optional and set(found) & set("xyXYZ") == set("XY"):
            plan.tokens.update(x="X", y="Y")
        if "filter_0" in found and FILTER_0[0] in plan.missing:
            return replace(plan, hint="Or give a table of filter, X, Y and Z with --filters.")
        return plan

    # X and Y are the recorded x and y only where neither those nor a Z stand beside them.
    names = [name for name in (*kind.required, *optional) if name not in ("x", "y")]
    return Layout(kind.name, plan_kind, spellings_of(names), _by_pattern)


def _by_pattern(squashed: str) -> str | None:
    return squashed if squashed in [*"xyXYZ"] else XYY_STEPS.get(squashed) or _response(squashed)


def _response(squashed: str) -> str | None:
    return squashed.lower() if re.fullmatch(r"[rR][1-9][0-9]{0,2}", squashed) else None


def samples_layout(options: ReadOptions) -> Layout:
    def plan(found: Collection[str], chosen: Collection[str]) -> Plan:
        ids = [name for name in ("sample_id", "sample_name") if name in found] or ["sample_id"]
        base = _plain_plan(
            dict.fromkeys(ids), {name: PAIRS.optional[name] for name in WHITE}, found
        )
        return _with_colours(base, found, chosen, options, [("",)])

    spellings = dict.fromkeys(("sampleid", "id", "sample", "sampleno"), "sample_id")
    spellings |= dict.fromkeys(("samplename", "name", "label"), "sample_name")
    return Layout("samples", plan, spellings, coordinate, "--samples-columns")


def filters_layout() -> Layout:
    def plan(found: Collection[str], _: Collection[str]) -> Plan:
        return _plain_plan({"filter": None, **dict.fromkeys("XYZ", NOT_NEGATIVE)}, {}, found)

    def capital(squashed: str) -> str | None:
        return squashed if squashed in ("X", "Y", "Z") else None

    return Layout("filters", plan, spellings_of(["filter"]), capital, option="")


def grey_scale_layout() -> Layout:
    def plan(found: Collection[str], _: Collection[str]) -> Plan:
        return _plain_plan({"grade": None, "dv": NOT_NEGATIVE}, {}, found)

    spellings = spellings_of(["grade", "dv"]) | dict.fromkeys(("de", "deab", "de00"), "dv")
    return Layout("grey scale", plan, spellings, option="")


def _pairs_plan(
    options: ReadOptions,
    optional: dict[str, Number | None],
    found: Collection[str],
    chosen: Collection[str],
) -> Plan:
    required: dict[str, Number | None] = {"grade": None}
    hint = ""
    if not options.grey_scale:
        required = {"dv": NOT_NEGATIVE}
        if "grade" in found and "dv" not in found:
            hint = "For grey-scale grades, give the scale's calibration table with --grey-scale."
    if options.samples:
        return _plain_plan(dict.fromkeys(SAMPLE_IDS) | required, optional, found)
    if not hint and all(name in found for name in SAMPLE_IDS):
        hint = "For pairs given by sample id, give the measurements with --samples."
    base = replace(_plain_plan(required, optional, found), hint=hint)
    return _with_colours(base, found, chosen, options, [("1", "2"), ("1", "d"), ("", "d")])


def _with_colours(
    base: Plan,
    found: Collection[str],
    chosen: Collection[str],
    options: ReadOptions,
    arrangements: list[tuple[str, ...]],
) -> Plan:
    """Add the colour columns that are the most complete, and of those the user's own choice."""
    plans = []
    for sides in arrangements:
        for space in [options.space] if options.space else SPACES:
            required: dict[str, Number | None] = {}
            tokens = dict(base.tokens)
            for side in sides:
                if side == "d":
                    required |= dict.fromkeys(STEPS, ANY)
                    tokens |= {name: name for name in STEPS if name in found}
                    continue
                for letter, rule in SPACES[space].items():
                    name = letter + (side or ("1" if "d" in sides else ""))
                    required[name] = rule
                    if token := _token_for(letter, side, space, found):
                        tokens[name] = token
            plans.append(Plan(required | base.required, base.optional, tokens, space, base.hint))

    def merit(plan: Plan) -> tuple[bool, int]:
        colours = [plan.tokens[name] for name in plan.tokens if name not in base.tokens]
        if any(name not in base.required for name in plan.missing):
            return False, len(colours)
        return True, sum(token in chosen for token in colours)

    return max(plans, key=merit)


def _token_for(letter: str, side: str, space: str, found: Collection[str]) -> str | None:
    """A letter in the other case will do, unless the header shows that its case has meaning."""

    def has(*letters: str) -> bool:
        return all(each + side in found for each in letters)

    if has(letter):
        return letter + side
    case_matters = (
        (space == "xyz" and has("y", "Y"))
        or (space == "xyy" and letter in "yY")
        or (space == "lab" and letter == "b" and has("R", "G"))
    )
    return letter.swapcase() + side if has(letter.swapcase()) and not case_matters else None
