"""From the counts of a run to throughput, delay and stability."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bhcore.queues import Queues
from bhcore.simulator.loop import LONGEST_WAIT_SLOTS, Run, Tally
from bhcore.simulator.policies import Ranking, SlotPolicy
from bhcore.values import BoolArray, FloatArray, IntArray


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
    #: Over the whole run, warm-up included: arrived = sent + queued.
    arrived_packets: IntArray
    sent_packets: IntArray
    queued_packets: IntArray


def measure(queues: Queues, policy: Ranking | SlotPolicy, seed: int) -> Measures:
    """Simulate the queues for the scenario's duration."""
    scenario = queues.scenario
    warmup_slots = int(scenario.slots * scenario.warmup_fraction)
    edges = np.linspace(warmup_slots, scenario.slots, 5).astype(int)
    run = Run(queues, policy, seed)
    tallies = [run.advance(edge) for edge in edges.tolist()]
    start, end = tallies[0], tallies[-1]
    counted = Tally._make(map(np.subtract, end, start))
    slots = scenario.slots - warmup_slots

    quarters = np.diff([tally.backlog for tally in tallies], axis=0) / np.diff(edges)[:, None]
    jammed = _growing(quarters, run.cells.slot_packets, counted.arrived)
    # Eq. (8): the integral of the queue over the number of packets.
    with np.errstate(divide="ignore", invalid="ignore"):
        cell_delay_slots = counted.backlog / np.where(counted.arrived, counted.arrived, np.nan)
    packets = int(counted.arrived.sum())
    mean_slots = float(counted.backlog.sum()) / packets if packets else math.nan
    p99_slots = _quantile_slots(counted.waits, 0.99)
    if jammed.any():
        mean_slots = p99_slots = math.inf
    return Measures(
        throughput_bps=int(counted.sent.sum()) * scenario.packet_bits / (slots * scenario.slot_s),
        mean_delay_s=mean_slots * scenario.slot_s,
        p99_delay_s=p99_slots * scenario.slot_s,
        cell_delay_s=np.where(jammed, np.inf, cell_delay_slots * scenario.slot_s),
        jammed=jammed,
        lit_share=counted.visits / slots,
        reception=counted.reception / slots,
        arrived_packets=end.arrived,
        sent_packets=end.sent,
        queued_packets=run.cells.queue,
    )


def pilot(queues: Queues, ranking: Ranking, slots: int) -> Measures:
    """A short run, for a planner or a policy to try a choice on.

    Its seed is outside the range that callers use, so nothing is tuned to the run that is reported.
    """
    slots = max(slots, 20 * len(queues) // queues.scenario.beams)
    duration_s = slots * queues.scenario.slot_s
    short = replace(queues.scenario, duration_s=duration_s, warmup_fraction=0.2)
    return measure(replace(queues, scenario=short), ranking, seed=2**128)


def _growing(quarters: FloatArray, slot_packets: IntArray, arrived: IntArray) -> BoolArray:
    """The cells whose mean backlog rose from each quarter of the run to the next.

    A rise counts if it is more than half of what one visit clears, and more than the standard
    deviation of a quarter's arrivals.
    """
    noise = np.maximum(slot_packets / 2, np.sqrt(arrived / 4))
    return np.asarray((np.diff(quarters, axis=0) > noise).all(axis=0))


def _quantile_slots(waits: IntArray, level: float) -> float:
    """A packet sent d slots after its own has waited between d - 1 and d slots, uniformly."""
    sent = waits.cumsum()
    if sent[-1] == 0:
        return math.nan
    d = int(np.searchsorted(sent, level * sent[-1]))
    return (
        math.inf if d == LONGEST_WAIT_SLOTS else float(d - (sent[d] - level * sent[-1]) / waits[d])
    )
