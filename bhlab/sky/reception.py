"""Each terminal's own link: its gain off the beam's axis, and interference from other beams."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bhcore import link, theory
from bhcore.compiled import inlined
from bhcore.division import Division
from bhcore.hopping import Cells
from bhcore.queues import Queues
from bhcore.result import Result
from bhcore.scenario import Scenario
from bhcore.values import FloatArray, IntArray
from bhlab.sky import dvbs2

MAX_PATHS = 50_000_000
_BLOCK_PATHS = 500_000


class Reception(NamedTuple):
    """What the terminals hear. A division's `Queues` carry it."""

    #: The power over noise at each terminal (row) from each cell's beam (column).
    paths: FloatArray
    #: Each terminal's cell, and its share of that cell's traffic.
    labels: IntArray
    share: FloatArray


class Link(NamedTuple):
    """The reception in the form that a run reads in every slot. The paper's has no terminals."""

    paths: FloatArray
    #: Cell j reaches terminals[first[j]:first[j + 1]].
    first: IntArray
    terminals: IntArray
    #: Each terminal's queue, and its share of that queue's packets.
    queue: IntArray
    share: FloatArray
    #: The steps of (SINR, bit/s/Hz) that the modem offers. Shannon's limit has none.
    steps: FloatArray
    #: For each terminal, its SINR and its bit/s/Hz summed over its visits.
    totals: FloatArray


def as_received(queues: Queues, division: Division) -> Queues:
    """The queues with this link, and with capacities under the mean interference.

    Those are the planner's estimate. The simulator sums the beams that really are lit.
    """
    scenario, labels, cells = queues.scenario, division.labels, len(division)
    power = paths(division)
    # A cell with no mean traffic may still get a trace's packets.
    weight = np.where(queues.traffic_bps[labels] > 0, division.served_bps, 1.0)
    share = weight / np.bincount(labels, weight, cells)[labels]
    queues = replace(queues, reception=Reception(power, labels, share))
    if not queues.traffic_bps.any():
        return queues

    beside = np.tile(theory.lit_share(queues).clip(0, 1), (cells, 1))
    beside[queues.conflicts, queues.conflicts[:, ::-1]] = 0
    np.fill_diagonal(beside, 0)
    sinr = division.terminal_snr / (1 + np.einsum("ij,ij->i", power, beside[labels]))
    bit_s = np.bincount(labels, share / link.capacity_bps(sinr, scenario), cells)
    busy = queues.traffic_bps > 0
    return replace(
        queues, capacity_bps=np.divide(1, bit_s, out=queues.capacity_bps.copy(), where=busy)
    )


def without_interference(division: Division) -> Queues:
    """Queues with the cells' loads if no beam interfered, which no real run can better."""
    scenario, cells = division.scenario, len(division)
    beam_time = division.served_bps / link.capacity_bps(division.terminal_snr, scenario)
    load = np.bincount(division.labels, beam_time, cells).astype(float)
    return Queues(scenario, load, np.ones(cells), division.queues.conflicts)


def paths(division: Division) -> FloatArray:
    """The power over noise at each terminal (row) from each beam (column)."""
    xy_km, count, cells = division.terminals.xy_km, len(division.terminals), len(division)
    if count * cells > MAX_PATHS:
        raise ValueError(
            f"link='terminal' with {count:,} terminals and {cells:,} cells is past the limit of "
            f"{MAX_PATHS:,} terminals x cells; use link='center'"
        )
    power = np.empty((count, cells))
    beams = (division.centers_km, division.radii_km, division.scenario)
    rows = max(1, _BLOCK_PATHS // cells)
    for start in range(0, count, rows):
        block = slice(start, start + rows)
        power[block] = link.snr(*beams, at_km=xy_km[block, None])
    return power


def _useful_hz(scenario: Scenario) -> float:
    """The bandwidth less the guard time's share: Shannon's rate where SINR is 1."""
    return float(link.capacity_bps(np.array(1.0), replace(scenario, rates="shannon")))


def own_link(heard: Reception | None, cells: Cells, scenario: Scenario, per_terminal: bool) -> Link:
    """The link of a run. From now on the cells' room is counted in packets at 1 bit/s/Hz."""
    power, labels, share = heard or (np.zeros((0, 0)), np.zeros(0, np.int64), np.zeros(0))
    if heard:
        cells.room_packets[:] = _useful_hz(scenario) * (scenario.slot_s / scenario.packet_bits)
    if per_terminal:
        served: Any = (cells.first_queue, cells.queues, np.arange(len(share)), np.ones(len(share)))
    else:
        members = np.argsort(labels, kind="stable")
        first = np.searchsorted(labels[members], np.arange(len(cells.visits) + 1))
        served = (first, members, labels.copy(), share)
    steps = dvbs2.staircase(scenario.roll_off) if scenario.rates == "dvbs2" else np.empty((0, 2))
    return Link._make((power, *served, steps, np.zeros((len(labels), 2))))


@inlined
def rate(own: Link, cells: Cells, lit: IntArray) -> None:
    """Set the room that each lit queue's packets take, beside the other lit beams.

    Where a cell has one queue, its packets take the mean of its terminals' rooms.
    """
    for cell in lit:
        for k in range(cells.first_queue[cell], cells.first_queue[cell + 1]):
            cells.packet_room[cells.queues[k]] = 0
        for k in range(own.first[cell], own.first[cell + 1]):
            i, noise = own.terminals[k], 1.0
            for other in lit:
                noise += own.paths[i, other] * (other != cell)
            sinr = own.paths[i, cell] / noise
            bps_per_hz = _efficiency(sinr, own.steps)
            own.totals[i, 0] += sinr
            own.totals[i, 1] += bps_per_hz
            cells.packet_room[own.queue[i]] += own.share[i] / bps_per_hz


@inlined
def _efficiency(sinr: float, steps: FloatArray) -> float:
    """The modem's `bps_per_hz` for one SINR, in compiled code."""
    if len(steps) == 0:
        return math.log1p(sinr) / math.log(2)
    step = 0
    for higher in range(1, len(steps)):
        step += sinr >= steps[higher, 0]
    return steps[step, 1] * min(1.0, sinr / steps[step, 0])


def while_lit(result: Result) -> FloatArray:
    """Two rows: each terminal's mean SINR, and its bit/s/Hz, over the slots that lit it."""
    division = result.division
    scenario, count = division.scenario, len(division.terminals)
    own = (division.labels, np.arange(count), division.terminal_snr)
    cell, terminal, snr = getattr(division, "pairs", own)  # steered beams overlap

    def rated(snr: FloatArray) -> FloatArray:
        return np.array([snr, link.capacity_bps(snr, scenario) / _useful_hz(scenario)])

    lit = result.cells.lit_share[cell]
    summed = result.cells.reception.T
    if not summed.size:
        summed = np.array([np.bincount(terminal, lit * row, count) for row in rated(snr)])
    share = np.bincount(terminal, lit, count)
    means = np.divide(summed, share, out=rated(division.terminal_snr), where=share > 0)
    means[1, division.outage] = 0
    return means
