"""The `least-delay` method: anneal cells at several prices of beam time, and simulate to choose."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bhcore import methods
from bhcore.beyond.delay.annealing import anneal
from bhcore.beyond.delay.bound import cells_bound_s
from bhcore.beyond.delay.energy import model
from bhcore.beyond.delay.policy import weighted_queues
from bhcore.beyond.fewest import fewest
from bhcore.budget import Budget
from bhcore.circle import smallest_circle
from bhcore.division import Division
from bhcore.pcenter import p_center
from bhcore.scenario import Scenario
from bhcore.simulator.measure import pilot
from bhcore.simulator.policies import lqp
from bhcore.terminals import Terminals
from bhcore.values import IntArray

_PRICES = (0.3, 0.45, 0.65, 0.9, 1.3, 2.0, 4.0, 10.0, 40.0)
_CROWDING = 0.1
#: Trials from the best division so far: (factor on its price, crowding).
_REFINEMENTS = ((1.0, 0.03), (0.85, 0.3), (1.15, 0.1), (1.0, 1.0), (0.9, 0.03), (1.0, 0.2))
_WORK = 1e6  # for one trial on 200 terminals
#: Past this multiple of its square-root bound, the annealer's energy is a poor guide to delay.
_MISLED = 1.4


class _Trial(NamedTuple):
    division: Division
    price: float
    #: Traffic dropped into outage, then how badly it jams. (0, 0) is sound.
    faults: tuple[float, float]
    #: Under LQP, and under the square-root rule.
    delays_s: tuple[float, float]

    def rank(self) -> tuple[tuple[float, float], float]:
        return self.faults, sum(self.delays_s)


def least_delay(terminals: Terminals, scenario: Scenario, seed: int, budget: Budget) -> Division:
    """Cells and radii with the least mean delay found at this load.

    Under overload it returns the division that carries the most.
    """
    rng = np.random.default_rng(seed)
    work = _WORK * (len(terminals) / 200) ** 0.7
    trials: list[_Trial] = []

    def attempt(labels: IntArray, price: float, crowding: float, effort: float) -> None:
        energy = model(terminals, scenario, price, crowding)
        labels = anneal(energy, labels, 0.3, effort * work, rng, budget)
        trials.append(_judged(fitted(terminals, scenario, labels), price))

    def best() -> _Trial:
        return min(trials, key=_Trial.rank)

    start = methods.scattered(terminals.xy_km, scenario.max_radius_km)
    attempt(p_center(terminals.xy_km, start).labels, 0.0, _CROWDING, 2)
    if not trials[0].division.served_bps.any() and not trials[0].faults[0]:
        return trials[0].division
    # Raise the price, which shrinks the cells, until they are sound and delay has turned upwards.
    for price in _PRICES:
        if (best().faults == (0, 0) and best() not in trials[-2:]) or budget.spent():
            break
        attempt(trials[-1].division.labels, price, _CROWDING, 1)
    for factor, crowding in _REFINEMENTS:
        if budget.spent():
            break
        attempt(best().division.labels, best().price * factor, crowding, 1.5)

    found = best()
    if found.faults == (0, 0) and min(found.delays_s) < _MISLED * cells_bound_s(
        found.division.queues
    ):
        return found.division
    rivals = [_judged(rival, 0.0) for rival in _rivals(terminals, scenario, seed, budget)]
    to_beat_s = np.min([(math.inf, math.inf), *(rival.delays_s for rival in rivals)], axis=0)
    return min(
        trials + rivals,
        key=lambda trial: (trial.faults, (trial.delays_s > to_beat_s).any(), trial.rank()),
    ).division


def fitted(terminals: Terminals, scenario: Scenario, labels: IntArray) -> Division:
    """The division that gives each group of terminals its smallest allowed circle."""
    labels = np.unique(labels, return_inverse=True)[1]
    groups = np.split(terminals.xy_km[labels.argsort(kind="stable")], np.bincount(labels).cumsum())
    centers_km, radii_km, _ = zip(*map(smallest_circle, groups[:-1]), strict=True)
    radii = np.clip(radii_km, scenario.min_radius_km, scenario.max_radius_km)
    return Division(terminals, scenario, np.array(centers_km), radii, labels)


def _rivals(
    terminals: Terminals, scenario: Scenario, seed: int, budget: Budget
) -> Iterator[Division]:
    """The other methods' divisions, where their radii are allowed, without empty cells."""
    allowed = scenario.min_radius_km <= scenario.cell_radius_km <= scenario.max_radius_km
    for place in (*(methods.grid, methods.fixed, fewest) * allowed, methods.variable):
        if budget.spent():
            return
        with suppress(ValueError):  # a grid past its limit of rings is no rival
            rival = place(terminals, scenario, seed, budget)
            used, labels = np.unique(rival.labels, return_inverse=True)
            yield Division(
                terminals, scenario, rival.centers_km[used], rival.radii_km[used], labels
            )


def _judged(division: Division, price: float) -> _Trial:
    queues, use = division.queues, division.bottleneck.use
    delays_s = (math.inf, math.inf)
    if 0 < use <= 1:
        slots = 1_000 if use < 0.85 else 5_000  # near the limit, queues settle slowly
        plain, weighted = (pilot(queues, rule(queues), slots) for rule in (lqp, weighted_queues))
        delays_s = (plain.mean_delay_s, min(plain.mean_delay_s, weighted.mean_delay_s))
        if math.isnan(delays_s[0]):  # so little traffic that the pilot saw no packet
            delays_s = (cells_bound_s(queues),) * 2
    return _Trial(division, price, (division.dropped_bps, use * math.isinf(delays_s[0])), delays_s)
