"""Which rows share a sample, a pair, a measurement or a colour centre."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import cKDTree

from ..core.schema import LAB_1, LAB_2, floats
from ..core.types import Floats, Integers
from ..core.wording import plural
from .geometry import compressed

# --- Which rows share a sample, and which belong to one colour centre.

DECIMALS = 3
CENTRE_RADIUS = 9.0
"""In CIELAB with compressed chroma. It holds each of Witt's centres, the widest in COM, whole."""

_CLUMP_GAP = 5.0
"""Clumps within that radius are two centres where so much empty space parts them. RIT-DuPont's two
nearest centres are 7 apart, and no gap within one of its centres reaches 2."""

_FEWEST_IN_A_CLUMP = 6
"""As many pairs as an ellipsoid has coefficients."""

_MOST_SUBSETS = 200
"""Beyond so many, the column holds labels of batches, not experiments with centres of their own."""


def group_rows(codes: Integers) -> list[Integers]:
    """Give the rows that hold each of the codes 0, 1, 2..."""
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def first_rows(codes: Integers) -> Integers:
    """Give the first row that holds each code."""
    return np.unique(codes, return_index=True)[1]


def number_rows(values: Floats | Integers, decimals: int = DECIMALS) -> Integers:
    """Number the rows that are distinct to so many decimals, in sorted order."""
    keys = pd.DataFrame(np.round(values, decimals) + 0.0)  # Adding 0.0 turns -0.0 into 0.0.
    return np.asarray(keys.groupby(list(keys)).ngroup(), dtype=np.int64)


def near_couples(points: Floats, tolerance: float) -> Integers:
    """Give the couples of points, shape (n, 2), that agree in every coordinate."""
    return np.asarray(cKDTree(points).query_pairs(tolerance, p=np.inf, output_type="ndarray"))


def linked_groups(links: Integers, count: int) -> Integers:
    """Number ``count`` items so that those joined by a chain of links share a number."""
    graph = sparse.coo_array((np.ones(len(links)), links.T), shape=(count, count))
    return np.asarray(sparse.csgraph.connected_components(graph, directed=False)[1], np.int64)


def number_samples(colours: Floats) -> Integers:
    """Number the distinct colours. Two that round to adjacent values are one: tables often give
    a sample to more digits in one row than in another.
    """
    rounded = number_rows(colours)
    points = np.round(colours[first_rows(rounded)], DECIMALS)
    return linked_groups(near_couples(points, 1.5 * 10**-DECIMALS), len(points))[rounded]


def number_pairs(first: Floats, second: Floats) -> Integers:
    """The one rule for when two rows are the same pair: the same two samples, in either order."""
    return pairs_of_samples(number_samples(np.vstack([first, second])).reshape(2, -1))


def pairs_of_samples(samples: Integers) -> Integers:
    """The same, from the numbers of the samples, of shape (2, rows)."""
    return number_rows(np.sort(samples, axis=0).T)


def colour_centres(table: pd.DataFrame) -> "pd.Series[str]":
    """Name each pair's colour centre: by the ``centre`` column, or else by where it lies.

    Each subset's centres are found apart, and are named by their median CIELAB. Two subsets may
    give one name to different colours; ``centre_codes`` tells those apart.
    """
    given = table["centre"].astype("str") if "centre" in table else None
    if given is not None and not given.hasnans:
        return given
    anchors = _anchors(table)
    codes = _locate_by_subset(compressed(anchors), _subset_codes(table))
    medians = pd.DataFrame(anchors).groupby(codes).median().round(1) + 0.0
    names = pd.array(["L{:g} a{:g} b{:g}".format(*lab) for lab in medians.to_numpy()], dtype="str")
    located = pd.Series(names.take(codes), index=table.index)
    return located if given is None else located.where(given.isna(), given)


def centre_codes(table: pd.DataFrame) -> Integers:
    """Number the independent colour centres 0, 1, 2..., whatever the order of the rows.

    Subsets share a centre only where they put it at one colour, as with CIE's red, and do not
    name it differently. A formula errs there alike in each, so they are not independent evidence.
    """
    names = np.asarray(pd.factorize(colour_centres(table), sort=True)[0], dtype=np.int64)
    subsets = _subset_codes(table)
    if not subsets.any():
        return names
    named = table.reindex(columns=["centre"])["centre"].notna().to_numpy()
    places = pd.DataFrame(compressed(_anchors(table)))

    offsets = np.linalg.norm(places - places.groupby(names).transform("median"), axis=1)
    # The median, so that a mistyped colour does not part a centre.
    typical = pd.Series(offsets).groupby([names, subsets]).transform("median")
    collides = typical.groupby(names).transform("max").to_numpy() > CENTRE_RADIUS / 2
    keys = np.column_stack([names, np.where(collides, subsets, -1)])

    if not named.all():
        medians = places.groupby([names, subsets]).transform("median").to_numpy()
        keys[~named, 0] = -1
        keys[~named, 1] = _locate(medians[~named])
    return number_rows(keys.astype(float))


