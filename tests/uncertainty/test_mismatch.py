from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import MARKUP, read_report, report_of, shared

from chromaudit.colorimetry.library import colour_science
from chromaudit.core import InputError
from chromaudit.fitting import with_ellipses
from chromaudit.loaders import load
from chromaudit.uncertainty import mismatch

BLUE, WHITE = [0.0164, 0.0028, 0.08855], [0.00278, 0.00294, 0.00339]
RED, YELLOW = [0.00769, 0.0028, 0], [0.00256, 0.00272, 0]
CONES = np.array([[0.15514, 0.54312, -0.03286], [-0.15514, 0.45684, 0.03286], [0, 0, 0.00801]])
NAMES = ["filter_0", "filter_90", "X_0", "Y_0", "Z_0", "X_90", "Y_90", "Z_90", "theta", "theta_sd"]
ANGLES = [(42.1, 0.477), (83.8, 0.239), (0.0, 1.0), (89.5, 2.0), (90.0, 0.3), (30, 25.0)]


def matches(angles, first=BLUE, second=WHITE):
    return pd.DataFrame([["p", "q", *first, *second, *each] for each in angles], columns=NAMES)


def plain(theta, first=BLUE, second=WHITE):
    t = np.sin(np.radians(np.atleast_1d(theta)))[:, None] ** 2
    xyz = (1 - t) * first + t * second
    values = np.hstack([xyz[:, :2] / xyz.sum(axis=1, keepdims=True), xyz, xyz @ CONES.T])
    return dict(zip("xyXYZLMS", values.T, strict=True))


@pytest.fixture(scope="module")
def macadam():
    return mismatch(load("macadam1942"), bootstrap=60)


@pytest.mark.parametrize(
    ("theta", "sd", "published"),
    [
        (83.8, 0.239, [-0.0621, 2.9988, -0.1138, 3.0170]),
        (79.1, 0.256, [0.0106, 2.9969, -0.0670, 3.0057]),
        (69.0, 0.382, [0.0768, 3.0098, -0.0444, 3.0019]),
        (42.1, 0.477, [0.0824, 3.0125, 0.0051, 2.9989]),
        (25.1, 0.563, [0.0988, 3.0164, 0.0491, 3.0017]),
    ],
)
def test_published_skewness_and_kurtosis(macadam, theta, sd, published):
    chosen = "filter_0 == '4' and filter_90 == '23' and theta == @theta and theta_sd == @sd"
    rows = macadam.intervals.query(chosen + " and alpha == 0.05").set_index("quantity")
    assert rows.loc[["x", "L"], ["skewness", "kurtosis"]].round(4).stack().tolist() == published


def test_reference_values_of_table_two(macadam):
    second = macadam.summary["subsets"]["Table II"]
    assert (second["matches"], round(second["mean_Y"], 5)) == (223, 0.00283)
    assert second["cv_Y"] == pytest.approx(0.0312, abs=1e-4)
    law = "subset == 'Table II' and filter_group == 'all' and alpha == 0.05 and parameter == 'C'"
    assert round(macadam.laws.query(law + " and side == 'increment'")["estimate"].item(), 4) == 0.02
    pairs = macadam.matches[:223].drop_duplicates(["filter_0", "filter_90"])
    # Carreño has 17, 9 and 9: some filters lie on the very edge of the purples.
    groups = pairs["filter_group"].value_counts().to_dict()
    assert groups == {"dominant": 18, "complementary": 8, "other": 9}


@pytest.mark.slow
def test_disagreeing_rows_are_marked_and_not_mended(macadam):
    found = macadam.findings
    off = found[found["kind"] == "chromaticity"]
    assert len(off) == 31
    assert (off["filter_0"] + "/" + off["filter_90"]).isin(["21/33", "17/16"]).sum() == 18
    assert {"21", "17"} <= set(found["filter_0"][found["kind"] == "filter-pair"])
    assert set(macadam.matches.query("suspect")["match"]) == set(found["match"].dropna())
    given = load("macadam1942")
    pd.testing.assert_frame_equal(macadam.matches[list(given)], given)
    fewer = mismatch(given, drop_suspects=True, bootstrap=0)
    assert len(fewer.pairs) == len(given) - macadam.summary["suspects"] < len(macadam.pairs)
    assert len(fewer.intervals) == len(given) * 8 * 3


def test_a_wrong_recorded_sd_and_a_filter_with_two_values_are_found():
    table = matches([(40, 0.5)] * 3)
    ends = plain([39.5, 40.5])
    ds = np.hypot(np.ptp(ends["x"]), np.ptp(ends["y"])) / 2
    table["ds"], table.loc[2, "Z_90"] = [ds, 10 * ds, np.nan], 0.1
    found = mismatch(table).findings
    assert found["kind"].tolist() == ["filter", "ds"]
    assert found["match"].iloc[1] == 2


