"""A store for the slot loop with one queue a terminal. A lit cell sends its oldest packets."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bhcore.compiled import implements
from bhcore.queues import Queues
from bhcore.scenario import Scenario
from bhcore.simulator import parts
from bhcore.simulator.parts import LONGEST_WAIT_SLOTS, Tally
from bhcore.values import BoolArray, FloatArray, IntArray
from bhlab.traffic import backlog as b
from bhlab.traffic.backlog import NEVER, Backlog
from bhlab.traffic.sources import source, trace

#: The most slots of waiting packets that are told apart, over all the terminals.
MAX_BATCHES = 2**23
_BLOCK_ENTRIES = 2**16


class TerminalQueues:
    """The terminals' queues and their traffic, whoever aims the beams."""

    per_terminal = True

    def __init__(
        self,
        rate_bps: FloatArray,
        outage: BoolArray,
        cell: IntArray,
        scenario: Scenario,
        seed: int,
        traffic_bits: NDArray[Any] | None = None,
    ) -> None:
        terminals, rate_bps = len(rate_bps), np.where(outage, 0, rate_bps)
        self._source = (
            source(rate_bps, scenario, seed)
            if traffic_bits is None
            else trace(traffic_bits, scenario)
        )
        #: The cell under which each terminal's queue is counted.
        self.cell = cell
        self._outage, self._filled, self._slots = np.flatnonzero(outage), 0, scenario.slots
        self.variance = self._source.variance * ~outage
        self._most_batches = _power_of_two(max(64, MAX_BATCHES // terminals) + 1) // 2
        deadline_slots = scenario.deadline_slots or NEVER
        if self._most_batches < deadline_slots < scenario.slots:
            raise ValueError(
                f"deadline_s is {deadline_slots:,} slots, and with {terminals:,} terminals the "
                f"limit is {self._most_batches:,}"
            )
        table, amount = np.zeros((b.ROWS, terminals), np.int64), np.zeros((4, terminals))
        table[b.OLDEST] = NEVER
        amount[b.MEAN], amount[b.COST] = parts.mean_packets(rate_bps, scenario), 1
        buffer_bits = scenario.buffer_bits
        self.backlog = Backlog(
            table,
            amount,
            born=np.zeros((1, terminals), np.int32),
            left=np.zeros((1, terminals), np.int64),
            block=np.zeros((np.clip(_BLOCK_ENTRIES // terminals, 8, 200), terminals), np.int64),
            recent=np.zeros((scenario.report_age_slots + 2, terminals), np.int64),
            waits=np.zeros(LONGEST_WAIT_SLOTS + 1, np.int64),
            deadline_slots=deadline_slots,
            buffer_packets=NEVER
            if buffer_bits is None
            else int(buffer_bits / scenario.packet_bits),
            report_age_slots=scenario.report_age_slots,
        )

    def prepare(self, slot: int) -> int:
        """Get ready to run from this slot. Returns the slot at which to ask again."""
        if slot == self._filled:
            block = self.backlog.block
            block.fill(0)
            self._source.fill(slot, block)
            block[:, self._outage] = 0
            self._filled += len(block)
            wanted = min(self._most_batches, int(self.backlog.table[b.SIZE].max()) + len(block))
            if wanted > len(self.backlog.left):
                self._widen(_power_of_two(wanted))
        return self._filled

    def _widen(self, batches: int) -> None:
        old = self.backlog
        rows, terminals = old.left.shape
        born, left = (
            np.zeros((batches, terminals), np.int32),
            np.zeros((batches, terminals), np.int64),
        )
        born[:rows], left[:rows] = old.born, old.left
        # A ring that wraps round its old end goes on past it.
        born[rows : 2 * rows], left[rows : 2 * rows] = old.born, old.left
        self.backlog = old._replace(born=born, left=left)

    def tally(self) -> Tally:
        """A copy of the counts. Delay is over the packets that were sent."""
        table, amount = self.backlog.table.copy(), self.backlog.amount.copy()
        return Tally(
            arrived=table[b.ARRIVED],
            sent=table[b.SENT],
            lost=table[b.LOST],
            queued=table[b.HELD],
            backlog=amount[b.INTEGRAL],
            waited=amount[b.WAITED],
            timed=table[b.SENT],
            waits=self.backlog.waits[: self._slots + 1].copy(),  # none is longer than the run
        )


def _power_of_two(at_least: int) -> int:
    return 1 << (at_least - 1).bit_length()


class _Cells(NamedTuple):
    queue: IntArray  # as the scheduler sees it
    first: IntArray  # cell j's terminals are members[first[j]:first[j + 1]]
    members: NDArray[np.uint32]
    cost: FloatArray  # the link keeps this up to date
    backlog: Backlog


class Store(TerminalQueues):
    """The terminals' queues, gathered into fixed cells."""

    def __init__(
        self, queues: Queues, seed: int, link: Any, traffic_bits: NDArray[Any] | None = None
    ) -> None:
        alone: Any = (np.arange(len(queues)), queues.traffic_bps, np.zeros(len(queues), dtype=bool))
        cell, rate_bps, outage = queues.members or alone
        super().__init__(rate_bps, outage, cell, queues.scenario, seed, traffic_bits)
        members = np.argsort(self.cell, kind="stable")
        first = np.searchsorted(self.cell[members], np.arange(len(queues) + 1))
        cost = getattr(link, "cost", np.ones(len(members)))
        queue = np.zeros(len(queues), np.int64)
        self.state = _Cells(queue, first, members.astype(np.uint32), cost, self.backlog)

    def _widen(self, batches: int) -> None:
        super()._widen(batches)
        self.state = self.state._replace(backlog=self.backlog)


@implements(parts.arrive, _Cells)
def _arrive(s: _Cells, slot: int) -> None:
    b.take_in(s.backlog, slot)
    held = s.backlog.table[b.known_rows(s.backlog)[0]]
    for j in range(len(s.queue)):
        total = 0
        for i in s.members[s.first[j] : s.first[j + 1]]:
            total += held[i]
        s.queue[j] = total


@implements(parts.send, _Cells)
def _send(s: _Cells, j: int, slot: int, room: int) -> None:
    members = s.members[s.first[j] : s.first[j + 1]]
    for i in members:
        s.backlog.amount[b.COST, i] = s.cost[i]
    b.serve(s.backlog, members, slot, float(room))


@implements(parts.age_slots, _Cells)
def _age_slots(s: _Cells, j: int, slot: int) -> int:
    oldest, row = slot, b.known_rows(s.backlog)[1]
    for i in s.members[s.first[j] : s.first[j + 1]]:
        oldest = min(oldest, s.backlog.table[row, i])
    return slot - oldest
