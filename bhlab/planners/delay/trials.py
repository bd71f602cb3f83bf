"""Judging cells by a pilot run under the scenario's own traffic."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from bhcore.division import Division
from bhcore.policies import lqp
from bhlab.planners.delay.bound import cells_bound_s
from bhlab.planners.delay.policy import AGED, burst_pilot_slots, cost_s, pilot, weighted_queues

#: Delays this near are a tie, which goes to the division with more capacity to spare.
TIE = 0.001
#: Under bursts, this many of the best go on to a pilot that is this many times as long.
_FINALISTS, _LONGER = 3, 4


class Trial(NamedTuple):
    """A division, and how it fared."""

    division: Division
    #: The price of beam time at which it was annealed.
    price: float
    #: Traffic dropped into outage, then how badly it jams.
    faults: tuple[float, float]
    #: Under LQP, and under the better of that and `delay-aware`'s weights. See `cost_s`.
    delays_s: tuple[float, float]

    @property
    def sound(self) -> bool:
        """Whether it serves everyone that it could, without a jam."""
        return self.faults == (0, 0)

    def rank(self) -> tuple[tuple[float, float], float]:
        """Less is better."""
        return self.faults, sum(self.delays_s) * (1 + TIE * self.division.bottleneck.use)


def judged(division: Division, price: float = 0.0, final: bool = False) -> Trial:
    """Every pilot sees the same traffic, so two trials differ by their cells alone."""
    queues, use, scenario = division.queues, division.bottleneck.use, division.scenario
    delays_s = (math.inf, math.inf)
    if 0 < use <= 1 or (use and scenario.lossy):
        if scenario.bursty:
            slots = burst_pilot_slots(queues) * (_LONGER if final else 1)
            rankings = [lqp(queues), AGED][: 1 + final]
        else:
            slots = 1_000 if use < 0.85 else 5_000  # near the limit, queues settle slowly
            rankings = [lqp(queues), weighted_queues(queues)]
        costs_s = [cost_s(pilot(queues, ranking, slots)) for ranking in rankings]
        delays_s = (costs_s[0], min(costs_s))
        if math.isnan(delays_s[0]):  # so little traffic that the pilot saw no packet
            delays_s = (cells_bound_s(queues),) * 2
    return Trial(division, price, (division.dropped_bps, use * math.isinf(delays_s[0])), delays_s)


def finalists(trials: Iterable[Trial]) -> list[Trial]:
    """The best few, best first. A short pilot sees few bursts, so those get a longer one."""
    best = sorted(trials, key=Trial.rank)[:_FINALISTS]
    if not best[0].division.scenario.bursty:
        return best
    return sorted((judged(each.division, each.price, final=True) for each in best), key=Trial.rank)
