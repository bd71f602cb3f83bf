"""The p-center heuristic of Section IV, for the problem of eq. (19).

As in the paper, subset Λ_j is a list of points, and F(Λ) is the radius of its smallest circle.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bhcore.circle import enclose, squared_distance
from bhcore.compiled import compiled, inlined
from bhcore.values import FloatArray, IntArray, frozen_array, known

#: Each rule's phases. In one, step 3 takes points from the largest subset only, or from any.
RULES = {"tang": ("the largest", "any"), "drezner": ("the largest",)}
_GAIN = 1 - 1e-9  # a smaller gain is rounding, and chasing it might never end


class Partition(NamedTuple):
    """Points divided among circles. `labels` has each point's circle."""

    centers_km: FloatArray
    radii_km: FloatArray
    labels: IntArray
    #: The step that led here.
    step: str
    #: The distances from a point to a centre that the steps have compared so far.
    work: int


def p_center(xy_km: Any, start: Any, rule: str = "tang") -> Partition:
    """Divide the points among as many circles as `start` lists points to begin from.

    Drezner's rule stops when the largest circle cannot shrink. The paper's, `tang`, goes on from
    there until no circle can.
    """
    ((_, _, last),) = deque(rounds(*_checked(xy_km, start), rule), maxlen=1)
    used, labels = np.unique(last.labels, return_inverse=True)
    return Partition(last.centers_km[used], last.radii_km[used], labels, last.step, last.work)


def rounds(xy: FloatArray, start: IntArray, rule: str) -> Iterator[tuple[IntArray, Any, Partition]]:
    """Step 1, and then steps 2 and 3 in turn. Yields each round's labels, moves and outcome."""
    n, p, work = len(xy), len(start), 0
    labels = assign(xy, xy[start], np.zeros(n, np.int64))
    for source in RULES[known("rule", rule, RULES)]:
        seen = set()
        while labels.tobytes() not in seen:  # until nothing changes, or the changes go in a cycle
            seen.add(labels.tobytes())
            centers, radii, moved, moves = improve(xy, labels, p, source == "any")
            work += n * p + 3 * p * (len(moves) + (p if source == "any" else 1))
            yield labels, moves, Partition(centers, radii, moved, f"move from {source}", work)
            labels = assign(xy, centers, moved)  # the centres have moved, so the points choose anew


@compiled
def assign(xy: FloatArray, centers: FloatArray, labels: IntArray) -> IntArray:
    """Step 1: give each point to its nearest centre. In a tie it stays where it is."""
    nearest = labels.copy()
    for i in range(len(xy)):
        least = squared_distance(xy, i, centers[labels[i], 0], centers[labels[i], 1]) * _GAIN
        for j in range(len(centers)):
            distance = squared_distance(xy, i, centers[j, 0], centers[j, 1])
            if distance < least:
                nearest[i], least = j, distance
    return nearest


@compiled
def improve(xy: FloatArray, labels: IntArray, p: int, from_any: bool) -> tuple[Any, ...]:
    """Step 2, and then step 3 for as long as it helps. Returns centres, radii, labels and moves."""
    subsets = [[0][:0] for _ in range(p)]  # empty lists, which the compiler knows to be of ints
    for i in range(len(xy)):
        subsets[labels[i]].append(i)
    centers, radii, binding = np.empty((p, 2)), np.empty(p), np.zeros((p, 3), np.int64)
    circles, labels, moves = (centers, radii, binding), labels.copy(), [(0, 0)][:0]
    for j in range(p):
        recentre(xy, subsets[j], circles, j)
    for turn in range(p if from_any else 1):
        while True:
            i, k = rearrange(xy, subsets, circles, turn if from_any else radii.argmax())
            if i < 0:
                break
            labels[i] = k
            moves.append((i, k))
    return centers, radii, labels, moves


@inlined
def recentre(xy: FloatArray, subset: list[int], circles: tuple[Any, ...], j: int) -> None:
    """Step 2: subset j takes the centre X*, radius F and binding points B of eq. (21)."""
    centers, radii, binding = circles
    if subset:
        x, y, radii[j], binding[j, 0], binding[j, 1], binding[j, 2] = enclose(xy, subset)
    else:
        x, y, radii[j] = np.inf, np.inf, 0.0
    centers[j, 0], centers[j, 1] = x, y


@inlined
def rearrange(
    xy: FloatArray, subsets: list[list[int]], circles: tuple[Any, ...], j: int
) -> tuple[int, int]:
    """Step 3: move a point i from subset j to a subset k, if both end up smaller than j was.

    Returns (i, k), or (-1, -1) if no move helps.
    """
    centers, radii, binding = circles
    limit = radii[j] * _GAIN
    for i in binding[j]:  # by Lemma 2, F falls only when a binding point leaves
        target, least = -1, limit
        for k in range(len(subsets)):
            # With i added, a circle is at least hypot(distance, radius) across.
            across = squared_distance(xy, i, centers[k, 0], centers[k, 1]) + radii[k] ** 2
            if radii[k] < limit and across < (2 * least) ** 2:
                grown = enclose(xy, subsets[k] + [i])[2]  # F(Λ_k + {s_i})
                if grown < least:
                    target, least = k, grown
        if target >= 0:
            rest = [point for point in subsets[j] if point != i]
            if enclose(xy, rest)[2] < limit:  # F(Λ_j - {s_i})
                subsets[j] = rest
                subsets[target].append(i)
                recentre(xy, subsets[j], circles, j)
                recentre(xy, subsets[target], circles, target)
                return i, target
    return -1, -1


def steps(xy_km: Any, start: Any, rule: str = "tang") -> Iterator[Partition]:
    """Every state on the way to `p_center`'s answer, as in Fig. 5. Meant for small examples."""
    xy, start = _checked(xy_km, start)

    def state(labels: IntArray, step: str, work: int) -> Partition:
        used, labels = np.unique(labels, return_inverse=True)
        circles = np.array([enclose(xy, np.flatnonzero(labels == j)) for j in range(len(used))])
        return Partition(circles[:, :2], circles[:, 2], labels, step, work)

    labels = None
    for nearest, moves, outcome in rounds(xy, start, rule):
        if labels is None:
            reach = np.hypot(*(xy - xy[start[nearest]]).T)
            radii = np.array([reach[nearest == j].max(initial=0) for j in range(len(start))])
            yield Partition(xy[start], radii, nearest, "start", 0)
        if labels is None or (labels != nearest).any():
            yield state(labels := nearest.copy(), "recentre", outcome.work)
        for i, k in moves:
            labels[i] = k
            yield state(labels, outcome.step, outcome.work)


def _checked(xy_km: Any, start: Any) -> tuple[FloatArray, IntArray]:
    xy, first = frozen_array("xy_km", xy_km).copy(), frozen_array("start", start, np.int64)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise ValueError(f"xy_km needs one (x, y) row a point, not shape {xy.shape}")
    if first.ndim != 1 or not first.size or first.min() < 0 or first.max() >= len(xy):
        raise ValueError("start must list one or more of the points, by row")
    return xy, first
