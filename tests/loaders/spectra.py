"""Simulated reflectances, their CIELAB by colour-science, and a CGATS file to hold them."""

import warnings

import numpy as np
from records import csv

from chromaudit.colorimetry.library import colour_science

TENS = np.arange(400, 701, 10)


def spectra(wavelengths):
    """Three smooth, simulated reflectances."""
    return [0.1 + 0.6 * np.exp(-(((wavelengths - peak) / 70.0) ** 2)) for peak in (450, 540, 650)]


def reference_lab(wavelengths, values, illuminant="D65", observer="cie_10_1964"):
    with colour_science() as colour, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        light = colour.MSDS_CMFS[observer], colour.SDS_ILLUMINANTS[illuminant]
        xyz, white = (
            colour.sd_to_XYZ(colour.SpectralDistribution(each, wavelengths), *light)
            for each in (values, np.ones(len(values)))
        )
        return colour.XYZ_to_Lab(xyz / 100, colour.XYZ_to_xy(white))


def cgats(fields, rows, keywords=""):
    body = csv(rows, " ")
    return f"{keywords}\nBEGIN_DATA_FORMAT\n{fields}\nEND_DATA_FORMAT\nBEGIN_DATA\n{body}END_DATA\n"
