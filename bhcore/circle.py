"""The 1-center problem, eq. (21): the smallest circle around a set of points."""

import math
from typing import Any

from bhcore.compiled import compiled, inlined
from bhcore.values import FloatArray

# Each pivot takes in the farthest point, so a handful are enough. The cap only ends a tie that
# rounding keeps alive.
_MAX_PIVOTS = 200


@compiled
def enclose(xy: FloatArray, members: Any) -> tuple[float, float, float, int, int, int]:
    """The centre X*, radius F and binding points B (with repeats) around the points `members`.

    Elzinga and Hearn's method: add the farthest point to the binding ones and solve those four.
    Unlike Welzl's, it needs no recursion and no shuffle, and sorted input does not slow it.
    """
    a = b = c = members[0]
    x, y, radius2 = xy[a, 0], xy[a, 1], 0.0
    for pivot in range(_MAX_PIVOTS):
        far, far2 = a, 0.0
        for i in members:
            d2 = squared_distance(xy, i, x, y)
            if d2 > far2:
                far, far2 = i, d2
        if far2 <= radius2 * (1 + 1e-13) or pivot == _MAX_PIVOTS - 1:
            break
        x, y, radius2, a, b = _through(xy, far, a, b, c)
        c = far
    return x, y, math.sqrt(far2), a, b, c


@inlined
def squared_distance(xy: FloatArray, i: int, x: float, y: float) -> float:
    """From point `i` to (x, y)."""
    return (xy[i, 0] - x) ** 2 + (xy[i, 1] - y) ** 2


@inlined
def _through(
    xy: FloatArray, q: int, a: int, b: int, c: int
) -> tuple[float, float, float, int, int]:
    """The smallest circle through point `q` that holds a, b and c, and its other binding points."""
    best = (0.0, 0.0, math.inf, a, a)
    for i, j in ((a, a), (b, b), (c, c), (a, b), (a, c), (b, c)):
        ux, uy = xy[i, 0] - xy[q, 0], xy[i, 1] - xy[q, 1]
        vx, vy = xy[j, 0] - xy[q, 0], xy[j, 1] - xy[q, 1]
        cross = 2 * (ux * vy - uy * vx)
        if i == j:
            dx, dy = ux / 2, uy / 2
        elif cross != 0:
            u2, v2 = ux * ux + uy * uy, vx * vx + vy * vy
            dx, dy = (vy * u2 - uy * v2) / cross, (ux * v2 - vx * u2) / cross
        else:
            continue
        x, y = xy[q, 0] + dx, xy[q, 1] + dy
        # Judging a centre by its farthest point makes near-collinear triples lose by themselves.
        radius2 = 0.0
        for k in (q, a, b, c):
            radius2 = max(radius2, squared_distance(xy, k, x, y))
        if radius2 < best[2]:
            best = (x, y, radius2, i, j)
    return best
