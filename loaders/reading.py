"""The one path by which any file becomes a table of any kind."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ..core import schema
from ..core.errors import InputError
from ..core.naming import option
from ..core.schema import KINDS, ORIGIN, Kind
from ..core.wording import plural, sentence_list
from .choosing import Candidate, choose, describe_other_sheets, require_usable, warn_of_other_lots
from .companions import Companions
from .corrections import Ledger, with_pairs_found
from .grid import Grid, Record
from .options import ReadOptions
from .tables import grades, observers
from .tables.colours import check_colours, convert_colours
from .tables.conditions import part_conditions, part_panel_rows
from .tables.correcting import Corrector
from .tables.decisions import count_decisions, one_row_a_decision
from .tables.draft import Draft
from .tables.ellipses import complete_ellipses
from .tables.exclusion import exclude_columns, exclude_rows
from .tables.extract import extract
from .tables.header import Stated
from .tables.kinds import layout_of
from .tables.labels import keep_chosen_rows
from .tables.logs import pass_over_standards
from .tables.lookalikes import require_a_visual_difference, warn_of_lookalikes
from .tables.names import GIVEN_DIFFERENCE, SAMPLE_IDS, XYY_STEPS, Layout, squash
from .tables.observers import average_observers, one_row_a_judgement
from .tables.recipe import complete_recipe
from .tables.samples import check_filters, join_filters
from .tables.summary_columns import (
    check_means,
    drop_summary_columns,
    drop_summary_observers,
    own_means,
)
from .tables.white import resolve_white

# --- From a draft of each kind to its standard columns.


def finish(draft: Draft, kind: Kind, options: ReadOptions, companions: Companions) -> None:
    """Give the draft the kind's columns, and raise its faults or set their rows aside."""
    exclude_rows(draft, options.exclude_observers)
    if kind in (schema.DECISIONS, schema.PASS_FAIL):
        count_decisions(draft, options.fail_value)
    if kind is schema.PAIRS:
        _finish_pairs(draft, options, companions)
    elif kind in (schema.DECISIONS, schema.COLOUR_PAIRS):
        _add_colours(draft, options, companions)
    elif kind is schema.MATCHES:
        _finish_matches(draft, options, companions)
    elif kind is schema.DIFFERENCES:
        _finish_differences(draft)
    elif kind is schema.ELLIPSES:
        complete_ellipses(draft, options.ellipse_scale, options.lightness_axis)
        resolve_white(draft, options, needed=False)
    else:
        _finish_steps(draft)
        resolve_white(draft, options, needed=False)
    draft.settle(options.on_invalid)
    if kind is not schema.PAIRS and (panel := draft.header.mapping.plan.judgements):
        judges = observers.find_judges(draft, panel, options)
        one_row_a_decision(draft, exclude_columns(draft, judges, options.exclude_observers))


def _finish_pairs(draft: Draft, options: ReadOptions, companions: Companions) -> None:
    require_a_visual_difference(draft)
    judges = observers.find_judges(draft, drop_summary_columns(draft), options)
    columns = list(judges)
    stated_means = own_means(draft) if columns else {}
    means = observers.means_of(draft, judges) if stated_means else []
    is_graded = _convert_grades(draft, columns, options, companions)
    if stated_means:
        means += observers.means_of(draft, judges) if is_graded else []
        check_means(draft, stated_means, means, [draft.header_of(name) for name in columns])
    judges = exclude_columns(draft, judges, options.exclude_observers)
    if columns := list(judges):
        unjudged = draft.table[columns].isna().all(axis=1).to_numpy() & ~draft.faulty_rows()
        draft.fault(columns[0], unjudged, "no observer judged this pair; give a judgement")
    elif "observer" in draft.table and options.observers == "average":
        unnamed = draft.table["observer"].isna()
        if unnamed.all():
            draft.carried["observer"] = draft.table.pop("observer").array
        else:
            draft.fault("observer", unnamed, "the observer is missing")
    _add_colours(draft, options, companions)
    draft.settle(options.on_invalid)
    if columns:
        observers.average_columns(draft, judges)
        if not is_graded:
            grades.require_no_grades(draft)
    if draft.grid.loaded_as or "source_row" in draft.table:
        return
    if "observer" in draft.table and not columns:
        pairs = observers.pair_numbers(draft.table)
        if options.summary_rows == "skip":
            pairs = pairs[drop_summary_observers(draft, pairs)]
        part_conditions(draft, pairs, options.repeats, options.condition)
        return
    part_conditions(draft, None, options.repeats)
    if schema.BY_OBSERVER in draft.table:
        part_panel_rows(
            draft, observers.pair_numbers(draft.table), options.repeats, options.condition
        )
    has_sessions = any(judge.session > 1 for judge in judges.values())
    if options.repeats == "sessions" and not has_sessions:
        raise InputError(
            f"{draft.grid.title}: no observer has several columns, so there are no sessions to "
            f"average. Sheets and blocks stay apart. Leave out {option('repeats', 'sessions')}, or "
            "put the sessions side by side."
        )


