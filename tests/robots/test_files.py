import tomllib

import pytest

from pliant import InputError, Payload, Robot, Sensor
from pliant.core.documents import ASSETS
from pliant.robots.arm import Arm

UR5 = (ASSETS / "robots" / "ur5.toml").read_text(encoding="utf-8")
SHIPPED = [ASSETS / f"{kind.KIND}s" / f"{name}.toml" for kind in (Robot, Sensor, Payload) for name in kind.shipped()]


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_every_shipped_value_is_marked_read_measured_or_estimated(path):
    content = tomllib.loads(path.read_text(encoding="utf-8"))
    inner_sections = [value for key, value in content.items() if isinstance(value, dict) and key != "source"]
    for section in [content, *inner_sections]:
        sources = section["source"]
        keys = {key for key, value in section.items() if not isinstance(value, dict | str) and key != "format"}
        assert set(sources) <= keys | {"all"}
        for key in keys:
            source = sources.get(key, sources.get("all", ""))
            assert source.startswith(("read: ", "measured: ", "estimated"))


def test_a_users_copy_loads_like_the_shipped_file(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(UR5, encoding="utf-16", newline="\r\n")
    assert Robot.load(path) == Robot.load(str(path)) == Robot.load("UR5")


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_saved_file_loads_unchanged(path, tmp_path):
    kind = {"robots": Robot, "sensors": Sensor, "payloads": Payload}[path.parent.name]
    original = kind.load(path).replace(name='a "name"\nwith = lines')
    original.save(tmp_path / "copy.toml")
    assert kind.load(tmp_path / "copy.toml") == original


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "", "format = 1"),
        ("format = 1", "format = 2", "Upgrade Pliant"),
        ("[links]", "[links", "not valid TOML"),
        ("mass = [3.7,", "mass = [-3.7,", r"links.mass\[0\]: should be greater than 0"),
        ("mass = [3.7,", "mass = [nan,", r"links.mass\[0\]"),
        ("mass = [3.7,", 'mass = ["3.7",', r"links.mass\[0\]"),
        ("mass = [3.7,", "mass = [", "links.mass has 5 entries"),
        ("[0.0149724, 0.0104062,", "[0.5, 0.0104062,", "link 0 is not physical"),
        ("stiction = 1.2", "stickiness = 1.2", "friction.stickiness: is not a known field"),
        ("speed = 3.141592653589793", "speed = [1.0, 2.0]", "limits.speed needs one value or 6"),
        ("home = [0.0,", "home = [9.0,", "home is outside the limits at joint 0"),
        ("torque_constant =", "#", "torque_constant is needed"),
        ("command_lag = [0.03, 0.045]", "command_lag = [0.045, 0.03]", "lowest, highest"),
    ],
)
def test_a_broken_robot_file_names_its_fault(tmp_path, old, new, cause):
    path = tmp_path / "broken.toml"
    path.write_text(UR5.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        Robot.load(path)


@pytest.mark.parametrize(("source", "cause"), [("ur6", "Did you mean 'ur5'"), ("no.toml", "not exist"), (5, "a name")])
def test_an_unknown_robot_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        Robot.load(source)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"mass": -1}, "mass"),
        ({"mass": float("nan")}, "mass"),
        ({"mass": 1, "com": (0, 0)}, "com"),
        ({"mass": 1, "com": (0, 0, 80)}, "in metres"),
        ({"mass": 1, "inertia": (0.1, 0.01, 0.01)}, "not physical"),
        ({"mass": 1, "inertia": (-0.01, 0.01, 0.01)}, "not physical"),
        ({"mass": 0, "inertia": (0.01, 0.01, 0.01)}, "too large"),
        ({"mass": 6}, "rated"),
    ],
)
def test_a_payload_that_cannot_be_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        Arm.assemble("ur5", payload=Payload(**fields))


def test_each_load_is_of_the_file_as_it_is_now(tmp_path):
    Robot.load("ur5").links.source["mass"] = "changed in memory"
    assert "changed in memory" not in Robot.load("ur5").links.source.values()
    for mass in (1.0, 2.0):
        Payload(mass=mass).save(tmp_path / "load.toml")
        assert Payload.load(tmp_path / "load.toml").mass == mass
