"""Each terminal's own link: its gain off the beam's axis, and interference from other beams."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bhcore import link, theory
from bhcore.compiled import implements, inlined
from bhcore.queues import Queues
from bhcore.scenario import Scenario
from bhcore.simulator import parts
from bhcore.values import FloatArray, IntArray
from bhlab.sky import dvbs2

MAX_PATHS = 50_000_000
_BLOCK_PATHS = 500_000


class Reception(NamedTuple):
    """The link that the slot loop is handed. It rates a lit cell's terminals in every slot."""

    #: Cell j's terminals are members[first[j]:first[j + 1]].
    first: IntArray
    members: IntArray
    #: Each terminal's share of its cell's traffic.
    share: FloatArray
    #: Each terminal's signal over noise, from its own beam.
    snr: FloatArray
    #: Interference over noise at each terminal (row) from each other cell's beam (column).
    leak: FloatArray
    #: See `modem_steps`.
    steps: FloatArray
    packets_per_efficiency: float
    #: For each terminal, its SINR and its bit/s/Hz summed over its cell's visits.
    totals: FloatArray
    #: The room that each terminal's packet took at the last visit, over its cell's average.
    cost: FloatArray


def rated_at_km(xy_km: FloatArray) -> FloatArray:
    """A terminal's link is that where it stands."""
    return xy_km


def as_received(
    queues: Queues, xy_km: FloatArray, centers_km: FloatArray, radii_km: FloatArray
) -> Queues:
    """The queues with this link, and with capacities under the mean interference.

    Those are the planner's estimate. The simulator sums the beams that really are lit.
    """
    assert queues.members
    scenario, (labels, traffic_bps, _) = queues.scenario, queues.members
    count, cells = len(xy_km), len(centers_km)
    leak = paths(xy_km, centers_km, radii_km, scenario)
    snr = leak[np.arange(count), labels]
    leak[np.arange(count), labels] = 0
    # A cell with no mean traffic may still get a trace's packets.
    weight = np.where(queues.traffic_bps[labels] > 0, traffic_bps, 1.0)
    share = weight / np.bincount(labels, weight, cells)[labels]
    members = np.argsort(labels, kind="stable")
    first = np.searchsorted(labels[members], np.arange(cells + 1))
    fixed = (first, members, share, snr, leak, modem_steps(scenario), slot_hz_packets(scenario))
    queues = replace(queues, reception=partial(_fresh, *fixed))
    if not traffic_bps.any():
        return queues

    beside = np.tile(theory.lit_share(queues).clip(0, 1), (cells, 1))
    beside[queues.conflicts, queues.conflicts[:, ::-1]] = 0
    sinr = snr / (1 + np.einsum("ij,ij->i", leak, beside[labels]))
    bit_s = np.bincount(labels, share / link.capacity_bps(sinr, scenario), cells)
    busy = queues.traffic_bps > 0
    return replace(
        queues, capacity_bps=np.divide(1, bit_s, out=queues.capacity_bps.copy(), where=busy)
    )


def _fresh(first: IntArray, members: IntArray, *rest: Any) -> Reception:
    return Reception._make(
        (first, members, *rest, np.zeros((len(members), 2)), np.ones(len(members)))
    )


def paths(
    xy_km: FloatArray, centers_km: FloatArray, radii_km: FloatArray, scenario: Scenario
) -> FloatArray:
    """The power over noise at each terminal (row) from each beam (column)."""
    count, cells = len(xy_km), len(centers_km)
    if count * cells > MAX_PATHS:
        raise ValueError(
            f"link='terminal' with {count:,} terminals and {cells:,} cells is past the limit of "
            f"{MAX_PATHS:,} terminals x cells; use link='center'"
        )
    power = np.empty((count, cells))
    rows = max(1, _BLOCK_PATHS // cells)
    for start in range(0, count, rows):
        block = slice(start, start + rows)
        power[block] = link.snr(centers_km, radii_km, scenario, at_km=xy_km[block, None])
    return power


def modem_steps(scenario: Scenario) -> FloatArray:
    """The steps of (SINR, bit/s/Hz) that the modem offers. Shannon's limit has none."""
    return dvbs2.staircase(scenario.roll_off) if scenario.rates == "dvbs2" else np.empty((0, 2))


def slot_hz_packets(scenario: Scenario) -> float:
    """The packets that a slot carries at 1 bit/s/Hz."""
    return link.useful_hz(scenario) * (scenario.slot_s / scenario.packet_bits)


@inlined
def efficiency(sinr: float, steps: FloatArray) -> float:
    """The modem's `bps_per_hz` for one SINR, in compiled code."""
    if len(steps) == 0:
        return math.log1p(sinr) / math.log(2)
    step = 0
    for higher in range(1, len(steps)):
        step += sinr >= steps[higher, 0]
    return steps[step, 1] * min(1.0, sinr / steps[step, 0])


@inlined
def rated(
    snr: float, leak: FloatArray, lit: IntArray, count: int, steps: FloatArray, totals: FloatArray
) -> float:
    """A terminal's bit/s/Hz beside the lit beams. Adds its SINR and that to its `totals`."""
    noise = 1.0
    for k in range(count):
        noise += leak[lit[k]]
    bps_per_hz = efficiency(snr / noise, steps)
    totals[0] += snr / noise
    totals[1] += bps_per_hz
    return bps_per_hz


@implements(parts.room_packets, Reception)
def _room_packets(r: Reception, cell: int, lit: IntArray, count: int) -> int:
    """For packets in proportion to the terminals' traffic, a bit takes the mean of their times."""
    hz_per_bps = 0.0
    members = r.members[r.first[cell] : r.first[cell + 1]]
    for i in members:
        r.cost[i] = 1 / rated(r.snr[i], r.leak[i], lit, count, r.steps, r.totals[i])
        hz_per_bps += r.share[i] * r.cost[i]
    for i in members:
        r.cost[i] /= hz_per_bps
    return int(r.packets_per_efficiency / hz_per_bps)
