"""A run of many slots from empty queues, under one of the paper's policies, as in Section VI."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bhcore import link
from bhcore.compiled import compiled
from bhcore.division import Division
from bhcore.extensions import EXTRA, Table
from bhcore.hopping import Backlog, Cells, select, step
from bhcore.queues import Queues, Source, neighbours, smooth
from bhcore.result import Measures, Result, Tally, measures
from bhcore.scenario import Scenario
from bhcore.values import FloatArray, known, whole_number

#: The most slots x queues of waiting packets that are told apart by age. It bounds a jam's memory.
MAX_BATCHES = 2**23
_DRAWN_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class Ranking:
    """A cell's priority is `per_packet` x its queue + `constant`. Each may have an entry a cell."""

    per_packet: FloatArray | float = 0.0
    constant: FloatArray | float = 0.0


def lqp(queues: Queues) -> Ranking:
    """The largest queues first."""
    return Ranking(per_packet=1.0)


def fqp(queues: Queues) -> Ranking:
    """The fastest of the queues that are not empty first."""
    return Ranking(constant=queues.capacity_bps)


POLICIES = Table("policy", {"lqp": lqp, "fqp": fqp})


def simulate(
    division: Division, policy: Any = "lqp", seed: int = 0, *, traffic_bits: Any = None
) -> Result:
    """Run the division's queues, slot by slot, for its scenario's duration.

    `policy` is `lqp`, `fqp`, `window`, `round-robin`, `random` or `delay-aware`, or a function
    that takes a `Slot` and returns a priority for each cell. `traffic_bits[slot, terminal]` takes
    the place of the scenario's `arrivals`.
    """
    seed, queues = whole_number("seed", seed), division.queues
    if callable(policy) or traffic_bits is not None or division.method == "steered":
        return EXTRA["catalog"].simulate_extended(division, policy, seed, traffic_bits)
    ranking = POLICIES[known("policy", policy, POLICIES)](queues)
    return Result(division, policy, start(queues, ranking, seed).finish(division.overloaded))


def measure(queues: Queues, policy: Any, seed: int) -> Measures:
    """Simulate queues that are stated outright, under a `Ranking` such as `lqp(queues)`."""
    return start(queues, policy, seed).finish(queues.overloaded)


def start(queues: Queues, policy: Any, seed: int) -> "Run":
    """A run of these queues, at its first slot."""
    scenario, count = queues.scenario, len(queues)
    extended = scenario.bursty or scenario.lossy or scenario.report_age_slots or queues.reception
    if extended or type(policy) is not Ranking:
        return EXTRA["run"](queues, policy, seed)
    cells = Cells(
        *neighbours(queues.conflicts, count),
        first_queue=np.arange(count + 1),
        queues=np.arange(count),
        room_packets=link.slot_packets(queues.capacity_bps, scenario),
        packet_room=np.ones(count),
        visits=np.zeros(count, np.int64),
    )
    return Run(scenario, cells, smooth(queues.traffic_bps, scenario, seed), policy)


@compiled
def hop(
    first: int, stop: int, ranking: tuple[FloatArray, ...], cells: Cells, beams: int, b: Backlog
) -> None:
    """The slots from `first` up to `stop`. A cell with an empty queue is never lit."""
    per_packet, constant = ranking
    priority = np.empty(len(b.waiting))
    for slot in range(first, stop):
        for j in range(len(priority)):
            priority[j] = per_packet[j] * b.waiting[j] + constant[j] if b.waiting[j] else -np.inf
        step(b, cells, select(priority, cells, beams), slot)


class Run:
    """A simulation under way. It draws arrivals ahead of the slots, and takes counts among them."""

    def __init__(self, scenario: Scenario, cells: Cells, source: Source, policy: Any) -> None:
        self.scenario, self.cells, self.source, self.policy = scenario, cells, source, policy
        count = len(cells.packet_room)
        self.longest_wait_slots = min(scenario.slots, max(64, MAX_BATCHES // count) + 1)
        counts, sums = np.zeros((3, count), np.int64), np.zeros((2, count))
        waits = np.zeros(self.longest_wait_slots + 1, np.int64)
        self.backlog = Backlog._make([np.zeros((0, count), np.int64), 0, *counts, *sums, waits])
        self.slot, self.tallies = 0, list[Any]()
        # The counts are taken when the warm-up ends, and after each quarter of the rest.
        warmup_slots = int(scenario.slots * scenario.warmup_fraction)
        self._marks = [*map(int, np.linspace(warmup_slots, scenario.slots, 5)), 2**62]

    def advance(self, until_slot: int) -> None:
        """Run up to the start of that slot."""
        while self.slot < until_slot:
            if self.slot == self._marks[len(self.tallies)]:
                self.tallies.append(self.tally())
            if self.slot == self.backlog.first_slot + len(self.backlog.unsent):
                self._draw_ahead()
            drawn = self.backlog.first_slot + len(self.backlog.unsent)
            stop = min(until_slot, drawn, self._marks[len(self.tallies)])
            self.hop(stop)
            self.slot = stop

    def hop(self, stop: int) -> None:
        """Run up to a slot whose arrivals are drawn already."""
        ones = np.ones(len(self.cells.visits))
        ranking = (self.policy.per_packet * ones, self.policy.constant * ones)
        hop(self.slot, stop, ranking, self.cells, self.scenario.beams, self.backlog)

    def _draw_ahead(self) -> None:
        """Forget the slots whose packets have all gone, and draw the next slots' arrivals."""
        b = self.backlog
        first_slot = max(int(b.oldest_slot.min()), self.slot - self.longest_wait_slots)
        older, kept = np.split(b.unsent, [first_slot - b.first_slot])
        if b.oldest_slot.min() < first_slot:  # deep in a jam, the oldest batches become one
            kept[0] += older.sum(axis=0)
            b.waited_slots[:] += np.arange(len(older), 0, -1.0) @ older
            b.oldest_slot.clip(first_slot, out=b.oldest_slot)
        count = max(_DRAWN_AT_ONCE // len(b.waiting), len(kept) // 8, 8)
        new = self.source.draw(self.slot, min(count, max(8, self.scenario.slots - self.slot)))
        self.backlog = b._replace(unsent=np.vstack([kept, new]), first_slot=first_slot)

    def tally(self) -> Tally:
        """A copy of the counts so far. The paper's queues lose nothing."""
        b = self.backlog
        counts = (b.waits, self.cells.visits, b.sent, 0 * b.sent, b.waiting, b.queued_slots)
        return Tally._make([self.slot, *map(np.copy, counts)])

    def finish(self, overloaded: tuple[int, ...] = ()) -> Measures:
        """Run to the end. `overloaded` cells are known to jam, however short the run is."""
        self.advance(self.scenario.slots)
        tallies = [*self.tallies, self.tally()]
        return measures(tallies, self.source.variance, self.scenario, overloaded)
