"""New batches judged by a limit and by ellipsoids, and the stored limit."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browsing import check_state, show, unfold
from playwright.sync_api import expect
from scipy import special

from chromaudit.colorimetry import colour_difference
from chromaudit.core.errors import InputError
from chromaudit.fitting import (
    fit,
    judge,
    load_threshold,
    simulate_decisions,
    simulate_pass_fail,
    threshold,
)
from chromaudit.reports import save

STANDARD, BATCH = ["L1", "a1", "b1"], ["L2", "a2", "b2"]
RED, GREY, BLUE, MAGENTA = (44, 37, 23), (62, 0, 0), (36, 5, -31), (50, 60, -40)


def batches(*rows):
    """Each row is a standard, and a step in L*, a* and b*."""
    colours = [[*standard, *np.add(standard, step)] for standard, step in rows]
    return pd.DataFrame(colours, columns=STANDARD + BATCH)


NEW = batches((RED, (0.3, 0.2, 0)), (GREY, (0, 0, -2)), (BLUE, (-3, 0, 0)), (GREY, (0, 0, 0)))


@pytest.fixture(scope="module")
def result():
    """The blue product is held to half of the others' limit, and one decision is a slip."""
    table = simulate_decisions(300, formula="cmc:l=2", seed=6)
    de = colour_difference(table[STANDARD], table[BATCH], "cmc:l=2")
    is_blue = table["product"] == "blue"
    table.loc[is_blue, "different"] = (de[is_blue] > 0.5).astype(int)
    table.loc[de.argmax(), "different"] = 0
    table["product"] = table["product"].replace("blue", "<b>=blue")
    return threshold(table.assign(white_X=94.81, white_Y=100, white_Z=107.32), "cmc:l=2", draws=300)


@pytest.fixture(scope="module")
def fits():
    table = pd.concat([simulate_pass_fail(name, expected=True) for name in ("red", "grey")])
    return fit(table, "mle", bootstrap=20, jobs=1)


def test_predict_follows_the_curve_and_keeps_the_index(result):
    predicted = result.predict(NEW.set_axis(list("wxyz")), own_limits=False)
    de = colour_difference(NEW[STANDARD], NEW[BATCH], "cmc:l=2")
    limit, alpha = (each["estimate"] for each in result.summary["parameters"].values())
    assert predicted.index.tolist() == list("wxyz")
    assert predicted["de"].tolist() == pytest.approx(de)
    excess = special.boxcox(de / limit, result.summary["diagnostics"]["curve_power"])
    assert predicted["p_fail"].tolist() == pytest.approx(special.expit(alpha * excess))
    assert predicted["p_fail"].between(predicted["p_fail_low"], predicted["p_fail_high"]).all()
    assert predicted["decision"].tolist() == ["pass", "fail", "fail", "pass"]


def test_decisions_and_borderline_follow_the_level(result):
    ramp = batches(*((GREY, (step, 0, 0)) for step in np.linspace(0, 5, 200)))
    for level in (0.2, 0.5):
        judged, limit = result.predict(ramp, level, own_limits=False), result.limit.at(level)
        assert (judged["decision"] == "fail").tolist() == (judged["p_fail"] > level).tolist()
        near = judged["de"].between(limit["low"], limit["high"])
        assert judged["borderline"].tolist() == near.tolist()
        assert near.any()


def test_the_direction_follows_the_formulas_weights(result):
    cases = {
        "lighter": (GREY, (3, 0.3, 0)),
        "greener": (GREY, (1.5, -1, 0)),  # CMC(2:1) makes little of lightness.
        "bluer": (GREY, (0, 0.5, -1)),
        "more saturated": (RED, (0, 3, 2)),
        "less saturated": (BLUE, (0, -0.4, 3)),
        "yellower": (RED, (0, -1, 2)),
        "redder": (BLUE, (0, 2, 0)),
    }
    assert result.predict(batches(*cases.values()))["direction"].tolist() == list(cases)
    assert result.predict(NEW)["direction"].isna().tolist() == [False, False, False, True]


def test_unfamiliar_batches_are_warned_of(result):
    assert judge(NEW, result).summary["warnings"] == []
    strange = batches((RED, (1, 0, 0)), (MAGENTA, (1, 0, 0)))
    strange = strange.assign(white_X=109.85, white_Y=100, white_Z=35.6)
    judged = judge(strange.assign(product=["<b>=blue", None]), result, common_limit=True)
    assert judged.judged["far"].tolist() == [False, True]
    far, white, product = judged.summary["warnings"]
    assert "may not hold for pair 2." in far
    assert "The white is (109.85, 100, 35.60) in 2 pairs" in white
    assert "does not suit the product '<b>=blue'" in product


def test_a_saved_limit_judges_alike(result):
    save(result, "limit", report=False)
    assert json.loads(Path("limit/threshold.json").read_text())["format_version"] == 1
    pd.testing.assert_frame_equal(load_threshold("limit").predict(NEW), result.predict(NEW))


def test_products_can_be_given_their_own_limits(result):
    save(result, "limit", report=False)
    new = batches((BLUE, (0, 0.8, 0)), (GREY, (0, 0.6, 0))).assign(product=["<b>=blue", "grey"])
    assert result.predict(new, own_limits=False)["decision"].tolist() == ["pass", "fail"]
    own = judge(new, "limit/threshold.json", own_limits=True)
    assert own.judged["limit"].tolist() == pytest.approx([0.5, 1], abs=0.07)
    assert own.judged["decision"].tolist() == ["fail", "pass"]
    assert own.summary["warnings"] == []
    assert result.predict(new.drop(columns="product"))["decision"].tolist() == ["fail", "pass"]


