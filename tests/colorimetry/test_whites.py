"""Named whites against the CIE's tables, and back to their names."""

import numpy as np
import pytest

from chromaudit.colorimetry.conversions import reflectance_to_xyz
from chromaudit.colorimetry.library import colour_science
from chromaudit.colorimetry.whites import OBSERVERS, NamedWhite, name_of, parse_white

LAMPS = [*(f"FL{k}" for k in range(1, 13)), "FL3.15", "HP1", "LED-B5", "LED-V1", "ID65", "B"]


@pytest.mark.parametrize(
    ("name", "white"),
    [
        # To three decimals, as labs give them.
        ("FL2/10", (103.279, 100, 69.027)),
        ("FL7/10", (95.792, 100, 107.686)),
        ("FL11/10", (103.863, 100, 65.607)),
        ("FL7/2", (95.041, 100, 108.747)),
        ("E/2", (100, 100, 100)),
    ],
)
def test_a_published_white_is_given_and_recognised(name, white):
    assert parse_white(name) == pytest.approx(white, abs=0.005)
    assert str(name_of(white)) == name


@pytest.mark.parametrize("angle", OBSERVERS)
def test_every_lamp_has_the_white_that_its_spectrum_sums_to(angle):
    wavelengths = np.arange(380, 781, 5)
    for lamp in LAMPS:
        with colour_science() as colour:
            matching = colour.MSDS_CMFS[OBSERVERS[angle]][wavelengths]
            total = colour.SDS_ILLUMINANTS[lamp][wavelengths] @ matching
        white = parse_white(f"{lamp}/{angle}")
        assert white == pytest.approx(100 * total / total[1], abs=0.001)
        assert name_of(white) == NamedWhite(lamp, angle)


def test_a_white_made_from_the_chromaticity_keeps_its_name():
    assert str(name_of((103.820, 100, 65.555))) == "FL11/10"
    assert name_of((103.6, 100, 65.9)) is None


@pytest.mark.parametrize("named", [NamedWhite("FL11", "10"), NamedWhite("LED-B5", "10")])
def test_spectra_get_the_white_that_the_name_gives(named):
    xyz, white = reflectance_to_xyz(np.arange(400.0, 701, 10), np.full((1, 31), 0.2), named)
    assert white == pytest.approx(parse_white(str(named)))
    assert xyz[0] == pytest.approx(0.2 * white)
