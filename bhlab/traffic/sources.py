"""The packets that reach each terminal in each slot.

Each terminal draws from a stream of its own, so one seed gives every method the same traffic.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bhcore.compiled import inlined, lean
from bhcore.scenario import Scenario
from bhcore.simulator.arrivals import Arrivals, arrivals, arriving, random_bits, streams
from bhcore.simulator.parts import mean_packets
from bhcore.terminals import Terminals
from bhcore.values import FloatArray, IntArray

#: The most bursts or files that a terminal may start in a slot, on average.
MAX_EVENTS_A_SLOT = 100


class Source(NamedTuple):
    """Traffic, to be read once from slot 0 on."""

    #: `fill(first, block)` adds the packets from slot `first` on to a zeroed block[slot, terminal].
    fill: Callable[[int, IntArray], None]
    #: The variance of each terminal's packets over a long time, for each slot of that time.
    variance: FloatArray


class _Clocks(NamedTuple):
    stream: NDArray[np.uint64]
    draws: IntArray
    #: When each terminal next switches, or gets a file, in slots.
    due: FloatArray
    #: The part of a packet that is still owed.
    carry: FloatArray
    on: IntArray


def source(rate_bps: FloatArray, scenario: Scenario, seed: int) -> Source:
    """The scenario's kind of traffic, at these mean rates."""
    mean, count = mean_packets(rate_bps, scenario), len(rate_bps)
    if not scenario.bursty:
        return Source(partial(_smooth, arrivals(mean, scenario.arrivals == "steady", seed)), mean)
    draws, on = np.zeros((2, count), np.int64)
    clocks = _Clocks(streams(seed, count), draws, np.zeros(count), np.zeros(count), on)
    if scenario.arrivals == "files":
        size = scenario.file_bits / scenario.packet_bits
        _check_events(mean.max() / size, "files", "file_bits")
        return Source(partial(_files, clocks, mean / size, size), mean * size)
    peak, on_slots = scenario.peak_to_mean, scenario.burst_s / scenario.slot_s
    _check_events(1 / (on_slots * peak), "bursts", "burst_s")
    tail = scenario.burst_tail or 0.0
    variance = 2 * mean**2 * (peak - 1) * on_slots * (1 - 1 / peak)
    if tail:  # the longest spell that a run is likely to hold sets the variance
        variance *= max(2.0, scenario.slots / on_slots) ** max(0.2, 2 - tail)
    spells = (on_slots * (peak - 1), on_slots, tail)
    return Source(partial(_on_off, clocks, mean * peak, *spells), variance + mean)


def _check_events(a_slot: float, what: str, key: str) -> None:
    if a_slot > MAX_EVENTS_A_SLOT:
        raise ValueError(
            f"a terminal would get {a_slot:,.0f} {what} in a slot, and the limit is "
            f"{MAX_EVENTS_A_SLOT}; raise {key}, or use arrivals='poisson'"
        )


def drawn_bits(terminals: Terminals, scenario: Scenario, seed: int = 0) -> IntArray:
    """The bits[slot, terminal] that the scenario's traffic brings, as for `traffic_bits`."""
    packets = np.zeros((scenario.slots, len(terminals)), np.int64)
    source(terminals.rate_bps, scenario, seed).fill(0, packets)
    return packets * scenario.packet_bits


