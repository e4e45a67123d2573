"""Each fault is put into a simulated log. The result must be the clean log's, or the fault must be named."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import make, play, steady, swinging
from numpy.testing import assert_allclose

from pliant import InputError, Payload, Robot
from pliant.core.validation import OptionNeededError
from pliant.logs.plausibility import gravity_torques
from pliant.logs.reading import read_table
from pliant.logs.recording import read_recording, with_common_constants, write_table
from pliant.logs.replay import replay
from pliant.robots.arm import Arm

TURN = 2 * np.pi
ELBOW_FIRST = [2, 1, 0, 3, 4, 5]


def signals_of(run, stride=1):
    return {name: run[name][::stride] for name in ("time", "q", "dq", "tau")}


def pushed_at_the_end(robot, **options):
    person = steady([15, -10, 10, 0, 0, 0], start=0.6, ramp=0.1)
    return signals_of(play(make(robot, sensor=None, seconds=0.9, person=person, **options)), stride=4)


@pytest.fixture(scope="module")
def lwr_log():
    return pushed_at_the_end("lwr", payload=None)


@pytest.fixture
def read(csv_path):
    def write_and_read(signals, arm, **options):
        write_table(csv_path, signals)
        return read_recording(csv_path, arm, **options)

    return write_and_read


@pytest.fixture
def replay_as_told(pliant_command, csv_path):
    """Replay a log that is refused, and then run the first command that is offered. Return the refusal and the JSON."""

    def run_both(signals, *flags):
        write_table(csv_path, signals)
        status, _, refusal = pliant_command("replay", csv_path, "--estimator", "gmo", "--json", *flags)
        assert status == 2
        command = next(line for line in refusal.splitlines() if line.startswith("Run: pliant"))
        status, out, _ = pliant_command(*shlex.split(command)[2:])
        assert status == 0
        return refusal, json.loads(out)

    return run_both


def force_rms(recording, arm):
    return replay(recording, arm, "gmo").summary()["force_rms"]


def test_the_opposite_sign_is_named_and_the_offered_command_mends_it(lwr_log, read, replay_as_told):
    lwr = Arm.assemble("lwr")
    clean = read(lwr_log, lwr)
    assert clean.notes == []

    opposite = lwr_log | {"tau": -lwr_log["tau"]}
    refusal, summary = replay_as_told(opposite, "--robot", "lwr")
    assert "opposite sign" in refusal
    assert summary["force_rms"] == pytest.approx(force_rms(clean, lwr))
    assert summary["notes"] == []
    assert summary["assumed"]["torque"] == "-Nm"
    assert "Try --torque -Nm." in read(opposite, lwr, torque="Nm").notes[0]


def test_amperes_in_the_order_of_a_ur_driver_are_mended_in_one_step(run, ur5, read, replay_as_told):
    clean = signals_of(run)
    logged = clean | {"tau": clean["tau"] / ur5.robot.drives.torque_constant}
    logged |= {name: logged[name][:, ELBOW_FIRST] for name in ("q", "dq", "tau")}
    refusal, summary = replay_as_told(logged, "--robot", "ur5")
    assert "amperes" in refusal
    assert "another order" in refusal
    assert summary["force_rms"] == pytest.approx(force_rms(read(clean, ur5), ur5))


@pytest.mark.parametrize("place", [0, 7])
def test_unnamed_fingers_are_found(lwr_log, read, replay_as_told, place):
    lwr = Arm.assemble("lwr")
    fingers = {"q": 0.04, "dq": 0.0, "tau": 0.0}
    logged = lwr_log | {name: np.insert(lwr_log[name], [place] * 2, each, axis=1) for name, each in fingers.items()}
    refusal, summary = replay_as_told(logged, "--robot", "lwr")
    assert "fingers" in refusal
    assert summary["force_rms"] == pytest.approx(force_rms(read(lwr_log, lwr), lwr))


@pytest.mark.parametrize("name", [name for name in Robot.shipped() if Robot.load(name).joint_count >= 6])
def test_a_seeded_mixture_of_faults_is_mended_on_each_arm(read, name):
    arm = Arm.assemble(name)
    swing = play(make(name, "free", sensor=None, payload=None, seconds=1.5), act=swinging(0.15, 0.6))
    clean = signals_of(swing, stride=2)
    assert read(clean, arm).notes == []

    is_wrapped, is_in_degrees, is_in_amperes = np.random.default_rng(list(name.encode())).random(3) < 0.5
    logged = clean | {"tau": -clean["tau"]}
    if is_wrapped:
        logged["q"] = logged["q"] % TURN
    if is_in_degrees:
        logged |= {signal: np.degrees(logged[signal]) for signal in ("q", "dq")}
    if is_in_amperes and arm.robot.drives.torque_constant:
        logged["tau"] /= arm.robot.drives.torque_constant
    with pytest.raises(OptionNeededError, match="opposite sign") as refusal:
        read(logged, arm)

    mended = read(logged, arm, torque=refusal.value.remedies[0]["--torque"]).signals
    assert_allclose(mended["tau"], clean["tau"], atol=1e-9)
    assert_allclose(np.cos(mended["q"] - clean["q"]), 1)


def test_the_wrong_robot_is_named(lwr_log, replay_as_told):
    refusal, summary = replay_as_told(lwr_log, "--robot", "panda")
    assert "another robot" in refusal
    assert summary["robot"] == "lwr"


def test_an_undeclared_hand_draws_a_warning_with_its_name(read):
    log = pushed_at_the_end("panda", payload="franka-hand")
    bare = Arm.assemble("panda")
    recording = read(log, bare)
    assert "undeclared load" in recording.notes[0]
    assert "franka-hand" in recording.notes[0]
    assert "--tare" in replay(recording, bare, "gmo").notes()[0]
    assert read(log, bare, load_is_unknown=True).notes == []
    assert read(log, Arm(bare.robot, payload=Payload.load("franka-hand"))).notes == []


def test_a_log_that_is_pushed_throughout_is_read(read):
    person = steady([30, 20, -25, 0, 0, 0])
    log = signals_of(play(make("lwr", sensor=None, payload=None, seconds=0.6, person=person)), stride=4)
    assert_allclose(read(log, Arm.assemble("lwr")).signals["tau"], log["tau"])


def test_other_torque_constants_draw_a_warning(run, ur5, read):
    clean = signals_of(run)
    currents = 1.5 * clean.pop("tau") / ur5.robot.drives.torque_constant
    assert "other torque constants" in read(clean | {"current": currents}, ur5).notes[0]


def test_low_torques_are_not_taken_for_a_smaller_arm(read):
    swing = play(make("ur10e", "free", sensor=None, payload=None, seconds=1.5), act=swinging(0.15, 0.6))
    clean = signals_of(swing, stride=4)
    (warning,) = read(clean | {"tau": 0.55 * clean["tau"]}, Arm.assemble("ur10e")).notes
    assert "other torque constants" in warning
    assert "another robot" not in warning


def test_a_load_as_heavy_as_the_hidden_force_is_noticed(lwr_log, read):
    lwr = Arm.assemble("lwr")
    assumptions = read(lwr_log, lwr).assumptions
    assert f"{assumptions.hidden_force:.0f} N unnoticed" in str(assumptions)

    def notes_with(weight):
        loaded = Arm(lwr.robot, payload=Payload(mass=weight / 9.81, com=(0.0, 0.0, 0.05)))
        added = gravity_torques(loaded, lwr_log["q"]) - gravity_torques(lwr, lwr_log["q"])
        return read(lwr_log | {"tau": lwr_log["tau"] + added}, lwr).notes

    assert "undeclared load" in notes_with(assumptions.hidden_force)[0]
    assert notes_with(assumptions.hidden_force / 4) == []


@pytest.mark.parametrize("has_velocities", [True, False])
@pytest.mark.parametrize("lowest", [-np.pi, 0.0])
def test_wrapped_angles_are_unwrapped(run, ur5, read, lowest, has_velocities):
    clean = signals_of(run)
    clean["q"] = clean["q"] + [lowest + TURN, 0, 0, 0, 0, 0]  # so that the base swings across the cut
    if not has_velocities:
        del clean["dq"]
    recording = read(clean | {"q": (clean["q"] - lowest) % TURN + lowest}, ur5)
    assert "Unwrapped q_0" in recording.notes[0]
    assert_allclose(np.cos(recording.signals["q"] - clean["q"]), 1)
    assert_allclose(recording.signals["dq"], read(clean, ur5).signals["dq"], atol=1e-9)


def test_an_endless_joint_may_be_turns_on(run, ur5, read):
    clean = signals_of(run)
    recording = read(clean | {"q": clean["q"] + [0, 0, 0, 0, 0, 2 * TURN]}, ur5)
    assert "endless" in recording.notes[0]
    assert force_rms(recording, ur5) == pytest.approx(force_rms(read(clean, ur5), ur5))


@pytest.mark.parametrize("in_degrees", [("q", "dq"), ("q",), ("dq",)])
def test_degrees_are_converted(run, ur5, read, in_degrees):
    clean = signals_of(run)
    recording = read(clean | {name: np.degrees(clean[name]) for name in in_degrees}, ur5)
    assert "degrees" in recording.notes[0]
    for name in ("q", "dq"):
        assert_allclose(recording.signals[name], clean[name], atol=1e-9)


def test_constants_come_from_the_log_and_are_shared_among_like_drives(run, log, ur5, monkeypatch, csv_path):
    constants = np.repeat([10.0, 8.0], 3)
    moments = run["tau"] * [0, 1, 1, 1, 0, 0]  # three joints carry nothing
    currents = pd.DataFrame(run["tau"] / constants).add_prefix("current_")
    log.filter(regex="time|q_").join(currents).to_csv(csv_path)
    table = read_table(csv_path)
    for j in range(6):
        table.cells |= {f"target_moment_{j}": moments[:, j], f"target_current_{j}": moments[:, j] / constants[j]}
        table.units |= {f"target_moment_{j}": "", f"target_current_{j}": ""}
    monkeypatch.setattr("pliant.logs.recording.read_table", lambda *arguments: table)

    recording = read_recording(csv_path, ur5)
    assert_allclose(recording.signals["tau"], run["tau"], atol=1e-9)
    assert recording.assumptions.torque_constants_source == "log"
    assert_allclose(with_common_constants([recording], ur5).robot.drives.torque_constant, constants)


def test_guessed_constants_draw_a_warning(run, ur5, read):
    guessed = Arm(ur5.robot.replace(drives={"source": {"torque_constant": "assumed: those of a like arm"}}))
    clean = signals_of(run)
    assert read(clean, guessed).notes == []
    currents = clean.pop("tau") / ur5.robot.drives.torque_constant
    assert "guessed" in read(clean | {"current": currents}, guessed).notes[0]


@pytest.mark.parametrize("order", ["0:1:2", "0:0:1:2:3:4", "a:b", "0:1:2:3:4:9"])
def test_an_impossible_order_is_refused(run, ur5, read, order):
    with pytest.raises(InputError, match="--columns"):
        read(signals_of(run), ur5, columns=f"order={order}")


def test_a_tare_reaches_the_wrist_of_fusion_and_is_refused_for_servo_ekf(read):
    arm = Arm.assemble("ur5", "mini45")
    run = play(make("ur5", sensor="mini45", payload=None, seconds=0.8))
    ft = run["ft"] + 10.0 * (run["time"] > 0.15)[:, None] * [1, 0, 0, 0, 0, 0]  # a step after the default tare
    recording = read(signals_of(run) | {"ft": ft, "q_ref": run["q_ref"]}, arm)
    assert np.linalg.norm(replay(recording, arm, "fusion").wrench[-1, :3]) > 9
    assert np.linalg.norm(replay(recording, arm, "fusion", tare=0.6).wrench[-1, :3]) < 4
    with pytest.raises(InputError, match="--tare"):
        replay(recording, arm, "servo-ekf", tare=0.6)


@pytest.mark.parametrize(
    ("name", "robot"), [("ur5/pushed-still.csv", "ur5"), ("ur5/free-3.csv", "ur5"), ("lwr/free-fast.csv", "lwr")]
)
def test_real_logs_draw_no_warning(recordings, name, robot):
    assert not any("not fit" in note for note in read_recording(recordings / name, Arm.assemble(robot)).notes)


def test_the_real_ur5s_lower_constants_are_among_the_causes_named(recordings, ur5):
    warning = read_recording(recordings / "ur5" / "pushed-moving.csv", ur5).notes[-1]
    assert warning.index("other torque constants") < warning.index("undeclared load")
    assert "robot ur5e" not in warning
