"""`pliant check` on emulated arms."""

import importlib
import json

import pandas as pd
import pytest

import pliant


def test_the_first_run_from_check_to_a_log_that_replays(emulate, pliant_command, unused_host):
    emulation = emulate("ur5", "--fault", "flipped-torque", "--fault", "flipped-sensor", "--speed", "1")
    devices = ["--hardware", emulation.url, "--wrist-sensor", emulation.sensor_url, "--safety", "timeout=0.5"]
    run = ["run", "pliant/UR5-Push-v0", *devices, "--seconds", 2.5]

    # An arm that has not been checked may only be listened to.
    _, _, error = pliant_command(*run, "--payload", "none", "--yes")
    assert "pliant check" in error
    status, _, _ = pliant_command(*run, "--read-only", "--seconds", 0.2)
    assert status == 0

    status, _, _ = pliant_command("check", "--robot", "ur5", *devices, "--yes", "--out", "checked.toml")
    assert status == 0
    (record,) = pliant.Robot.load("checked.toml").checks
    assert record.torque_signs == (-1,) * 6
    assert record.sensor_sign == -1

    # The checked arm still needs its payload declared, and the check holds for no other address.
    run += ["--robot", "checked.toml"]
    _, _, error = pliant_command(*run, "--yes")
    assert "payload declared" in error
    elsewhere = [str(argument).replace(emulation.url, f"ur://{unused_host}") for argument in run]
    _, _, error = pliant_command(*elsewhere, "--payload", "none", "--yes")
    assert "not verified for this address" in error

    status, out, _ = pliant_command(*run, "--payload", "none", "--yes", "--record", "run.csv", "--json")
    log = pd.read_csv("run.csv")
    assert status == 0
    assert 0 < json.loads(out)["metrics"]["latency_median"] < 50
    assert log["y"].max() - log["y"][0] > 0.03

    replay = ["replay", "run.csv", "--robot", "checked.toml", "--estimator", "kfo", "--out", "forces.csv"]
    status, _, _ = pliant_command(*replay)
    assert status == 0
    assert pd.read_csv("forces.csv")["fy"].max() > 30


def test_a_known_weight_shows_the_scale_and_a_wrong_one_fails(emulate, pliant_command, monkeypatch):
    emulation = emulate("lwr", "--speed", "1", "--no-person")

    def hang_two_kilograms_when_asked(request, is_answered):
        if "Hang" in request:
            emulation.tell("weight 2")

    monkeypatch.setattr("pliant.hardware.commissioning.NUM_SWINGS", 2)
    monkeypatch.setattr(importlib.import_module("pliant.cli.check"), "confirm", hang_two_kilograms_when_asked)
    check = ["check", "--robot", "lwr", "--hardware", emulation.url, "--safety", "timeout=0.5"]
    check += ["--json", "--out", "lwr.toml"]

    _, out, _ = pliant_command(*check, "--weight", 2)
    assert json.loads(out)["findings"][-1]["name"] == "weighed by the joints"
    assert pliant.Robot.load("lwr.toml").checks[0].torque_scale == pytest.approx(1, abs=0.1)

    emulation.tell("weight 0")
    status, _, _ = pliant_command(*check, "--weight", 4)
    assert status == 1
