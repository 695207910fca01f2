"""The layout of each kind of table, and of the tables that go with one."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from ...core import schema
from ...core.naming import option
from ...core.schema import NOT_NEGATIVE, OPTIONAL, OPTIONAL_SIGNED, Kind, Number, Rules
from ..options import ReadOptions
from . import decisions, ellipses, names
from .names import (
    GIVEN_DIFFERENCE,
    JUDGEMENT,
    SAMPLE_IDS,
    STEPS,
    XYY_STEPS,
    Layout,
    Plan,
    centre_coordinate,
    coordinate,
    plain_plan,
    spellings_of,
    wavelength,
    with_colours,
    with_spectrum,
)

SAMPLE_KEYS = ("sample_id", "sample_name", "sample_loc", "sample_number", "product")
"""The columns by which a pair may name a sample."""
SAMPLE_SCOPES = ("centre", "subset", "of_standard")
"""The columns that may tell samples of one name apart."""

_SAMPLES_HINT = (
    "Samples need CIELAB, LCh, XYZ, xyY or sRGB, or a spectrum with its wavelengths along the top "
    "or down the side. Hunter L, a and b are not CIELAB. {} maps other names."
)
_TALLY = Number(low=0, whole=True, may_be_empty=True)
_ORIGIN: Rules = dict.fromkeys(schema.ORIGIN)
_ILLUMINANT: Rules = dict.fromkeys(("illuminant", "observer_angle"))
_CENTRES = (*schema.CENTRE_LAB, *schema.CENTRE_XYY)


def layout_of(kind: Kind, options: ReadOptions) -> Layout:
    if kind in (schema.PAIRS, schema.DECISIONS, schema.COLOUR_PAIRS):
        return _two_colours_layout(kind, options)
    if kind is schema.MATCHES:
        return _matches_layout(options)
    if kind is schema.ELLIPSES:
        return ellipses.layout(_ILLUMINANT | _ORIGIN)
    if kind is schema.DIFFERENCES:
        return _differences_layout()
    return _steps_layout(kind, options)


def _two_colours_layout(kind: Kind, options: ReadOptions) -> Layout:
    optional = kind.optional | _ILLUMINANT | _ORIGIN
    responses = {"pairs": ["dv", "grade"], "decisions": list(decisions.COLUMNS)}.get(kind.name, [])
    plan = partial(_two_colours_plan, kind, options, optional)
    layout = Layout(kind.name, plan, spellings_of([*responses, *SAMPLE_IDS, *optional]), coordinate)
    layout = replace(layout, white=options.white)
    if kind is not schema.PAIRS:
        return _with_assessors(layout, options) if kind is schema.DECISIONS else layout
    return replace(layout, has_observers=True, observer_columns=options.observer_columns)


def _with_assessors(layout: Layout, options: ReadOptions) -> Layout:
    """Without these options, only their values can show that columns hold decisions."""
    is_said = options.observer_columns is not None or options.fail_value is not None
    return replace(layout, has_observers=is_said, observer_columns=options.observer_columns)


def _two_colours_plan(
    kind: Kind,
    options: ReadOptions,
    optional: Rules,
    tokens: Collection[str],
    chosen: Collection[str],
) -> Plan:
    response: Rules = {}
    if kind is schema.PAIRS:
        response = _visual_difference(options, tokens)
    elif kind is schema.DECISIONS:
        response = decisions.required_of(tokens)
    by_id = plain_plan(dict.fromkeys(SAMPLE_IDS) | response, optional, tokens)
    has_both_ids = all(name in tokens for name in SAMPLE_IDS)
    base = plain_plan(response, optional, tokens)
    sides = {token[-1] for token in tokens if token[:-1] in ("L", "X", "x", "R", "hex")}
    bare = [] if "2" in sides else [names.STANDARD_AND_BARE]
    plan = with_colours(base, tokens, chosen, options.space, [*names.TWO_COLOURS, *bare])
    has_samples = options.samples or options.samples_sheet is not None
    if not has_samples and set(plan.missing) <= set(response):
        return plan
    # Beside the two ids of a pair with a dv, one colour is that of its centre.
    may_be_a_log = "1" not in sides and not (has_both_ids and kind is schema.PAIRS)
    if may_be_a_log and (log := _log_plan(base, tokens, chosen, options)):
        return log
    has_colours = 2 * len(plan.tokens.keys() - base.tokens) > len(plan.required) - len(response)
    return by_id if has_samples or (has_both_ids and not has_colours) else plan


def _log_plan(
    base: Plan, tokens: Collection[str], chosen: Collection[str], options: ReadOptions
) -> Plan | None:
    """Each lot's own colour or its differences, and the name of its standard."""
    name = next((token for token in (SAMPLE_IDS[0], "product") if token in tokens), None)
    if name is None:
        return None
    others = {ours: token for ours, token in base.tokens.items() if token != name}
    required = {SAMPLE_IDS[0]: None, **base.required}
    named = replace(base, required=required, tokens={SAMPLE_IDS[0]: name, **others})
    plan = with_colours(named, tokens, chosen, options.space, names.LOT_ALONE)
    if set(plan.missing) <= set(base.required):
        return plan
    has_standards = options.samples or options.samples_sheet is not None or name in chosen
    if has_standards and set(STEPS) <= set(tokens):
        required |= dict.fromkeys(STEPS, schema.ANY)
        return replace(named, required=required, tokens=named.tokens | {k: k for k in STEPS})
    return None


