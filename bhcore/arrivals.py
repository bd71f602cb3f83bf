"""How many packets reach each queue in each slot: the ΔA of eq. (10)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bhcore.scenario import Scenario
from bhcore.values import FloatArray, IntArray


class Source(NamedTuple):
    """Traffic, to be read once from slot 0 on."""

    #: `draw(first, count)` gives packets[slot, queue] for that many slots, from slot `first` on.
    draw: Callable[[int, int], IntArray]
    #: The variance of each queue's packets over a long time, for each slot of that time.
    variance: FloatArray


def mean_packets(traffic_bps: FloatArray, scenario: Scenario) -> FloatArray:
    """The packets that this traffic brings in a slot."""
    mean = traffic_bps * (scenario.slot_s / scenario.packet_bits)
    if mean.sum() * scenario.slots > 2**62:
        raise ValueError("the run has too many packets to count; raise packet_bits")
    return mean


def smooth(traffic_bps: FloatArray, scenario: Scenario, seed: int) -> Source:
    """Poisson arrivals at these rates, or steady ones that come like clockwork."""
    mean, rng = mean_packets(traffic_bps, scenario), np.random.default_rng(seed)

    def draw(first: int, count: int) -> IntArray:
        if scenario.arrivals == "poisson":
            return rng.poisson(mean, (count, len(mean)))
        return np.diff(np.outer(np.arange(first, first + count + 1), mean).astype(np.int64), axis=0)

    return Source(draw, mean)
