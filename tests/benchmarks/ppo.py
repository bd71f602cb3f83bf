"""`make bench ONLY=ppo`: train Stable-Baselines3's PPO on `small`, and rewrite its table."""

import platform
import time
from pathlib import Path

import gymnasium
import stable_baselines3
import torch
from timing import processor

from bhlab.benchmark import score

TABLE = Path(__file__).parents[2] / "book" / "generated" / "ppo.md"
STEPS = 30 * 2048  # whole rollouts
SLOT_PACKETS = 1e5  # what reaches `small` in a mean slot, so that rewards are near 1
SEEDS = (0, 1, 2)
TITLES = ("cost (ms)", "delay (ms)", "99th percentile (ms)", "lost (%)", "worst terminal (ms)")


class SentReward(gymnasium.Wrapper):
    """Rewards the packets sent in the slot. In the backlog, one action hardly shows."""

    def step(self, action):
        seen, _, terminated, truncated, info = self.env.step(action)
        return seen, info["sent_packets"] / SLOT_PACKETS, terminated, truncated, info


def trained(seed):
    """The agent, which takes its most likely action, and the CPU-seconds that it trained for."""
    env = SentReward(gymnasium.make("bhcore.benchmark:BeamHopping-v0", task="small"))
    began_s = time.process_time()
    # With gamma=0, an action is judged by its own slot alone.
    model = stable_baselines3.PPO("MlpPolicy", env, gamma=0, seed=seed, device="cpu").learn(STEPS)
    return lambda seen: model.predict(seen, deterministic=True)[0], time.process_time() - began_s


def row(name, agent):
    line = " | ".join([name, *(f"{value:.1f}" for value in score(agent, "small").values())])
    print(line, flush=True)
    return f"| {line} |"


def main():
    torch.set_num_threads(1)
    lines = [f"| agent | {' | '.join(TITLES)} |", "|---|" + "--:|" * len(TITLES)]
    spent_s = 0.0
    for seed in SEEDS:
        agent, seconds = trained(seed)
        spent_s += seconds
        lines.append(row(f"PPO, seed {seed}", agent))
    budget = (
        f"*Each seed trained for {STEPS:,} steps, which took {spent_s / len(SEEDS):.0f} s on one "
        f"core ({processor()}), with Stable-Baselines3 {stable_baselines3.__version__}, PyTorch "
        f"{torch.__version__} and Python {platform.python_version()}.*"
    )
    TABLE.write_text("\n".join([*lines, "", budget]) + "\n")


if __name__ == "__main__":
    main()