@pytest.mark.slow
@pytest.mark.parametrize("index", [[3, 2, 1, 0], [0, 0, 1, 1], list("wxyz")])
def test_each_row_keeps_its_own_verdict_under_any_index(result, fits, index):
    for criterion in (result, fits):
        expected = judge(NEW, criterion).judged.set_axis(index)
        pd.testing.assert_frame_equal(judge(NEW.set_axis(index), criterion).judged, expected)


def test_the_fits_conditions_stand_in_for_those_not_given():
    table = simulate_decisions(100).assign(
        white_X=96.42, white_Y=100, white_Z=82.51, surround="dim"
    )
    settings = {"viewing": {"adapting_luminance": 10}}
    save(threshold(table, "cam16-ucs", draws=100, settings=settings), "limit", report=False)
    expected = colour_difference(
        NEW[STANDARD],
        NEW[BATCH],
        "cam16-ucs",
        white=(96.42, 100, 82.51),
        surround="dim",
        adapting_luminance=10,
    )
    assert judge(NEW, "limit").judged["de"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade chromaudit"),
        ({"kind": "formula"}, "is not a saved limit"),
        ({"draws": [[1, -1, 0, 0]]}, "is damaged"),
        ({"link": "cubic"}, "is damaged"),
        ({"threshold": {"estimate": 2}}, "was edited"),
        ({"formula": "mine"}, "needs the formula 'mine'"),
        ({"formula": "cie76"}, "fitted with another formula"),
    ],
)
def test_an_unusable_file_is_refused(result, change, message):
    save(result, "limit", report=False)
    file = Path("limit/threshold.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_threshold(file)


def test_each_batch_is_judged_by_its_nearest_ellipsoid(fits):
    save(fits, "fit", report=False)
    result = judge(NEW, "fit")
    judged = result.judged
    assert judged["ellipsoid"].tolist() == ["red", "grey", "grey", "grey"]
    assert judged["far"].tolist() == [False, False, True, False]
    # They were simulated from CIE94, with the curve 1 − 2^(−ΔE²).
    de = colour_difference(NEW[STANDARD], NEW[BATCH], "cie94")
    assert judged["de"].tolist() == pytest.approx(de, rel=0.03)
    assert judged["p_fail"].tolist() == pytest.approx(1 - 2 ** -(de**2), abs=0.01)
    assert judged["decision"].tolist() == ["pass", "fail", "fail", "pass"]
    assert judged["direction"][1:3].tolist() == ["bluer", "darker"]
    assert judge(NEW, fits, level=0.05).judged["decision"][0] == "fail"
    assert set(judge(NEW, fits, ellipsoid="red").judged["ellipsoid"]) == {"red"}
    assert result.plot().to_dict()["layer"]


def test_an_unclear_choice_of_ellipsoid_is_refused(fits, result):
    red = fits.ellipsoids["red"]
    for arguments, message in (
        ((NEW, {"Al": red, "Bo": red}), "Several ellipsoids lie at one colour"),
        ((pd.DataFrame({"dL": [1], "da": 0, "db": 0}), fits), "nearest cannot be found"),
        ((NEW, 1.1), "cannot be judged by a float"),
        ((NEW, "nowhere"), "does not exist"),
        ((NEW, "."), "holds neither"),
    ):
        with pytest.raises(InputError, match=message):
            judge(*arguments)
    with pytest.raises(InputError, match="Did you mean 'grey'"):
        judge(NEW, fits, ellipsoid="gray")


def test_the_command_keeps_every_row_and_gates_a_pipeline(cli, result):
    save(result, "limit", report=False)
    NEW.assign(Lot=list("abcd"), decision="pending").to_csv("new.csv", index=False)
    command = ("judge", "new.csv", "--threshold", "limit", "--no-report", "--overwrite")
    assert cli(*command, "--fail-on", "50%").status == 0
    assert cli(*command, "--fail-on", "49%").status == 1
    judged = pd.read_csv("new-judge/judged.csv")
    assert judged["Lot"].tolist() == list("abcd")
    assert judged["decision"].tolist() == ["pass", "fail", "fail", "pass"]
    assert set(judged["decision_input"]) == {"pending"}

    NEW.assign(L2=[44.3, 62, 33, "?"]).to_csv("new.csv", index=False)
    assert cli(*command).status == 2
    skipping = cli(*command, "--on-invalid", "skip", "--fail-on", "70%")
    assert skipping.status == 1
    assert "3 of 4 lots failed or could not be read" in skipping.err


def test_both_reports_in_a_browser(page, result):
    show(page, result)
    assert "for <b>=blue, and for the other products" in page.inner_text(".first-screen")
    assert "Check 1 flagged row" in page.inner_text(".actions")
    unfold(page)
    expect(page.locator(".chart svg")).to_have_count(4)
    check_state(page, "threshold")
    assert "Predicted to be rejected" in result.plot("calibration").to_json()

    new = pd.concat([simulate_decisions(40, seed=7), batches((MAGENTA, (1, 0, 0)))])
    judged = judge(new.drop(columns=["different", "trials"]), result)
    show(page, judged)
    assert f"Of 41 lots, {judged.summary['passed']} passed" in page.inner_text(".verdict")
    unfold(page)
    expect(page.locator(".chart svg")).to_have_count(5)
    check_state(page, "judge")
