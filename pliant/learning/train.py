"""A training run, and the folder that it keeps up to date."""

import dataclasses
import functools
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from pliant.core.files import check_writable, write_together
from pliant.core.validation import InputError
from pliant.envs.batched import ArmBatchEnv
from pliant.learning.algorithms import make_model
from pliant.learning.checkpoint import read_checkpoint, restore, save_checkpoint
from pliant.learning.exporting import export
from pliant.learning.seeds import training_seeds
from pliant.learning.training_env import TrainingVecEnv

POLICY_FILE = "policy.json"
CHECKPOINT_FILE = "checkpoint.pt"
CURVE_FILE = "curve.csv"

DEFAULT_STEPS = 600_000
SAVE_INTERVAL = 60.0  # s
EPISODES_PER_POINT = 64  # of the learning curve
MIN_EPISODES_IN_LAST_POINT = EPISODES_PER_POINT // 4


@dataclass(frozen=True)
class Recipe:
    """What must stay the same when a training is resumed. Checkpoints store it under these field names.

    Attributes:
        algorithm: `ppo` or `sac`.
        seed: Draws the first network, the people and the exploration.
        arms: How many arms are simulated together.
        options: The options of the environment.
    """

    algorithm: str
    seed: int
    arms: int
    options: dict[str, Any]


@dataclass
class Progress:
    """How far a training has come, across interruptions. Checkpoints store it under these field names.

    Attributes:
        target: The steps to take in all.
        commands: The command that started the training, and each that resumed it.
        steps: The steps taken so far, summed over the arms.
        seconds: The wall time spent so far.
        curve: The learning curve. Each point is [steps, seconds, mean cost of the episodes since the previous point].
    """

    target: int = DEFAULT_STEPS
    commands: list[str] = field(default_factory=list)
    steps: int = 0
    seconds: float = 0.0
    curve: list[list[float]] = field(default_factory=list)


def train(
    recipe: Recipe,
    folder: Path,
    steps: int | None,
    *,
    seconds: float = np.inf,
    resume: bool = False,
    command: str = "",
    on_progress: Callable[[Progress], object] = lambda progress: None,
) -> Progress:
    """Train a variable admittance. The folder is updated every minute and on Ctrl-C, so an interruption loses nothing.

    Args:
        recipe: What to train, and on what.
        folder: Where the policy, the checkpoint and the learning curve go.
        steps: The steps to reach in all. None stands for the resumed training's target, or else `DEFAULT_STEPS`.
        seconds: The wall time after which to stop, even short of the steps.
        resume: Whether to go on from the checkpoint in the folder.
        command: The command line, to be kept in the policy file.
        on_progress: Called after each step.
    """
    for name in (POLICY_FILE, CHECKPOINT_FILE, CURVE_FILE):
        check_writable(folder / name)
    if resume:
        checkpoint = _read_matching_checkpoint(folder, recipe)
        progress = Progress(**checkpoint["record"]["progress"])
    else:
        _check_unused(folder)
        checkpoint = None
        progress = Progress()
    progress.target = steps or progress.target
    progress.commands.append(command)

    torch.set_num_threads(1)  # these networks are too small to gain from more
    batch = ArmBatchEnv(recipe.arms, control="admittance", population="train", **recipe.options)
    with closing(TrainingVecEnv(batch)) as envs:
        model = make_model(recipe.algorithm, envs, recipe.seed)
        model.set_logger(Logger(folder=None, output_formats=[]))
        if checkpoint is not None:
            restore(model, checkpoint)
        (episode_seed,) = training_seeds(1, recipe.seed, progress.steps)  # a resumed training meets new people
        envs.seed(episode_seed)

        save = functools.partial(_save, folder, model, envs, recipe, progress)
        steps_left = progress.target - progress.steps
        try:
            if steps_left > 0:
                callback = _ProgressCallback(progress, seconds, save, on_progress)
                model.learn(steps_left, callback, reset_num_timesteps=False)
        except KeyboardInterrupt:
            save()
            raise
        save()
    return progress


def _check_unused(folder: Path) -> None:
    if (folder / CHECKPOINT_FILE).exists() or (folder / POLICY_FILE).exists():
        raise InputError(f"{folder} holds a training already. Go on with --resume, or name another folder.")


def _read_matching_checkpoint(folder: Path, recipe: Recipe) -> dict[str, Any]:
    """The folder's checkpoint, which must have been made with the same recipe."""
    checkpoint = read_checkpoint(folder / CHECKPOINT_FILE)
    stored = checkpoint["record"]["recipe"]
    for name, value in dataclasses.asdict(recipe).items():
        if stored[name] != value:
            raise InputError(f"The training in {folder} has {name} = {stored[name]}, not {value}.")
    return checkpoint


def _save(folder: Path, model: PPO | SAC, envs: TrainingVecEnv, recipe: Recipe, progress: Progress) -> None:
    """Write the checkpoint, the policy and the learning curve."""
    record = {"recipe": dataclasses.asdict(recipe), "progress": dataclasses.asdict(progress)}
    save_checkpoint(folder / CHECKPOINT_FILE, model, record)

    notes: dict[str, str | int] = {
        "command": "; ".join(progress.commands),
        "steps": progress.steps,
        "seconds": round(progress.seconds),
    }
    export(model, envs, folder / POLICY_FILE, notes)

    rows = [f"{steps:.0f},{seconds:.1f},{cost:.4f}\n" for steps, seconds, cost in progress.curve]
    write_together({folder / CURVE_FILE: "steps,seconds,cost\n" + "".join(rows)})


class _ProgressCallback(BaseCallback):
    """Keeps `progress` up to date, saves at intervals, and stops the training after `seconds`."""

    def __init__(
        self, progress: Progress, seconds: float, save: Callable[[], None], on_progress: Callable[[Progress], object]
    ) -> None:
        super().__init__()
        self._progress = progress
        self._save = save
        self._on_progress = on_progress
        self._costs: list[float] = []  # of the episodes since the curve's last point

        now = time.monotonic()
        self._last_save_time = now
        self._start_time = now - progress.seconds  # as if the training had never been interrupted
        self._deadline = now + seconds

    def _on_step(self) -> bool:
        now = time.monotonic()
        self._progress.steps = self.num_timesteps
        self._progress.seconds = now - self._start_time

        for info in self.locals["infos"]:
            if "episode" in info:
                self._costs.append(-float(info["episode"]["r"]))
        if len(self._costs) >= EPISODES_PER_POINT:
            self._add_point()

        if now - self._last_save_time > SAVE_INTERVAL:
            self._last_save_time = now
            self._save()
        self._on_progress(self._progress)
        return now < self._deadline

    def _on_training_end(self) -> None:
        # A mean of few episodes is noisy, but better than an empty curve.
        min_episodes = MIN_EPISODES_IN_LAST_POINT if self._progress.curve else 1
        if len(self._costs) >= min_episodes:
            self._add_point()

    def _add_point(self) -> None:
        mean_cost = float(np.mean(self._costs))
        self._progress.curve.append([self._progress.steps, self._progress.seconds, mean_cost])
        self._costs.clear()
