"""Each terminal's own link: its gain off the beam's axis, and interference from other beams."""

from typing import NamedTuple

import numpy as np

from bhcore import link
from bhcore.compiled import inlined
from bhcore.scenario import Scenario
from bhcore.values import FloatArray, IntArray

MAX_PATHS = 50_000_000
_BLOCK_PATHS = 500_000


class Reception(NamedTuple):
    """What the slot loop needs to rate a cell's terminals. With no rows, it rates none."""

    #: Cell j's terminals are members[first[j]:first[j + 1]].
    first: IntArray
    members: IntArray
    #: Each terminal's share of its cell's traffic.
    share: FloatArray
    #: Each terminal's signal over noise, from its own beam.
    snr: FloatArray
    #: Interference over noise at each terminal (row) from each other cell's beam (column).
    leak: FloatArray
    #: See `link.modem`.
    steps: FloatArray


def no_reception() -> Reception:
    """The paper's model, in which a cell's rate never changes."""
    ints, floats, table = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 2))
    return Reception(ints, ints, floats, floats, table, table)


def reception(
    xy_km: FloatArray,
    traffic_bps: FloatArray,
    centers_km: FloatArray,
    radii_km: FloatArray,
    labels: IntArray,
    scenario: Scenario,
) -> Reception:
    """The paths from every beam to every terminal."""
    count, cells = len(xy_km), len(centers_km)
    if count * cells > MAX_PATHS:
        raise ValueError(
            f"link='terminal' with {count:,} terminals and {cells:,} cells is past the limit of "
            f"{MAX_PATHS:,} terminals x cells; use link='center'"
        )
    leak = np.empty((count, cells))
    rows = max(1, _BLOCK_PATHS // cells)
    for start in range(0, count, rows):
        block = slice(start, start + rows)
        leak[block] = link.snr(centers_km, radii_km, scenario, at_km=xy_km[block, None])
    snr = leak[np.arange(count), labels]
    leak[np.arange(count), labels] = 0
    cell_bps = np.bincount(labels, traffic_bps, cells)[labels]
    share = np.divide(traffic_bps, cell_bps, out=np.zeros(count), where=cell_bps > 0)
    members = np.argsort(labels, kind="stable")
    first = np.searchsorted(labels[members], np.arange(cells + 1))
    return Reception(first, members, share, snr, leak, link.modem(scenario).copy())


def mean_sinr(paths: Reception, labels: IntArray, lit: FloatArray, pairs: IntArray) -> FloatArray:
    """Each terminal's SINR under the mean interference, if cells are lit this share of the time.

    This is the planner's estimate. The simulator sums the beams that really are lit.
    """
    beside = np.tile(lit, (len(lit), 1))
    beside[pairs, pairs[:, ::-1]] = 0
    return paths.snr / (1 + np.einsum("ij,ij->i", paths.leak, beside[labels]))


@inlined
def cell_efficiency(
    paths: Reception, cell: int, lit: IntArray, count: int, totals: FloatArray
) -> float:
    """Bit/s/Hz of a lit cell, given the first `count` cells of `lit`.

    Its queue holds its terminals' packets in proportion to their traffic, so the time that a bit
    takes is the weighted mean of theirs. Adds each terminal's SINR and bit/s/Hz to `totals`.
    """
    hz_per_bps = 0.0
    for m in range(paths.first[cell], paths.first[cell + 1]):
        i = paths.members[m]
        noise = 1.0
        for k in range(count):
            noise += paths.leak[i, lit[k]]
        sinr = paths.snr[i] / noise
        efficiency = link.efficiency(sinr, paths.steps)
        totals[i, 0] += sinr
        totals[i, 1] += efficiency
        hz_per_bps += paths.share[i] / efficiency
    return 1 / hz_per_bps
