"""What must hold before an emulated arm is commanded."""

import io

import pytest
from helpers import play

import pliant


def test_nothing_moves_unless_it_is_allowed_and_safe(emulate, robot):
    emulation = emulate(robot)
    with emulation.make_env(allow_motion=False, seconds=0.2) as env:
        run = play(env.unwrapped, act=lambda time, start: start + 0.1)
        assert len(run["time"]) > 2

    with emulation.make_env() as env:
        observation, _ = env.reset()
        with pytest.raises(pliant.InputError, match="too far"):
            env.step(observation["q"] + 0.5)
        with pytest.raises(pliant.ArmStoppedError):
            env.step(observation["q"])
        assert "commanded" not in emulation.events()

        emulation.tell("weight 3" if robot == "panda" else "weight 5")
        emulation.tell("flipped-torque" if robot == "ur5" else "garbage")  # a UR5's friction would hide the weight
        hung_at = emulation.await_event("weight")
        emulation.truth(0, hung_at + 1)  # waits for the arm to settle
        with pytest.raises(pliant.InputError, match="already shows a force"):
            env.reset()
    assert "commanded" not in emulation.events()


def test_a_hand_on_the_tool_at_the_start_is_not_tared_away(emulate):
    emulation = emulate("ur5", "--no-person")
    with emulation.make_env(with_sensor=True) as env:
        observation, _ = env.reset()
        emulation.tell("weight 1")
        emulation.await_event("weight")
        *_, info = env.step(observation["q_ref"])
        assert "touched" in info["stop_reason"]


def test_a_run_asks_before_it_moves(emulate, pliant_command, monkeypatch):
    emulation = emulate("panda")
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    status, _, error = pliant_command("run", "Panda-Guide-v0", "--hardware", emulation.url, "--payload", "none")
    assert status == 2
    assert "Go on?" in error
    assert "commanded" not in emulation.events()