def _convert_grades(
    draft: Draft, columns: list[str], options: ReadOptions, companions: Companions
) -> bool:
    scale = None if "dv" in draft.table else companions.grey_scale()
    if scale is not None:
        grades.apply_grey_scale(draft, columns or ["grade"], scale, options.grey_scale_curve)
    elif "grade" in draft.table:
        raise InputError(
            f"{draft.grid.title} holds grades and no dv. {grades.how_to_give_a_scale()}"
        )
    elif options.grey_scale_curve != "linear":
        raise InputError(f"There is no grey scale. Leave out {option('grey_scale_curve')}.")
    return scale is not None


def _add_colours(draft: Draft, options: ReadOptions, companions: Companions) -> None:
    plan = draft.header.mapping.plan
    pass_over_standards(draft)
    if plan.names_its_standards and plan.space:
        check_colours(draft, options)
        draft.settle(options.on_invalid)
        convert_colours(draft, options)
    if SAMPLE_IDS[0] in plan.required:
        companions.add_samples(draft)
        draft.settle(options.on_invalid)
        return
    if options.space == "spectra" or options.samples_where:
        argument = "samples_where" if options.samples_where else "space"
        raise InputError(
            f"{draft.grid.title} holds its own colours, and {option(argument)} is for a table of "
            f"samples. Leave it out, or give {option('samples')}."
        )
    check_colours(draft, options)
    draft.settle(options.on_invalid)
    convert_colours(draft, options)


def _finish_steps(draft: Draft) -> None:
    table, mapping = draft.table, draft.header.mapping
    tallies = [name for name, rule in mapping.plan.required.items() if rule and rule.may_be_empty]
    if blank := int(table[tallies].isna().to_numpy().sum()):
        table[tallies] = table[tallies].fillna(0)
        draft.note(f"{plural(blank, 'empty count')} read as 0.")
    given = [name for name in schema.DIFFERENCE if name in table]
    absent = [name for name in schema.DIFFERENCE if name not in table]
    table[absent] = 0.0
    if len(absent) == 1:
        draft.warn(
            "There is no column dL, so it is taken to be 0. Such steps determine only an ellipse."
        )
    elif absent:
        draft.note(f"The steps lie along {given[0]} alone, so {sentence_list(absent)} are 0.")
    if squash(draft.header_of(given[0])) in XYY_STEPS:
        table["coordinates"] = "xyy"
        draft.note("The steps are in x, y and Y.")


def _finish_matches(draft: Draft, options: ReadOptions, companions: Companions) -> None:
    if options.filters and (filters := companions.filters()):
        join_filters(draft, filters)
    check_filters(draft)
    if options.white:
        draft.table[list(schema.WHITE)] = options.white


def _finish_differences(draft: Draft) -> None:
    """The differences keep the file's names for them, which are the formulas'."""
    columns = draft.record["columns"]
    for name in [name for name in columns if name.startswith(GIVEN_DIFFERENCE)]:
        header = columns.pop(name)
        if not schema.names_a_difference(header):
            header = f"dE {header}"
        if header in draft.table:
            raise InputError(f"{draft.grid.title} has two columns '{header}'. Rename one.")
        draft.table = draft.table.rename(columns={name: header})
        columns[header] = draft.header_of(name)


# --- The one path by which any file becomes a table of any kind.

# Options that mean something to only some kinds of table.
_KINDS_OF_OPTION = {
    "filters": (schema.MATCHES,),
    "grey_scale": (schema.PAIRS,),
    "grey_scale_sheet": (schema.PAIRS,),
    "observer_columns": (schema.PAIRS, schema.DECISIONS, schema.PASS_FAIL),
    "repeats": (schema.PAIRS, schema.DECISIONS, schema.PASS_FAIL),
    "lightness_axis": (schema.ELLIPSES,),
    "samples": (schema.PAIRS, schema.DECISIONS, schema.COLOUR_PAIRS),
    "space": (schema.PAIRS, schema.DECISIONS, schema.COLOUR_PAIRS),
    "fail_value": (schema.DECISIONS, schema.PASS_FAIL),
    "ellipse_scale": (schema.ELLIPSES,),
}


