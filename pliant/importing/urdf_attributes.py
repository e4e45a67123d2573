"""The numbers in a URDF's attributes. An element or an attribute that is absent gives a default."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.robots.rigid_body import transform


def read_numbers(element: Element | None, attribute: str, default: tuple[float, ...]) -> Array:
    """As many finite numbers as `default` has."""
    if element is None or attribute not in element.attrib:
        return np.array(default, dtype=float)
    text = element.attrib[attribute]
    try:
        values = [float(word) for word in text.split()]
    except ValueError:
        values = []
    if len(values) != len(default) or not all(map(math.isfinite, values)):
        expected = "a finite number" if len(default) == 1 else f"{len(default)} finite numbers"
        raise InputError(f"Its <{element.tag} {attribute}={text[:60]!r}> needs {expected}.")
    return np.array(values)


def read_number(element: Element | None, attribute: str) -> float:
    """One finite number. The default is zero."""
    return float(read_numbers(element, attribute, default=(0,))[0])


def read_origin(element: Element) -> Array:
    """The 4×4 transform in an element's <origin>. The default is the identity."""
    origin = element.find("origin")
    xyz = read_numbers(origin, "xyz", default=(0, 0, 0))
    rpy = read_numbers(origin, "rpy", default=(0, 0, 0))
    return transform(xyz, rpy)
