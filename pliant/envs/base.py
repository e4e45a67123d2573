"""What the single and the batched environment have in common."""

from typing import Any

import mujoco

from pliant.core.types import Array
from pliant.envs.backends.base import Episodes
from pliant.envs.backends.gain_control import AgentEpisodes
from pliant.envs.backends.hardware import RealEpisodes
from pliant.envs.backends.simulated import SimulatedEpisodes
from pliant.envs.options import Options
from pliant.interface.measurement import Setup
from pliant.policy import Policy


class EpisodesView:
    """`dt` is the time per step (s), and `ticks` the steps per episode.

    Names with an underscore are for `make_policy`, and may change.
    """

    def __init__(self, given: dict[str, Any], count: int) -> None:
        options = Options.parse(given)
        self._episodes: Episodes = (
            SimulatedEpisodes(options, count) if options.hardware is None else RealEpisodes(options)
        )
        if options.control == "admittance":
            self._episodes = AgentEpisodes(self._episodes, options.estimator)
        self._has_begun = False
        self.dt, self.ticks = self._episodes.dt, self._episodes.ticks
        self.render_mode = options.render_mode

    @property
    def model(self) -> mujoco.MjModel:
        """A copy of the true robot of this episode (in a batch, the first arm's). Changing it has no effect."""
        return self._episodes.true_model(0)

    def _setup(self) -> Setup:
        return self._episodes.setup

    def _ground_truth(self) -> tuple[Array, Array]:
        return self._episodes.truth["wrench"], self._episodes.truth["tau_ext"]

    def _inner_policy(self) -> Policy | None:
        return self._episodes.policy if isinstance(self._episodes, AgentEpisodes) else None