def _visual_difference(options: ReadOptions, tokens: Collection[str]) -> Rules:
    judgements: Rules = {name: OPTIONAL for name in tokens if name.startswith(JUDGEMENT)}
    if options.observer_columns:
        return judgements or {JUDGEMENT: OPTIONAL}
    is_graded = options.grey_scale is not None or options.grey_scale_sheet is not None
    if "dv" in tokens and not is_graded:
        return {"dv": NOT_NEGATIVE}
    if "grade" not in tokens and len(judgements) > 1:
        return judgements
    if "grade" in tokens or is_graded:
        return {"grade": schema.ANY}
    return {"dv": NOT_NEGATIVE}


def _steps_layout(kind: Kind, options: ReadOptions) -> Layout:
    """Pass/fail trials, strips and tolerances: steps from a centre."""
    optional = kind.optional | _ILLUMINANT | _ORIGIN

    def plan(tokens: Collection[str], _: Collection[str]) -> Plan:
        required = dict(kind.required)
        steps = [name for name in STEPS if name in tokens]
        if kind is schema.PASS_FAIL:
            required = {name: required[name] for name in schema.DIFFERENCE}
            if len(steps) == 1:
                required = {steps[0]: schema.ANY}
            required |= decisions.required_of(tokens)
        if "r1" in required:
            last = max((int(name[1:]) for name in tokens if _response(name)), default=0)
            required |= {f"r{k}": _TALLY for k in range(1, last + 1)}
        if "count" in required:
            required["count"] = _TALLY
        if steps == ["da", "db"]:
            del required["dL"]
        usable = ellipses.without_partial_centres(tokens)
        return replace(plain_plan(required, optional, usable), telling=("t50", *_CENTRES))

    def patterned(squashed: str) -> str | None:
        if token := XYY_STEPS.get(squashed) or _response(squashed) or centre_coordinate(squashed):
            return token
        token = coordinate(squashed)
        return token if token in (*STEPS, *schema.WHITE) else None

    names = [name for name in (*kind.required, *optional) if name not in _CENTRES]
    if kind is schema.PASS_FAIL:
        names += decisions.COLUMNS
    layout = Layout(kind.name, plan, spellings_of(names), patterned)
    return _with_assessors(layout, options) if kind is schema.PASS_FAIL else layout


def _response(squashed: str) -> str | None:
    return squashed.lower() if re.fullmatch(r"[rR][1-9][0-9]{0,2}", squashed) else None


def _matches_layout(options: ReadOptions) -> Layout:
    kind, filters = schema.MATCHES, schema.FILTER_0 + schema.FILTER_90
    optional = kind.optional | _ORIGIN

    def plan(tokens: Collection[str], _: Collection[str]) -> Plan:
        required = dict(kind.required)
        if options.filters:
            required = {name: rule for name, rule in required.items() if name not in filters}
        plan = plain_plan(required, optional, tokens)
        # X and Y are the recorded x and y only where neither those nor a Z stand beside them.
        if set(tokens) & set("xyXYZ") == set("XY"):
            plan.tokens.update(x="X", y="Y")
        if plan.missing and all(name in filters for name in plan.missing):
            hint = f"Add them, or give a table of filter, X, Y and Z with {option('filters')}."
            return replace(plan, hint=hint)
        return plan

    def letter(squashed: str) -> str | None:
        return squashed if squashed in [*"xyXYZ"] else None

    names = [name for name in (*kind.required, *optional) if name not in ("x", "y")]
    return Layout(kind.name, plan, spellings_of(names), letter)