@dataclass(frozen=True)
class Request:
    """What holds for every source of one reading."""

    kinds: Sequence[Kind]
    """Those that the caller can use. Empty for any."""
    options: ReadOptions
    engine: str
    ledger: Ledger = field(default_factory=Ledger)


@dataclass(frozen=True)
class Part:
    """What one source gave."""

    label: str
    """Names its subset, where it is read beside other sources."""
    kind: Kind
    table: pd.DataFrame
    inputs: list[Record]
    """How each of its files was read."""
    skipped: list[pd.DataFrame] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)


def read_grids(
    grids: list[Grid],
    identity: Record,
    request: Request,
    data: bytes | None = None,
    aliases: tuple[str, ...] = (),
) -> Part:
    """Read the one table that the grids hold. ``data`` is their file, for its other sheets."""
    options = request.options
    candidate = _find_table(grids, request)
    kind, grid = KINDS.get(candidate.layout.name), candidate.grid
    if options.filters and kind is not schema.MATCHES:
        raise InputError(f"{option('filters')} belongs to a table of matches. Leave it out.")

    def table_with(ledger: Ledger) -> pd.DataFrame:
        tolerant = options.model_copy(update={"on_invalid": "skip"})
        trial = replace(request, options=tolerant, ledger=ledger)
        return _read_table(candidate, grids, trial, data, aliases)[0]

    request = replace(request, ledger=with_pairs_found(request.ledger, table_with))
    table, draft, companions = _read_table(candidate, grids, request, data, aliases)
    table = _with_origin(table, grid)
    record: Record = {**identity, "rows": len(table), **draft.record}
    inputs = [record, *companions]
    return Part(
        Path(grid.source).stem, kind, table, inputs, [draft.skipped], [*options.files.values()]
    )


def _read_table(
    candidate: Candidate,
    grids: list[Grid],
    request: Request,
    data: bytes | None,
    aliases: tuple[str, ...],
) -> tuple[pd.DataFrame, Draft, list[Record]]:
    """Give the table, by the file's row numbers; its draft; and its companions' records."""
    options, kind, grid = request.options, KINDS.get(candidate.layout.name), candidate.grid
    averages = kind is schema.PAIRS and options.observers == "average"
    corrector = Corrector(
        request.ledger,
        aliases,
        averages_observers=averages,
        reads_some_rows=bool(options.where or options.rows),
    )
    draft = extract(grid, candidate.header, candidate.layout, options, corrector)
    if not grid.stored and options.given:
        draft.record["options"] = options.given
    # Subsets that are made of conditions can be chosen only once they are.
    where = options.where or {}
    later = {k: where[k] for k in where if k.lower() == "subset" and "subset" not in draft.table}
    if at_once := {name: where[name] for name in where if name not in later}:
        keep_chosen_rows(draft, at_once, "where")

    companions = Companions(grid, data, options, request.engine, request.ledger, grids)
    finish(draft, kind, options, companions)
    if later:
        keep_chosen_rows(draft, later, "where")
    corrector.add_rulings(draft)
    used = {record.get("sheet") for record in companions.records}
    unused = [each for each in grids if each.sheet not in used]
    draft.record["notes"] += describe_other_sheets(candidate, unused)
    draft.record["warnings"] += warn_of_other_lots(candidate, unused)
    if not grid.loaded_as and "source_row" not in draft.table:
        warn_of_lookalikes(draft)

    complete_recipe(draft, companions.records, options)
    table = _assemble(draft, kind, candidate.layout)
    if averages and "observer" in draft.table and schema.BY_OBSERVER not in draft.table:
        table = average_observers(table, draft.record)
    table = corrector.correct_results(draft, table)
    if kind is schema.PAIRS and candidate.header.mapping.judgements and not averages:
        table = one_row_a_judgement(table)
    return table, draft, companions.records


