"""Checkpoints of a training: tensors and plain values, which PyTorch reads without running anything."""

import pickle
from pathlib import Path
from typing import Any

import torch
from stable_baselines3 import PPO, SAC

from pliant.core.files import check_readable, replacing
from pliant.core.validation import InputError

FORMAT = 1
MAX_BYTES = 2_000_000_000
_BUFFERS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


def save_checkpoint(path: Path, model: PPO | SAC, record: dict[str, Any]) -> None:
    """`record` is whatever else the training needs in order to go on."""
    content = {"format": FORMAT, "record": record, "steps": model.num_timesteps, "parameters": model.get_parameters()}
    if isinstance(model, SAC) and (buffer := model.replay_buffer):
        filled = {name: torch.from_numpy(getattr(buffer, name)[: buffer.size()].copy()) for name in _BUFFERS}
        content |= {"entropy": model.log_ent_coef, "replay": filled, "position": buffer.pos}
    with replacing(path) as draft:
        torch.save(content, draft)


def read_checkpoint(path: Path) -> dict[str, Any]:
    check_readable(path, "checkpoint", MAX_BYTES)
    try:
        content = torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError, OSError, ValueError, KeyError, IndexError):
        raise InputError(f"The checkpoint {path} is damaged, or holds more than tensors and plain values.") from None
    if not isinstance(content, dict) or not {"format", "record", "steps", "parameters"} <= set(content):
        raise InputError(f"{path} is not a checkpoint of `pliant train`.")
    if content["format"] != FORMAT:
        raise InputError(f"The checkpoint {path} has format {content['format']}, not {FORMAT}. Upgrade Pliant.")
    return content


def restore(model: PPO | SAC, content: dict[str, Any]) -> None:
    """Put the networks, the optimisers and SAC's replay buffer as they were."""
    model.set_parameters(content["parameters"], device="cpu")
    model.num_timesteps = content["steps"]
    if isinstance(model, SAC) and (buffer := model.replay_buffer) and model.log_ent_coef is not None:
        model.log_ent_coef.data.copy_(content["entropy"].data)
        for name, values in content["replay"].items():
            getattr(buffer, name)[: len(values)] = values.numpy()
        buffer.pos = content["position"]
        buffer.full = len(content["replay"]["actions"]) == buffer.buffer_size
        # The episodes that were under way are not resumed, so no return may be summed across the break.
        buffer.timeouts[buffer.pos - 1] += 1 - buffer.dones[buffer.pos - 1]
        buffer.dones[buffer.pos - 1] = 1
