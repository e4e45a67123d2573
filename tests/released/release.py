"""The stored record of the release, and the comparison with it, which lets later releases add but not take away."""

import json
from pathlib import Path

from . import probes

STORED = Path(__file__).parent / "v0.1.0"


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


INTERFACE = read_json(STORED / "interface.json")
EXPECTED = read_json(STORED / "expected.json")


def assert_holds(present, released, place="it"):
    """`present` has every value of `released`, under the same keys or attributes, and may have more keys."""
    if isinstance(released, dict):
        for key, inner in released.items():
            is_there = key in present if isinstance(present, dict) else hasattr(present, key)
            assert is_there, f"{place} has lost {key}"
            value = present[key] if isinstance(present, dict) else getattr(present, key)
            assert_holds(value, inner, f"{place}.{key}")
    elif isinstance(released, list):
        assert len(present) == len(released), place
        for k, inner in enumerate(released):
            assert_holds(present[k], inner, f"{place}[{k}]")
    else:
        assert present == released, f"{place} is {present!r}, but was {released!r}"


def assert_prints_its_keys(verb, printed):
    assert set(INTERFACE["printed"][verb]) - set(probes.keys(printed)) == set()
