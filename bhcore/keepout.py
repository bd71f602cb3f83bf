"""Which cells may not be lit together: the matrix of eq. (16), and its interference groups."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from bhcore.extensions import EXTRA
from bhcore.scenario import Scenario
from bhcore.values import FloatArray, IntArray


def separation_space(centers_km: FloatArray, scenario: Scenario) -> FloatArray:
    """Points for the cells, placed so that two conflict when under `keep_out_km` apart."""
    flat = scenario.elevation_deg is None
    return centers_km if flat else EXTRA["round earth"].separation_space(centers_km, scenario)


def conflicts(centers_km: FloatArray, scenario: Scenario) -> IntArray:
    """The pairs (i, j), i < j, whose entry in the matrix of eq. (16) is 1."""
    if scenario.keep_out_km == 0:
        return np.empty((0, 2), dtype=np.int64)
    # Cells exactly the keep-out distance apart are compatible, whichever way rounding falls.
    within_km = scenario.keep_out_km * (1 - 1e-12)
    tree = KDTree(separation_space(centers_km, scenario))
    return tree.query_pairs(within_km, output_type="ndarray").astype(np.int64)


def neighbours(pairs: IntArray, cells: int) -> tuple[IntArray, IntArray]:
    """Lists (first, rivals), in which cell j conflicts with rivals[first[j]:first[j + 1]]."""
    both_ways = np.vstack([pairs, pairs[:, ::-1]]).T
    matrix = sparse.csr_array((np.ones(2 * len(pairs), bool), both_ways), (cells, cells))
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


def heaviest_group(pairs: IntArray, load: FloatArray, above: float = 0.0) -> tuple[int, ...]:
    """The interference group I_k with the largest left side in eq. (17), if that is past `above`.

    A group is a set of cells that all conflict. Crowded cells have too many groups to list, so
    this is a branch-and-bound search: it grows a `group` from the `open_` cells that may join it.
    """
    nearby_load = load + np.bincount(pairs.ravel(), load[pairs[:, ::-1]].ravel(), len(load))
    hopeful = (nearby_load > above) & (load > 0)
    first, rivals = neighbours(pairs[hopeful[pairs].all(axis=1)], len(load))
    near = [set(rivals[start:stop].tolist()) for start, stop in pairwise(first.tolist())]
    weight = load.tolist()
    best: set[int] = set()
    stack = [({i}, {j for j in near[i] if j > i}) for i in np.flatnonzero(hopeful).tolist()[::-1]]
    while stack:
        group, open_ = stack.pop()
        if sum(weight[cell] for cell in group | open_) <= above:
            continue
        degree = {cell: len(near[cell] & open_) for cell in open_}
        certain = {cell for cell in open_ if degree[cell] == len(open_) - 1}
        group, open_ = group | certain, open_ - certain
        total = sum(weight[cell] for cell in group)
        if total > above:
            best, above = group, total
        if open_ and total + _colouring_bound(open_, near, weight) > above:
            cell = min(open_, key=degree.__getitem__)
            stack += [(group, open_ - {cell}), (group | {cell}, open_ & near[cell])]
    return tuple(sorted(best))


def _colouring_bound(cells: set[int], near: list[set[int]], weight: list[float]) -> float:
    """A group takes at most one cell from each set of cells that are compatible."""
    colours: list[set[int]] = []
    bound = 0.0
    for cell in sorted(cells, key=weight.__getitem__, reverse=True):
        for colour in colours:
            if near[cell].isdisjoint(colour):
                colour.add(cell)
                break
        else:
            colours.append({cell})
            bound += weight[cell]
    return bound
