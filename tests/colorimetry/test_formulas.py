"""The formulas against published values and plain code."""

import subprocess
import sys

import numpy as np
import pytest
from support import D65, plain_xyz, samples

from chromaudit.audit import audit
from chromaudit.colorimetry import colour_difference
from chromaudit.colorimetry.formulas import FORMULAS
from chromaudit.colorimetry.library import colour_science
from chromaudit.core import InputError
from chromaudit.core.parallel import in_threads
from chromaudit.loaders import load

RED, REDDER = np.array([[44.0, 37, 23]]), np.array([[45.0, 39, 22]])


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMULAS.built_in)
def test_every_formula_works_in_an_audit_and_gives_zero_for_no_difference(pairs, name):
    result = audit(pairs, checks=["fuzzy"], formula=name)
    np.testing.assert_allclose(result.pairs["de"], colour_difference(*samples(pairs), name))
    assert np.corrcoef(result.pairs["de"], colour_difference(*samples(pairs)))[0, 1] > 0.75
    assert colour_difference(RED[0], RED[0], name) == 0


def test_ciede2000_with_factors():
    # Sharma, Wu and Dalal, Color Res. Appl. 30, 21 (2005), Table I, pair 1.
    blue = colour_difference([50, 2.6772, -79.7751], [50, 0, -82.7485])
    assert blue == pytest.approx(2.0425, abs=5e-5)
    with colour_science() as colour:
        textile = colour.difference.delta_E_CIE2000(RED, REDDER, textiles=True)
    assert colour_difference(RED, REDDER, "ciede2000:kL=2") == pytest.approx(textile)
    for name, step in (("kC", [50, 44, 0]), ("kH", [50, 0, 40])):
        start = [50, 40, 0] if name == "kC" else [50, 0, -40]
        halved = colour_difference(start, step, f"ciede2000:{name}=2")
        assert halved == pytest.approx(colour_difference(start, step) / 2)


def test_din99d_has_its_modified_x():
    def plain(lab):
        x, y, z = plain_xyz(lab)[0]
        f = np.cbrt([(1.12 * x - 0.12 * z) / (1.12 * D65[0] - 0.12 * D65[2]), y / 100, z / D65[2]])
        turned = (500 * (f[0] - f[1]) + 200j * (f[1] - f[2])) * np.exp(-1j * np.radians(50))
        g = turned.real + 1.14j * turned.imag
        ab = 22.5 * np.log1p(0.06 * abs(g)) * g / abs(g)
        return np.array([325.22 * np.log1p(0.0036 * lab[0, 0]), ab.real, ab.imag])

    expected = np.linalg.norm(plain(RED) - plain(REDDER))
    assert colour_difference(RED, REDDER, "din99d", white=D65) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["oklab", "jzazbz", "ictcp"])
def test_greys_under_any_white_are_adapted_to_d65(name):
    under = [colour_difference([50, 0, 0], [53, 0, 0], name, white=w) for w in ("A/2", "D65/2")]
    assert under[0] == pytest.approx(under[1])
    if name == "oklab":
        assert under[0] == pytest.approx(3 / 116, rel=1e-3)


def test_ictcp_is_delta_e_itp_at_the_whites_luminance():
    white = np.array([0.3127, 0.3290, 0.3583]) / 0.3290
    with colour_science() as colour:
        both = (colour.XYZ_to_ICtCp(plain_xyz(lab, 200 * white)) for lab in (RED, REDDER))
        expected = colour.difference.delta_E_ITP(*both)
    found = colour_difference(RED, REDDER, "ictcp", white=white, adapting_luminance=40)
    assert found == pytest.approx(expected)


