"""Cover a growing subset of the terminals until its best cover serves them all.

No cover of all the terminals is smaller than the best one of a subset, so every bound holds.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from bhcore import hexgrid
from bhcore.beyond.cover.candidates import candidate_disks
from bhcore.beyond.cover.cells import middles_km, settle
from bhcore.beyond.cover.greedy import greedy_centers_km, squares, thinned
from bhcore.beyond.cover.sets import Problem, Sets, reduce
from bhcore.beyond.cover.solve import stages
from bhcore.budget import Budget
from bhcore.values import BoolArray, FloatArray, IntArray, frozen_array, number, whole_number

_REACH = 1 + 1e-10
# Limits on `_crowding`: to start with every terminal, and to keep the candidates within memory.
_ROOMY, _FULL = 250_000, 4_000_000


@dataclass(frozen=True, eq=False)
class Cover:
    """Cells of one radius that hold every terminal."""

    #: One row a cell: the centre of the smallest circle around its terminals.
    centers_km: FloatArray
    #: The cell of each terminal, which is the nearest one. No cell is empty.
    labels: IntArray
    #: No cover has fewer cells. When it equals their number, this cover is proved the fewest.
    lower_bound: int


def fewest_cover(
    xy_km: Any, radius_km: float, budget: Budget | None = None, seed: int = 0
) -> Cover:
    """The fewest cells of `radius_km`, placed anywhere, that hold the terminals at `xy_km`.

    It runs until the count is proved or the budget is spent, so give a large input a time limit.
    Cut short, it is still no worse than the occupied hexagons or the greedy cover.
    """
    xy_km = frozen_array("xy_km", xy_km)
    if xy_km.ndim != 2 or xy_km.shape[1] != 2 or not len(xy_km):
        raise ValueError(f"xy_km needs at least one (x, y) row, not shape {xy_km.shape}")
    radius_km = number("radius_km", radius_km, 1e-6, 1e9)
    number("the farthest coordinate, in radii,", float(np.abs(xy_km).max()) / radius_km, 0, 1e9)
    seed = whole_number("seed", seed)

    spots, spot = np.unique(xy_km[:, 0] + 1j * xy_km[:, 1], return_inverse=True)
    spots_km = np.column_stack([spots.real, spots.imag])
    # A clock of its own, since the caller's may have cut an earlier search short.
    clock = Budget(None if budget is None or budget.left_s == np.inf else budget.left_s)
    centers_km, bound = _grow(spots_km, radius_km, clock, seed)
    if len(centers_km) > bound:
        grid_km = np.unique(hexgrid.locate(spots_km, radius_km)[0], axis=0)
        centers_km = min(centers_km, grid_km, greedy_centers_km(spots_km, radius_km), key=len)
    if budget is not None:
        budget.cut_short |= clock.cut_short
    centers_km, labels = settle(spots_km, centers_km)
    return Cover(centers_km, labels[spot], bound)


def _grow(xy_km: FloatArray, radius_km: float, budget: Budget, seed: int) -> tuple[FloatArray, int]:
    """The best centres found for distinct points, and a lower bound."""
    active = np.full(len(xy_km), _crowding(xy_km, radius_km) <= _ROOMY)
    active[thinned(xy_km, radius_km / 2)] = True
    best_km, centers_km, bound = xy_km, xy_km[:0], 1
    clock = Budget()  # the first pass is short, and runs whatever the time limit
    while True:
        subset_km = xy_km[active]
        disks = candidate_disks(subset_km, radius_km, clock)
        problem, disk_ids, point_ids = reduce(disks, len(subset_km), clock)
        if clock.cut_short:
            return best_km, bound
        start = _disks_like(problem, subset_km[point_ids], centers_km)
        count = len(xy_km) + 1
        missed = np.zeros(0, np.int64)
        for chosen, bound in stages(problem, start, bound, seed, clock, budget):  # noqa: B020
            if chosen.sum() < count:
                count = chosen.sum()
                centers_km = middles_km(subset_km, _take(disks, disk_ids[chosen]))
                if not active.all():
                    centers_km, missed = _stretch(xy_km, active, centers_km, radius_km)
                patch_km = greedy_centers_km(xy_km[missed], radius_km) if len(missed) else xy_km[:0]
                best_km = min(best_km, np.vstack([centers_km, patch_km]), key=len)
            if len(missed) or len(best_km) <= bound:
                break
        if len(best_km) <= bound or budget.spent():
            return best_km, bound
        active[missed[thinned(xy_km[missed], radius_km / 4)]] = True
        if _crowding(xy_km[active], radius_km) > _FULL:
            return best_km, bound
        clock = budget


def _crowding(xy_km: FloatArray, radius_km: float) -> float:
    """Ordered triples of points that share a square. The candidates' size grows in step."""
    count = np.unique(squares(xy_km, radius_km), return_counts=True)[1].astype(np.float64)
    return float((count * (count - 1) * (count - 2)).sum())


def _stretch(
    xy_km: FloatArray, active: BoolArray, centers_km: FloatArray, radius_km: float
) -> tuple[FloatArray, IntArray]:
    """The subset's centres, and the other points that they miss, the farthest first."""
    distance_km = KDTree(centers_km).query(xy_km)[0]
    missed = np.flatnonzero(~active & (distance_km > radius_km * _REACH))
    return centers_km, missed[np.argsort(-distance_km[missed], kind="stable")]


def _take(sets: Sets, ids: IntArray) -> Sets:
    sizes = sets.sizes[ids]
    starts = np.concatenate([[0], np.cumsum(sizes)])
    return Sets(
        starts, sets.items[np.repeat(sets.starts[ids] - starts[:-1], sizes) + np.arange(starts[-1])]
    )


def _disks_like(problem: Problem, xy_km: FloatArray, centers_km: FloatArray) -> BoolArray:
    """For each of the last pass's centres, the disk that holds the most of its points."""
    start = np.zeros(problem.shape[0], np.bool_)
    if len(centers_km):
        labels = KDTree(centers_km).query(xy_km)[1]
        order = np.argsort(labels, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
            disks, shared = np.unique(_take(problem.points, members).items, return_counts=True)
            start[disks[shared.argmax()]] = True
    return start
