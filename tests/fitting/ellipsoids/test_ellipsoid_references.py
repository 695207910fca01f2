"""The reference values for ellipsoids, and the geometry beneath them."""

from itertools import product

import numpy as np
import pytest
from ellipsoid_data import pairs_at_red
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from support import G_NAMES, RED_G, ROOT, estimates, quadratic, shared

from chromaudit.colorimetry.formulas import get_formula
from chromaudit.fitting import fit, simulate_pass_fail, simulate_strips, study
from chromaudit.fitting.ellipsoids.ellipsoid import derive
from chromaudit.fitting.ellipsoids.exponent import with_exponent
from chromaudit.fitting.ellipsoids.geometry import local_ellipsoid
from chromaudit.fitting.ellipsoids.groups import WEIGHT, group_of
from chromaudit.fitting.ellipsoids.models.fused import whitened_log_posterior
from chromaudit.fitting.ellipsoids.models.posterior import EllipsoidModel
from chromaudit.fitting.ellipsoids.models.priors import InformedPrior
from chromaudit.fitting.ellipsoids.settings import FitSettings
from chromaudit.fitting.inference.psychometric import LINKS
from chromaudit.loaders import load, read

STRIPS = load(ROOT / "tests/data/strips-red.csv")
FIVE = load(ROOT / "tests/data/pass-fail-five-centres.csv")
PUBLISHED_SD = np.array([0.0029, 0.0035, 0.0080, 0.0023, 0.0044, 0.0053, 0.0024])


def test_cie94_at_the_red_centre():
    g = local_ellipsoid(get_formula("cie94"), np.array([44.0, 37, 23]))
    assert g == pytest.approx(RED_G, abs=5e-5)
    found = derive(g[None], "3d", np.degrees(np.arctan2(23, 37))).iloc[0]
    assert found[["a", "b", "c", "theta", "tilt"]].round(2).tolist() == [2.96, 1.65, 1, 31.87, 0]
    assert found["K"] == pytest.approx((4 * np.pi / 3 * 2.96 * 1.6535) ** (1 / 3), abs=1e-3)


@given(st.floats(0, 179.9), st.floats(-80, 80))
def test_axes_and_angles_of_a_rotated_ellipsoid(theta, phi):
    t, p = np.radians([theta, phi])
    major = np.array([np.cos(t) * np.cos(p), np.sin(t) * np.cos(p), np.sin(p)])
    matrix = np.eye(3) - np.outer(major, major) * (1 - 1 / 9)
    found = derive(matrix[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]][None], "3d", None).iloc[0]
    assert found[["a", "b", "theta", "phi"]].tolist() == pytest.approx([3, 1, theta, phi], abs=1e-6)


