"""The satellite as a scheduler sees it, and the constraints (4), (5) and (17) on its load."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bhcore import keepout
from bhcore.extensions import EXTRA
from bhcore.scenario import Scenario
from bhcore.values import BoolArray, FloatArray, IntArray, frozen_array


class Bottleneck(NamedTuple):
    """The tightest of constraints (4), (5) and (17)."""

    #: The equation's number: 4 for one cell, 5 for all the beams, 17 for an interference group.
    constraint: int
    #: The cells in it.
    cells: tuple[int, ...]
    #: Its left side over its right side. Above 1, it is broken.
    use: float

    def __str__(self) -> str:
        return EXTRA["summaries"].in_words(self)


@dataclass(frozen=True, eq=False)
class Queues:
    """One queue a cell. A division makes these, and an example can state them outright."""

    scenario: Scenario
    #: Each cell's traffic, eq. (1).
    traffic_bps: FloatArray
    #: Each cell's rate while it is lit, eq. (2).
    capacity_bps: FloatArray
    #: The pairs of cells that are never lit together, eq. (16).
    conflicts: Any = ()
    #: Each terminal's own link, for rates that change from slot to slot. The paper has none.
    reception: Any = field(default=None, repr=False)
    #: Each terminal's cell, its traffic, and whether it is in outage. By default a cell is one.
    members: tuple[IntArray, FloatArray, BoolArray] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        traffic_bps = frozen_array("traffic_bps", self.traffic_bps)
        capacity_bps = frozen_array("capacity_bps", self.capacity_bps)
        pairs = frozen_array("conflicts", self.conflicts, np.int64).reshape(-1, 2)
        if traffic_bps.ndim != 1 or not traffic_bps.size or traffic_bps.shape != capacity_bps.shape:
            raise ValueError("traffic_bps and capacity_bps each need one entry a cell")
        if traffic_bps.min() < 0 or capacity_bps.min() <= 0:
            raise ValueError("traffic_bps must not be negative, and capacity_bps must be positive")
        if ((pairs < 0) | (pairs >= len(traffic_bps))).any():
            raise ValueError("conflicts names a cell that does not exist")
        vars(self).update(traffic_bps=traffic_bps, capacity_bps=capacity_bps, conflicts=pairs)

    def __len__(self) -> int:
        return len(self.traffic_bps)

    @property
    def load(self) -> FloatArray:
        """The share of the time that each cell must be lit, eq. (3)."""
        return self.traffic_bps / self.capacity_bps

    @property
    def shared_fraction(self) -> float:
        """The share of the traffic in a packet's own cell or in one that conflicts with it."""
        share = self.traffic_bps / (self.traffic_bps.sum() or 1)
        return float(share @ share + 2 * share[self.conflicts].prod(axis=1).sum())

    @cached_property
    def bottleneck(self) -> Bottleneck:
        """The tightest of constraints (4), (5) and (17)."""
        load = self.load
        busy = tuple(np.flatnonzero(load).tolist())
        one = Bottleneck(4, (int(load.argmax()),), float(load.max()))
        every = Bottleneck(5, busy, float(load.sum()) / self.scenario.beams)
        beams = one if one.use >= every.use else every
        group = keepout.heaviest_group(self.conflicts, load, above=beams.use)
        return Bottleneck(17, group, float(load[list(group)].sum())) if group else beams

    @property
    def overloaded(self) -> tuple[int, ...]:
        """Cells that must jam, since they break a constraint at rates that are known exactly."""
        exact = self.reception is None and not self.scenario.lossy
        return self.bottleneck.cells if exact and self.bottleneck.use > 1 + 1e-9 else ()
