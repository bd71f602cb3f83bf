"""What runs past the paper by name: steering, a policy of your own, and recorded traffic."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bhcore.division import Division
from bhcore.methods import METHODS
from bhcore.result import Result
from bhcore.scenario import Scenario
from bhcore.simulation import POLICIES, simulate
from bhcore.terminals import Terminals
from bhcore.values import known
from bhlab.hopping.ranking import SlotPolicy
from bhlab.hopping.run import FixedRun
from bhlab.steering.aims import Aims, aims
from bhlab.steering.run import STEERING_POLICY, Steered, steer_among
from bhlab.traffic.traces import trace, under_trace

STEERED = "steered"
NO_CELLS = (
    "steered has no fixed cells to place or to write: it aims every beam afresh in each slot. Run "
    "it with `bhcore compare`, or get its time plan from "
    "bhcore.steer(terminals, record=True).schedule."
)
#: The methods whose cells are the same at every load.
IGNORE_LOAD = ("grid", "fixed", "fewest", STEERED)
#: The methods that try their cells on the traffic itself, recorded or modelled.
SEE_TRAFFIC = ("best-grid", "least-delay")
#: What `sweep` and `compare` take: the methods that place cells, and then steering.
COMPARED = (*METHODS, STEERED)


def simulate_extended(
    division: Division, policy: str | SlotPolicy, seed: int, traffic_bits: Any
) -> Result:
    """`simulate`, for steered beams, a policy of your own or recorded traffic."""
    if isinstance(division, Aims):
        known("policy for steered beams:", policy_name(policy), [STEERING_POLICY])
        return steer_among(division, seed, traffic_bits)
    offered, traffic = division, None
    if traffic_bits is not None:
        offered, bits = under_trace(division, traffic_bits)
        traffic = trace(bits, offered.scenario)
        division = replace(offered, terminals=division.terminals)  # a policy knows only the plan
    queues = division.queues
    rule = policy if callable(policy) else POLICIES[known("policy", policy, POLICIES)](queues)
    measures = FixedRun(queues, rule, seed, traffic).finish(offered.overloaded)
    return Result(offered, policy_name(policy), measures)


def steer(
    terminals: Terminals,
    scenario: Scenario | None = None,
    seed: int = 0,
    traffic_bits: Any = None,
    record: bool = False,
) -> Steered:
    """Aim every beam afresh in each slot, at whoever is waiting, with no fixed cells.

    The traffic and the measures are those of `simulate`. With `record`, the result's `schedule`
    is the time plan. It takes up to 10,000 terminals, in up to 2,000 spots a beam's radius apart.
    """
    return steer_among(aims(terminals, scenario or Scenario(), seed), seed, traffic_bits, record)


def policies_for(method: str, policies: Sequence[str | SlotPolicy]) -> Sequence[str | SlotPolicy]:
    """The policies to run a method with. Steering has one rule, its own."""
    return [STEERING_POLICY] if method == STEERED else policies


def policy_name(policy: str | SlotPolicy) -> str:
    """What tables call a policy."""
    return policy if isinstance(policy, str) else getattr(policy, "__name__", type(policy).__name__)


def sustainable_load_bps(
    division: Division, policy: str | SlotPolicy = "lqp", seed: int = 0
) -> float:
    """The highest total load at which these cells run stably, by bisection to 0.5%.

    `Division.load_limit_bps` is only a ceiling: the keep-out rule can jam the queues below it.
    """
    if not division.served_bps.any():
        return 0.0
    # The answer is usually next to the ceiling, so the search starts there, in widening steps.
    # It may go up as well: with each terminal's own link the ceiling is an estimate.
    low_bps, high_bps, load_bps = 0.0, 1.25 * division.load_limit_bps, division.load_limit_bps
    for attempt in range(24):
        step = 1 + 0.0049 * 3**attempt
        if simulate(division.with_load(load_bps), policy, seed).stable:
            low_bps, load_bps = load_bps, min(load_bps * step, (load_bps + high_bps) / 2)
        else:
            high_bps, load_bps = load_bps, max(load_bps / step, (low_bps + load_bps) / 2)
        if high_bps <= 1.005 * low_bps:
            break
    return low_bps