def test_maximum_likelihood_at_five_centres():
    reference = {
        "red": [0.1871, 0.2923, 0.9894, -0.1135],
        "yellow": [0.3267, 0.1071, 1.0048, 0.0308],
        "green": [0.1661, 0.4685, 1.0422, 0],
        "blue": [0.4740, 0.1841, 1.0161, 0.0517],
        "grey": [1.0451, 1.0451, 1.0451, 0],
    }
    found = fit(FIVE, "mle", bootstrap=0).ellipsoids
    for name, g in reference.items():
        assert found[name].g[:4] == pytest.approx(g, abs=6e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_green_does_not_average_to_90_and_grey_has_no_angle(method):
    found = fit(FIVE[FIVE["centre"].isin(["green", "grey"])], method, bootstrap=200).summary["fits"]
    green, grey = (each["parameters"]["theta"] for each in found)
    assert abs((green["estimate"] + 90) % 180 - 90) < 1
    assert green["low"] < green["estimate"] < green["high"] < green["low"] + 25
    assert set(grey.values()) == {None}


def test_the_published_pass_fail_posterior():
    table = simulate_pass_fail("red", expected=True)
    found = fit(table, prior="papers", draws=2500).parameters[:4]
    sd = np.array([0.0049, 0.0061, 0.0114, 0.0040])
    gaps = found["mean"] * np.log(2) - [0.1277, 0.2043, 0.6918, -0.0779]
    assert (abs(gaps) < sd / 4).all()
    assert (found["sd"] * np.log(2)).tolist() == pytest.approx(sd, rel=0.15)
    fisher = [0.0046, 0.0058, 0.0109, 0.0038]
    spread = fit(table, "mle", bootstrap=600).parameters["sd"][:4] * np.log(2)
    assert spread.tolist() == pytest.approx(fisher, rel=0.1)


def test_t50_on_the_red_strips():
    result = fit(STRIPS, "t50", bootstrap=100)
    assert estimates(result)[[*"abc"]].round(2).tolist() == [2.91, 1.63, 0.99]
    first = result.tolerances.iloc[0]
    upper = np.linalg.norm([2.31] * 3) * (3 * 14 + 4 * 81 + 5 * 5) / 900
    assert first[["upper", "lower"]].tolist() == pytest.approx([upper, upper - 2.31 * 3**0.5 / 9])
    limits = result.summary["fits"][0]["limits"]
    assert limits["lower"]["K"] < estimates(result)["K"] < limits["upper"]["K"]

    # The table prints its steps to two decimals. The reference takes each strip to be 4 long.
    steps = STRIPS[["da", "db", "dL"]]
    exact = STRIPS.assign(**(4 * steps / np.linalg.norm(steps, axis=1, keepdims=True)))
    reference = [0.1916, 0.3051, 1.0248, -0.1169, 0.0004, -0.0019]
    assert fit(exact, "t50", bootstrap=0).ellipsoids["all"].g == pytest.approx(reference, abs=6e-5)


@pytest.mark.slow
def test_the_published_strip_posterior():
    found = fit(STRIPS, prior="papers", draws=4000).parameters.set_index("parameter")
    found = found.loc[[*G_NAMES, "S"]]
    for means in (
        [0.1905, 0.2988, 1.0085, -0.1111, -0.0001, -0.0022, 0.1304],
        [0.1905, 0.2988, 1.0081, -0.1111, -0.0006, -0.0021, 0.1308],
    ):
        assert (abs(found["mean"] - means) < PUBLISHED_SD / 4).all()
    assert found["sd"].tolist() == pytest.approx(PUBLISHED_SD, rel=0.15)
    assert (found["rhat"] < 1.01).all()


@pytest.mark.slow
def test_the_strip_posterior_without_midpoints():
    found = estimates(fit(STRIPS, prior="papers", midpoint=False))[[*G_NAMES, "S"]]
    reference = [0.1581, 0.2356, 0.7084, -0.0815, -0.0001, -0.0013, 0.1126]
    assert (abs(found - reference) < PUBLISHED_SD / 4).all()


def test_simulated_lightness_strips_split_as_published():
    table = simulate_strips("red", answers=2000).query("da == 0 and db == 0")
    assert (table[["r3", "r4"]].mean() / 20).tolist() == pytest.approx([16, 84], abs=2)


@pytest.mark.slow
def test_precision_under_printing_noise():
    shared = {"centres": "red", "methods": "t50", "repeats": 120, "jobs": 1}
    found = study(noise="0.2", **shared).precision.set_index("parameter")
    assert (2 * found["sd"][[*"abc"]]).tolist() == pytest.approx([0.24, 0.10, 0.06], abs=0.02)
    size = study(noise="0.3", projection=False, **shared).precision.set_index("parameter").loc["K"]
    # The reference is a share of CIE94's size, and the simulator's own is 0.99 of that.
    assert size["mean"] / (size["truth"] / 0.99) == pytest.approx(0.96, abs=0.01)


@pytest.mark.slow
def test_the_rit_dupont_tolerances():
    table = read(shared("datasets/rit-dupont/berns.yaml")).table
    result = fit(table, "t50", bootstrap=20)
    repeats = {each["group"] for each in result.summary["fits"] if each["repeats"]}
    assert repeats == {"Dark reddish, orange", "Grayish yellow green"}
    assert (len(table), len(table[~table["centre"].isin(repeats)])) == (174, 156)
    assert len(result.ellipsoids) == 19 + 2
    # COM has the same vectors as pairs, so their order of columns is right.
    pairs = load("rit-dupont")
    steps = abs(pairs[["a2", "b2", "L2"]].to_numpy() - pairs[["a1", "b1", "L1"]].to_numpy())
    ours = abs(result.observations[["da", "db", "dL"]].to_numpy())
    assert np.median(np.linalg.norm(ours[:, None] - steps, axis=2).min(axis=1)) < 0.02


def plain_log_likelihood(group, model, g, others):
    curve = stats.logistic if model["link"] == "logistic" else stats.norm
    midpoints = model["strip_model"] == "density"
    de = np.sqrt(
        quadratic(g, (group.steps + group.previous_steps) / 2 if midpoints else group.steps)
    )
    if group.kind == "tolerances":
        return stats.norm.logpdf(1, de, others[0]).sum()
    if group.kind == "pairs":
        first = fit(PAIRS, "mle", bootstrap=0, clean=False, weights=WEIGHT).observations["expected"]
        shape = 1 - others[1] + others[1] * first**2 / np.mean(group.observed**2)
        return stats.norm.logpdf(
            group.observed, de ** others[2], others[0] * np.sqrt(shape / group.n)
        ).sum()
    alpha, false_alarm, lapse = others
    if group.kind == "strips":
        x = alpha * (de.reshape(-1, 10) - 1)
        passed = curve.logsf(x).cumsum(axis=1) - curve.logsf(x)
        logs = curve.logpdf(x) if midpoints else curve.logcdf(x) + passed
        return (group.observed * special.log_softmax(logs, axis=1).ravel()).sum()
    seen = 1 - 2 ** -(de**2) if model["link"] == "gaussian" else curve.cdf(alpha * (de - 1))
    p = false_alarm + (1 - false_alarm - lapse) * seen
    return stats.binom.logpmf(group.observed, group.n, p).sum()


PAIRS = pairs_at_red(40, 1, "proportional").assign(pair_id=range(40), **{WEIGHT: np.arange(1, 41)})
TABLES = {"pass-fail": FIVE[:52], "tolerances": STRIPS.assign(t50=np.linspace(1, 2, 26))}


@pytest.mark.parametrize("prior", ["weak", "papers", "correlated"])
@pytest.mark.parametrize(
    ("kind", "link", "strip_model"),
    [
        *[("pass-fail", link, None) for link in LINKS],
        *product(["strips-wide"], ["logistic", "probit"], ["density", "sequential"]),
        ("tolerances", None, None),
        ("pairs", None, None),
    ],
)
def test_compiled_densities_and_gradients(kind, link, strip_model, prior):
    options = {"link": link, "strip_model": strip_model}
    rates = {"false_alarm": "fit", "lapse": "fit"} if kind == "pass-fail" else {}
    settings = FitSettings(prior=prior.replace("correlated", "weak"), **options, **rates)
    group = group_of("red", (TABLES | {"pairs": PAIRS}).get(kind, STRIPS), kind, settings)[0]
    group, informed = with_exponent(group, settings), None
    if prior == "correlated":
        informed = InformedPrior("", np.eye(3), np.full(6, 0.1), 0.2 * np.eye(6) + 0.1)
    model = EllipsoidModel.of(group, settings, informed)
    approximation, offsets = model.laplace(), []
    density = approximation.whitened(model.posterior.log_posterior)
    for z in np.random.default_rng(3).normal(0, 1, (3, len(approximation.mode))):
        numeric = optimize.approx_fprime(z, lambda z: density(z)[0], 1e-6)
        assert density(z)[1] == pytest.approx(numeric, rel=1e-4, abs=1e-4)
        if link is None:
            steps = group.steps @ model.basis
            fused = whitened_log_posterior(approximation, model.priors, steps, model.likelihood)
            assert np.hstack(fused(z)) == pytest.approx(np.hstack(density(z)))
        u = approximation.positions(z)
        values = model.priors.values(u)
        plain = plain_log_likelihood(group, options, model.coefficients(values), values[6:])
        offsets.append(model.posterior.log_likelihood_at(u)[0] - plain)
    assert np.ptp(offsets) < 1e-5
