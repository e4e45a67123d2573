"""Controllers by name."""

import copy
from collections.abc import Callable

from pliant.controllers.admittance import Admittance
from pliant.controllers.base import Controller
from pliant.controllers.fast_return import FastReturn
from pliant.controllers.track import Track
from pliant.core.checks import one_of

CONTROLLERS: dict[str, tuple[Callable[[], Controller], str]] = {
    "track": (Track, "follows the reference and yields to nothing"),
    "admittance": (Admittance, "a fixed mass, damper and spring on six axes"),
    "fast-return": (FastReturn, "admittance that turns stiff and light once let go (Huang et al.)"),
}


def make_controller(choice: str | Controller) -> Controller:
    """A new controller of the given name, or a private copy of a configured one."""
    if isinstance(choice, Controller):
        return copy.copy(choice)
    return CONTROLLERS[one_of("controller", choice, CONTROLLERS)][0]()
