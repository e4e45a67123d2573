"""Pliant: a benchmark for robot arms that yield to a human hand.

Importing it registers the Gymnasium environments. The public interface is what `__all__` lists here,
in `pliant.estimators` and in `pliant.controllers`; each part is loaded on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pliant import envs as _envs  # noqa: F401 (registers the environments)
from pliant.core.checks import InputError

if TYPE_CHECKING:
    from pliant import controllers, estimators
    from pliant.envs.person import Person
    from pliant.envs.script import Script
    from pliant.policy import Policy, make_policy
    from pliant.robots.payload import Payload
    from pliant.robots.robot import Robot
    from pliant.robots.sensor import Sensor
    from pliant.sim.realism import Realism

__all__ = [
    "InputError",
    "Payload",
    "Person",
    "Policy",
    "Realism",
    "Robot",
    "Script",
    "Sensor",
    "controllers",
    "estimators",
    "make_policy",
]

_HOMES = {
    "Payload": "robots.payload",
    "Person": "envs.person",
    "Policy": "policy",
    "Realism": "sim.realism",
    "Robot": "robots.robot",
    "Script": "envs.script",
    "Sensor": "robots.sensor",
    "make_policy": "policy",
}


def __getattr__(name: str) -> Any:
    if name in ("controllers", "estimators"):
        return importlib.import_module(f"pliant.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"pliant.{_HOMES[name]}"), name)
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("pliant")
    raise AttributeError(f"module 'pliant' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