def likely_kinds(grid: Grid, options: ReadOptions) -> list[Kind]:
    """Every kind that the table could be. Two colours alone must be asked for."""
    if grid.stored and grid.loaded_as in KINDS.names:
        return [KINDS.get(grid.loaded_as)]
    kinds = [KINDS.get(name) for name in KINDS.names]
    if grid.loaded_as != schema.COLOUR_PAIRS.name:
        kinds.remove(schema.COLOUR_PAIRS)
    if grid.stored:
        # A result of ours, such as posterior draws, may have the columns of these by the way.
        kinds = [kind for kind in kinds if kind not in (schema.ELLIPSES, schema.DIFFERENCES)]
    for name, suited in _KINDS_OF_OPTION.items():
        if getattr(options, name) is not None:
            kinds = [kind for kind in kinds if kind in suited] or kinds
    return kinds


def _find_table(grids: list[Grid], request: Request) -> Candidate:
    if not grids:
        raise InputError("The workbook has no sheets. Check that it was saved whole.")
    options = request.options

    def among(kinds: Sequence[Kind]) -> Candidate:
        return choose(grids, [layout_of(kind, options) for kind in kinds], Stated.of(options))

    wanted = [kind.name for kind in request.kinds]
    # Decisions that were counted already stay so, whatever their other columns are called.
    is_counted = grids[0].loaded_as == schema.DECISIONS.name and grids[0].loaded_as in wanted
    if is_counted and (candidate := among([schema.DECISIONS])).header.mapping.is_usable:
        return candidate
    if len(wanted) == 1 or schema.COLOUR_PAIRS in request.kinds:
        candidate = among(request.kinds)
        if candidate.header.mapping.covers:
            require_usable(candidate, grids)
            return candidate
    try:
        likeliest = among(likely_kinds(grids[0], options))
    except InputError:
        if not wanted:
            raise
        likeliest = among(request.kinds)
    if not wanted or likeliest.layout.name in wanted:
        candidate = likeliest
    elif schema.COLOUR_PAIRS in request.kinds or not likeliest.header.mapping.is_usable:
        candidate = among(request.kinds)
    else:
        kind = KINDS.get(likeliest.layout.name)
        remedy = f"Give a table with {request.kinds[0].outline}."
        if schema.DECISIONS in request.kinds and kind is schema.PAIRS:
            remedy += (
                f" If the values are decisions, name that for a fail with {option('fail_value')}."
            )
        raise InputError(
            f"{likeliest.grid.title} holds {kind.name} ({kind.outline}), and "
            f"{' or '.join(wanted)} are needed here. {remedy}"
        )
    require_usable(candidate, grids)
    return candidate


def _assemble(draft: Draft, kind: Kind, layout: Layout) -> pd.DataFrame:
    """Our columns, then the file's others."""
    grid, table = draft.grid, draft.table
    plan = draft.header.mapping.plan
    values = schema.G_COEFFICIENTS if kind is schema.ELLIPSES else (*kind.required, *plan.required)
    order = ("pair_id", "subset", "centre", *values, *kind.optional, *table)
    table = table[[name for name in dict.fromkeys(order) if name in table]]
    rules = plan.required | kind.required
    counts = [name for name, rule in rules.items() if rule and rule.whole and name in table]
    if plan.space == "rgb":
        counts += [k for k in plan.required if k[0] in "RGB" and not (table[k] % 1).any()]
    table = table.astype(dict.fromkeys(counts, "int64"))
    reserved = {*table, *ORIGIN, *(name for name, rule in kind.columns.items() if rule)}
    reserved |= set(kind.optional) - {"observer"}
    # An observer called LA must not become the adapting luminance when our own files are read.
    free = {name for name, rule in kind.optional.items() if rule and name not in table}
    reserved |= {
        name for name in draft.carried if layout.token(str(name)) in free and not grid.stored
    }
    for name, column in draft.carried.items():
        spare = str(name)
        while spare in reserved or (spare != name and spare in draft.carried):
            spare += "_input"
        if spare != name:
            draft.note(f"The file's column '{name}' was not used, and is kept as '{spare}'.")
        table[spare] = column.array
    draft.record["carried"] = [str(name) for name in draft.carried]

    if grid.stored and grid.names and set(grid.names) <= set(table):
        table = table[[*grid.names, *(name for name in table if name not in grid.names)]]
    return table


def _with_origin(table: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Add where each row came from, unless the table already says."""
    if grid.container == "DataFrame" or any(name in table for name in ORIGIN):
        return table
    name = Path(grid.source).name + (f" [{grid.sheet}]" if grid.sheet else "")
    names = pd.array(pa.repeat(pa.scalar(name, pa.large_string()), len(table)), dtype="str")
    return table.assign(source_file=names, source_row=table.index).reset_index(drop=True)
