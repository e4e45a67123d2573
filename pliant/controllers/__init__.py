"""Controllers: from a force estimate to joint commands."""

from pliant.controllers.admittance import Admittance
from pliant.controllers.fast_return import FastReturn
from pliant.controllers.hybrid import Hybrid
from pliant.controllers.impedance import Impedance
from pliant.controllers.reactions import Float, Retreat, Stop
from pliant.controllers.track import Track

__all__ = ["Admittance", "FastReturn", "Float", "Hybrid", "Impedance", "Retreat", "Stop", "Track"]
