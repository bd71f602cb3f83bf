"""The properties of `bhcore`'s classes that go past the paper. See `extensions.Extended`."""

import numpy as np

from bhcore import link
from bhcore.queues import Queues
from bhcore.result import Result
from bhcore.scenario import Scenario
from bhcore.values import FloatArray
from bhlab.sky.reception import while_lit


def deadline_slots(scenario: Scenario) -> int | None:
    """Packets that arrive in slot m can be sent up to this many slots later."""
    deadline_s = scenario.deadline_s
    return None if deadline_s is None else int(deadline_s / scenario.slot_s + 1e-9)


def shared_fraction(queues: Queues) -> float:
    """The share of the traffic in a packet's own cell or in one that conflicts with it."""
    share = queues.traffic_bps / (queues.traffic_bps.sum() or 1)
    return float(share @ share + 2 * share[queues.conflicts].prod(axis=1).sum())


def too_short(result: Result) -> bool:
    """Whether the run ended before it could show that the queues settle."""
    return result.cells.too_short


def lost_fraction(result: Result) -> float:
    """The share of the arrivals that missed the deadline or found the buffer full."""
    return result.cells.lost_fraction


def terminal_lost_fraction(result: Result) -> FloatArray:
    """The share of each terminal's arrivals that was lost. NaN if it had none."""
    if result.cells.per_terminal:
        return result.cells.queue_lost_fraction
    of_its_cell = result.cells.queue_lost_fraction[result.division.labels]
    return np.where(result.division.served_bps > 0, of_its_cell, np.nan)


def terminal_sinr_db(result: Result) -> FloatArray:
    """Each terminal's mean SINR while its cell is lit."""
    return link.decibels(while_lit(result)[0])


def terminal_bps_per_hz(result: Result) -> FloatArray:
    """Each terminal's mean spectral efficiency while its cell is lit. Zero in outage."""
    return while_lit(result)[1]
