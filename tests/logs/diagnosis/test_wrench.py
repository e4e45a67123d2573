"""Wrist readings in other axes, of the other sign, or compensated, against the raw readings of the same run."""

import shlex

import numpy as np
import pytest
from helpers import make, play, rms, rotation, steady, swinging
from scipy.spatial.transform import Rotation

from pliant import InputError, Payload, Realism, Sensor
from pliant.logs.diagnosis.wrench import make_wrench_raw
from pliant.logs.recording import read_recording, write_table
from pliant.logs.replay import replay
from pliant.robots.arm import Arm

SENSOR = Sensor.load("mini45").replace(yaw=0.6)
LOAD = Payload(mass=1.0, com=(0.01, 0.0, 0.05))
ARM = Arm.assemble("ur5", SENSOR, LOAD)
KINDS = ["base", "opposite", "compensated", "base,opposite", "base,compensated", "base,opposite,compensated"]


def simulate(amplitudes):
    push = steady([25, -15, 20, 0, 0, 0], start=2.2, stop=2.9, ramp=0.1)
    env = make(sensor=SENSOR, payload=LOAD, person=push, seconds=3.5, realism=Realism(payload_error=0))
    return play(env, act=swinging(np.array(amplitudes), 0.25))


@pytest.fixture(scope="module")
def turning():
    return simulate([0.1, 0.1, 0.1, 0.8, 0.8, 0.5])


@pytest.fixture(scope="module")
def standing():
    return simulate([0.0] * 6)


def write_log(path, run, kind, signals=("q", "dq", "tau")):
    rotations = rotation(run["pose"]) * Rotation.from_euler("z", SENSOR.yaw)
    ft = run["ft"]
    if "compensated" in kind:
        weight = rotations.inv().apply([0, 0, -9.81 * LOAD.mass])
        com = Rotation.from_euler("z", -SENSOR.yaw).apply(np.array(LOAD.com))
        ft = ft - np.hstack([weight, np.cross(com, weight)])
    if "base" in kind:
        ft = np.hstack([rotations.apply(ft[:, :3]), rotations.apply(ft[:, 3:])])
    if "opposite" in kind:
        ft = -ft
    write_table(path, {name: run[name] for name in ("time", *signals)} | {"ft": ft})
    return path


def wrist_notes(recording):
    return [note for note in recording.notes if "wrist readings" in note]


@pytest.mark.parametrize("motion", ["turning", "standing"])
def test_raw_readings_stay_and_draw_no_note(request, csv_path, motion):
    run = request.getfixturevalue(motion)
    recording = read_recording(write_log(csv_path, run, "raw"), ARM)
    assert wrist_notes(recording) == []
    assert rms(recording.signals["ft"] - run["ft"]) < 1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_a_turning_load_and_a_push_show_the_kind(csv_path, turning, kind):
    recording = read_recording(write_log(csv_path, turning, kind), ARM)
    (note,) = wrist_notes(recording)
    assert note.endswith(f"--wrench {kind}.")
    assert rms(recording.signals["ft"] - turning["ft"]) < 0.02


@pytest.mark.parametrize("kind", ["base", "opposite"])
def test_a_push_on_a_standing_arm_names_the_axes_or_the_sign(csv_path, standing, kind):
    log = write_log(csv_path, standing, kind)
    assert f"--wrench {kind}" in wrist_notes(read_recording(log, ARM))[0]
    recording = read_recording(log, ARM, wrench=kind)
    assert wrist_notes(recording) == []
    assert rms(recording.signals["ft"] - standing["ft"]) < 1e-3


@pytest.mark.parametrize("estimator", ["wrist", "fusion"])
def test_a_compensated_wrench_replays_to_the_true_force(csv_path, turning, estimator):
    recording = read_recording(write_log(csv_path, turning, "base,compensated"), ARM)
    force = replay(recording, ARM, estimator).wrench[:, :3]
    assert rms(force[turning["time"] < 2.1]) < 0.5
    assert np.median(force[np.abs(turning["time"] - 2.6) < 0.2], axis=0) == pytest.approx([25, -15, 20], abs=2)


def test_what_the_log_does_not_show_is_declared(csv_path, standing):
    log = write_log(csv_path, standing, "base,opposite", signals=("q", "dq"))
    recording = read_recording(log, ARM, wrench="Opposite, base")
    assert wrist_notes(recording) == []
    assert rms(recording.signals["ft"] - standing["ft"]) < 1e-3


@pytest.mark.parametrize(("frame", "is_base"), [("ur_base", True), ("tool0", False), ("ft_base_link", False)])
def test_the_named_frame_decides_where_the_readings_do_not(csv_path, standing, frame, is_base):
    signals = {name: standing[name].copy() for name in ("q", "dq", "ft")}
    assert bool(make_wrench_raw(csv_path, ARM, standing["time"], signals, None, frame)) == is_base


def test_a_false_declaration_draws_a_warning(csv_path, turning):
    recording = read_recording(write_log(csv_path, turning, "raw"), ARM, wrench="compensated")
    assert "give --wrench raw" in wrist_notes(recording)[0]


def test_an_undeclared_load_is_named(csv_path, turning):
    recording = read_recording(write_log(csv_path, turning, "raw"), Arm.assemble("ur5", SENSOR))
    assert any("--payload has 0 kg" in note for note in recording.notes)


@pytest.mark.parametrize("wrench", ["tool", "raw,base", ""])
def test_an_unknown_kind_is_refused(csv_path, standing, wrench):
    with pytest.raises(InputError, match="wrench"):
        read_recording(write_log(csv_path, standing, "raw"), ARM, wrench=wrench)


def test_a_kind_without_readings_is_refused_with_a_command_that_works(pliant_command, csv_path, standing):
    write_table(csv_path, {name: standing[name][:50] for name in ("time", "q", "dq", "tau")})
    status, _, error = pliant_command("replay", csv_path, "--robot", "ur5", "--estimator", "gmo", "--wrench", "base")
    assert status == 2
    assert pliant_command(*shlex.split(error.split("Run: pliant ")[1]))[0] == 0
