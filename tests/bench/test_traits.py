import pytest

from pliant.bench.traits import load_traits, registered_traits
from pliant.estimators.registry import ESTIMATORS


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_registry_agrees_with_the_estimator_that_runs(name):
    assert registered_traits(f" {name}() ") == load_traits(name)


@pytest.mark.parametrize("spec", ["wristless.py", "oracle.py", "fusion2", "mine:Zero", "zero(=)", ""])
def test_the_registry_claims_nothing_of_other_names(spec):
    assert registered_traits(spec) is None


def test_the_references_are_known_by_their_class():
    assert load_traits("pliant.estimators:Oracle") == {"is_reference": True, "answers_zero": False, "reads": []}
    assert load_traits("pliant.estimators:Zero") == {"is_reference": True, "answers_zero": True, "reads": []}
