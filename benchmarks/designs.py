"""Simulated experiments with no mistake in them, which the audit was developed against.

Each follows the layout of a kind of published study, and none uses its data. The observers and
materials differ from CIEDE2000 in the ways that such studies report.
"""

import numpy as np
import pandas as pd
from experiments import (
    AXES,
    CIE_CENTRES,
    CUBE,
    all_pairings,
    at_random,
    by_standard,
    clouds,
    from_lch,
    graded,
    in_a_plane,
    own_axes,
    pairs_of,
    panel_mean,
    recorded,
    seen,
    seen_with_axes,
    stars,
    surface_colours,
)


def one_axis_after_another(rng):
    """Textiles, whose lightness differences count half."""
    table = stars(rng, CIE_CENTRES, AXES, [0.5, 1, 1.5, 2, 3, 4, 5], 0.05)
    return recorded(table, panel_mean(rng, seen(table, "ciede2000:kL=2")))


def nominal_steps_on_a_display(rng):
    table = stars(rng, CIE_CENTRES, np.vstack([AXES, -AXES]), [1, 2, 4, 8])
    return recorded(table, panel_mean(rng, seen(table, "cam16-ucs", 0.7), 0.08))


def lightness_chroma_and_hue_scales(rng):
    """Heavily textured samples."""
    table = stars(rng, surface_colours(rng, 6), own_axes, np.arange(1, 7), 0.1)
    return recorded(table, panel_mean(rng, seen(table, "cie94:kL=3", 0.8), 0.1, 0.1))


def scales_of_painted_samples(rng):
    """After Witt (1999): every pairing along each scale."""
    parts = [
        all_pairings(centre + np.outer(np.arange(5) * 0.9, axis) + rng.normal(0, 0.1, (5, 3)))
        for centre in CIE_CENTRES
        for axis in own_axes(centre)
    ]
    table = pd.concat(parts)
    return recorded(table, graded(rng, 1.3 * seen(table, "cmc", 0.75), 12).mean(axis=1))


def directions_of_a_cube(rng):
    """After Brusola et al. (2020), with a printer's errors."""
    table = stars(rng, CIE_CENTRES[1:3], CUBE, [1, 2, 3, 4], 0.2)
    return recorded(table, panel_mean(rng, seen(table, "cie94"), 0.1, 0.15))


def one_small_ellipse(rng):
    table = stars(rng, CIE_CENTRES[4:], in_a_plane(12), [1.5, 3], 0.1)
    return recorded(table, panel_mean(rng, seen(table, "cie76", 0.8), 0.15))


def one_size_throughout(rng):
    """The steps are alike, so dv hardly follows dE."""
    table = stars(rng, surface_colours(rng, 8), in_a_plane(8), [4], 0.05)
    return recorded(table, panel_mean(rng, seen(table, "din99"), 0.1))


def tolerances_as_pairs(rng):
    """After Berns et al. (1991): every pair looks as different as the anchor."""
    table = stars(rng, surface_colours(rng, 12), lambda centre: at_random(rng, 8), [1])
    first = table.iloc[:, :3].to_numpy()
    length = rng.lognormal(0, 0.12, len(table)) / seen(table, "cmc:l=1.5")
    table = pairs_of(first, first + (table.iloc[:, 3:].to_numpy() - first) * length[:, None])
    return recorded(table, np.full(len(table), 1.02))


def dyed_batches(rng):
    """After Luo and Rigg (1986), with a session and so a factor for each centre."""
    table = clouds(rng, surface_colours(rng, 10), 18, 0.3, 6)
    truth = seen(table, "cmc:l=2") * by_standard(rng, table, 0.35)
    return recorded(table, graded(rng, truth, 15).mean(axis=1))


def one_observer_on_a_grey_scale(rng):
    table = clouds(rng, CIE_CENTRES, 24, 0.3, 6)
    return recorded(table, graded(rng, seen(table), 1, 0.55)[:, 0])


def categories_from_0_to_5(rng):
    table = stars(rng, CIE_CENTRES, np.vstack([AXES, in_a_plane(8)[1::2]]), [1, 3, 6, 10], 0.1)
    rating = 5.5 * (1 - np.exp(-seen(table) / 4)) + rng.normal(0, 0.5, len(table))
    return recorded(table, rating.clip(0, 5), 0)


def large_differences_between_tiles(rng):
    """After MacAdam (1974): a lattice of one lightness, whose tiles each stand in six pairs."""
    i, j = np.mgrid[-3:4, -3:4].reshape(2, -1)
    tiles = np.column_stack([np.full(49, 60.0), 12 * i + 6 * (j % 2), 10.4 * j + 5])
    table = all_pairings(tiles + rng.normal(0, 0.6, tiles.shape))
    table = table[seen(table, "cie76") < 15]
    return recorded(table, panel_mean(rng, seen(table, "cie76", 0.8) / 4, 0.1))


def a_hue_circle(rng):
    """Its centres mirror one another, and so do their nominal steps."""
    table = stars(rng, from_lch(55, 30, np.arange(0, 360, 30)), own_axes, [1, 2, 4])
    return recorded(table, panel_mean(rng, seen(table, "cmc"), 0.12))


