"""The p-center heuristic's states one by one, for drawing Fig. 5."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bhcore.pcenter import Partition, enclose, p_center
from bhcore.values import FloatArray, IntArray, frozen_array


def steps(xy_km: Any, start: Any, rule: str = "tang") -> Iterator[Partition]:
    """Every state on the way to `p_center`'s answer, as in Fig. 5. Meant for small examples."""
    xy, start = _checked(xy_km, start)

    def state(labels: IntArray, step: str, work: int) -> Partition:
        used, labels = np.unique(labels, return_inverse=True)
        circles = np.array([enclose(xy, np.flatnonzero(labels == j)) for j in range(len(used))])
        return Partition(circles[:, :2], circles[:, 2], labels, step, work)

    labels, rounds = None, list[Any]()
    p_center(xy, start, rule, log=rounds)
    for nearest, moves, step, work in rounds:
        if labels is None:
            reach = np.hypot(*(xy - xy[start[nearest]]).T)
            radii = np.array([reach[nearest == j].max(initial=0) for j in range(len(start))])
            yield Partition(xy[start], radii, nearest, "start", 0)
        if labels is None or (labels != nearest).any():
            yield state(labels := nearest.copy(), "recentre", work)
        for i, k in moves:
            labels[i] = k
            yield state(labels, step, work)


def _checked(xy_km: Any, start: Any) -> tuple[FloatArray, IntArray]:
    xy, first = frozen_array("xy_km", xy_km).copy(), frozen_array("start", start, np.int64)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise ValueError(f"xy_km needs one (x, y) row a point, not shape {xy.shape}")
    if first.ndim != 1 or not first.size or first.min() < 0 or first.max() >= len(xy):
        raise ValueError("start must list one or more of the points, by row")
    return xy, first
