"""An episode in the viewer, in real time, where the mouse can drag the tool."""

import math
import time
from contextlib import closing

from pliant.cli.episode.request import EpisodeRequest
from pliant.cli.output import print_json, print_note
from pliant.core.types import Array
from pliant.envs.backends.simulated import SimulatedBackend
from pliant.envs.human.mouse_hand import MouseHand
from pliant.envs.options import MAX_SECONDS
from pliant.envs.single import ArmEnv
from pliant.policy.factory import make_policy
from pliant.sim.rendering.viewer import Viewer

FRAME_TIME = 1 / 60  # s
MAX_BACKLOG = 0.5  # s; a computer that falls further behind runs slowly, and does not race to catch up


def watch(request: EpisodeRequest, *, json: bool) -> None:
    """Run until the window is closed, or for `--seconds` if they were given."""
    env_options = {"seconds": MAX_SECONDS} | request.env_options
    with closing(ArmEnv(**env_options, render_mode="rgb_array")) as env:
        loop = _ViewerLoop(env, request)
        loop.run()
    if json:
        metrics = {"peak_offset": 1e3 * loop.peak_offset}  # mm
        print_json(request.summary() | {"seconds": loop.ticks * env.dt, "metrics": metrics})


class _ViewerLoop:
    """Draws a frame, then simulates the time that has passed since the previous one.

    Attributes:
        ticks: The ticks simulated so far.
        peak_offset: The tool's greatest distance from the reference in any frame, in m.
    """

    def __init__(self, env: ArmEnv, request: EpisodeRequest) -> None:
        self._env = env
        self._policy = make_policy(env, request.estimator, request.controller)
        self._label = request.policy_name
        self.ticks = 0
        self.peak_offset = 0.0

        self._observation, self._info = env.reset(seed=request.seed)
        self._policy.reset(self._observation)
        self._step()  # this compiles the kernels before there is a window to freeze

    def run(self) -> None:
        with closing(Viewer(self._env.model, self._info["true_q"])) as window:
            print_note("Hold Ctrl, and drag with the right mouse button to pull the tool. Close the window to end.")
            backlog = 0.0  # s by which the simulation is behind the clock
            last_frame_time = time.monotonic()
            while window.is_open and self.ticks < self._env.ticks:
                time.sleep(max(last_frame_time + FRAME_TIME - time.monotonic(), 0))
                now = time.monotonic()
                backlog = min(backlog + now - last_frame_time, MAX_BACKLOG)
                last_frame_time = now

                while backlog > 0 and self.ticks < self._env.ticks:
                    backlog -= self._env.dt
                    self._advance(window)
                self._draw(window)

    def _step(self) -> bool:
        """Simulate one tick, and return whether the episode failed."""
        self._observation, _, terminated, _, self._info = self._env.step(self._policy(self._observation))
        self.ticks += 1
        return terminated

    def _advance(self, window: Viewer) -> None:
        """Simulate one tick. After a failure or an insertion the scene changes, and the window needs the new model."""
        was_inserted = self._info.get("inserted")
        has_failed = self._step()
        if has_failed:
            print_note(f"The episode failed after {self._observation['time']:.2f} s, and begins again.")
            self._observation, self._info = self._env.reset()
        if has_failed or self._info.get("inserted") != was_inserted:
            window.follow(self._env.model)

    def _draw(self, window: Viewer) -> None:
        reference = self._observation["reference"]
        self.peak_offset = max(self.peak_offset, math.dist(self._info["true_pose"][:3], reference[:3]))
        mouse_target = window.show(self._info, reference, self._policy.estimate.wrench, self._label)
        self._follow_mouse(mouse_target)

    def _follow_mouse(self, target: Array | None) -> None:
        """From the first drag until the next reset, the mouse replaces the person. A target of None lets go."""
        backend = self._env.backend
        assert isinstance(backend, SimulatedBackend)
        if backend.mouse_hand is None:
            if target is None:
                return
            backend.mouse_hand = MouseHand(backend.simulation, self._env.dt)
        backend.mouse_hand.target = target
