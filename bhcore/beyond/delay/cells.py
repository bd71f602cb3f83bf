"""The `least-delay` method: anneal cells at several prices of beam time, and simulate to choose."""

import math
from typing import NamedTuple

import numpy as np

from bhcore.beyond.delay.annealing import anneal
from bhcore.beyond.delay.energy import model
from bhcore.beyond.delay.policy import weighted_queues
from bhcore.budget import Budget
from bhcore.circle import smallest_circle
from bhcore.division import Division
from bhcore.methods import scattered
from bhcore.pcenter import p_center
from bhcore.scenario import Scenario
from bhcore.simulator.measure import pilot
from bhcore.simulator.policies import lqp
from bhcore.terminals import Terminals
from bhcore.values import IntArray

_PRICES = (0.0, 0.3, 0.45, 0.65, 0.9, 1.3, 2.0, 4.0, 10.0, 40.0)
_CROWDING = 0.1
#: Trials from the best division so far: (factor on its price, crowding).
_REFINEMENTS = ((1.0, 0.03), (0.85, 0.3), (1.15, 0.1), (1.0, 1.0), (0.9, 0.03), (1.0, 0.2))
_WORK = 1e6  # for one trial on 200 terminals


class _Trial(NamedTuple):
    score: tuple[float, float, float]
    division: Division
    price: float


def least_delay(terminals: Terminals, scenario: Scenario, seed: int, budget: Budget) -> Division:
    """Cells and radii with the least mean delay found at this load.

    Under overload it returns the division that carries the most.
    """
    rng = np.random.default_rng(seed)
    work = _WORK * (len(terminals) / 200) ** 0.7

    def trial(labels: IntArray, price: float, crowding: float, effort: float) -> _Trial:
        energy = model(terminals, scenario, price, crowding)
        labels = anneal(energy, labels, 0.3, effort * work, rng, budget)
        division = fitted(terminals, scenario, labels)
        return _Trial(_score(division), division, price)

    start = scattered(terminals.xy_km, scenario.max_radius_km)
    labels = p_center(terminals.xy_km, start).labels
    best = last = trial(labels, _PRICES[0], _CROWDING, 2)
    # Raise the price, which shrinks the cells, until they are stable and delay has turned upwards.
    losses = 0
    for price in _PRICES[1:]:
        if (losses >= 2 and best.score[:2] == (0, 0)) or budget.spent():
            break
        last = trial(last.division.labels, price, _CROWDING, 1)
        best, losses = (last, 0) if last.score < best.score else (best, losses + 1)
    for factor, crowding in _REFINEMENTS:
        if budget.spent():
            break
        last = trial(best.division.labels, best.price * factor, crowding, 1.5)
        best = last if last.score < best.score else best
    return best.division


def fitted(terminals: Terminals, scenario: Scenario, labels: IntArray) -> Division:
    """The division that gives each group of terminals its smallest allowed circle."""
    labels = np.unique(labels, return_inverse=True)[1]
    groups = np.split(terminals.xy_km[labels.argsort(kind="stable")], np.bincount(labels).cumsum())
    centers_km, radii_km, _ = zip(*map(smallest_circle, groups[:-1]), strict=True)
    radii = np.clip(radii_km, scenario.min_radius_km, scenario.max_radius_km)
    return Division(terminals, scenario, np.array(centers_km), radii, labels)


def _score(division: Division) -> tuple[float, float, float]:
    """Lower is better: traffic dropped into outage, then how badly it jams, then its delay."""
    queues, use = division.queues, division.bottleneck.use
    if use == 0:
        return division.dropped_bps, 0, len(division)
    delay_s = math.inf
    if use <= 1:
        slots = 1_000 if use < 0.85 else 5_000  # near the limit, queues settle slowly
        rankings = (lqp(queues), weighted_queues(queues))
        delay_s = sum(pilot(queues, ranking, slots).mean_delay_s for ranking in rankings)
    return (division.dropped_bps, *((0, delay_s) if delay_s < math.inf else (use, math.inf)))
