"""The real client libraries against the emulators."""

import importlib
import io
import json

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from helpers import make, play

import pliant
from pliant.hardware.emulator.arm import PERSON, push

NAMES = {"ur5": "UR5", "panda": "Panda", "lwr": "LWR"}
PATIENT = pliant.Safety(timeout=0.5)  # deadlines are tested elsewhere


def on_hardware(emulation, task="Push", sensor=False, **options):
    options = {"robot": emulation.checked(sensor), "payload": "none", "allow_motion": True, "safety": PATIENT} | options
    wrist_sensor = emulation.sensor[0] if sensor else None
    return gym.make(
        f"pliant/{NAMES[emulation.robot]}-{task}-v0", hardware=emulation.url, wrist_sensor=wrist_sensor, **options
    )


@pytest.mark.parametrize(
    ("robot", "estimator", "controller"),
    [
        ("ur5", "kfo", "admittance"),
        ("panda", "kfo", "admittance"),
        ("lwr", "kfo", "admittance"),
        ("panda", "friction-kf", "learned(stiffness=0)"),  # as it was trained
        ("ur5", "wrist", "admittance"),
    ],
)
def test_the_arm_yields_as_in_the_direct_simulation(emulate, robot, estimator, controller, record_property):
    emulation = emulate(robot)
    realism = pliant.Realism(start_spread=0)
    with on_hardware(emulation, sensor=estimator == "wrist", seconds=3.5) as env:
        real = play(env.unwrapped, estimator, controller)
    direct = make(
        robot, seconds=3.5, realism=realism, person=pliant.Person(**PERSON), safety=pliant.Safety(), guard=True
    )
    direct.backend._task.moves = lambda rng: [push(0)]
    simulated = play(direct, estimator, controller)
    paths = [run["pose"][:, :3] - run["pose"][0, :3] for run in (real, simulated)]
    gaps = np.linalg.norm(
        paths[0] - np.transpose([np.interp(real["time"], simulated["time"], x) for x in paths[1].T]), axis=1
    )
    record_property(
        "figures", f"{1e3 * np.linalg.norm(paths[1], axis=1).max():.0f} mm, apart {1e3 * gaps.max():.1f} mm"
    )
    assert real["stop_reason"][-1] == "the episode is over"
    assert (paths[0] @ push(0).shift).max() / 0.15 > 0.04
    # A UR5's currents wander at random, and the two runs meet different stretches of that.
    assert gaps.max() < (0.035 if (robot, estimator) == ("ur5", "kfo") else 0.015)
    assert not {"wrench", "tau_ext", "true_q"} & set(real)


def test_the_first_run_from_check_to_a_log_that_replays(emulate, pliant_command, tmp_path):
    emulation = emulate("ur5", "--fault", "flipped-torque", "--fault", "flipped-sensor", "--speed", "1")
    where = ["--hardware", emulation.url, "--wrist-sensor", emulation.sensor[0], "--safety", "timeout=0.5"]
    run = ["run", "pliant/UR5-Push-v0", *where, "--seconds", 2.5]
    assert "pliant check" in pliant_command(*run, "--payload", "none", "--yes")[2]
    assert pliant_command(*run, "--read-only", "--seconds", 0.2)[0] == 0
    assert pliant_command("check", "--robot", "ur5", *where, "--yes", "--out", "checked.toml")[0] == 0
    (record,) = pliant.Robot.load("checked.toml").checks
    assert (record.torque_signs, record.sensor_sign) == ((-1,) * 6, -1)

    run += ["--robot", "checked.toml"]
    assert "payload declared" in pliant_command(*run, "--yes")[2]
    elsewhere = [str(argument).replace(emulation.url, "ur://127.0.0.1") for argument in run]
    assert "not verified for this address" in pliant_command(*elsewhere, "--payload", "none", "--yes")[2]
    status, out, _ = pliant_command(*run, "--payload", "none", "--yes", "--record", "run.csv", "--json")
    log = pd.read_csv("run.csv")
    assert status == 0
    assert 0 < json.loads(out)["metrics"]["latency_median"] < 50
    assert log["y"].max() - log["y"][0] > 0.03
    assert (
        pliant_command("replay", "run.csv", "--robot", "checked.toml", "--estimator", "kfo", "--out", "forces.csv")[0]
        == 0
    )
    assert pd.read_csv("forces.csv")["fy"].max() > 30


def test_a_known_weight_shows_the_scale_and_a_wrong_one_fails(emulate, pliant_command, monkeypatch):
    emulation = emulate("lwr", "--speed", "1", "--no-person")
    monkeypatch.setattr("pliant.hardware.commissioning.SWINGS", 2)
    monkeypatch.setattr(
        importlib.import_module("pliant.cli.check"),
        "confirm",
        lambda request, is_answered: "Hang" in request and emulation.tell("weight 2"),
    )
    check = [
        "check",
        "--robot",
        "lwr",
        "--hardware",
        emulation.url,
        "--safety",
        "timeout=0.5",
        "--json",
        "--out",
        "lwr.toml",
    ]
    findings = json.loads(pliant_command(*check, "--weight", 2)[1])["findings"]
    assert findings[-1]["name"] == "weighed by the joints"
    assert pliant.Robot.load("lwr.toml").checks[0].torque_scale == pytest.approx(1, abs=0.1)
    emulation.tell("weight 0")
    assert pliant_command(*check, "--weight", 4)[0] == 1


