import numpy as np
import pytest

from pliant import InputError
from pliant.controllers import FastReturn


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"mass": (0, 1)}, "mass must be positive"),
        ({"damping": (-1, 1)}, "damping must be non-negative"),
        ({"stiffness": (np.nan, 1)}, "finite"),
        ({"mass": 5}, "different units"),
        ({"mass": np.triu(np.ones((6, 6)))}, "symmetric"),
        ({"axes": "x w"}, "Unknown axis 'w'"),
        ({"frame": (1, 1, 0, 0)}, "unit quaternion"),
        ({"alpha": -1}, "alpha must be positive"),
    ],
)
def test_bad_gains_are_named(parameters, cause):
    with pytest.raises(InputError, match=cause):
        FastReturn(**parameters)
