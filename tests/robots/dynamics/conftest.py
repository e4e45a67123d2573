import pytest

from pliant import Payload


@pytest.fixture
def lopsided_payload():
    """A payload with no symmetry that could hide a wrong sign or frame."""
    return Payload(
        mass=1.5, com=(0.03, -0.02, 0.06), inertia=(4e-3, 5e-3, 3e-3, 5e-4, -2e-4, 1e-4), tool_point=(0.01, 0, 0.1)
    )