def test_nothing_moves_unless_it_is_allowed_and_safe(emulate, pliant_command, monkeypatch, robot):
    emulation = emulate(robot)
    with on_hardware(emulation, allow_motion=False, seconds=0.2) as env:
        assert len(play(env.unwrapped, act=lambda time, q: q + 0.1)["time"]) > 2
    with on_hardware(emulation) as env:
        observation, _ = env.reset()
        with pytest.raises(pliant.InputError, match="too far"):
            env.step(observation["q"] + 0.5)
        with pytest.raises(pliant.ArmStoppedError):
            env.step(observation["q"])
        assert "commanded" not in emulation.events()
        emulation.tell("weight 3" if robot == "panda" else "weight 5")
        emulation.tell("flipped-torque" if robot == "ur5" else "garbage")  # its friction would hide the weight
        emulation.truth(0, emulation.await_event("weight") + 1)
        with pytest.raises(pliant.InputError, match="already shows a force"):
            env.reset()
    assert "commanded" not in emulation.events()


def test_a_policy_from_simulation_takes_on_the_real_arms_limits_and_checks(emulate):
    emulation = emulate("lwr", "--no-person")
    policy = pliant.make_policy(make("lwr"), "kfo", "admittance")
    with on_hardware(emulation, robot="lwr") as unchecked, pytest.raises(pliant.InputError, match="not verified"):
        policy.reset(unchecked.reset()[0])
    with on_hardware(emulation, seconds=0.3) as env:
        first = observation = env.reset()[0]
        policy.reset(observation)
        for _ in range(50):
            observation = env.step(policy(observation))[0]
        assert policy.controller._guard
        assert np.abs(observation["pose"] - first["pose"]).max() < 1e-3, "its own model had a wrist sensor"
    policy.reset(make("lwr").reset()[0])
    assert not policy.controller._guard


def test_a_hand_on_the_tool_at_the_start_is_not_tared_away(emulate):
    emulation = emulate("ur5", "--no-person")
    with on_hardware(emulation, sensor=True) as env:
        observation, _ = env.reset()
        emulation.tell("weight 1")
        emulation.await_event("weight")
        assert "touched" in env.step(observation["q_ref"])[4]["stop_reason"]


def test_a_run_asks_before_it_moves(emulate, pliant_command, monkeypatch):
    emulation = emulate("panda")
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    status, _, error = pliant_command("run", "Panda-Guide-v0", "--hardware", emulation.url, "--payload", "none")
    assert (status, "Go on?" in error) == (2, True)
    assert "commanded" not in emulation.events()


def test_the_vendors_library_accepts_the_panda_emulator(emulate):
    from panda_py import libfranka

    emulation = emulate("panda")
    robot = libfranka.Robot(emulation.host, libfranka.RealtimeConfig.kIgnore)
    states = []
    robot.set_collision_behavior([20] * 7, [80] * 7, [20] * 6, [111] * 6)

    def control(limit_rate, path):
        states.clear()

        def positions(state, period):
            states.append(state)
            command = libfranka.JointPositions(states[0].q_d + path(len(states) / 1000) * np.eye(7)[6])
            command.motion_finished = len(states) >= 1800
            return command

        robot.control_joint_position(positions, libfranka.ControllerMode.kJointImpedance, limit_rate, 1000)

    control(True, lambda time: 0.05 * (1 - np.cos(np.pi * min(time, 1))))
    pushed = states[-1]
    home = pliant.Robot.load("panda").home
    assert robot.server_version() == 5
    assert "collision thresholds set: 111 N" in emulation.events()
    assert np.subtract(pushed.q, home) == pytest.approx(0.1 * np.eye(7)[6], abs=0.02)
    assert pushed.O_T_EE[12:15] == pytest.approx(
        make("panda", sensor=None, realism=pliant.Realism(start_spread=0)).reset()[0]["pose"][:3], abs=0.02
    )
    assert pushed.O_F_ext_hat_K[1] < -30, "a push along +y, as the force that the robot exerts"
    assert states[0].tau_J[3] > 10, "link-side torque, with gravity"
    with pytest.raises(RuntimeError, match="joint_motion_generator_velocity_limits_violation"):
        control(False, lambda time: 0.1 * (time > 0.05))
    assert robot.read_once().robot_mode == libfranka.RobotMode.kReflex
    robot.automatic_error_recovery()
    assert robot.read_once().robot_mode == libfranka.RobotMode.kIdle
