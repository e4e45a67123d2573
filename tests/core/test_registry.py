import pytest

from pliant import InputError
from pliant.controllers import FastReturn
from pliant.controllers.registry import CONTROLLERS, make_controller
from pliant.estimators.registry import ESTIMATORS, make_estimator


def test_a_name_takes_a_preset_and_parameters():
    made = make_controller(" fast-return @ huang-ur5 (alpha=2, axes='x y') ")
    assert made == FastReturn.preset("huang-ur5", alpha=2, axes="x y")
    assert made.mass == (3, 0.1)


def test_a_configured_part_is_copied():
    given = FastReturn(alpha=3)
    assert make_controller(given) == given
    assert make_controller(given) is not given


@pytest.mark.parametrize("entry", [*ESTIMATORS.values(), *CONTROLLERS.values()], ids=[*ESTIMATORS, *CONTROLLERS])
def test_every_preset_can_be_made(entry):
    assert all(isinstance(entry.kind.preset(name), entry.kind) for name in entry.kind.presets)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("kfoo", "Did you mean 'kfo'"),
        (None, "Choose from: fdo, gmo"),
        ("gmo@nobody", "huang-ur5"),
        ("gmo(gian=1)", "Did you mean 'gain'"),
        ("gmo(gain=__import__('os'))", "Cannot read the parameters"),
        ("gmo(gain=-1)", "must be positive"),
        ("gmo(gain=nan)", "finite"),
        ("gmo(gain='high')", "numeric"),
        ("fdo(cutoff=[1, 2])", "single number"),
        ("kfo(r=0)", "must be positive"),
        ("zero(gain=1)", "takes no parameters"),
    ],
)
def test_a_bad_estimator_names_its_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        make_estimator(spec)
