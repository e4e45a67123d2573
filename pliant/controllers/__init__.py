"""Controllers: from a force estimate to joint commands."""

from pliant.controllers.admittance import Admittance
from pliant.controllers.fast_return import FastReturn
from pliant.controllers.track import Track

__all__ = ["Admittance", "FastReturn", "Track"]
