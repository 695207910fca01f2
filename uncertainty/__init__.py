"""The uncertainty of colour matches that are made by mixing two filters.

Equation numbers are those of Carreño's analysis of MacAdam (1942); see ``core.references``.

==================  ==============================================================
``distribution``    Equations 1 to 13 and 22 to 24: the angle, the colour at each
                    angle, and its densities, moments and intervals
``thresholds``      Equations 14 to 20 and 25: distances and cone thresholds
``settings``        Equation 21: from XYZ to L, M and S
``cone_models``     Equations 26 and 27: thresholds against excitation
==================  ==============================================================
"""

from .analysis import mismatch
from .result import Mismatch

__all__ = ["Mismatch", "mismatch"]