def _differences_layout() -> Layout:
    steps: Rules = dict.fromkeys(STEPS, OPTIONAL_SIGNED)
    optional = schema.DIFFERENCES.optional | steps | _ORIGIN

    def plan(tokens: Collection[str], _: Collection[str]) -> Plan:
        first, *others = [name for name in tokens if name.startswith(GIVEN_DIFFERENCE)] or ["dE"]
        required: Rules = dict.fromkeys((first, "dv"), NOT_NEGATIVE)
        plan = plain_plan(required, dict.fromkeys(others, NOT_NEGATIVE) | optional, tokens)
        return replace(plan, telling=STEPS)

    def difference(name: str) -> str | None:
        return GIVEN_DIFFERENCE if schema.names_a_difference(name) else None

    return Layout("differences", plan, spellings_of(["dv", *optional]), verbatim=difference)


def samples_layout(options: ReadOptions, *, of_standards: bool = False) -> Layout:
    arrangements = names.STANDARD_ALONE if of_standards else names.ONE_COLOUR
    optional: Rules = dict.fromkeys(SAMPLE_KEYS) | dict.fromkeys(schema.WHITE, OPTIONAL)
    optional |= _ILLUMINANT | dict.fromkeys(SAMPLE_SCOPES)

    def plan(tokens: Collection[str], chosen: Collection[str]) -> Plan:
        key = next((name for name in SAMPLE_KEYS if name in tokens), "sample_id")
        base = plain_plan({key: None}, {k: v for k, v in optional.items() if k != key}, tokens)
        if options.space == "spectra":
            return with_spectrum(base, tokens)
        plan = with_colours(base, tokens, chosen, options.space, arrangements)
        # Beside a spectrum, RGB is how the sample was made or is shown, not its measurement.
        is_measured = plan.space not in ("hex", "rgb") and set(plan.missing) <= {key}
        has_spectrum = len(names.bands(tokens)) >= names.FEWEST_BANDS
        if has_spectrum and not is_measured and options.space is None:
            return with_spectrum(base, tokens)
        if set(plan.missing) - {key} and 2 * len(plan.tokens.keys() - base.tokens) < 3:
            return replace(plan, hint=_SAMPLES_HINT.format(option("samples_columns")))
        return plan

    spellings = spellings_of([*SAMPLE_KEYS[:-1], *SAMPLE_SCOPES, *_ILLUMINANT])
    spellings["observer"] = "observer_angle"
    if of_standards:
        spellings |= dict.fromkeys(spellings_of([SAMPLE_IDS[0]]), "sample_id")
        spellings |= spellings_of(["product"])
    return Layout(
        "samples",
        plan,
        spellings,
        coordinate,
        verbatim=wavelength,
        columns_option="samples_columns",
        sheet_option="samples_sheet",
        first_column="sample_id",
        white=options.white,
    )


def filters_layout() -> Layout:
    def plan(tokens: Collection[str], _: Collection[str]) -> Plan:
        return plain_plan({"filter": None, **dict.fromkeys("XYZ", NOT_NEGATIVE)}, {}, tokens)

    def capital(squashed: str) -> str | None:
        return squashed if squashed in ("X", "Y", "Z") else None

    spellings = spellings_of(["filter"])
    return Layout("filters", plan, spellings, capital, columns_option=None, sheet_option=None)


def grey_scale_layout() -> Layout:
    def plan(tokens: Collection[str], _: Collection[str]) -> Plan:
        return plain_plan({"grade": schema.ANY, "dv": NOT_NEGATIVE}, {}, tokens)

    def difference(name: str) -> str | None:
        return "dv" if schema.names_a_difference(name) else None

    return Layout(
        "grey scale",
        plan,
        spellings_of(["grade", "dv"]) | {"step": "grade", "difference": "dv"},
        verbatim=difference,
        columns_option=None,
        sheet_option="grey_scale_sheet",
    )
