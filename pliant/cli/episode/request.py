"""What `pliant run` was asked to run."""

from dataclasses import dataclass
from typing import Any

from pliant.controllers.playback import Playback


@dataclass(frozen=True)
class EpisodeRequest:
    """An environment, and the policy to run in it.

    Attributes:
        env_id: The environment's id, as it was typed.
        env_options: The options that make the environment.
        estimator: The estimator's name, with any preset and parameters.
        controller: The controller's, likewise, or the trajectory of `--play`.
        seed: Draws a simulated episode.
    """

    env_id: str
    env_options: dict[str, Any]
    estimator: str
    controller: str | Playback
    seed: int

    @property
    def controller_name(self) -> str:
        return self.controller if isinstance(self.controller, str) else "play"

    @property
    def policy_name(self) -> str:
        return f"{self.estimator} + {self.controller_name}"

    def summary(self) -> dict[str, Any]:
        """The keys that begin the output of `--json`."""
        summary: dict[str, Any] = {"env": self.env_id, "estimator": self.estimator, "controller": self.controller_name}
        if "hardware" not in self.env_options:
            summary["realism"] = self.env_options.get("realism", "nominal")
            summary["seed"] = self.seed
        return summary