def a_colour_order_system(rng):
    """Neighbours in value, chroma and hue, as in the Munsell book, with one dv for each kind."""
    value, chroma, hue = np.mgrid[30:71:20, 10:41:10, 0:360:36].reshape(3, -1)
    first = from_lch(value, chroma, hue)
    seconds = [
        (from_lch(value + 10, chroma, hue), 2.0),
        (from_lch(value, chroma + 10, hue), 1.0),
        (from_lch(value, chroma, hue + 36), chroma / 16),
    ]
    table = pd.concat([pairs_of(first, second, dv=dv) for second, dv in seconds])
    return recorded(table, table["dv"])


def a_colour_deficient_observer(rng):
    table = stars(rng, CIE_CENTRES, np.vstack([AXES[:1], in_a_plane(8)]), [2, 4, 6], 0.05)
    return recorded(table, panel_mean(rng, seen_with_axes(table, [1, 0.12, 0.5]), 0.15, 0.1))


def catch_trials_and_anchors(rng):
    """A few identical samples and a few very large differences, among small ones."""
    small = clouds(rng, CIE_CENTRES, 18, 1, 4)
    greys = np.array([[30.0, 0, 0], [50, 0, 0], [70, 0, 0]])
    table = pd.concat([pairs_of(CIE_CENTRES, CIE_CENTRES), small, all_pairings(greys)])
    return recorded(table, graded(rng, np.hypot(seen(table), 0.4), 10).mean(axis=1))


def small_then_large_differences(rng):
    """Magnitude estimation, from threshold to opposite hues."""
    far = pairs_of(surface_colours(rng, 20), surface_colours(rng, 20))
    table = pd.concat([clouds(rng, surface_colours(rng, 6), 20, 0.5, 5), far])
    return recorded(table, panel_mean(rng, 10 * seen(table, power=0.55), 0.15), 0)


def repeated_trials(rng):
    table = pd.concat([clouds(rng, CIE_CENTRES[:3], 12, 0.5, 6)] * 5)
    return recorded(table, panel_mean(rng, seen(table, "cie94", 0.8), 0.3, 0.2), 1)


def gloss_then_matt(rng):
    """The same pairs in two finishes, with no column to say which."""
    table = clouds(rng, CIE_CENTRES, 14, 0.5, 5)
    truth = np.r_[seen(table), 0.55 * seen(table, "ciede2000:kL=1.5", 0.8)]
    return recorded(pd.concat([table, table]), panel_mean(rng, truth, 0.1))


def blacks_and_whites(rng):
    """Where CIEDE2000's weight on lightness is least sure."""
    centres = np.array([[9, 0.3, -0.8], [16, -1, 1], [50, 0, 0], [93, -0.5, 2], [96, 1.5, -5]])
    table = clouds(rng, centres, 20, 0.2, 3)
    truth = seen(table, "cie76") * np.where(table["L1"] < 25, 0.35, 1.3)
    return recorded(table, panel_mean(rng, truth, 0.15, 0.08))


def a_crowd_with_heavy_tails(rng):
    first = surface_colours(rng, 500)
    table = pairs_of(first, first + at_random(rng, 500) * rng.lognormal(1.2, 0.6, (500, 1)))
    return recorded(table, panel_mean(rng, seen(table, "cam16-ucs", 0.7), 0.16, tails=5))


def a_pilot_of_twelve_pairs(rng):
    table = stars(rng, surface_colours(rng, 1), own_axes, [0.7, 1.5, 3, 5], 0.1)
    return recorded(table, panel_mean(rng, seen(table, "cmc:l=2", 0.8), 0.15))


def a_few_lightness_pairs_among_chromatic_ones(rng):
    """Metallic coatings, whose sparkle hides lightness."""
    plane = stars(rng, CIE_CENTRES[1:4], in_a_plane(10), [1.5, 3], 0.05)
    table = pd.concat([plane, stars(rng, CIE_CENTRES[1:4], AXES[:1], [3], 0.05)])
    return recorded(table, panel_mean(rng, seen(table, "ciede2000:kL=3"), 0.08))


def observers_with_a_free_modulus(rng):
    """One row for each judgement, and each observer on a scale of their own."""
    table = clouds(rng, CIE_CENTRES[:4], 8, 0.8, 6)
    parts = [
        table.assign(observer=f"O{k}", dv=panel_mean(rng, factor * seen(table, power=power), 0.25))
        for k, (factor, power) in enumerate(
            zip(rng.lognormal(2, 1, 7), rng.uniform(0.5, 1, 7), strict=True)
        )
    ]
    table = pd.concat(parts)
    return recorded(table, table["dv"], 1)


DESIGNS = [
    one_axis_after_another,
    nominal_steps_on_a_display,
    lightness_chroma_and_hue_scales,
    scales_of_painted_samples,
    directions_of_a_cube,
    one_small_ellipse,
    one_size_throughout,
    tolerances_as_pairs,
    dyed_batches,
    one_observer_on_a_grey_scale,
    categories_from_0_to_5,
    large_differences_between_tiles,
    a_hue_circle,
    a_colour_order_system,
    a_colour_deficient_observer,
    catch_trials_and_anchors,
    small_then_large_differences,
    repeated_trials,
    gloss_then_matt,
    blacks_and_whites,
    a_crowd_with_heavy_tails,
    a_pilot_of_twelve_pairs,
    a_few_lightness_pairs_among_chromatic_ones,
    observers_with_a_free_modulus,
]
