"""From a vendor's or a tool's form, through the diagnosis, to the force of the clean log."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from pliant.robots.robot import Robot

DRIVER_ORDER = (2, 1, 0, 3, 4, 5)  # the UR driver lists the joints alphabetically
EPOCH = 1_700_000_000  # s
ROWS = slice(-400, None)  # the last 3 s, which end in a push


@pytest.fixture
def replayed(pliant_command):
    """Replay a log. If it is refused, run the command that the refusal ends with."""

    def replay(path, *options):
        status, out, error = pliant_command("replay", path, "--robot", "ur5", "--json", *options)
        if status:
            remedy = next(line for line in error.splitlines() if line.startswith("Run: pliant "))
            status, out, error = pliant_command(*shlex.split(remedy)[2:])
        assert status == 0, error
        summary = json.loads(out)
        return summary["force_rms"], summary["contact_share"]

    return replay


@pytest.fixture
def clean_result(log, replayed, tmp_path):
    log[ROWS].to_csv(tmp_path / "clean.csv", index=False)
    force, contact = replayed("clean.csv")
    assert force > 5
    return pytest.approx((force, contact), rel=1e-4)


def rtde(run, names):
    """Drives with other constants than the robot file's, which the controller's targets show."""
    constants = np.repeat([9.0, 7.0], 3)
    signals = {
        "actual_q": run["q"],
        "actual_qd": run["dq"],
        "actual_current": run["tau"] / constants,
        "target_moment": run["tau"],
        "target_current": run["tau"] / constants,
    }
    columns = {f"{name}_{j}": values[:, j] for name, values in signals.items() for j in range(6)}
    return pd.DataFrame({"timestamp": run["time"], **columns})


def rostopic(run, names):
    """`rostopic echo -p` of a UR driver, which has amperes for efforts."""
    currents = run["tau"] / Robot.load("ur5").drives.torque_constant
    stamps = EPOCH * 10**9 + np.round(run["time"] * 1e9).astype(np.int64)
    columns = {"%time": stamps + 5000, "field.header.stamp": stamps}
    columns |= {f"field.name{place}": names[j] for place, j in enumerate(DRIVER_ORDER)}
    for field, values in {"position": run["q"], "velocity": run["dq"], "effort": currents}.items():
        columns |= {f"field.{field}{place}": values[:, j] for place, j in enumerate(DRIVER_ORDER)}
    return pd.DataFrame(columns)


def mc_rtc_with_epoch_stamps(run, names):
    signals = {"qIn": run["q"], "alphaIn": run["dq"], "tauIn": run["tau"]}
    columns = {f"{name}_{j}": values[:, j] for name, values in signals.items() for j in range(6)}
    return pd.DataFrame({"t": EPOCH + run["time"], **columns})


def as_saved(table):
    return table.to_csv(index=False).encode()


def by_a_german_spreadsheet(table):
    """With a title, empty rows, capitals, semicolons and decimal commas, in UTF-16."""
    text = table.rename(columns=str.upper).to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    return f"Versuch 3\r\n\r\n{text}\r\n\r\n".encode("utf-16")


@pytest.mark.parametrize("save", [as_saved, by_a_german_spreadsheet])
@pytest.mark.parametrize("form", [rtde, rostopic, mc_rtc_with_epoch_stamps])
def test_a_form_gives_the_force_of_the_clean_log(run, ur_joint_names, replayed, clean_result, tmp_path, form, save):
    (tmp_path / "form.csv").write_bytes(save(form(run, ur_joint_names)[ROWS]))
    assert replayed("form.csv") == clean_result


def test_a_folder_of_poses_and_readings_without_times_gives_the_mass(pliant_command, tmp_path):
    rotations = Rotation.random(6, rng=np.random.default_rng(0))
    weights = rotations.inv().apply([0, 0, -9.81 * 1.5])
    (tmp_path / "poses").mkdir()
    np.savetxt(tmp_path / "poses" / "pose.txt", np.hstack([np.zeros((6, 3)), rotations.as_quat()]))
    np.savetxt(tmp_path / "poses" / "ft.txt", np.hstack([weights, np.cross([0, 0, 0.05], weights)]))

    status, out, error = pliant_command("payload", "poses", "--json")
    assert status == 0, error
    assert json.loads(out)["mass"] == pytest.approx(1.5, abs=1e-3)


def test_amperes_are_named_even_in_a_log_that_is_mostly_a_push(run, ur_joint_names, pliant_command):
    rostopic(run, ur_joint_names)[-120:].to_csv("pushed.csv", index=False)
    _, _, error = pliant_command("replay", "pushed.csv", "--robot", "ur5")
    assert "currents in amperes" in error
    assert "--torque A" in error
