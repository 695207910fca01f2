from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from support import read_report

from chromaudit.colorimetry.whites import D65
from chromaudit.core import InputError
from chromaudit.core.schema import WHITE
from chromaudit.fitting import design, simulate_strips, study
from chromaudit.loaders import load

TALLIES = [f"r{k}" for k in range(1, 11)]


def test_targets_step_evenly_in_26_directions():
    targets = design("50,10,-20").targets
    steps = targets[["L", "a", "b"]] - [50, 10, -20]
    assert np.linalg.norm(steps, axis=1) == pytest.approx(4 * (targets["pair"] - 1) / 9, abs=2e-4)
    assert len(np.sign(steps[targets["pair"] == 10]).drop_duplicates()) == 26
    assert design("grey").targets["hex"][0] == "#969696"  # L* = 62 is Y = 30.4%.


@pytest.mark.slow
def test_gamut_and_rounding_warnings():
    assert "out of the sRGB gamut" in design("60,-90,0").summary["warnings"][0]
    assert "rounded to 8 bits" in design("grey", largest=0.5).summary["warnings"][0]
    assert design("grey", largest=20).summary["warnings"] == []


@pytest.mark.parametrize(("separation", "between"), [("none", 0), ("line", 80), ("gap", 80)])
def test_the_sheet_has_every_patch(cli, separation, between):
    assert cli("design", "--plane", "--separation", separation, "--out", "out").status == 0
    boxes = ElementTree.parse("out/sheet.svg").findall("{*}rect")
    fills = pd.Series([box.get("fill") for box in boxes[1:]])
    parting = fills == ("#000000" if separation == "line" else "#ffffff")
    assert parting.sum() == between
    assert fills[~parting][1::2].tolist() == pd.read_csv("out/targets.csv")["hex"].tolist()
    assert Path("out/sheet.pdf").read_bytes().startswith(b"%PDF")
    assert "patches" in read_report("out/report.html")[1]["charts"]


def test_the_cgats_targets_read_as_samples(cli):
    cli("design", "--centre", "blue", "--out", "out", "--no-report")
    Path("pairs.csv").write_text("sample_1,sample_2,dv\n1,260,1\n")
    pair = load("pairs.csv", samples="out/targets.cgats.txt").iloc[0]
    assert pair[["L1", "a1", "b1", "L2"]].tolist() == pytest.approx([36, 5, -31, 38.3094])
    assert tuple(pair[list(WHITE)]) == D65
    with pytest.raises(InputError, match="the file gives the white"):
        load("pairs.csv", samples="out/targets.cgats.txt", white="D65/10")


@pytest.mark.slow
@pytest.mark.parametrize("plane", [[], ["--plane"]])
def test_a_filled_answer_sheet_is_fitted(cli, plane):
    cli("design", *plane, "--out", "out", "--no-report")
    blank = cli("fit", "out/answers.csv")
    assert (blank.status, "No strip has any answer" in blank.err) == (2, True)
    answers = simulate_strips(plane=bool(plane))[TALLIES].replace(0, np.nan)
    pd.read_csv("out/answers.csv").assign(**answers).to_csv("wide.csv", index=False)
    measured = pd.read_csv("out/answers-measured.csv")
    measured.assign(count=answers.to_numpy().ravel()).to_csv("long.csv", index=False)
    for name in ("wide.csv", "long.csv"):
        found = cli("fit", name, "--method", "t50", "--no-report", "--json").json["fits"][0]
        assert (found["centre"], found["form"]) == ([44, 37, 23], "2d" if plane else "3d")
        assert found["parameters"]["a"]["estimate"] == pytest.approx(2.96, rel=0.04)


def test_simulated_pass_fail_is_seeded(cli):
    for out, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert cli("simulate", "pass-fail", "--seed", seed, "--out", out).status == 0
    a, b, c = (Path(out, "pass-fail.csv").read_text() for out in "abc")
    assert a == b != c


@pytest.mark.slow
def test_a_study_gives_the_same_numbers_for_any_number_of_workers(cli):
    options = ["--centres", "green;50,20,20", "--noise", "0.1", "--repeats", 3, "--draws", 100]
    done = cli("study", *options, "--jobs", 2, "--out", "out", "--json")
    alone = study(centres=["green", (50, 20, 20)], noise=[0.1], repeats=3, draws=100, jobs=1)
    assert done.json["precision"] == alone.summary["precision"]
    angles = alone.precision.query("parameter == 'theta'")
    assert len(angles) == 4
    assert (abs(angles["bias"]) < 6).all()
    assert set(read_report("out/report.html")[1]["charts"]) == {
        f"{name}-against-noise" for name in ("bias", "precision", "angle")
    }


def test_a_lesser_peak_of_the_posterior_is_passed_over():
    """In the second of these experiments, every climb from a sphere ends at an open ellipsoid."""
    runs = study(centres="red", noise=[0.3], methods="bayes", repeats=2, draws=100, jobs=1).runs
    assert runs.query("parameter == 'a'")["estimate"].between(2.3, 3.6).all()
