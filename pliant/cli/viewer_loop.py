"""An episode in the viewer."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from pliant.envs.backends.simulated import SimulatedBackend
from pliant.envs.human.mouse_hand import MouseHand
from pliant.envs.options import MAX_SECONDS
from pliant.envs.single import ArmEnv
from pliant.policy import make_policy
from pliant.sim.rendering.viewer import Viewer

_FRAME_TIME, _MOST_BEHIND = 1 / 60, 0.5  # s; a computer that falls further behind runs slowly, and does not race


def watch(
    chosen: dict[str, Any], parts: tuple[str, Any], seed: int, label: str, tell: Callable[[str], None]
) -> tuple[float, float]:
    """Run in real time until the window is closed. The simulated person leaves once the mouse takes the tool.

    Return the time that was simulated (s), and the tool's greatest distance from the reference (m).
    """
    with closing(ArmEnv(**{"seconds": MAX_SECONDS} | chosen, render_mode="rgb_array")) as env:
        policy = make_policy(env, *parts)
        episodes = env.backend
        assert isinstance(episodes, SimulatedBackend)
        observation, info = env.reset(seed=seed)
        policy.reset(observation)
        observation, *_, info = env.step(policy(observation))  # compiles the rest before there is a window to freeze
        ticks = 1
        farthest = 0.0
        with closing(Viewer(env.model, info["true_q"])) as window:
            tell("Hold Ctrl, and drag with the right mouse button to pull the tool. Close the window to end.")
            due = 0.0
            last = time.monotonic()
            while window.is_open and ticks < env.ticks:
                time.sleep(max(last + _FRAME_TIME - time.monotonic(), 0))
                due = min(due + time.monotonic() - last, _MOST_BEHIND)
                last = time.monotonic()
                while due > 0 and ticks < env.ticks:
                    was_inserted = info.get("inserted")
                    ticks = ticks + 1
                    due = due - env.dt
                    observation, _, terminated, _, info = env.step(policy(observation))
                    if terminated:
                        tell(f"The episode failed after {observation['time']:.2f} s, and begins again.")
                        observation, info = env.reset()
                    if terminated or info.get("inserted") != was_inserted:
                        window.follow(env.model)
                farthest = max(farthest, math.dist(info["true_pose"][:3], observation["reference"][:3]))
                target = window.show(info, observation["reference"], policy.estimate.wrench, label)
                if target is not None or episodes.mouse_hand:
                    episodes.mouse_hand = episodes.mouse_hand or MouseHand(episodes.simulation, env.dt)
                    episodes.mouse_hand.target = target
    return ticks * env.dt, farthest
