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
from pliant.controllers.plain import PerArmControllerAdapter, PlainController
from pliant.controllers.track import Track
from pliant.core.registry import RegistryEntry, make_component

ControllerChoice: TypeAlias = str | Controller | PlainController

CONTROLLERS: dict[str, RegistryEntry[Controller]] = {
    "track": RegistryEntry(Track, "follows the reference and yields to nothing"),
    "admittance": RegistryEntry(Admittance, "a fixed mass, damper and spring on six axes"),
    "fast-return": RegistryEntry(FastReturn, "admittance that turns stiff and light once let go (Huang et al.)"),
    "impedance": RegistryEntry(Impedance, "admittance that is closed on the measured pose (Roveda et al.)"),
    "velocity-damping": RegistryEntry(VelocityDamping, "admittance with less damping when fast"),
    "intent-damping": RegistryEntry(
        IntentDamping, "admittance with less damping when speeding up, and more when braking"
    ),
    "learned": RegistryEntry(Learned, "admittance whose gains a trained network sets"),
    "hybrid": RegistryEntry(Hybrid, "slides along what it hits; needs torque control (De Luca and Mattone)"),
    "stop": RegistryEntry(Stop, "stops at a collision"),
    "retreat": RegistryEntry(Retreat, "backs away from a collision"),
    "float": RegistryEntry(Float, "goes limp at a collision; needs torque control"),
}


def make_controller(choice: ControllerChoice) -> Controller:
    """A controller that is yet to start: a copy of a configured one, or a new one from its name."""
    controller = make_component("controller", choice, CONTROLLERS, (Controller, PlainController))
    if isinstance(controller, PlainController):
        return PerArmControllerAdapter(controller)
    return controller