def checked_trace(traffic_bits: Any, terminals: int, scenario: Scenario) -> NDArray[Any]:
    """The rows of a user's bits[slot, terminal] that the run covers."""
    try:
        bits = np.asarray(traffic_bits)
    except ValueError:
        raise ValueError("traffic_bits has the wrong shape: its rows differ in length") from None
    if bits.dtype.kind not in "iuf":
        raise ValueError(f"traffic_bits must be an array of numbers, not of {bits.dtype}")
    if bits.ndim != 2 or bits.shape[1] != terminals:
        raise ValueError(
            f"traffic_bits has shape {bits.shape}; it needs one row a slot, and one column for "
            f"each of the {terminals:,} terminals"
        )
    for fault, bad in (("not finite", ~np.isfinite(bits)), ("negative", bits < 0)):
        if bad.any():
            slot, terminal = np.unravel_index(bad.argmax(), bad.shape)
            raise ValueError(f"traffic_bits is {fault} at slot {slot}, terminal {terminal}")
    if len(bits) < scenario.slots:
        raise ValueError(
            f"traffic_bits is shorter than the run: {len(bits):,} slots of {scenario.slots:,}. "
            f"Give more rows, or set duration_s={len(bits) * scenario.slot_s:g}"
        )
    bits = bits[: scenario.slots]
    mean_packets(bits.mean(axis=0, dtype=np.float64) / scenario.slot_s, scenario)
    return bits


def trace(bits: NDArray[Any], scenario: Scenario) -> Source:
    """A checked trace. Bits that do not fill a packet join the terminal's next ones."""
    carry = np.zeros(bits.shape[1])

    def fill(first: int, block: IntArray) -> None:
        if len(rows := bits[first : first + len(block)]):
            whole, part = np.divmod(carry + rows.cumsum(axis=0, dtype=float), scenario.packet_bits)
            block[: len(rows)], carry[:] = np.diff(whole, axis=0, prepend=0), part[-1]

    span = max(1, len(bits) // 16)
    sums = [bits[k * span : (k + 1) * span].sum(axis=0, dtype=float) for k in range(16)]
    return Source(fill, np.var(sums, axis=0, ddof=1) / span / scenario.packet_bits**2)


@lean
def _smooth(tables: Arrivals, first: int, block: IntArray) -> None:
    for i in range(block.shape[1]):
        for row in range(len(block)):
            block[row, i] = arriving(tables, i, first + row)


@inlined
def _uniform(c: _Clocks, i: int) -> float:
    """Terminal i's next draw from (0, 1]."""
    c.draws[i] += 1
    return (float(random_bits(c.stream[i], c.draws[i]) >> np.uint64(11)) + 1) * 2.0**-53


@inlined
def _whole(c: _Clocks, i: int, packets: float) -> int:
    owed = c.carry[i] + packets
    c.carry[i] = owed - int(owed)
    return int(owed)


@lean
def _files(c: _Clocks, a_slot: FloatArray, size: float, first: int, block: IntArray) -> None:
    """Whole files at Poisson times, as in 3GPP's FTP model 3."""
    for i in range(len(a_slot)):
        while a_slot[i] and c.due[i] < first + len(block):
            if c.draws[i]:
                block[int(c.due[i]) - first, i] += _whole(c, i, size)
            c.due[i] -= math.log(_uniform(c, i)) / a_slot[i]


@lean
def _on_off(
    c: _Clocks,
    peak: FloatArray,
    off_slots: float,
    on_slots: float,
    tail: float,
    first: int,
    block: IntArray,
) -> None:
    """Spells of silence and of the peak rate: exponential, or Pareto's (type II) with `tail`."""
    stop = first + len(block)
    for i in range(len(peak)):
        now = float(first)
        while True:
            if c.on[i]:
                end = min(c.due[i], stop)
                for slot in range(int(now), math.ceil(end)):
                    share = min(end, slot + 1) - max(now, slot)
                    block[slot - first, i] += _whole(c, i, peak[i] * share)
            if c.due[i] >= stop:
                break
            # A run starts in the steady state: part of the way through a spell, whose rest has a
            # tail that is heavier by one.
            starting = c.draws[i] == 0
            c.on[i] = (
                _uniform(c, i) * (on_slots + off_slots) <= on_slots if starting else not c.on[i]
            )
            length = -math.log(_uniform(c, i))
            if tail:
                length = (tail - 1) * math.expm1(min(100.0, length / (tail - starting)))
            now = c.due[i]
            c.due[i] += length * (on_slots if c.on[i] else off_slots)
