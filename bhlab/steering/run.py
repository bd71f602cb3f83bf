"""A run of steered beams, on the same traffic, queues, link and measures as fixed cells."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bhcore import link
from bhcore.compiled import lean
from bhcore.result import Result
from bhcore.simulator.measure import observe
from bhcore.values import FloatArray, IntArray, whole_number
from bhlab.sky import reception
from bhlab.steering.aims import Aims
from bhlab.steering.rule import Rule, choose, rule
from bhlab.traffic import backlog as b
from bhlab.traffic.backlog import Backlog
from bhlab.traffic.sources import checked_trace
from bhlab.traffic.store import TerminalQueues

STEERING_POLICY = "max-weight"
#: The most slots x terminals whose time plan is recorded.
MAX_RECORD = 50_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Steered(Result):
    """A `Result` of steering. Its `division` holds the beams that there were to choose from."""

    division: Aims
    #: With `record`: what each beam sent to each terminal in each slot, warm-up included. A
    #: DataFrame of `slot`, `beam`, `x_km`, `y_km`, `radius_km`, `terminal` and `bits`.
    schedule: Any = field(default=None)

    def _while_lit(self, column: int, without_interference: FloatArray) -> FloatArray:
        aims = self.division
        lit = self.cells.lit_share[aims.pair_beams]
        share = np.bincount(aims.reach.items, lit, len(aims.terminals))
        if len(self.cells.reception):
            summed: Any = self.cells.reception[:, column]
        else:
            rate = link.capacity_bps(aims.pair_snr, aims.scenario) / link.useful_hz(aims.scenario)
            summed = np.bincount(aims.reach.items, lit * (aims.pair_snr, rate)[column], len(share))
        return np.divide(summed, share, out=without_interference.copy(), where=share > 0)

    def summary(self) -> dict[str, str]:
        """The result in a few labelled lines."""
        return super().summary() | {"system": f"steered, among {len(self.division):,} aims"}


class _Link(NamedTuple):
    #: Beam j serves members[first[j]:first[j + 1]].
    first: IntArray
    members: NDArray[np.uint32]
    #: The packets that a beam sends in a slot. With each terminal's own link, at 1 bit/s/Hz.
    room: FloatArray
    #: As in `Reception`, but with a terminal's own beam too. No rows in the paper's link model.
    leak: FloatArray
    steps: FloatArray
    totals: FloatArray


class Run:
    """Steering under way, with what `observe` needs of a run."""

    def __init__(
        self, aims: Aims, seed: int, traffic_bits: Any = None, record: bool = False
    ) -> None:
        scenario, terminals = aims.scenario, aims.terminals
        if record and scenario.slots * len(terminals) > MAX_RECORD:
            raise ValueError(
                f"record takes up to {MAX_RECORD:,} slots x terminals; shorten duration_s"
            )
        self.store = TerminalQueues(
            terminals.rate_bps, aims.outage, aims.labels, scenario, seed, traffic_bits
        )
        self.rule, self.link = rule(aims), _link(aims)
        self.slot, self.visits = 0, np.zeros(len(aims), np.int64)
        rows = len(self.store.backlog.block) * scenario.beams * aims.reach.sizes.max()
        self._log = np.zeros((rows * record, 5), np.int64)
        #: Rows of slot, beam, aim, terminal and packets.
        self.logs: list[IntArray] = []

    def advance(self, until_slot: int) -> None:
        """Run up to the start of that slot."""
        while (first := self.slot) < until_slot:
            self.slot = min(until_slot, self.store.prepare(first))
            state = (self.rule, self.store.backlog, self.link, self.visits, self._log)
            if rows := _loop(first, self.slot, *state):
                self.logs.append(self._log[:rows].copy())


def steer_among(
    aims: Aims, seed: int = 0, traffic_bits: Any = None, record: bool = False
) -> Steered:
    """Steer among these beams for the scenario's duration."""
    if traffic_bits is not None:
        traffic_bits = checked_trace(traffic_bits, len(aims.terminals), aims.scenario)
    run = Run(aims, whole_number("seed", seed), traffic_bits, bool(record))
    measures = observe(run, aims.scenario, aims.overloaded if traffic_bits is None else ())
    return Steered(aims, STEERING_POLICY, measures, _schedule(aims, run.logs) if record else None)


def _link(aims: Aims) -> _Link:
    scenario, reach = aims.scenario, aims.reach
    room, leak = np.zeros(len(aims)), np.zeros((0, 0))
    room[aims.pair_beams] = aims.pair_packets
    if scenario.link == "terminal":
        room[:] = reception.slot_hz_packets(scenario)
        leak = reception.paths(aims.terminals.xy_km, aims.centers_km, aims.radii_km, scenario)
    steps, totals = reception.modem_steps(scenario), np.zeros((len(leak), 2))
    return _Link(reach.starts, reach.items.astype(np.uint32), room, leak, steps, totals)


def _schedule(aims: Aims, logs: list[IntArray]) -> Any:
    import pandas as pd  # slow to load, and only needed here

    slot, beam, aim, terminal, packets = np.vstack([np.zeros((0, 5), np.int64), *logs]).T
    x_km, y_km = aims.centers_km[aim].T
    where = {"x_km": x_km, "y_km": y_km, "radius_km": aims.radii_km[aim]}
    bits = packets * aims.scenario.packet_bits
    return pd.DataFrame({"slot": slot, "beam": beam, **where, "terminal": terminal, "bits": bits})


@lean
def _loop(
    first: int, stop: int, r: Rule, queues: Backlog, link: _Link, visits: IntArray, log: IntArray
) -> int:
    """Run these slots. Returns the rows written to `log`, if it has any room."""
    rows, lit = 0, r.lit
    for slot in range(first, stop):
        count = choose(r, queues, slot)
        for beam in range(count):
            lit[0], lit[beam] = lit[beam], lit[0]  # the others then stand together behind it
            aim = lit[0]
            members = link.members[link.first[aim] : link.first[aim + 1]]
            for i in members if len(link.leak) else members[:0]:
                leak = link.leak[i]
                rate = reception.rated(
                    leak[aim], leak, lit[1:], count - 1, link.steps, link.totals[i]
                )
                queues.amount[b.COST, i] = 1 / rate
            logged, before = members if len(log) else members[:0], rows
            for k, i in enumerate(logged):
                log[before + k, 4] = queues.table[b.SENT, i]
            b.serve(queues, members, slot, link.room[aim])
            for k, i in enumerate(logged):
                packets = queues.table[b.SENT, i] - log[before + k, 4]
                log[rows, 0], log[rows, 1], log[rows, 2] = slot, beam, aim
                log[rows, 3], log[rows, 4] = i, packets
                rows += packets > 0
            visits[aim] += 1
        b.take_in(queues, slot)
    return rows
