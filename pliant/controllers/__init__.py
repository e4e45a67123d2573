"""Controllers: from a force estimate to joint commands."""

from pliant.controllers.admittance.fast_return import FastReturn
from pliant.controllers.admittance.fixed import Admittance
from pliant.controllers.admittance.impedance import Impedance
from pliant.controllers.admittance.variable_damping import IntentDamping, VelocityDamping
from pliant.controllers.collision.hybrid import Hybrid
from pliant.controllers.collision.reactions import Float, Retreat, Stop
from pliant.controllers.learned.controller import Learned
from pliant.controllers.plain import PlainController
from pliant.controllers.track import Track

__all__ = [
    "Admittance",
    "FastReturn",
    "Float",
    "Hybrid",
    "Impedance",
    "IntentDamping",
    "Learned",
    "PlainController",
    "Retreat",
    "Stop",
    "Track",
    "VelocityDamping",
]
