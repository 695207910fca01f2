"""Formulas that have no value for some pairs."""

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, plain_stress, samples

from chromaudit.audit import simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.colorimetry.formulas import FORMULAS
from chromaudit.core import InputError
from chromaudit.fitting import compare

BLACK = [0.0, -0.3, 0.0, 2.0, 0.2, 0.3, 1.3]


def with_blacks(rows):
    table = simulate_pairs(40, centres=5, seed=2)[COLUMNS]
    for k, row in enumerate(rows):
        table.loc[row] = np.add(BLACK, [0, 0, 0, 0.01 * k, 0, 0, 0])
    return table


@pytest.mark.parametrize("options", [{}, {"policy": "both"}])
@pytest.mark.parametrize("rows", [[12], [0, 20, 39]])
def test_all_formulas_are_ranked_on_the_pairs_that_all_can_compute(rows, options):
    table = with_blacks(rows)
    result = compare(table, settings=options, bootstrap=20)
    rest = table.drop(index=rows)
    assert set(result.formulas["name"]) == set(FORMULAS.names)
    assert result.summary["pairs"] == len(rest)
    assert result.differences["pair_id"].tolist() == (rest.index + 1).tolist()
    for name in ("cie76", "cam16-ucs"):
        assert result.formulas.set_index("name")["stress"][name] == pytest.approx(
            plain_stress(colour_difference(*samples(rest), name), rest["dv"])
        )
    for row in rows:
        assert f"pair {row + 1} with X below 0" in result.summary["warnings"][0]


def test_an_error_keeps_its_name_when_an_earlier_pair_is_left_out():
    table = with_blacks([3])
    table.loc[30, "dv"] = 999
    result = compare(table, ["cie76", "cam16-ucs"], bootstrap=0)
    assert "pair 31" in result.summary["notices"][-1]
    assert result.differences.query("not kept")["pair_id"].tolist() == [31]


def test_a_formula_that_is_undefined_for_many_pairs_is_left_out():
    table = with_blacks(range(10))
    summary = compare(table, bootstrap=0).summary
    assert summary["pairs"] == 40
    assert "cam16-ucs" not in summary["settings"]["formulas"]
    assert any("'cam16-ucs'" in each and "10 pairs" in each for each in summary["warnings"])
    with pytest.raises(InputError, match="10 pairs"):
        compare(table, ["cie76", "cam16-ucs"])


def test_decisions_are_ranked_on_the_same_pairs():
    table = with_blacks([5])
    table = table.assign(different=(table.pop("dv") > 2).astype(int), trials=1)
    summary = compare(table, ["cie76", "cam16-ucs"], bootstrap=0).summary
    assert (summary["trials"], len(summary["formulas"])) == (39, 2)


def test_an_ellipse_is_left_out_whole():
    centres = {"centre_L": [50, 0, 60, 40, 70, 30], "centre_a": [0, 0, 30, -30, 10, 20]}
    table = pd.DataFrame(centres).assign(centre_b=0.0, g1=np.arange(1, 7) / 4, g2=1.0, g4=0.0)
    table.attrs["kind"] = "ellipses"
    result = compare(table, ["cie76", "cam16-ucs"], bootstrap=0)
    rest = compare(table.drop(index=1), ["cie76", "cam16-ucs"], bootstrap=0)
    assert "without 1 ellipse: ellipse 2" in result.summary["warnings"][0]
    assert result.ellipses["ellipse"].tolist() == [1, 3, 4, 5, 6] * 2
    pd.testing.assert_frame_equal(result.formulas, rest.formulas)
