"""Pliant: a benchmark for robot arms that yield to a human hand.

Importing it registers the Gymnasium environments. The public interface is what `__all__` lists here,
in `pliant.estimators`, `pliant.controllers` and `pliant.learning`; each name is loaded on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pliant import envs as _envs  # noqa: F401 (registers the environments)
from pliant.core.validation import ArmStoppedError, InputError

if TYPE_CHECKING:
    from pliant import controllers, estimators, learning
    from pliant.bench.check_method import check_method
    from pliant.bench.results import load_results
    from pliant.envs.human.person import Person
    from pliant.envs.human.script import Script
    from pliant.policy.base import Policy
    from pliant.policy.factory import make_policy
    from pliant.robots.payload import Payload
    from pliant.robots.robot import Robot
    from pliant.robots.safety import Safety
    from pliant.robots.sensor import Sensor
    from pliant.sim.realism import Realism

__all__ = [
    "ArmStoppedError",
    "InputError",
    "Payload",
    "Person",
    "Policy",
    "Realism",
    "Robot",
    "Safety",
    "Script",
    "Sensor",
    "check_method",
    "controllers",
    "estimators",
    "learning",
    "load_results",
    "make_policy",
]

_HOMES = {
    "Payload": "robots.payload",
    "Person": "envs.human.person",
    "Policy": "policy.base",
    "Realism": "sim.realism",
    "Robot": "robots.robot",
    "Safety": "robots.safety",
    "Script": "envs.human.script",
    "Sensor": "robots.sensor",
    "check_method": "bench.check_method",
    "load_results": "bench.results",
    "make_policy": "policy.factory",
}


def __getattr__(name: str) -> Any:
    if name in ("controllers", "estimators", "learning"):
        return importlib.import_module(f"pliant.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"pliant.{_HOMES[name]}"), name)
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("pliant")
    raise AttributeError(f"module 'pliant' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
