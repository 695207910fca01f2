import numpy as np
import pandas as pd
import pytest
from support import D65, G_NAMES, RED_G, plain_xyz, quadratic, samples

from chromaudit.colorimetry.as_pairs import as_pairs
from chromaudit.core import InputError

RED = {"centre_L": 44.0, "centre_a": 37.0, "centre_b": 23.0}
WHITE = dict(zip(["white_X", "white_Y", "white_Z"], D65, strict=True))


def test_an_ellipsoid_and_an_ellipse_become_points_on_their_contours():
    solid = dict(zip(G_NAMES, [0.2, 0.3, 1, -0.1, 0.05, 0.1], strict=True))
    plane = {"g1": RED_G[0], "g2": RED_G[1], "g4": RED_G[3]}
    pairs, notes = as_pairs(pd.DataFrame([solid | RED, plane | RED]), "ellipses")
    first, second = samples(pairs)
    steps = (second - first)[:, [1, 2, 0]]
    assert (first == [44, 37, 23]).all()
    assert quadratic(list(solid.values()), steps[:12]) == pytest.approx(np.ones(12))
    assert quadratic(RED_G, steps[12:]) == pytest.approx(np.ones(12))
    assert np.linalg.matrix_rank(steps[:12]) == 3
    assert not steps[12:, 2].any()
    assert (pairs["ellipse"].tolist(), notes) == ([1] * 12 + [2] * 12, [])


def test_steps_in_xyy_are_taken_there_and_converted():
    row = {"da": 0.004, "db": -0.002, "dL": 0.5, "centre_x": 0.48, "centre_y": 0.34, "centre_Y": 14}
    pairs, notes = as_pairs(pd.DataFrame([row | WHITE]).assign(coordinates="xyy"), "tolerances")
    xyz = plain_xyz(samples(pairs)[1])[0]
    assert [*xyz[:2] / xyz.sum(), xyz[1]] == pytest.approx([0.484, 0.338, 14.5])
    assert notes == []


@pytest.mark.parametrize(("Y", "words"), [(np.nan, "L* is assumed"), (0.0028, "from 0 to 100")])
def test_a_centre_with_no_usable_luminance_is_put_at_mid_grey_with_a_note(Y, words):
    row = {"g1": 1e5, "g2": 2e5, "g4": 0, "centre_x": 0.3, "centre_y": 0.3, "centre_Y": Y}
    pairs, notes = as_pairs(pd.DataFrame([row]).assign(coordinates="xyy"), "ellipses")
    assert pairs[["L1", "L2"]].to_numpy() == pytest.approx(50)
    assert "D65/2" in notes[0]
    assert words in notes[1]


@pytest.mark.parametrize(
    ("row", "kind", "message"),
    [
        ({"da": 1.0, "db": 0.0, "dL": 0.0}, "tolerances", "Add the columns centre_L"),
        ({"da": 0.0, "db": 0.0, "dL": 0.0} | RED, "tolerances", "row 0 has no length"),
        ({"g1": 1.0, "g2": 1.0, "g4": 2.0} | RED, "ellipses", "no closed ellipse"),
    ],
)
def test_what_cannot_be_a_pair_is_refused(row, kind, message):
    with pytest.raises(InputError, match=message):
        as_pairs(pd.DataFrame([row]), kind)
