"""Policies past the paper's two: the field's usual baselines, and what one of your own sees."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from bhcore.queues import Queues
from bhcore.simulation import Ranking
from bhcore.values import FloatArray, IntArray


class Slot(NamedTuple):
    """What a policy of your own sees at the start of a slot. Arrays have one entry a cell."""

    #: The slot's number, from 0.
    number: int
    #: Packets waiting.
    queue_packets: IntArray
    #: Slots since the cell was last lit: 1 if that was the slot before.
    waited_slots: IntArray
    #: Fresh draws, uniform on [0, 1), from the run's seed.
    random: FloatArray
    #: What never changes: `traffic_bps`, `capacity_bps`, `load`, `conflicts` and `scenario`.
    queues: Queues


#: Returns a priority for each cell. The highest is lit first, and minus infinity stays dark.
SlotPolicy = Callable[[Slot], FloatArray]


@dataclass(frozen=True, eq=False)
class Weights(Ranking):
    """A ranking with more terms. If `constant` has rows, the slots take them in turn."""

    per_slot_waited: float = 0.0
    per_random: float = 0.0
    #: The weight of the queue's length times the age of its oldest packet.
    per_packet_and_age: float = 0.0


def round_robin(queues: Queues) -> Ranking:
    """The cells that have been dark the longest first."""
    return Weights(per_slot_waited=1.0)


def random(queues: Queues) -> Ranking:
    """A new random order in every slot."""
    return Weights(per_random=1.0)