def _subset_codes(table: pd.DataFrame) -> Integers:
    labels = table.reindex(columns=["subset"])["subset"].astype("str")
    return np.asarray(pd.factorize(labels, sort=True, use_na_sentinel=False)[0], dtype=np.int64)


def _locate_by_subset(points: Floats, subsets: Integers) -> Integers:
    if subsets.max() >= _MOST_SUBSETS:
        return _locate(points)
    codes = np.zeros(len(points), dtype=np.int64)
    for rows in group_rows(subsets):
        codes[rows] = _locate(points[rows])
    return number_rows(np.column_stack([subsets, codes]).astype(float))


def _locate(points: Floats) -> Integers:
    """Place centres at least ``CENTRE_RADIUS`` apart, and then part them at any wide gap."""
    return _part_at_gaps(_nearest_leaders(points), points)


def _anchors(table: pd.DataFrame) -> Floats:
    """Where each pair lies: at the sample that more pairs hold, or else half-way."""
    first, second = floats(table, LAB_1), floats(table, LAB_2)
    samples = number_samples(np.vstack([first, second]))
    first_uses, second_uses = np.bincount(samples)[samples].reshape(2, -1, 1)
    return np.select(
        [first_uses > second_uses, second_uses > first_uses], [first, second], (first + second) / 2
    )


def _nearest_leaders(points: Floats) -> Integers:
    """Leader clustering on a grid of unit cells, the densest cell first."""
    cells = number_rows(points, 0)
    places, counts = np.round(points[first_rows(cells)]), np.bincount(cells)
    tree = cKDTree(places)
    distances, near = tree.query(places, 27, distance_upper_bound=CENTRE_RADIUS / 2)
    density = (np.append(counts, 0)[near] / (1 + distances)).sum(axis=1)
    free, leaders = np.ones(len(places), dtype=bool), []
    for cell in np.argsort(-density, kind="stable").tolist():
        if free[cell]:
            leaders.append(cell)
            free[tree.query_ball_point(places[cell], CENTRE_RADIUS)] = False
    return np.asarray(cKDTree(places[leaders]).query(places)[1][cells], dtype=np.int64)


def _part_at_gaps(codes: Integers, points: Floats) -> Integers:
    """Part each group that is made of well-filled clumps with wide gaps between them."""
    clumps = np.zeros(len(codes), dtype=np.int64)
    for rows in group_rows(codes):
        if len(rows) < 2 * _FEWEST_IN_A_CLUMP:
            continue
        places, cells = np.unique(np.round(points[rows]), axis=0, return_inverse=True)
        links = cKDTree(places).query_pairs(_CLUMP_GAP, output_type="ndarray")
        parts = linked_groups(links, len(places))[cells.ravel()]
        filled = np.bincount(parts)[parts] >= _FEWEST_IN_A_CLUMP
        if len(np.unique(parts[filled])) > 1:
            # A stray pair joins the nearest clump.
            nearest = cKDTree(points[rows[filled]]).query(points[rows])[1]
            clumps[rows] = parts[filled][nearest]
    return number_rows(np.column_stack([codes, clumps]).astype(float))


# --- Rows that repeat one measurement: exactly, with its samples reversed, or mirrored.
#
# A copy is no new evidence. RIT-DuPont's 312 rows, for instance, are 156 tolerances, each given
# once in each direction from its standard.

STEP_TOLERANCE = 0.015
"""In CIELAB units. Steps between coordinates that were rounded to two decimals agree so closely."""

_COARSE_SCALE = 0.02
"""A dv is a coarse rating where two pairs taken at random share it this often: on a scale of fifty
steps or fewer. Means of a panel, to two decimals, stay well below it."""

_OFTEN_REJUDGED, _MOSTLY_REJUDGED = 0.1, 0.75
"""The share of repeated pairs with more than one dv that shows a design with repeats: on a coarse
scale, and on any other."""

