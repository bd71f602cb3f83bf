"""The slot loop: rank, select, send, and take in arrivals, by eq. (10)."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from bhcore import link
from bhcore.compiled import compiled, inlined
from bhcore.queues import Queues
from bhcore.simulator.arrivals import Arrivals, arrivals, arriving, random_bits
from bhcore.simulator.policies import Ranking, Slot, SlotPolicy
from bhcore.simulator.selection import Selector, select, selector
from bhcore.sky.reception import Reception, cell_efficiency
from bhcore.values import FloatArray, IntArray

#: Longer waits share the histogram's last bin.
LONGEST_WAIT_SLOTS = 2**16 - 1
_CELL_SLOTS_A_CALL = 2_000_000  # compiled code is deaf to Ctrl-C, so each call is kept short


class Tally(NamedTuple):
    """Counts since the start of the run, one entry a cell unless stated."""

    arrived: IntArray
    sent: IntArray
    visits: IntArray
    #: The integral of eq. (8), in packets x slots.
    backlog: FloatArray
    #: Entry d counts the packets that were sent d slots after the one that they arrived in.
    waits: IntArray
    #: For each terminal, its SINR and its bit/s/Hz summed over its cell's visits.
    reception: FloatArray


class _Cells(NamedTuple):
    queue: IntArray
    last_lit: IntArray
    oldest_slot: IntArray  # the slot in which the head of the queue arrived
    oldest_left: IntArray  # and how many of that slot's packets still wait
    slot_packets: IntArray
    packets_per_efficiency: float


class Run:
    """A simulation under way, from empty queues."""

    def __init__(self, queues: Queues, policy: Ranking | SlotPolicy, seed: int) -> None:
        scenario, cells = queues.scenario, len(queues)
        packets_per_bps = scenario.slot_s / scenario.packet_bits
        if queues.traffic_bps.sum() * packets_per_bps * scenario.slots > 2**62:
            raise ValueError("the run has too many packets to count; raise packet_bits")

        def zeros(size: int = cells) -> IntArray:
            return np.zeros(size, np.int64)

        self.queues, self.slot = queues, 0
        self.cells = _Cells(
            queue=zeros(),
            last_lit=zeros() - 1,
            oldest_slot=zeros() - 1,
            oldest_left=zeros(),
            slot_packets=(queues.capacity_bps * packets_per_bps + 1e-9).astype(np.int64),
            packets_per_efficiency=link.useful_hz(scenario) * packets_per_bps,
        )
        totals = np.zeros((len(queues.reception.snr), 2))
        waits = zeros(LONGEST_WAIT_SLOTS + 1)
        self.tally = Tally(zeros(), zeros(), zeros(), np.zeros(cells), waits, totals)
        steady = scenario.arrivals == "steady"
        self.source = arrivals(queues.traffic_bps * packets_per_bps, steady, seed)
        self._selector = selector(queues)
        self._ask = None if isinstance(policy, Ranking) else policy
        ranking = policy if isinstance(policy, Ranking) else Ranking()
        self._ranking = Ranking(
            ranking.per_packet * np.ones(cells),
            float(ranking.per_slot_waited),
            float(ranking.per_random),
            np.atleast_2d(ranking.constant * np.ones(cells)),
        )

    def advance(self, until_slot: int) -> Tally:
        """Run up to the start of that slot. Returns a copy of the counts."""
        stride = 1 if self._ask else max(1, _CELL_SLOTS_A_CALL // len(self.queues))
        parts = (self.cells, self.tally, self.source, self._selector, self.queues.reception)
        for first in range(self.slot, until_slot, stride):
            ranking = self._asked(self._ask) if self._ask else self._ranking
            self.slot = min(first + stride, until_slot)
            _loop(first, self.slot, ranking, *parts)
        return deepcopy(self.tally)

    def _asked(self, policy: SlotPolicy) -> Ranking:
        """The priorities that a Python policy gives for this slot."""
        waited, draws = self.slot - self.cells.last_lit, _draws(self.source, self.slot)
        answer = policy(Slot(self.slot, self.cells.queue.copy(), waited, draws, self.queues))
        priority = np.array(answer, dtype=np.float64)
        if priority.shape != waited.shape or np.isnan(priority).any():
            raise ValueError(
                f"a policy must return one priority for each of the {len(waited)} cells and no "
                f"NaN, but in slot {self.slot} it returned {answer!r:.200}"
            )
        return self._ranking._replace(constant=priority[None])


@inlined
def _draw(source: Arrivals, cell: int, slot: int) -> float:
    """Uniform on [0, 1), from a stream apart from the arrivals'."""
    return float(random_bits(~source.stream[cell], slot) >> np.uint64(11)) * 2.0**-53


@compiled
def _draws(source: Arrivals, slot: int) -> FloatArray:
    return np.array([_draw(source, cell, slot) for cell in range(len(source.mean))])


@compiled
def _loop(
    first: int,
    stop: int,
    ranking: Any,
    cells: _Cells,
    tally: Tally,
    source: Arrivals,
    chooser: Selector,
    paths: Reception,
) -> None:
    queue, lit = cells.queue, chooser.lit
    priority = np.empty(len(queue))
    for slot in range(first, stop):
        row = slot % len(ranking.constant)
        for j in range(len(queue)):
            priority[j] = (
                ranking.per_packet[j] * queue[j]
                + ranking.per_slot_waited * (slot - cells.last_lit[j])
                + ranking.constant[row, j]
            )
        if ranking.per_random:
            for j in range(len(queue)):
                priority[j] += ranking.per_random * _draw(source, j, slot)

        count = select(chooser, priority, queue)
        for beam in range(count):
            j = lit[beam]
            room = cells.slot_packets[j]
            if len(paths.snr):
                efficiency = cell_efficiency(paths, j, lit, count, tally.reception)
                room = int(efficiency * cells.packets_per_efficiency)
            _send(cells, tally, source, j, slot, min(room, queue[j]))

        # A slot's arrivals join after its packets have gone, and wait half of it on average.
        for j in range(len(queue)):
            new = arriving(source, j, slot)
            tally.backlog[j] += queue[j] + 0.5 * new
            tally.arrived[j] += new
            queue[j] += new


@inlined
def _send(cells: _Cells, tally: Tally, source: Arrivals, j: int, slot: int, packets: int) -> None:
    """Take the oldest packets from cell j's queue, and record how long they waited."""
    cells.queue[j] -= packets
    cells.last_lit[j] = slot
    tally.sent[j] += packets
    tally.visits[j] += 1
    oldest, left = cells.oldest_slot[j], cells.oldest_left[j]
    while True:
        wait = np.uint64(min(slot - oldest, LONGEST_WAIT_SLOTS))
        tally.waits[wait] += min(left, packets)
        if left >= packets:
            break
        packets -= left
        oldest += 1
        left = arriving(source, j, oldest)
    cells.oldest_slot[j], cells.oldest_left[j] = oldest, left - packets
