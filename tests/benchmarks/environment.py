"""A step of the Gymnasium environment, beside a step of CartPole."""

from functools import partial

import gymnasium
from timing import side_by_side

from bhlab.benchmark import TASKS

STEPS = 10_000


def stepping(name, **options):
    """A function that takes random steps, with the resets that they need."""
    env = gymnasium.make(name, **options)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(STEPS)]
    env.reset(seed=0)
    return partial(take, env, actions)


def take(env, actions):
    for action in actions:
        if any(env.step(action)[2:4]):
            env.reset()


def environment():
    ours = [stepping("bhcore.benchmark:BeamHopping-v0", task=task) for task in TASKS]
    pole_s, *ours_s = side_by_side(stepping("CartPole-v1"), *ours)
    for task, each_s in zip(TASKS, ours_s, strict=True):
        yield (
            f"A step of the `{task}` task, against CartPole's",
            f"{each_s / pole_s:.1f}x ({1e6 * each_s / STEPS:.0f} µs)",
        )
