"""Judging cells by pilot runs on the traffic that they will meet, recorded or modelled."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bhcore.division import Division
from bhcore.queues import Source, mean_packets
from bhcore.scenario import Scenario
from bhcore.simulation import Ranking, lqp
from bhcore.terminals import Terminals
from bhcore.values import FloatArray, IntArray
from bhlab.hopping.run import FixedRun
from bhlab.planners.delay import policy
from bhlab.planners.delay.bound import cells_bound_s
from bhlab.traffic.sources import source
from bhlab.traffic.traces import checked_trace, trace

#: Delays this near are a tie, which goes to the division with more capacity to spare.
_TIE = 0.001
#: Under a model of bursts, this many of the best go on to the whole of the pilot's traffic.
_FINALISTS = 3
#: With this many packets a slot in the average cell, Poisson traffic is as good as a steady flow.
_STEADY_PACKETS = 100
_DRAWN_AT_ONCE = 2**20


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
        return self.faults, sum(self.delays_s) * (1 + _TIE * self.division.bottleneck.use)


def ranked(trials: Sequence[Trial], rivals: Sequence[Trial] = ()) -> list[Trial]:
    """All of them, best first. Any that a rival beats under either policy go behind the rest."""
    to_beat_s = (1 + _TIE) * np.min([(math.inf,) * 2, *(r.delays_s for r in rivals)], axis=0)
    return sorted(
        [*trials, *rivals],
        key=lambda trial: (trial.faults, (trial.delays_s > to_beat_s).any(), trial.rank()),
    )


class Judge:
    """Runs the pilots. Every one meets the same bursts, so trials differ by their cells alone.

    A recording is played whole and under LQP, and the terminals take its mean rates.
    """

    def __init__(self, terminals: Terminals, scenario: Scenario, traffic_bits: Any = None) -> None:
        self.bits: Any = None
        if traffic_bits is not None:
            recording = checked_trace(traffic_bits, terminals, scenario)
            self.bits = recording.bits
            terminals, scenario = recording.offered(terminals, scenario)
        self.terminals, self.scenario = terminals, scenario
        self.bursty = scenario.bursty or self.bits is not None

    def __call__(self, division: Division, price: float = 0.0, final: bool = False) -> Trial:
        """The trial of these cells."""
        use, delays_s = division.bottleneck.use, (math.inf, math.inf)
        if 0 < use <= 1 or (use and self.scenario.lossy):
            costs_s = self._costs_s(division, final)
            delays_s = (costs_s[0], min(costs_s))
            if math.isnan(delays_s[0]):  # so little traffic that the pilot saw no packet
                delays_s = (cells_bound_s(division.queues),) * 2
        faults = (division.dropped_bps, use * math.isinf(delays_s[0]))
        return Trial(division, price, faults, delays_s)

    def finalists(self, best_first: list[Trial]) -> list[Trial]:
        """A short pilot sees few of a model's bursts, so the best few get a longer one."""
        if self.bits is not None or not self.bursty:
            return best_first
        return ranked([self(t.division, t.price, final=True) for t in best_first[:_FINALISTS]])

    def cannot_beat(self, division: Division, trial: Trial) -> bool:
        """Whether the floor on these cells' delay under steady traffic makes a pilot needless."""
        queues = division.queues
        packets = mean_packets(queues.traffic_bps, self.scenario).mean()
        steady = not self.bursty and packets >= _STEADY_PACKETS
        return steady and ((0, 0), 2 * cells_bound_s(queues)) > trial.rank()

    def _costs_s(self, division: Division, final: bool) -> list[float]:
        queues = division.queues
        if self.bits is not None:
            return [self._replay_s(division, lqp(queues), self.scenario)]
        if self.bursty:
            slots = policy.burst_pilot_slots(len(self.terminals)) // (1 if final else 4)
            run, rankings = policy.shortened(queues, slots), [lqp(queues), policy.AGED]
            return [self._replay_s(division, each, run) for each in rankings[: 1 + final]]
        slots = 1_000 if queues.bottleneck.use < 0.85 else 5_000  # full queues settle slowly
        rankings = [lqp(queues), policy.weighted_queues(queues)]
        return [policy.pilot_s(queues, each, slots) for each in rankings]

    @cached_property
    def _traffic(self) -> tuple[sparse.csr_array, FloatArray]:
        """The packets[slot, terminal] that all the pilots share, and each terminal's variance."""
        count = len(self.terminals)
        if self.bits is None:
            traffic = source(self.terminals.rate_bps, self.scenario, policy.PILOT_SEED)
            slots = policy.burst_pilot_slots(count)
        else:
            traffic, slots = trace(self.bits, self.scenario), len(self.bits)
        step = 1 + _DRAWN_AT_ONCE // count
        blocks = (traffic.draw(first, min(step, slots - first)) for first in range(0, slots, step))
        return sparse.vstack(list(map(sparse.csr_array, blocks))), traffic.variance

    def _replay_s(self, division: Division, ranking: Ranking, run: Scenario) -> float:
        (packets, variance), queues = self._traffic, replace(division.queues, scenario=run)
        if run.link == "center" and run.buffer_bits is None and not division.outage.any():
            # A cell's terminals then act as one queue, which is faster to run.
            rows = (packets.data, division.labels[packets.indices], packets.indptr)
            packets = sparse.csr_array(rows, shape=(packets.shape[0], len(division)))
            variance = np.bincount(division.labels, variance, len(division)).astype(float)
            queues = replace(queues, members=None)

        def draw(first: int, count: int) -> IntArray:
            block = packets[first : first + count].toarray()
            return np.pad(block, [(0, count - len(block)), (0, 0)])

        return policy.cost_s(FixedRun(queues, ranking, 0, Source(draw, variance)).finish())
