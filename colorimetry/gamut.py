"""Which colours can exist: as any light, and as a surface that does not fluoresce."""

from functools import cache

import numpy as np
from scipy.spatial import ConvexHull

from ..core.types import Floats
from .conversions import xyz_to_xy
from .library import colour_science
from .whites import OBSERVERS

_ROWS = 20_000


@cache
def _locus() -> Floats:
    """The edges of the chromaticities that either standard observer can see."""
    with colour_science() as colour:
        xyz = np.vstack([colour.MSDS_CMFS[name].values[20:341:3] for name in OBSERVERS.values()])
    return np.asarray(ConvexHull(xyz_to_xy(xyz)).equations)


@cache
def _solid() -> Floats:
    """The faces of the optimal colours of both observers under D65, relative to the white."""
    corners = [np.zeros((1, 3)), np.ones((1, 3))]
    with colour_science() as colour:
        wavelengths = np.arange(400, 701, 10)
        for name in OBSERVERS.values():
            bands = colour.MSDS_CMFS[name][wavelengths]
            bands *= colour.SDS_ILLUMINANTS["D65"][wavelengths][:, None]
            edges = np.cumsum(np.vstack([np.zeros(3), bands / bands.sum(axis=0)]), axis=0)
            low, high = np.triu_indices(len(edges), 1)
            corners += [edges[high] - edges[low], 1 - edges[high] + edges[low]]
    return np.asarray(np.unique(ConvexHull(np.vstack(corners)).equations.round(9), axis=0))


def _beyond(points: Floats, faces: Floats) -> Floats:
    blocks = np.split(points, range(_ROWS, len(points), _ROWS))
    return np.concatenate([(each @ faces[:, :-1].T + faces[:, -1]).max(axis=1) for each in blocks])


def beyond_locus(xyz: Floats) -> Floats:
    """How far outside the spectral locus each chromaticity lies, in x and y; negative inside."""
    total = np.maximum(np.abs(xyz).sum(axis=1, keepdims=True), 1e-12)
    return _beyond(xyz[:, :2] / total, _locus())


def beyond_surface_colours(relative_xyz: Floats) -> Floats:
    """How far outside the object-colour solid each colour lies, as a share of the white."""
    return _beyond(relative_xyz, _solid())
