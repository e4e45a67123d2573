"""Training a variable admittance, and tuning the classical laws that it must beat.

`stable_baselines_env` and `export` are for those who train with Stable-Baselines3 themselves. They need the extra `rl`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pliant.learning.exporting import export
    from pliant.learning.sb3_vec_env import stable_baselines_env

__all__ = ["export", "stable_baselines_env"]

_HOMES = {"export": "exporting", "stable_baselines_env": "sb3_vec_env"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        from pliant.core.optional_deps import require

        require("rl", "stable_baselines3")
        return getattr(importlib.import_module(f"pliant.learning.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'pliant.learning' has no attribute {name!r}")
