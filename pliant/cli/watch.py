"""The part of `pliant run` that opens the viewer."""

import time
from contextlib import closing
from typing import Any

import numpy as np

from pliant.cli.output import print_json, print_note
from pliant.envs.options import MAX_SECONDS
from pliant.envs.puppet import Puppet
from pliant.envs.simulated import SimulatedEpisodes
from pliant.envs.single import ArmEnv
from pliant.policy import make_policy
from pliant.sim.window import Window

_FRAME_TIME, _MOST_BEHIND = 1 / 50, 0.2  # s


def watch(chosen: dict[str, Any], parts: tuple[str, Any], case: dict[str, Any], json: bool) -> None:
    """Run in real time until the window is closed. The simulated person leaves once the mouse takes the tool."""
    with closing(ArmEnv(**{"seconds": MAX_SECONDS} | chosen, render_mode="rgb_array")) as env:
        policy, episodes = make_policy(env, *parts), env._episodes
        assert isinstance(episodes, SimulatedEpisodes)
        observation, info = env.reset(seed=case["seed"])
        policy.reset(observation)
        env.step(policy(observation))  # compiles what is left, before there is a window to freeze
        observation, info = env.reset(seed=case["seed"])
        with closing(Window(env.model, info["true_q"])) as window:
            print_note("Hold Ctrl, and drag with the right mouse button to pull the tool. Close the window to end.")
            ticks, farthest, start, shown = 0, 0.0, time.monotonic(), 0.0
            while window.is_open and ticks < env.ticks:
                was_inserted = info.get("inserted")
                observation, _, terminated, _, info = env.step(policy(observation))
                ticks, farthest = (
                    ticks + 1,
                    max(farthest, np.linalg.norm((info["true_pose"] - observation["reference"])[:3])),
                )
                if terminated:
                    print_note(f"The episode failed after {observation['time']:.2f} s, and begins again.")
                    observation, info = env.reset()
                if terminated or info.get("inserted") != was_inserted:
                    window.follow(env.model)
                if time.monotonic() - shown > _FRAME_TIME:
                    estimate, shown = policy.estimate.wrench, time.monotonic()
                    true, estimated = (np.linalg.norm(wrench[:3]) for wrench in (info["wrench"], estimate))
                    status = f"{case['estimator']} + {case['controller']}: {true:.0f} N, estimated {estimated:.0f} N"
                    target = window.show(info, observation["reference"], estimate, status)
                    if target is not None and episodes.puppet is None:
                        episodes.puppet = Puppet(episodes.simulation, env.dt)
                    if episodes.puppet:
                        episodes.puppet.target = target
                ahead = start + ticks * env.dt - time.monotonic()
                time.sleep(max(ahead, 0))
                start -= min(ahead + _MOST_BEHIND, 0)  # a slow computer runs slowly, and does not race to catch up
    if json:
        print_json(case | {"seconds": ticks * env.dt, "metrics": {"peak_offset": 1e3 * farthest}})
