"""The tables of methods and policies, and the calls that run them by name."""

from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from bhcore import methods
from bhcore.budget import Budget
from bhcore.division import Division
from bhcore.queues import Queues
from bhcore.result import Result
from bhcore.scenario import Scenario
from bhcore.simulator import policies
from bhcore.simulator.loop import Run
from bhcore.simulator.measure import observe
from bhcore.simulator.policies import Ranking, SlotPolicy
from bhcore.simulator.window import window
from bhcore.terminals import Terminals
from bhcore.values import known, whole_number
from bhlab.planners.best_grid import best_grid
from bhlab.planners.delay.cells import least_delay
from bhlab.planners.delay.policy import delay_aware
from bhlab.planners.fewest import fewest
from bhlab.steering.aims import Aims, aims
from bhlab.steering.run import STEERING_POLICY, Steered, steer_among
from bhlab.traffic.sources import checked_trace
from bhlab.traffic.store import Store

TIME_LIMIT_S = 30.0


class Method(NamedTuple):
    """A function of (terminals, scenario, seed, budget), and whether the load changes its cells."""

    place: Callable[..., Division]
    follows_load: bool
    #: The further keyword arguments that it takes.
    options: tuple[str, ...] = ()


METHODS = {
    "grid": Method(methods.grid, follows_load=False),
    "fixed": Method(methods.fixed, follows_load=False, options=("restarts", "rule")),
    "variable": Method(methods.variable, follows_load=True, options=("restarts", "rule")),
    "fewest": Method(fewest, follows_load=False),
    "least-delay": Method(least_delay, follows_load=True),
    "best-grid": Method(best_grid, follows_load=True),
}
STEERED = "steered"
#: What `sweep` and `compare` take: the methods that place cells, and then steering.
COMPARED = ChainMap({STEERED: Method(aims, follows_load=False)}, METHODS)

POLICIES: dict[str, Callable[[Queues], Ranking | SlotPolicy]] = {
    "lqp": policies.lqp,
    "fqp": policies.fqp,
    "window": window,
    "round-robin": policies.round_robin,
    "random": policies.random,
    "delay-aware": delay_aware,
}


def divide(
    terminals: Terminals,
    scenario: Scenario | None = None,
    method: str = "variable",
    seed: int = 0,
    *,
    time_limit_s: float | None = TIME_LIMIT_S,
    **options: Any,
) -> Division:
    """Place cells over the terminals.

    `method` is `grid`, `fixed`, `variable`, `fewest`, `least-delay` or `best-grid`.
    At `time_limit_s` a search returns a valid division with `cut_short` set. `None` is no limit.
    `fixed` and `variable` take the options `restarts` (20) and `rule` (`tang` or `drezner`).
    """
    place, _, offered = METHODS[known_method(method)]
    for name in options:
        known(f"option of {method}:", name, ("time_limit_s", *offered))
    budget = Budget(time_limit_s)
    division = place(
        terminals, scenario or Scenario(), whole_number("seed", seed), budget, **options
    )
    return replace(division, method=method, cut_short=budget.cut_short)


def known_method(method: str) -> str:
    """The name, if it is that of a method that places cells."""
    if method == STEERED:
        raise ValueError(
            "steered has no fixed cells to place or to write: it aims every beam afresh in each "
            "slot. Run it with `bhcore compare`, or get its time plan from "
            "bhcore.steer(terminals, record=True).schedule."
        )
    return known("method", method, METHODS)


def simulate(
    division: Division,
    policy: str | SlotPolicy = "lqp",
    seed: int = 0,
    *,
    traffic_bits: Any = None,
) -> Result:
    """Run the division's queues, slot by slot, for its scenario's duration.

    `policy` is `lqp`, `fqp`, `window`, `round-robin`, `random` or `delay-aware`, or a function
    that takes a `Slot` and returns a priority for each cell. `traffic_bits[slot, terminal]` takes
    the place of the scenario's `arrivals`.
    """
    queues, scenario, store = division.queues, division.scenario, None
    if isinstance(division, Aims):
        known("policy for steered beams:", policy_name(policy), [STEERING_POLICY])
        return steer_among(division, seed, traffic_bits)
    overloaded = division.overloaded
    if traffic_bits is not None:
        bits = checked_trace(traffic_bits, len(division.terminals), scenario)
        store = partial(Store, traffic_bits=bits)
        mean = replace(
            division.terminals, rate_bps=bits.mean(axis=0, dtype=float) / scenario.slot_s
        )
        overloaded = replace(division, terminals=mean).overloaded
    rule = policy if callable(policy) else POLICIES[known("policy", policy, POLICIES)](queues)
    run = Run(queues, rule, whole_number("seed", seed), store)
    return Result(division, policy_name(policy), observe(run, scenario, overloaded))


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
    return steer_among(aims(terminals, scenario or Scenario()), seed, traffic_bits, record)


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
