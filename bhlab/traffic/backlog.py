"""A queue for each terminal, in compiled code: packets arrive, are sent, or are lost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bhcore.compiled import inlined, lean
from bhcore.simulator.parts import LONGEST_WAIT_SLOTS
from bhcore.values import FloatArray, IntArray

#: The arrival slot of an empty queue's head, and the size of no limit.
NEVER = 2**62
# Rows of `Backlog.table`. `SEEN` and `SEEN_OLDEST` are `HELD` and `OLDEST` as the scheduler knows
# them, and are kept only when its reports are old.
HELD, OLDEST, SEEN, SEEN_OLDEST, ARRIVED, SENT, LOST, HEAD, SIZE, SERVED, ROWS = range(11)
# Rows of `Backlog.amount`. `COST` is the room that one of the terminal's packets takes in a beam.
INTEGRAL, WAITED, MEAN, COST = range(4)
#: The weight of the mean rate in a guess at what has arrived since the last report.
_PRIOR = 0.1


class Backlog(NamedTuple):
    """The last axis of every table has one entry a terminal."""

    table: IntArray
    amount: FloatArray
    #: A ring of batches, from `HEAD` on: the slot in which each arrived, and its packets left.
    born: NDArray[np.int32]
    left: IntArray
    #: The arrivals of the present stretch of slots, and the ring of those not yet reported.
    block: IntArray
    recent: IntArray
    waits: IntArray
    deadline_slots: int
    buffer_packets: int
    report_age_slots: int


@inlined
def known_rows(b: Backlog) -> tuple[int, int]:
    """The rows of `table` that tell the scheduler each queue's length and its oldest slot."""
    return (SEEN, SEEN_OLDEST) if b.report_age_slots else (HELD, OLDEST)


@lean
def take_in(b: Backlog, slot: int) -> None:
    """End a slot: lose what is past its deadline, then admit what the buffers have room for."""
    table, new = b.table, b.block[slot % len(b.block)]
    if b.deadline_slots < NEVER:
        for i in range(len(new)):
            if table[OLDEST, i] <= slot - b.deadline_slots:
                packets = b.left[table[HEAD, i], i]
                table[LOST, i] += packets
                _remove(b, i, packets)
    for i in range(len(new)):
        b.amount[INTEGRAL, i] += table[HELD, i]
    for i in range(len(new)):
        if new[i]:
            packets = min(new[i], b.buffer_packets - table[HELD, i])
            table[ARRIVED, i] += new[i]
            table[LOST, i] += new[i] - packets
            new[i] = packets
            if packets:
                _append(b, i, slot, packets)
    if b.report_age_slots:
        _report(b, slot, new)


@inlined
def _append(b: Backlog, i: int, slot: int, packets: int) -> None:
    table, mask = b.table, len(b.left) - 1
    if table[SIZE, i] > mask:  # deep in a jam, the newest batch grows in place of the ring
        b.left[(table[HEAD, i] - 1) & mask, i] += packets
    else:
        last = np.uint64((table[HEAD, i] + table[SIZE, i]) & mask)
        b.born[last, i], b.left[last, i] = slot, packets
        table[SIZE, i] += 1
    table[OLDEST, i] = min(table[OLDEST, i], slot)
    table[HELD, i] += packets


@inlined
def _remove(b: Backlog, i: int, packets: int) -> None:
    """Take packets from terminal i's oldest batch."""
    table, head = b.table, b.table[HEAD, i]
    table[HELD, i] -= packets
    b.left[head, i] -= packets
    if not b.left[head, i]:
        table[SIZE, i] -= 1
        # An empty ring starts again at the front, which keeps it in the processor's cache.
        table[HEAD, i] = head = (head + 1) & (len(b.left) - 1) if table[SIZE, i] else 0
        table[OLDEST, i] = b.born[head, i] if table[SIZE, i] else NEVER


@lean
def serve(b: Backlog, members: NDArray[np.uint32], slot: int, room: float) -> None:
    """One beam sends these terminals' oldest packets. Those of one slot share what room is left."""
    table, cost = b.table, b.amount[COST]
    need = 0.0
    for i in members:
        need += table[HELD, i] * cost[i]
        table[SERVED, i] = slot
    if need <= room:
        for i in members:
            _send_all(b, i, slot)
        return
    while room > 0:
        oldest, need = NEVER, 0.0
        for i in members:
            oldest = min(oldest, table[OLDEST, i])
        for i in members:
            if table[OLDEST, i] == oldest:
                need += b.left[table[HEAD, i], i] * cost[i]
        if oldest == NEVER:
            return
        fits = need <= room
        for i in members:
            if table[OLDEST, i] == oldest:
                batch = b.left[table[HEAD, i], i]
                packets = batch if fits else min(batch, int(batch * room / need + 1e-7))
                room, need = room - packets * cost[i], need - batch * cost[i]
                _record(b, i, slot - oldest, packets)
                _remove(b, i, packets)
        if not fits:
            return


@inlined
def _send_all(b: Backlog, i: int, slot: int) -> None:
    table, mask = b.table, len(b.left) - 1
    for k in range(table[HEAD, i], table[HEAD, i] + table[SIZE, i]):
        batch = np.uint64(k & mask)
        _record(b, i, slot - b.born[batch, i], b.left[batch, i])
    table[HELD, i] = table[HEAD, i] = table[SIZE, i] = 0
    table[OLDEST, i] = NEVER


@inlined
def _record(b: Backlog, i: int, wait_slots: int, packets: int) -> None:
    b.table[SENT, i] += packets
    b.amount[WAITED, i] += packets * (wait_slots - 0.5)  # they came mid-slot, on average
    b.waits[np.uint64(min(wait_slots, LONGEST_WAIT_SLOTS))] += packets


@inlined
def _report(b: Backlog, slot: int, new: IntArray) -> None:
    """What a scheduler on the ground can work out, from an old report and its own commands.

    It knows which reported packets are left. For the slots since, it supposes that a flow which
    lasted through the last two reported slots has gone on.
    """
    table, age, rows = b.table, b.report_age_slots, len(b.recent)
    now, last, before = slot % rows, (slot - age) % rows, (slot - age - 1) % rows
    for i in range(len(new)):
        b.recent[now, i] = new[i]
        known = table[HELD, i]
        for row in range(rows):
            known -= b.recent[row, i] * (row != last and row != before)
        flow = min(b.recent[last, i], b.recent[before, i])
        flow = (1 - _PRIOR) * flow + _PRIOR * b.amount[MEAN, i]
        slots = age if known > 0 else min(age, slot + 1 - table[SERVED, i])
        table[SEEN, i] = max(known, 0) + int(np.ceil(flow * slots))
        table[SEEN_OLDEST, i] = table[OLDEST, i] if known > 0 else slot + 1 - slots
