import numpy as np
import pytest
from helpers import make

from pliant import InputError


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"realism": "real"}, "Choose from: ideal, nominal, harsh"),
        ({"rate": 0}, "rate"),
        ({"rate": float("nan")}, "finite"),
        ({"hand_stiffness": -5}, "hand_stiffness must be positive"),
        ({"paylod": "cylinder"}, "Did you mean 'payload'"),
        ({"payload": 2.0}, "A payload is a name, a file"),
        ({"person": "me"}, "person must be"),
        ({"population": "all"}, "population"),
        ({"control": "current"}, "position, torque"),
        ({"servo": "roveda"}, "is for 7 joints"),
        ({"obstacle_stiffness": 100}, "Collide and Insert"),
        ({"task": "collide", "obstacle_stiffness": 1e9}, "at most"),
        ({"task": "collide", "obstacle_stiffness": np.inf}, "finite"),
        ({"robot": "planar2r", "task": "collide", "obstacle_stiffness": 501}, "at most 500"),
        ({"task": "insert", "payload": "cylinder"}, "its own bearing"),
        ({"robot": "planar2r"}, "one task"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        make(**options)
