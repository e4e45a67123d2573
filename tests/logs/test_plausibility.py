import pytest
from numpy.testing import assert_allclose

from pliant import InputError
from pliant.core.validation import OptionNeededError
from pliant.logs.recording import read_recording
from pliant.robots.dynamics.model_terms import ModelTerms


def test_torques_without_gravity_are_refused_until_declared(run, log, ur5, csv_path, assert_reads_as_run):
    without_gravity = run["tau"] - ModelTerms(ur5, run["q"], run["dq"]).gravity
    log.assign(**{f"tau_{j}": without_gravity[:, j] for j in range(6)}).to_csv(csv_path)
    with pytest.raises(OptionNeededError, match="gravity is already removed") as refusal:
        read_recording(csv_path, ur5)
    assert refusal.value.remedies == ({"--torque": "Nm-without-gravity"},)
    assert_reads_as_run(csv_path, torque="Nm-without-gravity")


def test_velocities_in_other_units_are_refused_and_missing_ones_derived(run, log, ur5, csv_path):
    log.assign(**{f"dq_{j}": 1000 * log[f"dq_{j}"] for j in range(6)}).to_csv(csv_path)
    with pytest.raises(InputError, match="times the rate"):
        read_recording(csv_path, ur5)

    log.drop(columns=log.filter(like="dq")).to_csv(csv_path)
    assert_allclose(read_recording(csv_path, ur5).signals["dq"], run["true_dq"], atol=0.03)
