import inspect

import pytest

from pliant.controllers.registry import CONTROLLERS


@pytest.mark.parametrize("name", CONTROLLERS)
def test_help_describes_every_argument(name):
    kind = CONTROLLERS[name].kind
    undescribed = [argument for argument in inspect.signature(kind).parameters if f" {argument}: " not in kind.__doc__]
    assert undescribed == []
