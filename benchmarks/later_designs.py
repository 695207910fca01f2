"""Simulated experiments with no mistake in them, written after the audit's rule was finished.

They show how it does on designs that it was not developed against. Do not tune the audit to them:
move a design to ``designs.py`` once it has led to a change, and write another.
"""

import numpy as np
import pandas as pd
from experiments import (
    AXES,
    CIE_CENTRES,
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
    samples_of,
    seen,
    seen_with_axes,
    stars,
    surface_colours,
)


def tooth_shades(rng):
    """Every pairing of a shade guide's tabs, rated from 0 to 10 by dentists."""
    along = np.linspace(-1, 1, 16)[:, None]
    tabs = [72, 2, 19] + along * [-7, 1.8, 5] + rng.normal(0, [1, 0.5, 1.5], (16, 3))
    table = all_pairings(tabs)
    rating = 10 * (1 - np.exp(-seen(table, "ciede2000:kL=2") / 4))
    return recorded(table, panel_mean(rng, rating, 0.06, 0.3).clip(max=10), 1)


def skin_tones(rng):
    """People are more sensitive to redness than to yellowness."""
    centres = np.array([[38, 11, 16], [52, 13, 19], [63, 11, 17], [70, 9, 14.0]])
    table = stars(rng, centres, np.vstack([AXES, -AXES]), [0.8, 1.6, 2.4, 3.2, 4])
    return recorded(table, panel_mean(rng, seen_with_axes(table, [0.55, 1.2, 0.5]), 0.1, 0.08))


def a_grey_ramp(rng):
    """Steps of one, two and three patches, with crispening about the background's lightness."""
    greys = np.column_stack([np.arange(8, 96, 2.5), np.zeros((36, 2))]) + rng.normal(
        0, 0.12, (36, 3)
    )
    table = pd.concat([pairs_of(greys[:-k], greys[k:]) for k in (1, 2, 3)])
    crispening = 1 + 1.2 * np.exp(-(((table["L1"].to_numpy() - 50) / 6) ** 2))
    return recorded(table, panel_mean(rng, seen(table, "cie76", 0.85) * crispening, 0.1))


def prints_with_no_gap(rng):
    """Without a gap, lightness counts for more in small steps."""
    table = stars(
        rng, surface_colours(rng, 7), np.vstack([AXES[:1], in_a_plane(6)]), [1, 2, 4, 8], 0.25
    )
    de = seen(table)
    truth = np.where(de < 2, seen(table, "ciede2000:kL=0.45"), seen(table, "ciede2000:kL=0.8"))
    return recorded(table, graded(rng, truth**0.8, 19).mean(axis=1))


def wide_gamut_primaries(rng):
    """Vivid lights on a display, in steps of chroma and hue."""
    centres = from_lch([52, 85, 35, 90, 58], [95, 100, 105, 60, 90], [38, 138, 303, 195, 330])
    table = stars(rng, centres, lambda centre: own_axes(centre)[1:], [-12, -6, -3, 3, 6, 12], 0.1)
    return recorded(table, panel_mean(rng, seen(table, "cam16-ucs", 0.75), 0.14))


def whole_images(rng):
    """Mean colours of images after a shift, in categories. Each image masks it differently."""
    table = stars(rng, surface_colours(rng, 9), own_axes, [2, 4, 6, 9, 12], 0.15)
    truth = seen(table, "ciede2000:kL=2", 0.7) * by_standard(rng, table, 0.4)
    return recorded(table, panel_mean(rng, truth, 0.1, 0.15).clip(max=6))


def ranks_within_each_centre(rng):
    table = clouds(rng, CIE_CENTRES, 12, 0.4, 5)
    felt = pd.Series(panel_mean(rng, seen(table, "cmc:l=2"), 0.2))
    return recorded(table, felt.groupby(np.arange(60) // 12).rank())


def near_threshold_on_a_display(rng):
    """A sensitivity d' from forced choices, with its sampling noise, in steps of 8-bit size."""
    table = stars(rng, CIE_CENTRES[[0, 3, 4]], at_random(rng, 10), [0.2, 0.4, 0.7, 1.1], 0.06)
    return recorded(table, panel_mean(rng, 2.5 * seen(table, "cie94"), 0.05, 0.22))


def three_separations_as_subsets(rng):
    table = clouds(rng, CIE_CENTRES, 8, 1, 7)
    conditions = {
        "none": ("ciede2000:kL=0.6", 1.6),
        "line": ("ciede2000", 1),
        "gap": ("cmc:l=2", 0.5),
    }
    parts = [
        table.assign(subset=name, dv=panel_mean(rng, factor * seen(table, formula, 0.85), 0.11))
        for name, (formula, factor) in conditions.items()
    ]
    return recorded(pd.concat(parts), pd.concat(parts)["dv"])


def each_pair_in_both_orders(rng):
    """Older observers, whose yellowed lenses dull b*, with a bias for the left-hand sample."""
    once = clouds(rng, surface_colours(rng, 4), 15, 1, 8)
    table = pd.concat([once, pairs_of(*samples_of(once)[::-1])]).sort_index(kind="stable")
    truth = seen_with_axes(table, [0.8, 0.6, 0.22]) * np.tile([1.1, 0.9], 60)
    return recorded(table, graded(rng, truth, 5).mean(axis=1))


def a_dye_series(rng):
    """Each depth of shade against the next, along a dye's path, so each sample is in two pairs."""
    parts = []
    for hue in rng.uniform(0, 360, 6):
        depth = np.cumsum(rng.uniform(0.02, 0.12, 13))
        path = from_lch(90 - 55 * depth, 42 * np.sin(2 * depth), hue + 15 * depth)
        path += rng.normal(0, 0.25, path.shape)
        parts.append(pairs_of(path[:-1], path[1:]))
    table = pd.concat(parts)
    return recorded(table, graded(rng, seen(table, "cmc:l=2"), 6).mean(axis=1))


def a_slider_from_0_to_100(rng):
    """Pairs of unrelated colours, whose differences add up by city block."""
    table = all_pairings(surface_colours(rng, 18))
    step = np.subtract(*samples_of(table))
    truth = np.abs(step[:, 0]) + 0.7 * np.hypot(step[:, 1], step[:, 2])
    return recorded(
        table, panel_mean(rng, 100 * (1 - np.exp(-truth / 45)), 0.05, 4).clip(max=100), 0
    )


def printed_spheres(rng):
    """Three-dimensional samples, whose shading hides small differences altogether."""
    table = clouds(rng, surface_colours(rng, 5), 30, 0.5, 9)
    truth = np.maximum(seen(table, "ciede2000:kL=1.5") - 0.8, 0.05)
    return recorded(table, graded(rng, truth, 10, 0.35).mean(axis=1))


DESIGNS = [
    tooth_shades,
    skin_tones,
    a_grey_ramp,
    prints_with_no_gap,
    wide_gamut_primaries,
    whole_images,
    ranks_within_each_centre,
    near_threshold_on_a_display,
    three_separations_as_subsets,
    each_pair_in_both_orders,
    a_dye_series,
    a_slider_from_0_to_100,
    printed_spheres,
]
