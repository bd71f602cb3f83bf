"""Recorded traffic: the bits that reached each terminal in each slot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bhcore.arrivals import Source, mean_packets
from bhcore.scenario import Scenario
from bhcore.values import IntArray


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

    def draw(first: int, count: int) -> IntArray:
        packets = np.zeros((count, bits.shape[1]), np.int64)
        if len(rows := bits[first : first + count]):
            whole, part = np.divmod(carry + rows.cumsum(axis=0, dtype=float), scenario.packet_bits)
            packets[: len(rows)], carry[:] = np.diff(whole, axis=0, prepend=0), part[-1]
        return packets

    span = max(1, len(bits) // 16)
    sums = [bits[k * span : (k + 1) * span].sum(axis=0, dtype=float) for k in range(16)]
    return Source(draw, np.var(sums, axis=0, ddof=1) / span / scenario.packet_bits**2)
