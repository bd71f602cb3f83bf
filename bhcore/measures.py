"""From the counts of a run to throughput, delay, loss and stability."""

import math
from typing import Any, NamedTuple

import numpy as np

from bhcore.scenario import Scenario
from bhcore.stability import judge
from bhcore.values import BoolArray, FloatArray, IntArray


class Tally(NamedTuple):
    """Counts from the start of a run up to one slot. Those of packets have one entry a queue."""

    slot: int
    arrived: IntArray
    sent: IntArray
    lost: IntArray
    queued: IntArray
    #: The integral of the queue's length, in packets x slots.
    backlog: FloatArray
    #: The mean delay in slots is `waited` over `timed`.
    waited: FloatArray
    timed: IntArray
    #: As in `Backlog`, `Cells` and `Measures`.
    waits: IntArray
    visits: IntArray
    reception: FloatArray


class Measures(NamedTuple):
    """What a run measured. Arrays have one entry a cell, and averages leave out the warm-up."""

    throughput_bps: float
    #: Infinite if any cell jams: a growing queue's delay measures only the length of the run.
    mean_delay_s: float
    p99_delay_s: float
    #: Infinite for a jammed cell, and NaN for one that had no packet.
    cell_delay_s: FloatArray
    #: The cells whose backlog keeps growing.
    jammed: BoolArray
    #: The share of the slots in which each cell was lit.
    lit_share: FloatArray
    #: With `link="terminal"`: each terminal's SINR and bit/s/Hz, summed over visits, a slot.
    reception: FloatArray
    #: Over the whole run, warm-up included: arrived = sent + lost + queued.
    arrived_packets: IntArray
    sent_packets: IntArray
    queued_packets: IntArray
    lost_packets: IntArray
    #: The share of the arrivals that was lost.
    lost_fraction: float
    #: No cell is seen to jam, but a longer run might show one that does.
    too_short: bool
    #: Whether the next two have one entry a terminal, and not one a cell.
    per_terminal: bool
    queue_delay_s: FloatArray
    queue_lost_fraction: FloatArray


def measures(
    tallies: list[Tally], variance: FloatArray, scenario: Scenario, overloaded: Any, cell: Any
) -> Measures:
    """The measures, from the tallies at the five edges of four quarters. See `Run.finish`."""
    end, counted = tallies[-1], Tally._make(map(np.subtract, tallies[-1], tallies[0]))
    slots, visits, per_terminal = int(counted.slot), counted.visits, cell is not None
    cell = cell if per_terminal else np.arange(len(visits))

    def by_cell(values: Any) -> Any:
        sums = np.zeros(len(visits), values.dtype)
        np.add.at(sums, cell, values)
        return sums

    arrived, sent = by_cell(counted.arrived), int(counted.sent.sum())
    integrals = np.diff([by_cell(tally.backlog) for tally in tallies], axis=0)
    jammed, doubtful = judge(
        integrals / np.diff([tally.slot for tally in tallies])[:, None],
        arrived,
        by_cell(variance) * slots / 4,
        visit=sent / max(1, int(visits.sum())),
        rounds=slots * scenario.beams / max(1, int(np.count_nonzero(arrived))),
    )
    if not jammed.any():
        jammed[list(overloaded)] = True

    def delay_s(waited: Any, timed: Any, stuck: Any) -> Any:
        return np.where(stuck, np.inf, _ratio(waited, timed) * scenario.slot_s)

    p99_slots = math.inf if jammed.any() else quantile_slots(counted.waits, 0.99)
    stuck = jammed[cell] & (counted.arrived > 0)
    return Measures(
        throughput_bps=sent * scenario.packet_bits / (slots * scenario.slot_s),
        mean_delay_s=float(delay_s(counted.waited.sum(), counted.timed.sum(), jammed.any())),
        p99_delay_s=p99_slots * scenario.slot_s,
        cell_delay_s=delay_s(by_cell(counted.waited), by_cell(counted.timed), jammed),
        jammed=jammed,
        lit_share=visits / slots,
        reception=counted.reception / slots,
        arrived_packets=by_cell(end.arrived),
        sent_packets=by_cell(end.sent),
        queued_packets=by_cell(end.queued),
        lost_packets=by_cell(end.lost),
        lost_fraction=min(1.0, int(counted.lost.sum()) / max(1, int(arrived.sum()))),
        too_short=doubtful and not jammed.any(),
        per_terminal=per_terminal,
        queue_delay_s=delay_s(counted.waited, counted.timed, stuck),
        queue_lost_fraction=np.minimum(1, _ratio(counted.lost, counted.arrived)),
    )


def _ratio(top: Any, bottom: Any) -> Any:
    return top / np.where(bottom, bottom, np.nan)


def quantile_slots(waits: IntArray, level: float) -> float:
    """A packet sent d slots after its own has waited between d - 1 and d slots, uniformly."""
    sent = waits.cumsum()
    if sent[-1] == 0:
        return math.nan
    d = int(np.searchsorted(sent, level * sent[-1]))
    # The last entry also holds every longer wait.
    return math.inf if d == len(waits) - 1 else float(d - (sent[d] - level * sent[-1]) / waits[d])
