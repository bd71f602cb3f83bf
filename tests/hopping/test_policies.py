import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bhcore import Scenario, Terminals, divide, random_terminals, simulate
from bhcore.hopping import select
from bhcore.queues import Queues, conflicting_pairs, smooth
from bhcore.simulation import POLICIES, fqp, lqp, measure, start
from bhlab.catalog import sustainable_load_bps
from bhlab.hopping.window import timetable, window

UNITS = {"slot_s": 1, "packet_bits": 1, "duration_s": 4000}


@given(st.integers(0, 10**6), st.integers(1, 70), st.integers(1, 12))
def test_algorithm_1_against_a_sorted_list(seed, cells, beams):
    rng, scenario = np.random.default_rng(seed), Scenario(beams=beams)
    centers_km, waiting = rng.uniform(0, 700, (cells, 2)), rng.integers(0, 4, cells)
    priority = rng.choice([-np.inf, -7.5, -1, 0, 0.25, 3, 1e12, np.inf], cells)
    expected = []
    for j in sorted(range(cells), key=lambda j: -priority[j]):
        apart = all(math.dist(centers_km[j], centers_km[k]) >= 150 for k in expected)
        if waiting[j] and priority[j] > -np.inf and apart and len(expected) < beams:
            expected.append(j)
    pairs = conflicting_pairs(centers_km, scenario)
    queues = Queues(scenario, np.ones(cells), np.ones(cells), pairs)
    lit = select(np.where(waiting, priority, -np.inf), start(queues, lqp(queues), 0).cells, beams)
    assert lit.tolist() == expected


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=6)
@given(st.integers(0, 10**6), st.integers(1, 12), st.sampled_from([1e6, 2e9, 3e10]))
def test_every_slot_keeps_the_rules_and_loses_no_packet(policy, seed, beams, load_bps):
    division = divide(random_terminals(80, load_bps, seed=seed), Scenario(beams=beams), "grid")
    run = start(division.queues, POLICIES[policy](division.queues), seed)
    arrived = (
        smooth(division.queues.traffic_bps, division.scenario, seed).draw(0, 50).cumsum(axis=0)
    )
    for slot in range(50):
        visits = run.cells.visits.copy()
        run.advance(slot + 1)
        tally = run.backlog
        lit_km = division.centers_km[run.cells.visits > visits]
        assert len(lit_km) <= beams
        assert all(math.dist(a, b) >= 150 for i, a in enumerate(lit_km) for b in lit_km[:i])
        assert (arrived[slot] == tally.sent + tally.waiting).all()
        assert tally.waiting.min() >= 0
    assert tally.waits.sum() == tally.sent.sum() > 0


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("lqp", lambda slot: slot.queue_packets),
        ("fqp", lambda slot: slot.queues.capacity_bps),
        ("round-robin", lambda slot: slot.waited_slots),
        ("random", lambda slot: list(slot.random)),
    ],
)
@pytest.mark.parametrize("link", ["center", "terminal"])
def test_a_python_policy_matches_the_built_in_one(name, rule, link):
    division = divide(random_terminals(), Scenario(duration_s=2, link=link), "grid")
    ours, theirs = simulate(division, name, 5), simulate(division, rule, 5)
    np.testing.assert_equal(tuple(ours.cells), tuple(theirs.cells))


@pytest.mark.parametrize("rule", [lambda s: [1, 2], lambda s: s.random * np.nan, lambda s: None])
def test_a_python_policy_is_checked(rule):
    with pytest.raises(ValueError, match="one priority for each"):
        simulate(divide(random_terminals(), method="grid"), rule)


def test_fqp_starves_the_third_cell_and_lqp_does_not():
    queues = Queues(Scenario(beams=2, arrivals="steady", **UNITS), [1, 1, 0.5], [2, 2, 1])
    starved = measure(queues, fqp(queues), 0)
    assert starved.jammed.tolist() == [False, False, True]
    assert starved.sent_packets[2] == 0
    assert starved.cell_delay_s.tolist() == [0.5, 0.5, math.inf]
    assert not measure(queues, lqp(queues), 0).jammed.any()


def test_one_cell_is_a_slotted_md1_queue():
    queues = Queues(Scenario(**UNITS | {"duration_s": 2e6}), [0.8], [1])
    assert measure(queues, lqp(queues), 0).mean_delay_s == pytest.approx(0.5 / (1 - 0.8), rel=0.02)


@pytest.mark.parametrize(("load", "stable"), [(0.39, True), (0.45, False)])
def test_a_ring_of_five_passes_eq_17_and_jams_past_two_fifths(load, stable):
    ring = [(j, (j + 1) % 5) for j in range(5)]
    queues = Queues(Scenario(), [load * 7e8] * 5, [7e8] * 5, ring)
    assert queues.bottleneck.use == pytest.approx(2 * load)
    assert measure(queues, lqp(queues), 0).jammed.any() != stable


def test_stability_turns_at_the_load_limit_when_nothing_conflicts():
    division = divide(random_terminals(), Scenario(keep_out_km=0), "grid")
    limit_bps = division.load_limit_bps
    assert simulate(division.with_load(0.995 * limit_bps)).stable
    jammed = simulate(division.with_load(1.005 * limit_bps))
    assert not jammed.stable
    assert jammed.mean_delay_s == jammed.p99_delay_s == math.inf
    assert sustainable_load_bps(division) == pytest.approx(limit_bps, rel=0.006)


def test_a_terminal_without_traffic_has_no_delay_and_takes_no_beam():
    result = simulate(divide(Terminals([[0, 0], [300, 0]], [1e8, 0]), method="fixed"))
    assert result.terminal_delay_s == pytest.approx([0.0025, np.nan], rel=1e-3, nan_ok=True)
    assert result.p99_delay_s == pytest.approx(0.99 * 0.005)
    assert result.cells.lit_share[result.division.labels[1]] == 0


def test_a_window_gives_each_cell_one_run_of_slots():
    queues = divide(random_terminals(), method="grid").queues
    lit = timetable(queues)
    assert len(lit) == 40
    assert ((lit & ~np.roll(lit, 1, axis=0)).sum(axis=0) == (queues.load > 0)).all()
    assert (lit.mean(axis=0) >= queues.load).all()


def test_a_window_of_single_slots_costs_half_its_length():
    queues = Queues(Scenario(beams=1, window_s=0.1), [1e7] * 20, [7e8] * 20)
    assert measure(queues, window(queues), 0).mean_delay_s == pytest.approx(0.05, rel=0.002)


def test_a_window_grows_until_every_cell_fits():
    assert timetable(Queues(Scenario(beams=1), [1] * 60, [100] * 60)).any(axis=0).all()
