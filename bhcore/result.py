"""What a simulation of a division found."""

from dataclasses import dataclass

import numpy as np

from bhcore import link
from bhcore.division import Division
from bhcore.extensions import EXTRA, Summarised
from bhcore.measures import Measures
from bhcore.values import FloatArray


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
    def too_short(self) -> bool:
        """Whether the run ended before it could show that the queues settle."""
        return self.cells.too_short

    @property
    def lost_fraction(self) -> float:
        """The share of the arrivals that missed the deadline or found the buffer full."""
        return self.cells.lost_fraction

    @property
    def terminal_delay_s(self) -> FloatArray:
        """Each terminal's mean delay. NaN if it has none, as without traffic or in outage."""
        return self._each_terminal(self.cells.queue_delay_s)

    @property
    def terminal_lost_fraction(self) -> FloatArray:
        """The share of each terminal's arrivals that was lost. NaN if it had none."""
        return self._each_terminal(self.cells.queue_lost_fraction)

    def _each_terminal(self, of_queue: FloatArray) -> FloatArray:
        if self.cells.per_terminal:
            return of_queue
        return np.where(self.division.served_bps > 0, of_queue[self.division.labels], np.nan)

    @property
    def worst_terminal_delay_s(self) -> float:
        """The largest of the terminals' mean delays."""
        return float(np.fmax.reduce(self.terminal_delay_s))

    @property
    def terminal_sinr_db(self) -> FloatArray:
        """Each terminal's mean SINR while its cell is lit."""
        return link.decibels(EXTRA["reception"].while_lit(self)[0])

    @property
    def terminal_bps_per_hz(self) -> FloatArray:
        """Each terminal's mean spectral efficiency while its cell is lit. Zero in outage."""
        return EXTRA["reception"].while_lit(self)[1]
