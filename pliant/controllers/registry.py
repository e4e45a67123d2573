"""Controllers by name."""

from typing import TypeAlias

from pliant.controllers.admittance.fast_return import FastReturn
from pliant.controllers.admittance.fixed import Admittance
from pliant.controllers.admittance.impedance import Impedance
from pliant.controllers.admittance.variable_damping import IntentDamping, VelocityDamping
from pliant.controllers.base import Controller
from pliant.controllers.collision.hybrid import Hybrid
from pliant.controllers.collision.reactions import Float, Retreat, Stop
from pliant.controllers.learned.controller import Learned
from pliant.controllers.plain import EachArmController, PlainController
from pliant.controllers.track import Track
from pliant.core.registry import Entry, make_part

ControllerChoice: TypeAlias = str | Controller | PlainController

CONTROLLERS: dict[str, Entry[Controller]] = {
    "track": Entry(Track, "follows the reference and yields to nothing"),
    "admittance": Entry(Admittance, "a fixed mass, damper and spring on six axes"),
    "fast-return": Entry(FastReturn, "admittance that turns stiff and light once let go (Huang et al.)"),
    "impedance": Entry(Impedance, "admittance that is closed on the measured pose (Roveda et al.)"),
    "velocity-damping": Entry(VelocityDamping, "admittance with less damping when fast"),
    "intent-damping": Entry(IntentDamping, "admittance with less damping when speeding up, and more when braking"),
    "learned": Entry(Learned, "admittance whose gains a trained network sets"),
    "hybrid": Entry(Hybrid, "slides along what it hits; needs torque control (De Luca and Mattone)"),
    "stop": Entry(Stop, "stops at a collision"),
    "retreat": Entry(Retreat, "backs away from a collision"),
    "float": Entry(Float, "goes limp at a collision; needs torque control"),
}


def make_controller(choice: ControllerChoice) -> Controller:
    part = make_part("controller", choice, CONTROLLERS, (Controller, PlainController))
    return EachArmController(part) if isinstance(part, PlainController) else part
