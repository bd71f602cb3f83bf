import numpy as np
import pytest

from bhcore import Scenario, divide, random_terminals, simulate, theory
from bhcore.queues import Queues
from bhcore.simulation import lqp, measure
from bhlab.study.intervals import interval


def test_the_closed_forms_by_hand():
    queues = Queues(Scenario(beams=1, slot_s=1), [1, 1, 2, 0], [4, 8, 16, 5])
    assert theory.lit_share(queues) == pytest.approx([1 / 2, 1 / 4, 1 / 4, 0])
    assert theory.system_capacity_bps(queues) == pytest.approx(2 + 2 + 4)
    assert theory.revisit_interval_s(queues) == pytest.approx([2, 4, 4, np.inf])
    assert theory.mean_delay_s(queues) == pytest.approx((1 * 1 + 1 * 2 + 2 * 2) / 4)


def test_eq_15_is_within_the_interval_of_runs_where_it_is_exact():
    """Equal cells are served in turn, so the interval between visits is constant."""
    queues = Queues(Scenario(beams=3, duration_s=5), [5e7] * 12, [7e8] * 12)
    delay = interval([measure(queues, lqp(queues), seed).mean_delay_s for seed in range(400)])
    assert delay.low <= theory.mean_delay_s(queues) <= delay.high
    assert delay.half_width < 0.001 * delay.mean


def test_eqs_6_and_7_at_the_edge_of_saturation():
    """At the edge of saturation every slot is full, and each cell gets the time that it needs."""
    light = divide(random_terminals(), Scenario(keep_out_km=0), "fixed")
    edge = light.with_load(light.load_limit_bps)
    # Near that edge the backlog is still settling, so count the slots' room, not the packets.
    lit = [simulate(edge, seed=seed).cells.lit_share for seed in range(8)]
    capacity_bps = np.mean(lit @ edge.queues.capacity_bps)
    assert capacity_bps == pytest.approx(theory.system_capacity_bps(edge.queues), rel=1e-4)
    assert np.mean(lit, axis=0) == pytest.approx(theory.lit_share(edge.queues), rel=0.01)


def test_the_closed_forms_estimate_the_papers_system_to_two_percent():
    division = divide(random_terminals(), method="fixed")
    expected_s = theory.mean_delay_s(division.queues)
    assert simulate(division).mean_delay_s == pytest.approx(expected_s, rel=0.02)
    expected_bps = theory.system_capacity_bps(division.queues)
    assert simulate(division.with_load(22e9)).throughput_bps == pytest.approx(
        expected_bps, rel=0.02
    )
