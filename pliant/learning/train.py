"""A training run, and the folder that it keeps up to date."""

import dataclasses
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from pliant.core.files import check_writable, write_together
from pliant.core.validation import InputError
from pliant.envs.batched import ArmBatchEnv
from pliant.learning.algorithms import make_model
from pliant.learning.checkpoint import read_checkpoint, restore, save_checkpoint
from pliant.learning.exporting import export
from pliant.learning.sb3_vec_env import BatchAdapter
from pliant.learning.seeds import training_seeds

POLICY = "policy.json"
CHECKPOINT = "checkpoint.pt"
CURVE = "curve.csv"
SAVING_TIME = 60.0  # s between checkpoints
EPISODES_PER_POINT = 64
USUAL_STEPS = 600_000


@dataclass(frozen=True)
class Recipe:
    """What must stay the same when a training is resumed. `options` go to the environment."""

    algorithm: str
    seed: int
    arms: int
    options: dict[str, Any]


@dataclass
class Progress:
    """Each point of `curve` has the steps, the seconds, and the mean cost of the training episodes since the last."""

    target: int = USUAL_STEPS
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
    """Train until `steps` in all, or as many as last time, or for `seconds` more. An interruption loses nothing."""
    for name in (POLICY, CHECKPOINT, CURVE):
        check_writable(folder / name)
    saved = _saved(recipe, folder, resume)
    progress = Progress(**saved["record"]["progress"]) if saved else Progress()
    progress.target = steps or progress.target
    progress.commands = [*progress.commands, command]
    torch.set_num_threads(1)  # these networks are too small to share out
    batch = ArmBatchEnv(recipe.arms, control="admittance", population="train", **recipe.options)
    with closing(BatchAdapter(batch, hindsight=True)) as envs:
        model = make_model(recipe.algorithm, envs, recipe.seed)
        model.set_logger(Logger(None, []))
        if saved:
            restore(model, saved)
        envs.seed(training_seeds(1, recipe.seed, progress.steps)[0])

        def save() -> None:
            record = {"recipe": dataclasses.asdict(recipe), "progress": dataclasses.asdict(progress)}
            save_checkpoint(folder / CHECKPOINT, model, record)
            notes: dict[str, Any] = {
                "command": "; ".join(progress.commands),
                "steps": progress.steps,
                "seconds": round(progress.seconds),
            }
            export(model, envs, folder / POLICY, notes)
            rows = "".join(f"{count:.0f},{elapsed:.1f},{cost:.4f}\n" for count, elapsed, cost in progress.curve)
            write_together({folder / CURVE: "steps,seconds,cost\n" + rows})

        try:
            if progress.target > progress.steps:
                watcher = _Watcher(progress, seconds, save, on_progress)
                model.learn(progress.target - progress.steps, watcher, reset_num_timesteps=False)
        except KeyboardInterrupt:
            save()
            raise
        save()
    return progress


def _saved(recipe: Recipe, folder: Path, resume: bool) -> dict[str, Any] | None:
    if not resume:
        if (folder / CHECKPOINT).exists() or (folder / POLICY).exists():
            raise InputError(f"{folder} holds a training already. Go on with --resume, or name another folder.")
        return None
    saved = read_checkpoint(folder / CHECKPOINT)
    for name, value in dataclasses.asdict(recipe).items():
        if saved["record"]["recipe"][name] != value:
            raise InputError(f"The training in {folder} has {name} = {saved['record']['recipe'][name]}, not {value}.")
    return saved


class _Watcher(BaseCallback):
    def __init__(
        self, progress: Progress, seconds: float, save: Callable[[], None], report: Callable[[Progress], object]
    ) -> None:
        super().__init__()
        self._progress = progress
        self._save = save
        self._report = report
        self._costs = list[float]()
        self._saved_at = time.monotonic()
        self._origin = self._saved_at - progress.seconds
        self._deadline = self._saved_at + seconds

    def _on_step(self) -> bool:
        progress = self._progress
        now = time.monotonic()
        progress.steps = self.num_timesteps
        progress.seconds = now - self._origin
        self._costs += [-float(info["episode"]["r"]) for info in self.locals["infos"] if "episode" in info]
        if len(self._costs) >= EPISODES_PER_POINT:
            self._add_point()
        if now - self._saved_at > SAVING_TIME:
            self._saved_at = now
            self._save()
        self._report(progress)
        return now < self._deadline

    def _on_training_end(self) -> None:
        if len(self._costs) >= EPISODES_PER_POINT // 4 or (self._costs and not self._progress.curve):
            self._add_point()

    def _add_point(self) -> None:
        self._progress.curve.append([self._progress.steps, self._progress.seconds, float(np.mean(self._costs))])
        self._costs.clear()
