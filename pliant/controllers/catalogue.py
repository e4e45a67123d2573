"""Controllers by name."""

from pliant.controllers.admittance import Admittance
from pliant.controllers.base import Controller
from pliant.controllers.fast_return import FastReturn
from pliant.controllers.track import Track
from pliant.core.parts import Entry, make_part

CONTROLLERS: dict[str, Entry[Controller]] = {
    "track": Entry(Track, "follows the reference and yields to nothing"),
    "admittance": Entry(Admittance, "a fixed mass, damper and spring on six axes"),
    "fast-return": Entry(FastReturn, "admittance that turns stiff and light once let go (Huang et al.)"),
}


def make_controller(choice: str | Controller) -> Controller:
    return make_part("controller", choice, CONTROLLERS, Controller)
