"""Checkpoints of a training. They hold only tensors and plain values, which PyTorch reads without running any code.

| key | |
|---|---|
| `format` | the version of this layout |
| `record` | whatever else the training needs in order to go on |
| `steps` | the steps taken so far |
| `parameters` | the networks and their optimisers |
| `entropy` | SAC only: the logarithm of the entropy coefficient |
| `replay`, `position` | SAC only: the filled rows of the replay buffer, and the next row to write |
"""

import pickle
from pathlib import Path
from typing import Any

import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.buffers import ReplayBuffer

from pliant.core.files import check_readable, replacing
from pliant.core.validation import InputError

FORMAT = 1
MAX_BYTES = 2_000_000_000

_REQUIRED_KEYS = {"format", "record", "steps", "parameters"}
_REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")
_LOAD_ERRORS = (pickle.UnpicklingError, RuntimeError, EOFError, OSError, ValueError, KeyError, IndexError)


def save_checkpoint(path: Path, model: PPO | SAC, record: dict[str, Any]) -> None:
    """Write the checkpoint whole or not at all. `record` may hold only plain values."""
    checkpoint: dict[str, Any] = {
        "format": FORMAT,
        "record": record,
        "steps": model.num_timesteps,
        "parameters": model.get_parameters(),
    }
    if isinstance(model, SAC) and model.replay_buffer is not None:
        checkpoint["entropy"] = model.log_ent_coef
        checkpoint["replay"] = _filled_rows(model.replay_buffer)
        checkpoint["position"] = model.replay_buffer.pos
    with replacing(path) as draft:
        torch.save(checkpoint, draft)


def read_checkpoint(path: Path) -> dict[str, Any]:
    """The content of a checkpoint, once its keys and its format have been checked."""
    check_readable(path, "checkpoint", MAX_BYTES)
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except _LOAD_ERRORS:
        raise InputError(f"The checkpoint {path} is damaged, or holds more than tensors and plain values.") from None

    if not isinstance(checkpoint, dict) or not _REQUIRED_KEYS.issubset(checkpoint):
        raise InputError(f"{path} is not a checkpoint of `pliant train`.")
    if checkpoint["format"] != FORMAT:
        raise InputError(f"The checkpoint {path} has format {checkpoint['format']}, not {FORMAT}. Upgrade Pliant.")
    return checkpoint


def restore(model: PPO | SAC, checkpoint: dict[str, Any]) -> None:
    """Put the networks, the optimisers and SAC's replay buffer back as they were."""
    model.set_parameters(checkpoint["parameters"], device="cpu")
    model.num_timesteps = checkpoint["steps"]
    if isinstance(model, SAC) and model.replay_buffer is not None and model.log_ent_coef is not None:
        model.log_ent_coef.data.copy_(checkpoint["entropy"].data)
        _refill(model.replay_buffer, checkpoint["replay"], checkpoint["position"])


def _filled_rows(buffer: ReplayBuffer) -> dict[str, Any]:
    num_rows = buffer.size()
    return {name: torch.from_numpy(getattr(buffer, name)[:num_rows].copy()) for name in _REPLAY_ARRAYS}


def _refill(buffer: ReplayBuffer, arrays: dict[str, Any], position: int) -> None:
    for name, rows in arrays.items():
        getattr(buffer, name)[: len(rows)] = rows.numpy()
    buffer.pos = position
    buffer.full = len(arrays["actions"]) == buffer.buffer_size

    # The episodes that were under way are not resumed. Mark them as timed out, so that no n-step return is summed
    # across the break.
    last = position - 1
    was_under_way = 1 - buffer.dones[last]
    buffer.timeouts[last] += was_under_way
    buffer.dones[last] = 1
