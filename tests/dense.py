"""Steps 1 and 2 as plain N x N NumPy, written from the method and sharing no code with it."""

from types import SimpleNamespace

import numpy as np


def mu(x, alpha, gamma):
    t = np.clip((x - alpha) / (gamma - alpha), 0, 1)
    return np.where(t <= 0.5, 2 * t**2, 1 - 2 * (1 - t) ** 2)


def distances(first, second):
    def between(p, q):
        return np.sqrt(sum((p[:, None, k] - q[None, :, k]) ** 2 for k in range(3)))

    aa, bb, ab = between(first, first), between(second, second), between(first, second)
    ba = ab.T
    gap = (aa + bb) - (ab + ba)
    straight = np.where(np.abs(gap) <= 1e-9, np.maximum(aa, bb) <= np.maximum(ab, ba), gap < 0)
    return np.where(straight, aa, ab), np.where(straight, bb, ba)


def dense_audit(
    table,
    de,
    v,
    *,
    near=(1, 5),
    very_small=(0.2, 1),
    not_small=(1, 2),
    threshold=0.5,
    far=(1, 10),
    similar=(0.5, 2),
    min_weight=6,
    min_neighbours=3,
    strong=0.35,
):
    m1, m2 = distances(table[["L1", "a1", "b1"]].to_numpy(), table[["L2", "a2", "b2"]].to_numpy())
    other = ~np.eye(len(table), dtype=bool)
    d = np.abs(v - de)
    gap_e, gap_v = np.abs(de[:, None] - de), np.abs(v[:, None] - v)

    nearness = (1 - mu(m1, *near)) * (1 - mu(m2, *near)) * other
    alike_e = nearness * (1 - mu(gap_e, *very_small))
    alike_v = nearness * (1 - mu(gap_v, *very_small))
    rule_1, rule_2 = alike_e * mu(gap_v, *not_small), alike_v * mu(gap_e, *not_small)
    inconsistent = (rule_1 > threshold) | (rule_2 > threshold)
    removed = (inconsistent & (d[:, None] >= d)).any(axis=1)

    s = (1 - mu(m1, *far)) * (1 - mu(m2, *far)) * (1 - mu(gap_v, *similar)) * other * ~removed
    weight = s.sum(axis=1)
    scored = ~removed & ((weight > min_weight) | ((s > strong).sum(axis=1) >= min_neighbours))
    consistency = np.full(len(table), np.nan)
    for i in np.flatnonzero(scored):
        mean = np.average(d, weights=s[i])
        sigma = np.sqrt(np.average((d - mean) ** 2, weights=s[i]))
        gap = abs(d[i] - mean)
        consistency[i] = 1 if gap <= 1e-12 else sigma / (sigma + gap)

    return SimpleNamespace(
        m1=m1,
        m2=m2,
        rule_1=rule_1,
        rule_2=rule_2,
        inconsistent=inconsistent,
        neighbours_1=(alike_e > 0).sum(axis=1),
        neighbours_2=(alike_v > 0).sum(axis=1),
        removed=removed,
        weight=np.where(removed, np.nan, weight),
        consistency=consistency,
    )
