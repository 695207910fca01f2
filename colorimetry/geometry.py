"""Where pairs lie in CIELAB, in terms that are roughly even to the eye."""

import numpy as np

from ..core.types import Floats

_K1, _K2 = 0.045, 0.015  # CIE94's S_C = 1 + K1·C and S_H = 1 + K2·C.
_COMPRESSION = 0.03  # Between the two, so that neither chroma nor hue is far off.


def in_sample_order(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Put each pair's samples in one fixed order: by L*, then a*, then b*."""
    later, same = (first > second).T, (first == second).T
    swap = (later[0] | (same[0] & (later[1] | (same[1] & later[2]))))[:, None]
    return np.where(swap, second, first), np.where(swap, first, second)


def chroma(lab: Floats) -> Floats:
    return np.asarray(np.hypot(lab[..., 1], lab[..., 2]))


def hue(lab: Floats) -> Floats:
    """The hue angle in degrees, from 0 to 360."""
    return np.asarray(np.degrees(np.arctan2(lab[..., 2], lab[..., 1])) % 360)


def compressed(lab: Floats) -> Floats:
    """CIELAB with chroma on a logarithmic scale, so that vivid colours lie closer together."""
    scaled = _COMPRESSION * np.maximum(chroma(lab), 1e-9)
    return np.column_stack([lab[:, 0], lab[:, 1:] * (np.log1p(scaled) / scaled)[:, None]])


def step_metric(lab: Floats) -> Floats:
    """For each colour, the matrix that divides a step's chroma and hue parts by CIE94's weights."""
    angle = np.radians(hue(lab))
    outward = np.column_stack([np.zeros(len(lab)), np.cos(angle), np.sin(angle)])
    along_chroma, along_hue = 1 / (1 + _K1 * chroma(lab)), 1 / (1 + _K2 * chroma(lab))
    metric = (along_chroma - along_hue)[:, None, None] * outward[:, :, None] * outward[:, None, :]
    metric[:, 0, 0] = 1
    metric[:, [1, 2], [1, 2]] += along_hue[:, None]
    return np.asarray(metric)


def step_shares(first: Floats, second: Floats) -> Floats:
    """The shares of each pair's squared step that lie in lightness, chroma and hue: (n, 3).

    The three are weighted as in CIE94, at the pair's centre.
    """
    middle, step = (first + second) / 2, second - first
    angle, vividness = np.arctan2(middle[:, 2], middle[:, 1]), chroma(middle)
    outward = step[:, 1] * np.cos(angle) + step[:, 2] * np.sin(angle)
    around = step[:, 2] * np.cos(angle) - step[:, 1] * np.sin(angle)
    weighted = [step[:, 0], outward / (1 + _K1 * vividness), around / (1 + _K2 * vividness)]
    squares = np.column_stack(weighted) ** 2 + 1e-300  # Identical samples get a third of each.
    return np.asarray(squares / squares.sum(axis=1, keepdims=True))


def step_axes(first: Floats, second: Floats) -> Floats:
    """Six numbers a pair, whose squared distance between two pairs is sin² of their angle.

    They are the same in either direction. The steps are weighted as in CIE94.
    """
    step = np.einsum("nij,nj->ni", step_metric((first + second) / 2), second - first)
    length = np.linalg.norm(step, axis=1, keepdims=True)
    unit = step / np.where(length > 0, length, 1)
    squares = np.where(length > 0, unit**2, 1 / 3) / np.sqrt(2)
    return np.hstack([squares, unit * np.roll(unit, 1, axis=1)])
