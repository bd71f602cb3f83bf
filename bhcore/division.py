"""A set of cells over the terminals, and what the link budget makes of it."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from bhcore import link
from bhcore.extensions import EXTRA, Summarised
from bhcore.queues import Bottleneck, Queues, conflicting_pairs, separation_space
from bhcore.scenario import Scenario
from bhcore.terminals import Terminals
from bhcore.values import BoolArray, FloatArray, IntArray, frozen_array


@dataclass(frozen=True, eq=False, repr=False)
class Division(Summarised):
    """Cells, and the one cell that serves each terminal. Every terminal is inside its cell."""

    terminals: Terminals
    scenario: Scenario
    #: One (x, y) row a cell.
    centers_km: FloatArray
    #: Each cell's radius.
    radii_km: FloatArray
    #: Each terminal's cell, as a row of `centers_km`.
    labels: IntArray
    _: KW_ONLY
    #: The method that made it.
    method: str = "custom"
    #: No cover with cells of this radius has fewer cells. Only `fewest` proves one.
    lower_bound: int | None = None
    #: Whether a time limit ended the search, so that another run may differ.
    cut_short: bool = False

    def __post_init__(self) -> None:
        centers_km = frozen_array("centers_km", self.centers_km)
        radii_km = frozen_array("radii_km", self.radii_km)
        labels = frozen_array("labels", self.labels, np.int64)
        cells = len(centers_km) if centers_km.ndim else 0
        if centers_km.shape != (cells, 2) or radii_km.shape != (cells,) or (radii_km <= 0).any():
            raise ValueError("each cell needs an (x, y) row in centers_km and a positive radius")
        if labels.shape != (len(self.terminals),) or labels.min() < 0 or labels.max() >= cells:
            raise ValueError("labels must name one of the cells for each terminal")
        offset_km = np.hypot(*(self.terminals.xy_km - centers_km[labels]).T)
        outside = np.flatnonzero(offset_km > radii_km[labels] * (1 + 1e-8))
        if len(outside):
            raise ValueError(f"terminal {self.terminals.ids[outside[0]]!r} is outside its cell")
        if self.scenario.elevation_deg is not None:
            EXTRA["round earth"].check_in_view(self.terminals.xy_km, self.scenario)
        vars(self).update(centers_km=centers_km, radii_km=radii_km, labels=labels)

    @classmethod
    def of_one_radius(
        cls, terminals: Terminals, scenario: Scenario, centers_km: FloatArray, labels: IntArray
    ) -> "Division":
        """A division whose cells all have the scenario's fixed radius."""
        radii_km = np.full(len(centers_km), scenario.cell_radius_km)
        return cls(terminals, scenario, centers_km, radii_km, labels)

    def __len__(self) -> int:
        return len(self.centers_km)

    @property
    def occupied_cells(self) -> int:
        """How many cells hold a terminal."""
        return len(np.unique(self.labels))

    @cached_property
    def terminal_snr(self) -> FloatArray:
        """Each terminal's signal over noise in the scenario's link model, before interference."""
        at_km = self.terminals.xy_km if self.scenario.link == "terminal" else None
        cell = self.labels
        return link.snr(self.centers_km[cell], self.radii_km[cell], self.scenario, at_km)

    @property
    def outage(self) -> BoolArray:
        """The terminals too weak for the modem's lowest mode. Their traffic is never queued."""
        return self.terminal_snr < link.lowest_snr(self.scenario)

    @property
    def served_bps(self) -> FloatArray:
        """Each terminal's traffic, or zero in outage."""
        return np.where(self.outage, 0.0, self.terminals.rate_bps)

    @property
    def dropped_bps(self) -> float:
        """The traffic in outage that a narrow beam aimed straight at it would have served."""
        return EXTRA["dvbs2"].dropped_bps(self) if self.outage.any() else 0

    @cached_property
    def queues(self) -> Queues:
        """Each cell's traffic (1), capacity (2) and conflicts (16)."""
        scenario = self.scenario
        queues = Queues(
            scenario,
            np.bincount(self.labels, self.served_bps, len(self)).astype(float),
            link.capacity_bps(link.snr(self.centers_km, self.radii_km, scenario), scenario),
            conflicting_pairs(self.centers_km, scenario),
            members=(self.labels, self.served_bps, self.outage),
        )
        return queues if scenario.link == "center" else EXTRA["reception"].as_received(queues, self)

    @property
    def bottleneck(self) -> Bottleneck:
        """The tightest of constraints (4), (5) and (17), and its cells."""
        return self.queues.bottleneck

    @property
    def least_use(self) -> float:
        """A quick floor under `bottleneck.use`, from (5) and only some of the groups of (17)."""
        load, places = self.queues.load, separation_space(self.centers_km, self.scenario)
        # The cells within half the keep-out distance of any one place all conflict.
        groups = cdist(places[:: 1 + len(self) // 256], places) < 0.4999 * self.scenario.keep_out_km
        return float(max(load.sum() / self.scenario.beams, (groups @ load).max()))

    @property
    def overloaded(self) -> tuple[int, ...]:
        """Cells that must jam, since they break a constraint even without interference."""
        varies = self.queues.reception and not self.feasible
        return (EXTRA["reception"].without_interference(self) if varies else self.queues).overloaded

    @property
    def feasible(self) -> bool:
        """Whether (4), (5) and (17) hold. Stability needs them, but they do not ensure it."""
        return self.bottleneck.use <= 1

    @property
    def load_limit_bps(self) -> float:
        """The total load at which (4), (5) or (17) first binds, with all rates scaled together."""
        use = self.bottleneck.use
        return self.terminals.load_bps / use if use else np.inf

    def with_load(self, load_bps: float) -> "Division":
        """The same cells under another total load."""
        return replace(self, terminals=self.terminals.with_load(load_bps))
