"""Rows that only name their samples or filters, joined to the measurements."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import FILTER_0, FILTER_90, LAB_1, LAB_2, SAMPLE_ROWS, WHITE, floats
from ...core.types import Integers, Mask
from ...core.wording import listed, plural
from ..grid import cell_text
from ..options import ReadOptions
from .colours import check_colours, convert_colours
from .draft import Draft
from .kinds import SAMPLE_KEYS, SAMPLE_SCOPES
from .labels import describe_choice, folded
from .names import SAMPLE_IDS, SPACES, STEPS
from .rows import spans

# --- Pairs given by sample id, joined to a table of measurements.

# A column with no more values than this may tell ways of measuring apart, as SCI and SCE.
_FEW_MODES = 6
# In CIELAB. Rounding parts two computations by less than the first, and the choice among the
# tables of ASTM E308 by less than the second.
_SAME_COLOUR, _NOTABLE = 0.1, 0.5


class Measured(NamedTuple):
    """The colours of the samples that the pairs name."""

    samples: Draft
    colours: pd.DataFrame
    """A row for each first sample, then one for each second that is named. It is empty where there
    is none."""

    @property
    def is_known(self) -> Mask:
        return self.colours["L"].notna().to_numpy()


def measure(draft: Draft, samples: Draft, options: ReadOptions, *, may_lack: bool) -> Measured:
    """``may_lack``: a sample with no values is no fault, since it may have them in another form."""
    if may_lack:
        samples.keep(samples.table[_values(samples)].notna().any(axis=1).to_numpy())
        _require_samples(samples)
    check_colours(samples, options)
    rows = _rows_of(draft, samples)
    is_kept = _without_unused_faults(samples, np.isin(np.arange(len(samples.table)), rows))
    samples.settle(None)
    _require_samples(samples)
    convert_colours(samples, options)
    own_space = SPACES.get(samples.header.mapping.plan.space or "", {})
    names = [name for name in dict.fromkeys([*"Lab", *own_space, *WHITE]) if name in samples.table]
    colours = samples.table[names].assign(row=samples.table.index).reset_index(drop=True)
    rows = np.where(rows < 0, -1, np.cumsum(is_kept)[rows] - 1)
    return Measured(samples, colours.reindex(rows).reset_index(drop=True))


def _require_samples(samples: Draft) -> None:
    if not len(samples.table):
        raise InputError(f"{samples.grid.title} holds no sample that can be read. Check it.")


def _values(samples: Draft) -> list[str]:
    plan = samples.header.mapping.plan
    return [name for name in plan.required if name not in SAMPLE_KEYS]


def best_of(coordinates: Measured, spectra: Measured, options: ReadOptions) -> Measured:
    """The file's coordinates, unless they are incomplete or not under the white that is wanted."""
    both = coordinates.is_known & spectra.is_known
    lab, own = (floats(each.colours, tuple("Lab"))[both] for each in (spectra, coordinates))
    largest = float(np.linalg.norm(lab - own, axis=1).max(initial=0))
    differ = f"coordinates differ from its spectra under this white, by up to ΔE {largest:.2f}"
    are_complete = (coordinates.is_known >= spectra.is_known).all()
    if are_complete and (largest <= _SAME_COLOUR or options.white is None):
        if largest > _NOTABLE:
            remedy = option("space", "spectra")
            coordinates.samples.warn(f"Its {differ}. To use the spectra, give {remedy}.")
        return coordinates
    lacking = coordinates.is_known & ~spectra.is_known
    samples = spectra.samples
    if largest > _NOTABLE and lacking.any():
        raise InputError(
            f"{samples.grid.title}: its {differ}, and some samples have no spectrum. Choose one "
            f"form with {option('space')}."
        )
    if largest > _SAME_COLOUR:
        remedy = option("space", coordinates.samples.header.mapping.plan.space)
        samples.warn(f"Its {differ}, so the spectra are used. For the coordinates, give {remedy}.")
    if not lacking.any():
        return spectra
    colours = spectra.colours.copy()
    colours.loc[lacking, [*"Lab", "row"]] = coordinates.colours.loc[lacking, [*"Lab", "row"]]
    colours[list(WHITE)] = colours[list(WHITE)].ffill().bfill()
    samples.note("Samples with no spectrum are read from their coordinates.")
    return Measured(samples, colours)