def test_assumed_conditions_are_stated_and_given_ones_used(pairs):
    plain = audit(pairs, ["fuzzy"], formula="cam16-ucs")
    white, viewing = plain.summary["assumed"]
    assert "D65/2" in white
    assert all(each in viewing for each in ("100 cd/m²", "Y = 20", "average surround"))
    viewing = {"adapting_luminance": 5, "surround": "dark"}
    given = audit(pairs, ["fuzzy"], formula="cam16-ucs", settings={"viewing": viewing})
    in_table = audit(pairs.assign(**viewing), ["fuzzy"], formula="cam16-ucs")
    assert given.pairs["de"].tolist() == in_table.pairs["de"].tolist() != plain.pairs["de"].tolist()
    assert "Y = 20" in (left := in_table.summary["assumed"][1])
    assert "cd/m²" not in left
    with pytest.raises(InputError, match="Row 0, column surround"):
        audit(pairs.assign(surround="bright"), formula="cam16-ucs")


@pytest.mark.parametrize("name", ["cmc:k=2", "cmc:l=0", "cmc:l=nan", "cmc:2", "absent.json"])
def test_bad_formula_names_are_refused(name):
    with pytest.raises(InputError):
        colour_difference(RED, REDDER, name)


def test_the_whites_luminance_does_not_follow_the_background():
    table = load("rit-dupont").drop(columns="white_luminance", errors="ignore")[:20]
    white = table.loc[0, ["white_X", "white_Y", "white_Z"]].tolist()
    expected = colour_difference(*samples(table), "jzazbz", white=white, white_luminance=636.5)
    result = audit(table, ["fuzzy"], formula="jzazbz")
    np.testing.assert_allclose(result.pairs["de"], expected)
    assert "636.5 cd/m²" in result.summary["assumed"][0]
    dim = audit(table.assign(white_luminance=50.0), ["fuzzy"], formula="jzazbz")
    assert dim.summary["assumed"] == []
    assert (dim.pairs["de"] < 0.7 * expected).all()


def test_cie94_with_the_geometric_mean_is_symmetric():
    # Along chroma from 10 to 40, whose geometric mean is 20.
    dull, vivid = [50, 10, 0], [50, 40, 0]
    assert colour_difference(dull, vivid, "cie94-geometric") == pytest.approx(30 / 1.9)
    assert colour_difference(vivid, dull, "cie94-geometric") == pytest.approx(30 / 1.9)
    at_one_chroma = ([50, 30, 0], [53, 0, 30])
    expected = colour_difference(*at_one_chroma, "cie94:kL=2")
    assert colour_difference(*at_one_chroma, "cie94-geometric:kL=2") == pytest.approx(expected)


def test_every_formula_has_a_source():
    assert all(FORMULAS.get(name).references for name in FORMULAS.built_in)
    assert "(2017)" in " ".join(FORMULAS.get("cam16-ucs-huang").references)


def test_a_users_scale_changes_nothing_and_survives_threads(pairs):
    names = ["ciede2000", "cam16-ucs", "ictcp", "din99"] * 12
    expected = {name: colour_difference(*samples(pairs), name) for name in set(names)}
    with colour_science() as colour:
        pass
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with colour.domain_range_scale("1"):
            results = in_threads(lambda name: colour_difference(*samples(pairs), name), names, 4)
            assert colour.get_domain_range_scale() == "1"
    finally:
        sys.setswitchinterval(interval)
    for name, de in zip(names, results, strict=True):
        np.testing.assert_allclose(de, expected[name], rtol=1e-12)


@pytest.mark.slow
def test_plotting_waits_until_it_is_used_and_a_users_float_type_changes_nothing():
    script = (
        "import sys; from chromaudit.colorimetry import colour_difference\n"
        "before = colour_difference([50.1, 9, 0], [51, 0, 0])\n"
        "assert 'matplotlib' not in sys.modules\n"
        "import colour, numpy as np\n"
        "colour.utilities.set_default_float_dtype(np.float32)\n"
        "assert colour_difference([50.1, 9, 0], [51, 0, 0]) == before\n"
        "assert colour.utilities.as_float_array(1).dtype == np.float32\n"
        "function = colour.plotting.plot_single_sd\n"
        "from colour.plotting import plot_single_sd\n"
        "assert function is plot_single_sd"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
