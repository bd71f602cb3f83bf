"""A packet-by-packet model that shares no logic with the slot loop."""

from collections import deque

import numpy as np
import pytest
import simpy

from bhcore import Scenario
from bhcore.queues import Queues, smooth
from bhcore.simulation import fqp, lqp, measure
from bhlab.study.intervals import interval

RATES, ROOM, CONFLICTS, BEAMS, SLOTS = [1.2, 0.5, 0.9, 0.3], [5, 3, 4, 2], [(0, 1), (1, 2)], 2, 3000
SCENARIO = Scenario(beams=BEAMS, slot_s=1, packet_bits=1, duration_s=SLOTS, warmup_fraction=0)
QUEUES = Queues(SCENARIO, RATES, ROOM, CONFLICTS)


def packet_waits(arrival_times, policy):
    env, queues, waits = simpy.Environment(), [deque() for _ in RATES], [[] for _ in RATES]

    def source(cell):
        for time in arrival_times[cell]:
            yield env.timeout(time - env.now)
            queues[cell].append(env.now)

    def satellite():
        while True:
            lit, score = [], ROOM if policy is fqp else [len(queue) for queue in queues]
            for cell in sorted(range(len(RATES)), key=lambda cell: -score[cell]):
                clear = all(tuple(sorted((cell, other))) not in CONFLICTS for other in lit)
                if queues[cell] and clear and len(lit) < BEAMS:
                    lit.append(cell)
            for cell in lit:
                for _ in range(min(ROOM[cell], len(queues[cell]))):
                    waits[cell].append(env.now - queues[cell].popleft())
            yield env.timeout(1)

    for process in (satellite(), *map(source, range(len(RATES)))):
        env.process(process)
    env.run(until=SLOTS)
    return waits, queues


@pytest.mark.parametrize("policy", [lqp, fqp])
def test_the_same_arrivals_give_the_same_queues(policy):
    counts = smooth(np.array(RATES), SCENARIO, 7).draw(0, SLOTS).T
    waits, left = packet_waits([np.repeat(np.arange(SLOTS) + 0.5, n) for n in counts], policy)
    ours = measure(QUEUES, policy(QUEUES), 7)

    assert ours.sent_packets.tolist() == [len(cell) for cell in waits]
    assert ours.queued_packets.tolist() == [len(queue) for queue in left]
    assert ours.throughput_bps == sum(map(len, waits)) / SLOTS
    so_far = [sent + [SLOTS - t for t in queue] for sent, queue in zip(waits, left, strict=True)]
    expected_s = [np.mean(cell) for cell in so_far]
    if policy is fqp:  # it starves the slow cell between two faster ones
        assert len(left[1]) > 200
        expected_s[1] = np.inf
    else:
        assert abs(ours.p99_delay_s - np.quantile(np.concatenate(waits), 0.99)) <= 0.5
    assert ours.cell_delay_s == pytest.approx(expected_s)


def test_independent_poisson_arrivals_give_the_same_delays():
    differences = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        times = [rng.exponential(1 / rate, 2 * SLOTS).cumsum() for rate in RATES]
        waits = np.concatenate(packet_waits(times, lqp)[0])
        ours = measure(QUEUES, lqp(QUEUES), seed)
        differences.append(
            [ours.mean_delay_s - waits.mean(), ours.p99_delay_s - np.quantile(waits, 0.99)]
        )
    for difference in map(interval, np.transpose(differences)):
        assert difference.low <= 0 <= difference.high