def test_ellipses_are_near_macadams_own(macadam):
    with colour_science() as colour:
        published = colour.DATA_MACADAM_1942_ELLIPSES[:, :5]
    found = macadam.ellipses
    assert len(found) == 25
    assert macadam.summary["skipped_centres"] == ["x0.270 y0.275"]
    gaps = np.linalg.norm(found[["x", "y"]].to_numpy()[:, None] - published[:, :2], axis=2)
    theirs = published[gaps.argmin(axis=1)]
    assert len(set(gaps.argmin(axis=1))) == 25
    # MacAdam drew his by eye, so each is near and none is equal.
    errors = 1000 * found[["a", "b"]].to_numpy() / theirs[:, 2:4] - 1
    turns = (found["theta"] - theirs[:, 4] + 90) % 180 - 90
    assert np.median(abs(errors)) < 0.06
    assert abs(errors).max() < 0.2
    assert (abs(errors.mean(axis=0)) < 0.05).all()
    assert np.median(abs(turns)) < 3
    assert abs(turns).max() < 7
    assert (found["a_low"] < found["a"]).all()
    assert not (found["a_high"] <= found["a"]).any()


@pytest.mark.slow
def test_an_axis_that_the_matches_do_not_bound_is_said_to_be_so():
    table = load("macadam1942")
    result = mismatch(table[table["centre"].isin(["x0.300 y0.163", "x0.305 y0.323"])])
    highs = result.ellipses["a_high"]
    assert (np.isinf(highs) | (highs < 10 * result.ellipses["a"])).all()
    assert np.isinf(highs).any()
    assert "not bounded" in report_of(result)[0]


@pytest.mark.slow
def test_with_ellipses_fits_again_and_repeats_no_warning(macadam):
    assert with_ellipses(macadam, bootstrap=60) is macadam
    again = with_ellipses(macadam, bootstrap=0)
    assert again.ellipses["a_low"].isna().all()
    assert again.ellipses["a"].tolist() == pytest.approx(macadam.ellipses["a"].tolist())
    assert sum("too few directions" in text for text in again.summary["warnings"]) == 1
    assert any("explain match 398" in text for text in macadam.summary["warnings"])


@pytest.mark.parametrize("angle", ANGLES)
def test_densities_integrate_to_one(angle):
    result = mismatch(matches([angle]))
    start, end = np.clip([angle[0] - 8 * angle[1], angle[0] + 8 * angle[1]], 0, 90)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    for name, ends in plain([start, end]).items():
        # A cosine grid tames the inverse square root that the density has at 0° and 90°.
        low, high = sorted(ends)
        edges = np.linspace(0, np.pi, 4)
        turn = (edges[:-1, None] + (nodes + 1) * np.pi / 6).ravel()
        density = result.density(1, name, low + (high - low) * np.sin(turn / 2) ** 2)
        total = np.tile(weights, 3) @ (density * np.sin(turn)) * (high - low) * np.pi / 12
        assert total == pytest.approx(1, abs=1e-8), name
    assert result.density(1, "x", [0.0, 0.9]).tolist() == [0, 0]


def test_the_density_holds_the_intervals_share():
    result = mismatch(matches([(80, 1.5)]), alpha=0.16)
    for row in result.intervals.itertuples():
        density = lambda value, name=row.quantity: result.density(1, name, value)  # noqa: E731
        below = integrate.fixed_quad(density, row.low_method1, row.mean, n=30)[0]
        within = integrate.fixed_quad(density, row.low, row.high, n=30)[0]
        assert (below, within) == pytest.approx((0.42, 0.84), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("theta", "sd"), ANGLES)
def test_moments_and_intervals_agree_with_monte_carlo(theta, sd):
    drawn = np.random.default_rng(7).normal(theta, sd, 1_000_000)
    sample = plain(drawn[(drawn >= 0) & (drawn <= 90)])
    for row in mismatch(matches([(theta, sd)])).intervals.itertuples():
        values, half = sample[row.quantity], (1 - row.alpha) / 2
        error = 4.5 * np.sqrt(row.alpha / 2 / len(values))
        assert np.mean(values < row.low) == pytest.approx(row.alpha / 2, abs=error)
        assert np.mean(values > row.high) == pytest.approx(row.alpha / 2, abs=error)
        below = np.mean(values < row.mean)
        if np.isnan(row.low_method1):
            assert min(below, 1 - below) < half + 0.003
        else:
            assert below - np.mean(values < row.low_method1) == pytest.approx(half, abs=0.003)
            assert np.mean(values < row.high_method1) - below == pytest.approx(half, abs=0.003)
        if row.alpha == 0.05:
            assert values.mean() == pytest.approx(row.mean, abs=0.006 * row.sd)
            assert values.std() == pytest.approx(row.sd, rel=0.01)
            assert stats.skew(values) == pytest.approx(row.skewness, rel=0.03, abs=0.01)


