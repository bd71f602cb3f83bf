"""Steering's rule: a score for every aim. Algorithm 1 then lights the best that keep apart."""

import numpy as np

from bhcore.compiled import compiled
from bhcore.hopping import Cells
from bhcore.values import FloatArray, IntArray


@compiled
def score(
    cells: Cells, packet_slots: FloatArray, waiting: IntArray, oldest_slot: IntArray, slot: int
) -> FloatArray:
    """Each aim's queues times their ages, as far as one slot can send them."""
    scores = np.empty(len(cells.visits))
    for aim in range(len(scores)):
        worth = needed_slots = 0.0
        for k in range(cells.first_queue[aim], cells.first_queue[aim + 1]):
            i = cells.queues[k]
            worth += waiting[i] * (slot - oldest_slot[i] + 3)
            needed_slots += waiting[i] * packet_slots[k]
        scores[aim] = worth / max(1.0, needed_slots) if worth else -np.inf
    return scores
