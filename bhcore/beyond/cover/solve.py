"""Solve one set cover in stages of growing effort: prices, local search, then proof."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from bhcore.beyond.cover.bound import SAFETY, disk_prices, improve_prices
from bhcore.beyond.cover.proof import prove
from bhcore.beyond.cover.search import search, step_cost
from bhcore.beyond.cover.sets import Problem
from bhcore.budget import Budget
from bhcore.values import BoolArray, IntArray

# The first stage's search steps for each point, and its rounds of pricing.
_STEPS, _ROUNDS = 4, 100
# A part goes to HiGHS once the search has had this much work for each squared entry of its matrix.
_PATIENCE = 10
# Stages that the search gets to match a smaller cover found by HiGHS.
_GRACE = 8


def stages(
    problem: Problem, start: BoolArray, floor: int, seed: int, first: Budget, budget: Budget
) -> Iterator[tuple[BoolArray, int]]:
    """Ever better covers from the disks `start`, each with a lower bound, until the two meet.

    `floor` is a bound that is known already. The first stage runs on the clock `first`.

    The covers are the local search's, and HiGHS gives only numbers, so nothing depends on which
    optimum it returns. Its own cover is taken only if the search cannot match it, or has no time.
    """
    parts, disk_part, point_part = _parts(problem)
    entries = np.bincount(disk_part, problem.disks.sizes)
    prices, shares = np.zeros(len(point_part)), np.zeros(len(disk_part))
    chosen, spare = start.copy(), np.zeros_like(start)
    bounds, counts = np.ones(parts, np.int64), np.full(parts, len(start) + 1)
    proved_at = np.full(parts, np.inf)
    clock, stage = first, 0
    while True:
        unsettled = counts > bounds
        disks, points = unsettled[disk_part], unsettled[point_part]
        rest = problem if unsettled.all() else problem.only(disks, points)

        if stage < 6:
            price, share = prices[points], shares[disks]
            improve_prices(rest, price, share, _ROUNDS << stage, clock)
            prices[points], shares[disks] = price, share
            worth = disk_prices(problem, prices)
            value = np.bincount(point_part, prices) - np.bincount(disk_part, (worth - 1).clip(0))
            bounds = np.maximum(bounds, np.ceil(value - SAFETY).astype(np.int64))

        steps = _STEPS * rest.shape[1] << stage
        goal = max(bounds[unsettled].sum(), floor - counts[~unsettled].sum())
        weight = 1 + (100 * prices[points]).astype(np.int64)
        rng = np.random.default_rng([seed, stage])
        found = chosen.copy()
        found[disks] = search(rest, chosen[disks], weight, int(goal), steps, rng, clock)
        smaller = np.bincount(disk_part[found], minlength=parts) < counts
        chosen = np.where(smaller[disk_part], found, chosen)
        counts = np.bincount(disk_part[chosen], minlength=parts)

        ripe = (_PATIENCE * entries**2 <= steps * step_cost(rest)) & (proved_at > stage)
        for part in np.flatnonzero(ripe & (counts > bounds)) if stage > 1 else ():
            if counts.sum() <= floor or budget.spent():
                break
            # A disk priced this far below 1 is in no cover smaller than the one in hand.
            useful = (disk_part == part) & (value[part] + 1 - worth <= counts[part] - 1 + SAFETY)
            bound, cover = prove(problem.only(useful, point_part == part), counts[part], budget)
            bounds[part], proved_at[part] = max(bounds[part], bound), stage
            if cover is not None:
                spare[useful] = cover

        spares = np.bincount(disk_part[spare], minlength=parts)
        take = (spares > 0) & (spares < counts) & (budget.cut_short | (proved_at + _GRACE <= stage))
        chosen, counts = np.where(take[disk_part], spare, chosen), np.where(take, spares, counts)
        floor = max(floor, int(bounds.sum()))
        yield chosen, floor
        if counts.sum() <= floor or budget.spent():
            return
        clock, stage = budget, stage + 1


def _parts(problem: Problem) -> tuple[int, IntArray, IntArray]:
    """The number of independent parts, and the part of each disk and of each point."""
    disks, points = problem.shape
    starts, items = problem.disks
    starts = np.concatenate([np.zeros(points, np.int64), starts])
    graph = csr_array((np.ones(len(items)), items, starts), shape=(points + disks,) * 2)
    parts, part = connected_components(graph, directed=False)
    return parts, part[points:], part[:points]
