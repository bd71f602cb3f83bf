"""The Gymnasium environment, against `simulate`, against plain NumPy, and against itself at v0."""

import hashlib
import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from bhcore import Scenario, divide, random_terminals, simulate, steer
from bhlab.benchmark import EVALUATION_SEEDS, TASKS, play, score, task_division
from bhlab.traffic.sources import drawn_bits

NAME = "bhcore.benchmark:BeamHopping-v0"


def longest(seen):
    return seen[: len(seen) // 2]


def figures(result):
    return {
        "mean_delay_ms": 1e3 * result.mean_delay_s,
        "p99_delay_ms": 1e3 * result.p99_delay_s,
        "lost_percent": 100 * result.lost_fraction,
        "worst_terminal_delay_ms": 1e3 * result.worst_terminal_delay_s,
    }


def episode(env, agent, **reset):
    """Each step's observation and reward, and the last info."""
    (seen, _), steps, over = env.reset(**reset), [], False
    while not over:
        seen, reward, _, over, info = env.step(agent(seen))
        steps.append((seen, reward))
    return *map(np.array, zip(*steps, strict=True)), info


@pytest.mark.parametrize("task", TASKS)
def test_gymnasiums_own_check(task):
    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make(NAME, task=task).unwrapped)


@pytest.mark.parametrize("task", TASKS)
def test_lqp_from_the_observation_is_simulates_lqp(task):
    env = gymnasium.make(NAME, task=task)
    *_, info = episode(env, longest, options={"traffic_seed": 3})
    assert figures(simulate(task_division(task), "lqp", seed=3)).items() <= info.items()
    assert play("lqp", task, episodes=4)[3] | {"sent_packets": info["sent_packets"]} == info


def test_steered_is_steer_on_the_same_traffic():
    small = task_division("small")
    result, played = steer(small.terminals, small.scenario, seed=1), play("steered", episodes=2)[1]
    assert figures(result).items() <= played.items()
    packets = result.cells.arrived_packets.sum()
    assert packets == simulate(small, seed=1).cells.arrived_packets.sum()
    # Nothing is lost here, so the cost is the delay, over the mean count of packets.
    assert played["cost_ms"] == pytest.approx(played["mean_delay_ms"] * packets / 2e8, rel=0.01)


@pytest.mark.parametrize("link", ["center", "terminal"])
def test_a_division_of_your_own(link):
    scenario = Scenario(duration_s=2, link=link, warmup_fraction=0.1)
    division = divide(random_terminals(40, 1e9), scenario, "fixed")
    order = np.arange(len(division))
    env = gymnasium.make(NAME, task=division)
    *_, info = episode(env, lambda seen: order, options={"traffic_seed": 5})
    bits = drawn_bits(division.terminals, scenario, 5)
    expected = figures(simulate(division, lambda slot: order, traffic_bits=bits))
    assert {name: info[name] for name in expected} == pytest.approx(expected, nan_ok=True)


def test_rewards_and_observations_by_hand():
    """With every cell dark, a packet waits out its deadline and is lost."""
    division = task_division("small")
    seen, rewards, info = episode(
        gymnasium.make(NAME), lambda seen: np.full(19, -np.inf), options={"traffic_seed": 0}
    )
    new = drawn_bits(division.terminals, division.scenario, 0) // 100 @ np.eye(19)[division.labels]
    padded = np.vstack([np.zeros((40, 19)), new])
    last_40 = np.lib.stride_tricks.sliding_window_view(padded[1:], 40, axis=0)
    queue, lost = last_40.sum(axis=2), padded[:-40]
    mean_packets = 2e9 * 10 / 100
    assert rewards == pytest.approx(-5 * (queue - new / 2 + 40 * lost).sum(axis=1) / mean_packets)
    assert rewards.sum() == pytest.approx(-info["cost_ms"])
    slots = queue / (division.queues.capacity_bps.mean() * 0.005 / 100)
    assert seen[:, :19] == pytest.approx(slots / (1 + slots), abs=1e-4)
    age = np.where(queue > 0, 40 - (last_40 > 0).argmax(axis=2), 0)
    assert seen[:, 19:] == pytest.approx(age / 40)


