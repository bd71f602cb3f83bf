"""The paper's three divisions: Sys 3's grid, and Algorithms 2 and 3."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from bhcore import hexgrid
from bhcore.budget import Budget
from bhcore.division import Division
from bhcore.pcenter import Partition, p_center
from bhcore.scenario import Scenario
from bhcore.terminals import Terminals
from bhcore.values import FloatArray, IntArray, whole_number

MAX_RINGS = 200
RESTARTS = 20
_ROUNDING = 1 + 1e-9


class GridTooLargeError(ValueError):
    """The terminals lie past the grid's limit of rings. Other methods may still cover them."""


def grid(terminals: Terminals, scenario: Scenario, seed: int, budget: Budget) -> Division:
    """Sys 3: hexagons about the origin, in as many rings as the terminals need."""
    radius_km = scenario.cell_radius_km
    own_km, ring = hexgrid.locate(terminals.xy_km, radius_km)
    if ring.max() > MAX_RINGS:
        raise GridTooLargeError(
            f"a grid of {radius_km:g} km cells needs {ring.max():,} rings to reach these terminals "
            f"from the origin, and the limit is {MAX_RINGS}; are the coordinates in kilometres?"
        )
    centers_km = hexgrid.centers_km(int(ring.max()), radius_km)
    labels = KDTree(centers_km).query(own_km)[1]
    return Division.of_one_radius(terminals, scenario, centers_km, labels)


def fixed(
    terminals: Terminals,
    scenario: Scenario,
    seed: int,
    budget: Budget,
    restarts: int = RESTARTS,
    rule: str = "tang",
) -> Division:
    """Sys 2, Algorithm 2: the least p at which one of the restarts meets constraint (20)."""
    radius_km = scenario.cell_radius_km
    cover = next(covers(terminals.xy_km, radius_km, seed, budget, restarts, rule))
    return Division.of_one_radius(terminals, scenario, cover.centers_km, cover.labels)


def variable(
    terminals: Terminals,
    scenario: Scenario,
    seed: int,
    budget: Budget,
    restarts: int = RESTARTS,
    rule: str = "tang",
) -> Division:
    """Sys 1, Algorithm 3: the least p at which a restart meets (4), (5), (17) and (20).

    As printed, it never ends under overload. Here it ends once `restarts` runs in a row have every
    cell at the smallest radius, since more cells can then add no gain, and it returns the
    infeasible division that carries the most.
    """
    low_km, high_km = scenario.min_radius_km, scenario.max_radius_km
    tried = covers(terminals.xy_km, high_km, seed, budget, restarts, rule)
    best, best_rank, narrowest_runs = None, (np.inf, np.inf), 0
    for cover in tried:
        radii_km = cover.radii_km.clip(low_km, high_km)
        division = Division(terminals, scenario, cover.centers_km, radii_km, cover.labels)
        dropped_bps = division.dropped_bps  # shedding load by outage must not count as passing
        if (dropped_bps, division.least_use) < best_rank:  # most runs end here, and spare (17)
            rank = (dropped_bps, division.bottleneck.use)
            if rank < best_rank:
                best, best_rank = division, rank
        narrowest_runs = narrowest_runs + 1 if radii_km.max() == low_km else 0
        if best_rank <= (0, 1) or narrowest_runs == restarts:
            break
    assert best is not None
    return best


def covers(
    xy_km: FloatArray, radius_km: float, seed: int, budget: Budget, restarts: int, rule: str
) -> Iterator[Partition]:
    """The runs that meet constraint (20), by rising p. There is always at least one."""
    # No cell holds two points that are over a diameter apart, so a smaller p cannot pass.
    least = len(scattered(xy_km, 2 * radius_km * _ROUNDING))
    found = False
    for run in runs(xy_km, seed, restarts, rule, least):
        if run.radii_km.max() <= radius_km * _ROUNDING:
            found = True
            yield run
        if budget.spent():
            break
    if not found:  # out of time: from this start, every point is within reach already
        yield p_center(xy_km, scattered(xy_km, radius_km), rule)


def runs(
    xy_km: FloatArray, seed: int, restarts: int, rule: str, least: int = 1
) -> Iterator[Partition]:
    """The loop of both algorithms: for each p from `least`, p-center runs from random starts."""
    restarts = whole_number("restarts", restarts, 1)
    distinct = np.sort(np.unique(xy_km, axis=0, return_index=True)[1])
    for p in range(least, len(distinct) + 1):
        rng = np.random.default_rng([seed, p])
        for _ in range(restarts):
            yield p_center(xy_km, rng.choice(distinct, p, replace=False), rule)


def scattered(xy_km: FloatArray, gap_km: float) -> IntArray:
    """Points more than `gap_km` apart, with every other point within `gap_km` of one of them."""
    tree, free = KDTree(xy_km), np.ones(len(xy_km), dtype=bool)
    chosen = []
    for i in np.argsort(xy_km[:, 0], kind="stable"):
        if free[i]:
            chosen.append(i)
            free[tree.query_ball_point(xy_km[i], gap_km)] = False
    return np.array(chosen)