def join_samples(draft: Draft, measured: Measured, options: ReadOptions) -> None:
    """Give the draft both samples' CIELAB and white, or a fault where an id finds none."""
    samples, colours = measured
    ids = _ids_of(draft)
    is_known = measured.is_known.reshape(len(ids), -1)
    sides = colours.iloc[: len(draft.table)], colours.iloc[len(draft.table) :]
    among = f" with {describe_choice(options.samples_where)}" if options.samples_where else ""
    noun = "sample" if len(ids) > 1 else "standard"
    for side, name in enumerate(ids):
        unknown = ~is_known[side] & draft.table[name].notna()
        draft.fault(name, unknown, f"there is no {noun} {{}}{among} in {samples.grid.title}")
        letters = colours.columns.drop(["row", *WHITE], errors="ignore")
        for letter in letters if len(ids) > 1 else "Lab":
            draft.table[f"{letter}{side + 1}"] = sides[side][letter].array
        draft.table[SAMPLE_ROWS[side]] = sides[side]["row"].fillna(0).to_numpy(dtype=np.int64)
    if len(ids) == 1:
        _check_lots(draft, sides[0], samples.grid.title)
        return
    if all(name in colours for name in WHITE):
        first, second = (floats(each, WHITE) for each in sides)
        unlike = ~np.isclose(first, second, equal_nan=True).all(axis=1) & is_known.all(axis=0)
        draft.fault(SAMPLE_IDS[1], unlike, "sample {} has another white than the pair's first")
        draft.table[list(WHITE)] = first
        draft.record["whites"] = samples.record["whites"]
        draft.record["white_from"] = samples.record.get("white_from", "its columns")
    draft.record["colour_space"] = samples.record["colour_space"]


def _ids_of(draft: Draft) -> list[str]:
    return [name for name in SAMPLE_IDS if name in draft.header.mapping.plan.required]


def _check_lots(draft: Draft, standards: pd.DataFrame, title: str) -> None:
    """The lots have differences, or colours that must be comparable with their standards'."""
    table = draft.table
    if draft.header.mapping.plan.space is None:
        table[list(LAB_2)] = floats(table, LAB_1) + floats(table, STEPS)
        draft.record["colour_space"] = "dL, da, db"
    elif np.allclose(floats(table, LAB_1), floats(table, LAB_2), rtol=0, atol=_SAME_COLOUR / 10):
        raise InputError(
            f"{draft.grid.title}: every colour is that of its standard in {title}, so the lots' "
            f"own are missing. Name their columns with {option('columns')}."
        )
    if all(name in each for name in WHITE for each in (table, standards)):
        own, theirs = (
            100 * floats(k, WHITE) / floats(k, WHITE)[:, 1:2] for k in (table, standards)
        )
        unlike = (np.abs(own - theirs) > _SAME_COLOUR).any(axis=1)
        draft.fault(SAMPLE_IDS[0], unlike, "standard {} has another white than the lot")
    elif all(name in standards for name in WHITE):
        table[list(WHITE)] = floats(standards, WHITE)
    draft.record["colour_space"] += ", with the standards from their own table"


def _without_unused_faults(samples: Draft, is_used: Mask) -> Mask:
    """Leave out the bad samples that no pair uses, and give the rows that stay."""
    unused = samples.faulty_rows() & ~is_used
    if unused.any():
        row = int(unused.argmax())
        fault = next(fault for fault in samples.faults if fault.rows[row])
        samples.warn(
            f"No pair uses the {plural(int(unused.sum()), 'bad sample')} at "
            f"{samples.grid.row_word} {spans(samples.cells.index[unused])}, such as "
            f"{samples.problem(row, fault)}."
        )
        samples.pass_over(unused, "a bad sample that no pair uses")
    return ~unused


