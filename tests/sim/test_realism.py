import pytest
from helpers import make

from pliant import InputError, Realism


@pytest.mark.parametrize(
    ("name", "value"),
    [("mass_error", 1.5), ("torque_noise", -1), ("torque_noise", [1, 2]), ("command_lag", 9), ("nois", 1)],
)
def test_a_bad_value_is_named(name, value):
    with pytest.raises(InputError, match=name):
        make(realism=Realism(**{name: value}))
