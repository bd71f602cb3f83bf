"""A run of steered beams, on the same traffic, queues, link and measures as fixed cells."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bhcore.compiled import compiled
from bhcore.hopping import Backlog, Cells
from bhcore.queues import neighbours
from bhcore.result import Result
from bhcore.values import FloatArray, whole_number
from bhlab.hopping.run import Extras, Run, play
from bhlab.sky.reception import Reception, paths
from bhlab.steering.aims import Aims
from bhlab.steering.rule import Rule, choose, rule, score
from bhlab.traffic.sources import source, without
from bhlab.traffic.traces import trace, under_trace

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


class SteeredRun(Run):
    """Every aim is a cell, which serves the queues of all the terminals that it reaches."""

    def __init__(self, aims: Aims, seed: int, traffic_bits: Any = None) -> None:
        scenario, terminals, queues = aims.scenario, aims.terminals, aims.queues
        if traffic_bits is None:
            traffic = source(terminals.rate_bps, scenario, seed)
        else:
            traffic = trace(traffic_bits, scenario)
            self.recorded = True
        room_packets = np.zeros(len(aims))
        room_packets[aims.pair_beams] = aims.pair_packets
        cells = Cells(
            *neighbours(aims.conflicts, len(aims)),
            first_queue=aims.reach.starts,
            queues=aims.reach.items.astype(np.int64),
            room_packets=room_packets,
            packet_room=np.ones(len(terminals)),
            visits=np.zeros(len(aims), np.int64),
        )
        if scenario.link == "terminal":
            heard = Reception(paths(aims), aims.labels, np.ones(len(terminals)))
            queues = replace(queues, reception=heard)
        super().__init__(queues, cells, without(traffic, aims.outage), STEERING_POLICY, aims.labels)
        self.rule = rule(aims)

    def scores(self) -> FloatArray:
        """Each aim's score for the slot that is about to begin."""
        known = self.extras.reports
        return score(self.rule, known.waiting, known.oldest_slot, self.slot)

    def hop(self, stop: int) -> None:
        """Run up to a slot whose arrivals are drawn already."""
        _hop(self.slot, stop, self.rule, self.cells, self.scenario.beams, self.backlog, self.extras)


@compiled
def _hop(first: int, stop: int, r: Rule, cells: Cells, beams: int, b: Backlog, e: Extras) -> None:
    for slot in range(first, stop):
        scores = score(r, e.reports.waiting, e.reports.oldest_slot, slot)
        play(slot, choose(r, scores, cells, beams, bool(e.reports.waiting.all())), cells, b, e)


def steer_among(
    aims: Aims, seed: int = 0, traffic_bits: Any = None, record: bool = False
) -> Steered:
    """Steer among these beams for the scenario's duration."""
    offered = aims
    if traffic_bits is not None:
        offered, traffic_bits = under_trace(aims, traffic_bits)
        aims = replace(offered, terminals=aims.terminals)  # the rule knows only the stated rates
    if record and aims.scenario.slots * len(aims.terminals) > MAX_RECORD:
        raise ValueError(f"record takes up to {MAX_RECORD:,} slots x terminals; shorten duration_s")
    run = SteeredRun(aims, whole_number("seed", seed), traffic_bits)
    schedule = _schedule(aims, run) if record else None
    measures = run.finish(offered.overloaded)
    if schedule is not None and measures.jammed.any():  # a jam is measured to the last arrival
        schedule = schedule[schedule.slot < aims.scenario.slots]
    return Steered(offered, STEERING_POLICY, measures, schedule)


def _schedule(aims: Aims, run: SteeredRun) -> Any:
    """Take the run to its end one slot at a time, and note what each beam sent to whom."""
    import pandas as pd  # slow to load, and only needed here

    logs = []
    while run.unfinished:
        slot, visits, sent = run.slot, run.cells.visits.copy(), run.backlog.sent.copy()
        run.advance(slot + 1)
        lit, packets = run.cells.visits > visits, run.backlog.sent - sent
        pair = np.flatnonzero(lit[aims.pair_beams] & (packets[aims.reach.items] > 0))
        aim, terminal = aims.pair_beams[pair], aims.reach.items[pair]
        logs.append([0 * aim + slot, lit.cumsum()[aim] - 1, aim, terminal, packets[terminal]])
    slots, beam, aim, terminal, packets = np.hstack(logs)
    x_km, y_km = aims.centers_km[aim].T
    where = {"x_km": x_km, "y_km": y_km, "radius_km": aims.radii_km[aim]}
    bits = packets * aims.scenario.packet_bits
    return pd.DataFrame({"slot": slots, "beam": beam, **where, "terminal": terminal, "bits": bits})