def _look_up(ids: "pd.Series[str]", known: "pd.Series[str]") -> Integers:
    """Each id's first row, or -1. Case and spaces count only where they part two samples."""
    exact: dict[str, int] = {}
    loose: dict[str, set[str]] = {}
    for row, name in enumerate(known):
        if isinstance(name, str):
            exact.setdefault(name, row)
            loose.setdefault(folded(name), set()).add(name)

    def row_of(name: str) -> int:
        alike = loose.get(folded(name), set())
        return exact[min(alike)] if len(alike) == 1 else exact.get(name, -1)

    rows = ids.map({name: row_of(name) for name in ids.dropna().unique()})
    return np.asarray(rows.fillna(-1), dtype=np.int64)


def _rows_of(draft: Draft, samples: Draft) -> Integers:
    """Look the ids up in whichever of the samples' labels they use. -1 where there is none."""
    ids = pd.concat([draft.table[name] for name in _ids_of(draft)])
    lookups = {
        key: _look_up(ids, samples.table[key]) for key in SAMPLE_KEYS if key in samples.table
    }
    key = max(lookups, key=lambda each: int((lookups[each] >= 0).sum()))
    rows = lookups[key]
    by_name = lookups.get("sample_name", rows)
    if key == "sample_id" and ((by_name >= 0) == (rows >= 0)).all() and (by_name != rows).any():
        raise InputError(
            f"{samples.grid.title}: the pairs' ids match both its sample ids and its sample names, "
            f"and not the same samples. Leave one out, with "
            f"{option('samples_columns', 'sample_name=')} or "
            f"{option('samples_columns', 'sample_id=')}."
        )
    known = samples.table[key]
    # Samples may be numbered afresh at each centre, and batches under each standard.
    for scope in SAMPLE_SCOPES:
        theirs = SAMPLE_IDS[0] if scope == "of_standard" else scope
        if scope in samples.table and theirs in draft.table and known.duplicated().any():
            within = pd.concat([draft.table[theirs]] * len(_ids_of(draft))).fillna("").to_numpy()
            ids, known = ids + "\n" + within, known + "\n" + samples.table[scope].fillna("")
            rows = _look_up(ids, known)
    is_twice = known.duplicated(keep=False) & known.isin(known.iloc[rows[rows >= 0]])
    if is_twice.any():
        name = known[is_twice].iloc[0]
        places = " and ".join(map(samples.grid.place, known.index[known == name][:2]))
        raise InputError(
            f"{samples.grid.title}, {places}: sample '{name.splitlines()[0]}' is measured more "
            f"than once. {_how_to_choose(samples, np.asarray(known == name))}"
        )
    return rows


def _how_to_choose(samples: Draft, same_sample: Mask) -> str:
    mapping = samples.header.mapping
    colours = [k for name, k in mapping.positions.items() if mapping.plan.required.get(name)]
    for position, header in enumerate(mapping.names):
        texts = samples.cells[position].astype(object).map(cell_text)
        modes = texts[same_sample]
        is_mode = modes.is_unique and texts.nunique() <= min(_FEW_MODES, len(modes) + 1)
        if header and is_mode and position not in colours:
            return (
                f"Its rows differ in '{header}': {listed(list(modes))}. Choose one, as in "
                f"{option('samples_where', f'{header}={modes.iloc[0]}')}."
            )
    return f"Keep one measurement, or choose the rows with {option('samples_where')}."


# --- Matches that name their filters, joined to a table of those filters.

_SIDES = {"filter_0": FILTER_0, "filter_90": FILTER_90}


def join_filters(draft: Draft, filters: Draft) -> None:
    names = filters.table["filter"]
    filters.fault("filter", names.duplicated(), "filter {} is listed twice; keep one")
    filters.settle(None)
    xyz = floats(filters.table, ("X", "Y", "Z"))
    for side, columns in _SIDES.items():
        rows = pd.Index(names).get_indexer(pd.Index(draft.table[side]))
        unknown = (rows < 0) & draft.table[side].notna()
        draft.fault(side, unknown, f"there is no filter {{}} in {filters.grid.title}")
        draft.table[list(columns)] = np.where(rows[:, None] < 0, np.nan, xyz[rows])


def check_filters(draft: Draft) -> None:
    for side, columns in _SIDES.items():
        dark = (floats(draft.table, columns) == 0).all(axis=1)
        draft.fault(side, dark, "filter {} passes no light; give its X, Y and Z")