def test_the_conventional_interval_is_the_linearised_one():
    rows = mismatch(matches([(70, 0.4)]), alpha=0.1, method="linear").intervals
    for row, (before, at, after) in zip(
        rows.itertuples(), plain([69.999, 70, 70.001]).values(), strict=True
    ):
        sd = 0.4 * abs(after - before) / 0.002
        assert row.sd_linear == pytest.approx(sd, rel=1e-6)
        assert (row.low, row.high) == pytest.approx((at - 1.644854 * sd, at + 1.644854 * sd))


def test_distances_ratios_and_cone_contrasts():
    result = mismatch(matches([(75, 1.2)]), alpha=[0.05, 0.32])
    mean = result.intervals.groupby("quantity")["mean"].first()
    plus = []
    for row in result.thresholds.itertuples():
        z = stats.norm.ppf(1 - row.alpha / 2)
        steps = pd.DataFrame(plain([75 - 1.2 * z, 75 + 1.2 * z])) - mean
        assert steps["y"][1] > 0
        assert (row.ds_minus, row.ds_plus) == pytest.approx(np.hypot(steps["x"], steps["y"]))
        assert row.ds_plus_xyY == pytest.approx(np.linalg.norm(steps.loc[1, [*"xyY"]]), rel=1e-9)
        assert (row.S_increment, -row.S_decrement) == pytest.approx(steps["S"].tolist())
        assert row.L_ratio == pytest.approx(-steps["L"].max() / steps["L"].min())
        assert row.M_decrement_contrast == pytest.approx(-steps["M"].min() / mean["M"])
        plus.append(row.ds_plus)
    assert result.matches["q_plus"].item() == pytest.approx(plus[0] / plus[1])


def test_laws_are_least_squares_with_a_jackknife_over_filter_pairs(macadam):
    chosen = "subset == 'Table II' and filter_group == 'dominant' and alpha == 0.16"
    rows = macadam.thresholds.query(chosen)
    laws = macadam.laws.query(chosen + " and side == 'decrement'").set_index("parameter")
    scale, pair = macadam.summary["troland_scale"], rows["filter_0"] + "/" + rows["filter_90"]

    def fitted(rows):
        slope, intercept = np.polyfit(scale * rows["S"], scale * rows["S_decrement"], 1)
        terms = np.column_stack([rows["L"] + rows["M"], abs(rows["L"] - 2 * rows["M"])])
        return [slope, intercept / slope / 44.5, *np.linalg.lstsq(terms, rows["L_decrement"])[0]]

    left_out = np.array([fitted(rows[pair != each]) for each in pair.unique()])
    assert laws["estimate"][[*"CkWa"]].tolist() == pytest.approx(fitted(rows))
    assert laws["sd"][[*"CkWa"]].tolist() == pytest.approx(np.sqrt(17) * left_out.std(axis=0))


def test_another_cone_matrix():
    rows = mismatch(matches([(50, 1)]), cones=np.eye(3), alpha=0.05).intervals.set_index("quantity")
    assert rows["high"][[*"LMS"]].tolist() == rows["high"][[*"XYZ"]].tolist()
    with pytest.raises(InputError, match="nine numbers"):
        mismatch(matches([(50, 1)]), cones="1,2,3")


def test_stockman_and_sharpes_cones_by_name():
    result = mismatch(matches([(50, 1)]), cones="Stockman-Sharpe")
    matrix = np.reshape(result.summary["settings"]["cones"], (3, 3))
    assert matrix[0] + matrix[1] == pytest.approx([0, 1, 0], abs=1e-7)
    at = np.arange(420, 660, 10)
    with colour_science() as colour:
        xyz = colour.MSDS_CMFS["CIE 2015 2 Degree Standard Observer"][at]
        lms = colour.MSDS_CMFS["Stockman & Sharpe 2 Degree Cone Fundamentals"][at]
    np.testing.assert_allclose(xyz @ matrix.T, lms * [0.6899, 0.3483, 1], atol=2e-4)
    with pytest.raises(InputError, match="smith-pokorny or stockman-sharpe"):
        mismatch(matches([(50, 1)]), cones="stockman")


