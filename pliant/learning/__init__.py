"""Training a variable admittance, and tuning the classical laws that it is compared with.

`stable_baselines_env` and `export` are for those who train with Stable-Baselines3 themselves. They need the extra `rl`,
so they are loaded on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pliant.core.optional_deps import require

if TYPE_CHECKING:
    from pliant.learning.exporting import export
    from pliant.learning.sb3_vec_env import stable_baselines_env

__all__ = ["export", "stable_baselines_env"]

_MODULES = {
    "export": "pliant.learning.exporting",
    "stable_baselines_env": "pliant.learning.sb3_vec_env",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'pliant.learning' has no attribute {name!r}")
    require("rl", "stable_baselines3")
    return getattr(importlib.import_module(_MODULES[name]), name)
