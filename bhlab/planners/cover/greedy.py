"""The greedy cover: again and again, a disk on the point with the most uncovered points near it."""

import numpy as np

from bhcore.compiled import compiled
from bhcore.values import BoolArray, FloatArray, IntArray

# Past this many pairs of nearby points, only one point in each small square may be a centre.
_MAX_PAIRS = 500_000_000


def squares(xy_km: FloatArray, side_km: float) -> IntArray:
    """A number for the square of a lattice that each point is in."""
    column, row = ((xy_km - xy_km.min(axis=0)) // side_km).astype(np.int64).T
    return (column << 32) + row


def thinned(xy_km: FloatArray, side_km: float) -> IntArray:
    """The first point in each occupied square."""
    return np.unique(squares(xy_km, side_km), return_index=True)[1]


def greedy_centers_km(xy_km: FloatArray, radius_km: float) -> FloatArray:
    """Centres, chosen among the points, that cover them all."""
    if not len(xy_km):
        return xy_km
    square = squares(xy_km, radius_km)
    order = np.argsort(square, kind="stable")
    xy_km, square = xy_km[order], square[order]
    # A point's neighbours lie in three runs of this order: one for each column of squares.
    columns = square[:, None] + (np.arange(-1, 2) << 32)
    runs = np.searchsorted(square, np.stack([columns - 1, columns + 2], axis=2))
    sites = np.arange(len(xy_km))
    if np.diff(runs).sum() > _MAX_PAIRS:
        sites = np.sort(thinned(xy_km, radius_km / 4))
    site_runs = np.searchsorted(sites, runs)

    points, site_xy = xy_km.T.copy(), xy_km[sites].T.copy()
    gain = np.zeros(len(sites), np.int64)
    _count(points, site_xy, site_runs, radius_km, gain, 0, len(xy_km), 1)
    uncovered = np.ones(len(xy_km), np.bool_)
    picked = []
    while gain.any():
        best = np.flatnonzero(gain == gain.max())
        taken = np.zeros(len(best), np.bool_)
        _pick(
            points, site_xy, runs[sites[best]], site_runs, radius_km, gain, uncovered, best, taken
        )
        picked.append(best[taken])
    return xy_km[sites[np.concatenate(picked)]]


@compiled
def _pick(
    points: FloatArray,
    sites: FloatArray,
    runs: IntArray,
    site_runs: IntArray,
    radius: float,
    gain: IntArray,
    uncovered: BoolArray,
    best: IntArray,
    taken: BoolArray,
) -> None:
    """Take each of the `best` sites whose gain the ones before it have left whole."""
    most = gain[best[0]]
    for k, site in enumerate(best):
        taken[k] = gain[site] == most
        for run in range(3 if taken[k] else 0):
            for i in range(runs[k, run, 0], runs[k, run, 1]):
                apart2 = (sites[0, site] - points[0, i]) ** 2 + (sites[1, site] - points[1, i]) ** 2
                if uncovered[i] and apart2 <= radius * radius:
                    uncovered[i] = False
                    _count(points, sites, site_runs, radius, gain, i, i + 1, -1)


@compiled
def _count(
    points: FloatArray,
    sites: FloatArray,
    site_runs: IntArray,
    radius: float,
    gain: IntArray,
    first: int,
    last: int,
    change: int,
) -> None:
    """Add `change` to the gain of every site near each of the points `first` to `last`."""
    for i in range(first, last):
        x, y = points[0, i], points[1, i]
        for run in range(3):
            low, high = site_runs[i, run, 0], site_runs[i, run, 1]
            site_x, site_y, near = sites[0, low:high], sites[1, low:high], gain[low:high]
            for k in range(high - low):
                near[k] += change * ((site_x[k] - x) ** 2 + (site_y[k] - y) ** 2 <= radius * radius)