def test_constants_a_zero_sd_and_no_solution_are_told_apart():
    result = mismatch(matches([(45, 0.5), (45, 0), (0, 1)], RED, YELLOW), alpha=0.05)
    rows = result.intervals.set_index(["match", "quantity"])
    assert rows.loc[(1, "Z"), ["mean", "sd", "low", "high", "low_method1"]].tolist() == [0] * 5
    assert rows.loc[[(1, "Z"), (1, "S"), (2, "x")], ["skewness", "kurtosis"]].isna().all(axis=None)
    point = plain(45, RED, YELLOW)["x"][0]
    assert rows.loc[(2, "x"), ["mean", "low", "high_method1"]].tolist() == pytest.approx(
        [point] * 3
    )
    assert rows.loc[(3, "x"), ["low_method1", "high_method1"]].isna().all()
    assert rows.loc[(3, "x"), "low"] < rows.loc[(3, "x"), "high"]
    assert result.thresholds["S_ratio"].isna().all()
    assert np.isnan(result.density(1, "Z", 0.0))
    assert result.pairs["pair_id"].tolist() == [1, 3]
    for words in ("cut off", "method 1 has no solution", "sd is zero", "none is exported"):
        assert any(words in text for text in result.summary["warnings"]), words


@pytest.mark.slow
def test_the_command_writes_pairs_that_compare_ranks(cli):
    done = cli("mismatch", "macadam1942", "--bootstrap", 20, "--out", "out", "--json")
    assert (done.status, len(done.json["ellipses"])) == (0, 25)
    assert len(pd.read_parquet("out/intervals.parquet")) == 439 * 8 * 3
    page, content = read_report("out/report.html")
    charts = content["charts"]
    assert "Carreño" in page
    assert {"recorded-x", "luminance", "distances", "region-of-uncertainty"} <= set(charts)
    assert {"filters", "density", "asymmetry", "q-plus", "law-1-s", "contrast-s"} <= set(charts)
    ranked = cli("compare", "out/pairs.csv", "--formulas", "cie76,cie94,cie94-huang", "--json").json
    stress = {each["name"]: each["stress"] for each in ranked["formulas"]}
    assert stress["cie94"] < stress["cie76"]
    assert any("Every ΔV is the same" in text for text in ranked["warnings"])
    assert load("out/pairs.parquet")["white_Z"].unique().tolist() == [118.22]


@pytest.mark.slow
@pytest.mark.parametrize("angles", [[(45, 0.5)], [(0, 0), (90, 0)], [(0, 1), (45, 1), (90, 1)]])
def test_small_and_odd_tables_have_a_report(cli, angles):
    matches(angles, RED, YELLOW).assign(filter_0=MARKUP, Y=1.0, y=0.3).to_csv("a.csv", index=False)
    assert cli("mismatch", "a.csv", "--out", "out", "--workbook", "--figures", "svg").status == 0
    assert MARKUP not in read_report("out/report.html")[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("4,99,40,0.5", "line 3, column filter_90: there is no filter '99' in filters.csv"),
        ("4,23,40,-0.5", "line 3, column 'sd' (theta_sd): '-0.5' is negative"),
        ("4,23,91,0.5", "line 3, column 'angle' (theta): '91' is above the largest value, 90"),
        ("0,23,40,0.5", "line 3, column filter_0: filter '0' passes no light"),
    ],
)
def test_bad_matches_give_located_errors(cli, row, message):
    Path("filters.csv").write_text("filter,X,Y,Z\n4,16.4,2.8,88.6\n23,2.8,2.9,3.4\n0,0,0,0\n")
    Path("mine.csv").write_text(f"filter_0,filter_90,angle,sd\n4,23,50,0.4\n{row}\n")
    done = cli("mismatch", "mine.csv", "--filters", "filters.csv")
    assert done.status == 2
    assert message in done.err
    assert "--filters" in cli("mismatch", "mine.csv").err


def test_the_separate_tables_read_as_the_named_dataset():
    filters, whole = shared("datasets/macadam1942/table1.yaml"), load("macadam1942")
    parts = [load(filters.with_name(f"table{k}.yaml"), filters=filters) for k in (2, 3)]
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True)[NAMES], whole[NAMES])


@pytest.mark.parametrize(("names", "checked"), [("xy", 1), ("XY", 1), ("xyY", 1), ("XYZ", 0)])
def test_capitals_are_chromaticities_only_where_they_stand_alone(names, checked):
    table = matches([(40, 0.5)]).assign(**dict.fromkeys(names, 0.4))
    assert mismatch(table).summary["suspects"] == checked