def test_a_seed_repeats_and_never_meets_the_evaluation_traffic():
    env = gymnasium.make(NAME)
    first, again, other = (episode(env, longest, seed=seed)[1] for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert min(env.reset(seed=seed)[1]["traffic_seed"] for seed in range(20)) >= EVALUATION_SEEDS


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_run_past_an_episodes_end(mode):
    small = task_division("small")
    brief = replace(small, scenario=replace(small.scenario, duration_s=0.5))
    envs = gymnasium.make_vec(NAME, 2, vectorization_mode=mode, task=brief)
    envs.reset(seed=7)
    steps = [envs.step(np.zeros((2, 19))) for _ in range(105)]
    envs.close()
    *_, alone = episode(gymnasium.make(NAME, task=brief), lambda seen: np.zeros(19), seed=8)
    assert [step[3].all() for step in steps].index(True) == 99
    assert steps[99][4]["cost_ms"][1] == alone["cost_ms"]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (np.zeros(18), "each of the 19 cells"),
        (np.zeros((1, 19)), r"shape \(1, 19\)"),
        (3, r"shape \(\)"),
        (["a"] * 19, "one number"),
        (np.where(np.arange(19) == 4, np.nan, 0), "NaN for cell 4"),
    ],
)
def test_a_bad_action_is_refused_and_costs_no_slot(action, message):
    env, untouched = gymnasium.make(NAME), gymnasium.make(NAME)
    env.reset(seed=0), untouched.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        env.step(action)
    assert env.step([0] * 19)[1] == untouched.step([0] * 19)[1]


def test_other_misuse_is_named():
    with pytest.raises(ValueError, match="'small'"):
        gymnasium.make(NAME, task="smal")
    with pytest.raises(ValueError, match="'lqp'"):
        score("lpq")
    with pytest.raises(ValueError, match="episodes"):
        score("lqp", episodes=EVALUATION_SEEDS + 1)
    with pytest.raises(ValueError, match="'traffic_seed'"):
        gymnasium.make(NAME).reset(options={"trafic_seed": 1})
    env = gymnasium.make(NAME)
    episode(env, longest, seed=0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(19))


def test_a_frame_marks_the_lit_cell():
    env = gymnasium.make(NAME, render_mode="rgb_array")
    seen, _ = env.reset(seed=0)
    while not seen[0]:
        seen, *_ = env.step(np.full(19, -np.inf))
    dark = env.render()
    env.step(np.where(np.arange(19) == 0, 1, -np.inf))
    lit = env.render()
    assert (lit.shape, lit.dtype) == ((320, 320, 3), np.uint8)
    assert lit[160, 160].argmax() == 2  # blue, in the middle cell
    assert dark[160, 160].argmax() == 0


@pytest.mark.parametrize("task", TASKS)
def test_good_and_bad_schedulers_differ_and_none_beats_the_floor(task):
    floor, lqp, random = (play(agent, task, 5) for agent in ("floor", "lqp", "random"))
    for least, good, bad in zip(floor, lqp, random, strict=True):
        assert least["cost_ms"] < good["cost_ms"] < bad["cost_ms"] / 1.3
        assert least["lost_percent"] <= min(good["lost_percent"], bad["lost_percent"])


def test_a_score_is_the_mean_of_its_episodes():
    one, two = (each["cost_ms"] for each in play(longest, episodes=2))
    # Student's t for one degree of freedom is 12.706.
    expected = ((one + two) / 2, 12.706 * abs(one - two) / 2)
    assert score(longest, episodes=2)["cost_ms"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("task", "sizes", "digest", "cost_ms"),
    [
        ("small", (19, 4, 60), "277b66ff63d5", 26.715383),
        ("medium", (37, 10, 120), "4c5c47a3f064", 17.818826),
        ("paper", (91, 10, 200), "c2bf88c5d5a4", 8.016050),
    ],
)
def test_version_0_never_changes(task, sizes, digest, cost_ms):
    """If this fails, published scores no longer compare. Add a version; do not edit the values."""
    division = task_division(task)
    assert (len(division), division.scenario.beams, len(division.terminals)) == sizes
    seen, rewards, info = episode(gymnasium.make(NAME, task=task), longest, seed=0)
    assert hashlib.sha256(seen.tobytes()).hexdigest()[:12] == digest
    assert (-rewards.sum(), info["cost_ms"]) == pytest.approx((cost_ms, cost_ms), abs=1e-6)


def test_the_info_counts_the_packets_that_a_slot_sent():
    env, sent, over = gymnasium.make(NAME), 0, False
    seen, _ = env.reset(options={"traffic_seed": 3})
    while not over:
        seen, _, _, over, info = env.step(longest(seen))
        sent += info["sent_packets"]
    assert sent == simulate(task_division("small"), seed=3).cells.sent_packets.sum()


@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_a_render_mode_that_it_lacks_is_refused():
    with pytest.raises(ValueError, match="rgb_array"):
        gymnasium.make(NAME, render_mode="ansi")


@pytest.mark.parametrize("duration_s", [0.5, 10, 12])
def test_the_spec_has_the_episodes_length(duration_s):
    small = task_division("small")
    task = replace(small, scenario=replace(small.scenario, duration_s=duration_s))
    env = gymnasium.wrappers.TimeAwareObservation(gymnasium.make(NAME, task=task))
    seen, *_ = episode(env, lambda seen: seen[:19], seed=0)
    assert env.spec.max_episode_steps == len(seen) == seen[-1, -1] == 200 * duration_s
