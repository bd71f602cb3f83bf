"""What a run found: from its counts to throughput, delay and stability."""

import operator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bhcore.division import Division
from bhcore.extensions import Extended, Summarised
from bhcore.scenario import Scenario
from bhcore.values import BoolArray, FloatArray, IntArray

#: A run says nothing until the beams have had time to visit every busy cell this often.
_LEAST_ROUNDS = 10
#: A wait that still grows, and has passed this share of the run, may never stop.
_LONG_WAIT = 0.01
_SIGMAS = 3


class Tally(NamedTuple):
    """Counts from the start of a run up to one slot. See `Backlog` and `Cells`."""

    slot: int
    waits: IntArray
    visits: IntArray
    sent: IntArray
    lost: IntArray
    waiting: IntArray
    queued_slots: FloatArray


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
    #: Over the whole run, warm-up included: arrived = sent + lost + queued.
    arrived_packets: IntArray
    sent_packets: IntArray
    queued_packets: IntArray
    lost_packets: IntArray
    #: The share of the arrivals that was lost.
    lost_fraction: float
    #: No cell is seen to jam, but a longer run might show one that does.
    too_short: bool
    queue_delay_s: FloatArray
    queue_lost_fraction: FloatArray
    #: Whether those two have one entry a terminal, and not one a cell.
    per_terminal: bool = False
    #: With `link="terminal"`: each terminal's SINR and bit/s/Hz, summed over visits, a slot.
    reception: FloatArray = np.zeros((0, 2))


def measures(
    tallies: list[Tally], variance: FloatArray, scenario: Scenario, overloaded: Any
) -> Measures:
    """The measures, from the cells' tallies at the five edges of a run's four quarters."""
    end, counted = tallies[-1], Tally._make(map(operator.sub, tallies[-1], tallies[0]))
    slots, sent = int(counted.slot), int(counted.sent.sum())
    arrived = counted.sent + counted.lost + counted.waiting
    integrals = np.diff([tally.queued_slots for tally in tallies], axis=0)
    jammed, doubtful = judge(
        integrals / np.diff([tally.slot for tally in tallies])[:, None],
        arrived,
        variance * slots / 4,
        visit=sent / max(1, int(counted.visits.sum())),
        rounds=slots * scenario.beams / max(1, int(np.count_nonzero(arrived))),
    )
    if not jammed.any():
        jammed[list(overloaded)] = True
    queued_s = np.where(jammed, np.inf, counted.queued_slots * scenario.slot_s)
    return Measures(
        throughput_bps=sent * scenario.packet_bits / (slots * scenario.slot_s),
        mean_delay_s=float(ratio(queued_s.sum(), arrived.sum())),  # eqs. (8) and (9)
        p99_delay_s=np.inf if jammed.any() else p99_slots(counted.waits) * scenario.slot_s,
        cell_delay_s=ratio(queued_s, arrived),
        jammed=jammed,
        lit_share=counted.visits / slots,
        arrived_packets=end.sent + end.lost + end.waiting,
        sent_packets=end.sent,
        queued_packets=end.waiting,
        lost_packets=end.lost,
        lost_fraction=min(1.0, int(counted.lost.sum()) / max(1, int(arrived.sum()))),
        too_short=doubtful and not jammed.any(),
        queue_delay_s=ratio(queued_s, arrived),
        queue_lost_fraction=ratio(counted.lost, arrived),
    )


def ratio(top: Any, bottom: Any) -> Any:
    """One over the other, or NaN where there was no packet to count. A jam stays infinite."""
    return np.where(np.isinf(top), top, top / np.where(bottom, bottom, np.nan))


def p99_slots(waits: IntArray) -> float:
    """A packet sent d slots after its own has waited between d - 1 and d slots, uniformly."""
    sent = waits.cumsum()
    if sent[-1] == 0:
        return np.nan
    d = int(np.searchsorted(sent, 0.99 * sent[-1]))
    # The last entry also holds every longer wait.
    return np.inf if d == len(waits) - 1 else float(d - (sent[d] - 0.99 * sent[-1]) / waits[d])


def judge(
    quarters: FloatArray, arrived: FloatArray, variance: FloatArray, visit: float, rounds: float
) -> tuple[BoolArray, bool]:
    """The cells that jam, and whether the run is too short to clear the others.

    `quarters` has each cell's mean backlog in each quarter of the run, `arrived` its packets in
    the run, and `variance` that of a quarter's arrivals. `visit` is what a beam sends in a slot,
    on average.

    A cell jams if its backlog rises from each quarter to the next by more than half a visit, which
    is its usual swing, and in all by more than chance would take a queue that is just at its limit.
    The cells together may pass that test where none does alone.
    """
    if rounds < _LEAST_ROUNDS:
        return np.zeros(len(arrived), dtype=bool), True
    rise = np.diff(quarters, axis=0)
    rising: BoolArray = np.asarray((rise > 0).all(axis=0))
    jammed = _growing(rise, visit, variance)
    together = (rise.sum(axis=1), visit * np.count_nonzero(arrived), variance.sum())
    if not jammed.any() and _growing(*together):
        jammed = rising
    doubtful = rising & (quarters[-1] > np.maximum(2 * quarters[0], _LONG_WAIT * arrived))
    return jammed, bool(doubtful.any())


def _growing(rise: FloatArray, visit: float, variance: FloatArray) -> BoolArray:
    # Over a random walk, the last quarter's mean less the first's has 8/3 of a quarter's variance.
    beyond_chance = rise.sum(axis=0) > _SIGMAS * np.sqrt(8 / 3 * variance)
    return (rise > visit / 2).all(axis=0) & beyond_chance


@dataclass(frozen=True, eq=False, repr=False)
class Result(Summarised):
    """Throughput, delay, loss and stability, measured after the warm-up.

    Delay is over the packets that were sent, so read it with `lost_fraction`.
    It is infinite when the run is unstable, and NaN when there was no packet to wait.
    """

    division: Division
    #: The policy's name.
    policy: str
    #: The measurements for each cell.
    cells: Measures

    @property
    def throughput_bps(self) -> float:
        """The traffic that was sent."""
        return self.cells.throughput_bps

    @property
    def mean_delay_s(self) -> float:
        """A packet's mean wait, from its arrival to the start of the slot that sends it."""
        return self.cells.mean_delay_s

    @property
    def p99_delay_s(self) -> float:
        """The wait that 99% of the packets do not exceed."""
        return self.cells.p99_delay_s

    @property
    def stable(self) -> bool:
        """Whether no cell's backlog kept growing, nor must in a longer run by (4), (5) or (17)."""
        return not self.cells.jammed.any()

    @property
    def terminal_delay_s(self) -> FloatArray:
        """Each terminal's mean delay. NaN if it has none, as without traffic or in outage."""
        delays_s, division = self.cells.queue_delay_s, self.division
        if self.cells.per_terminal:
            return delays_s
        return np.where(division.served_bps > 0, delays_s[division.labels], np.nan)

    @property
    def worst_terminal_delay_s(self) -> float:
        """The largest of the terminals' mean delays."""
        return float(np.fmax.reduce(self.terminal_delay_s))

    too_short = Extended()
    lost_fraction = Extended()
    terminal_lost_fraction = Extended()
    terminal_sinr_db = Extended()
    terminal_bps_per_hz = Extended()
