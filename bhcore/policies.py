"""The paper's two policies. A policy ranks the cells, and Algorithm 1 lights them in that order."""

from dataclasses import dataclass

from bhcore.extensions import Table
from bhcore.queues import Queues
from bhcore.values import FloatArray


@dataclass(frozen=True, eq=False)
class Ranking:
    """A cell's priority is `per_packet` x its queue + `constant`. Each may have an entry a cell."""

    per_packet: FloatArray | float = 0.0
    constant: FloatArray | float = 0.0


def lqp(queues: Queues) -> Ranking:
    """The largest queues first."""
    return Ranking(per_packet=1.0)


def fqp(queues: Queues) -> Ranking:
    """The fastest of the queues that are not empty first."""
    return Ranking(constant=queues.capacity_bps)


POLICIES = Table("policy", {"lqp": lqp, "fqp": fqp})
