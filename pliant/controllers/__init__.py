"""Controllers: from a force estimate to joint commands."""

from pliant.controllers.admittance import Admittance
from pliant.controllers.fast_return import FastReturn
from pliant.controllers.hybrid import Hybrid
from pliant.controllers.impedance import Impedance
from pliant.controllers.learned import Learned
from pliant.controllers.plain import PlainController
from pliant.controllers.reactions import Float, Retreat, Stop
from pliant.controllers.track import Track
from pliant.controllers.variable_damping import IntentDamping, VelocityDamping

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