_JUDGES = ("observer", "session", "trial", "repeat", "rep", "repetition", "replicate", "run")


def number_measurements(table: pd.DataFrame) -> Integers:
    """Number the rows of a pairs table 0, 1, 2..., so that copies share a number.

    Two rows are copies where they have one dv, the same observer and session, and either the same
    two samples, in any order, or opposite steps from one standard. Where a subset's pairs were
    judged again and again, equal ratings are a coincidence, and every row counts.

    >>> rows = [[50, 0, 0, 51, 0, 0, 1.1], [50, 0, 0, 49, 0, 0, 1.1], [50, 0, 0, 50, 2, 0, 1.7]]
    >>> number_measurements(pd.DataFrame(rows, columns=[*LAB_1, *LAB_2, "dv"]))
    array([0, 0, 1])
    """
    dv = floats(table, "dv")
    dv_codes = number_rows(dv[:, None] / (np.abs(dv).max(initial=0) or 1), decimals=9)
    if dv_codes.max(initial=-1) + 1 == len(table):
        return np.arange(len(table))

    judges = [pd.factorize(table[name])[0] for name in table if str(name).lower() in _JUDGES]
    placements = number_rows(np.column_stack([_number_placements(table), *judges]).astype(float))
    measurements = number_rows(np.column_stack([placements, dv_codes]).astype(float)).copy()
    subsets = pd.factorize(table.reindex(columns=["subset"])["subset"], use_na_sentinel=False)[0]
    for rows in group_rows(subsets if subsets.max() < _MOST_SUBSETS else 0 * subsets):
        if _are_repeated_trials(placements[rows], measurements[rows], dv_codes[rows]):
            measurements[rows] = len(table) + rows
    return np.asarray(pd.factorize(measurements)[0], dtype=np.int64)


def copy_weights(measurements: Integers) -> Floats:
    """Give each row 1 over its number of copies, so that every measurement weighs 1 in all."""
    return np.asarray(1 / np.bincount(measurements)[measurements])


def copies_note(measurements: Integers) -> list[str]:
    """Give the sentence that says that copies count once, or nothing where there are none."""
    count = len(np.unique(measurements))
    if count == len(measurements):
        return []
    return [
        f"The {len(measurements):,} rows hold {plural(count, 'measurement')}: the rest are exact, "
        "reversed or mirrored copies, with the same ΔV. Intervals and tests count each once."
    ]


def _number_placements(table: pd.DataFrame) -> Integers:
    """Number the pairs by their samples alone: the same two, or mirror images about a standard."""
    first, second = floats(table, LAB_1), floats(table, LAB_2)
    samples = number_samples(np.vstack([first, second])).reshape(2, -1)
    pairs = pairs_of_samples(samples)
    rows = np.unique(pairs, return_index=True)[1]
    samples, steps = samples[:, rows], (second - first)[rows]

    # A standard is in more pairs than its partner, so the even steps of a scale are not mirrors.
    uses = np.bincount(samples.ravel())[samples]
    anchored = np.flatnonzero(uses[0] != uses[1])
    first_is_standard = (uses[0] > uses[1])[anchored]
    standards = np.where(first_is_standard, samples[0, anchored], samples[1, anchored])
    outward = np.where(first_is_standard[:, None], steps[anchored], -steps[anchored])

    points = np.vstack(
        [np.column_stack([standards, outward]), np.column_stack([standards, -outward])]
    )
    couples = near_couples(points, STEP_TOLERANCE)
    return linked_groups(np.tile(anchored, 2)[couples], len(rows))[pairs]


def _are_repeated_trials(placements: Integers, measurements: Integers, dv_codes: Integers) -> bool:
    distinct = first_rows(measurements)
    repeated = (np.unique(placements, return_counts=True)[1] > 1).sum()
    rejudged = (np.unique(placements[distinct], return_counts=True)[1] > 1).sum()
    sharing = np.unique(dv_codes[distinct], return_counts=True)[1]
    couples = len(distinct) * (len(distinct) - 1)
    is_coarse = (sharing * (sharing - 1)).sum() > _COARSE_SCALE * couples
    if is_coarse:
        return bool(rejudged > _OFTEN_REJUDGED * repeated)
    return bool(rejudged > max(_MOSTLY_REJUDGED * repeated, _OFTEN_REJUDGED * len(distinct)))
