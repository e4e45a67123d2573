import json
import re

import mujoco
import numpy as np
import pinocchio as pin
import pytest
from helpers import make, play, rms, rotation
from numpy.testing import assert_allclose

import pliant
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.pinocchio_model import build_pinocchio

# It replaces the closing tag of the URDF.
SECOND_ARM = """<link name="boom"/><joint name="swing" type="continuous"><parent link="l3"/><child link="boom"/></joint>
</robot>"""


def torques(robot, q, dq, ddq, **options):
    model = build_pinocchio(Arm(robot), **options)
    return pin.rnea(model, model.createData(), q, dq, ddq).copy()


def test_a_urdf_has_the_motion_and_the_torques_that_pinocchio_reads_from_it(urdf, imported):
    robot, report = imported(urdf())
    theirs = pin.buildModelFromUrdf(str(urdf()))
    data = theirs.createData()
    for state in np.random.default_rng(0).uniform(-2, 2, (5, 3, 7)):
        q, dq, ddq = state
        their_q, their_dq, their_ddq = np.pad(state, ((0, 0), (0, 2)))  # the fingers stay closed
        assert_allclose(
            torques(robot, q, dq, ddq, rotor_inertia=np.zeros(7)),
            pin.rnea(theirs, data, their_q, their_dq, their_ddq)[:7],
            atol=1e-8,
        )

        pin.framesForwardKinematics(theirs, data, their_q)
        tool = data.oMf[theirs.getFrameId("tcp")]
        pose = tool_poses(Arm(robot).chain, q)[0][0]
        assert_allclose(pose[:3], tool.translation, atol=1e-9)
        assert_allclose(rotation(pose).as_matrix(), tool.rotation, atol=1e-9)

    assert robot.limits.torque == (150, 150, 90, 90, 40, 20, 20)
    assert robot.limits.upper[1] == 2.1
    assert robot.limits.speed[0] == 2
    assert robot.limits.source["torque"].startswith("read")
    assert {"drives", "friction", "servo", "home"} <= set(report["assumed"])
    assert "slide_a, slide_b" in report["notes"][0]
    assert [mesh.colour for mesh in robot.meshes] == [(0, 0.5, 0.5)] * 8


def test_an_mjcf_has_the_motion_and_the_torques_that_mujoco_gives_it(mjcf, imported):
    robot, report = imported(mjcf())
    model = mujoco.MjModel.from_xml_path(str(mjcf()))
    data = mujoco.MjData(model)
    theirs = np.zeros(model.nv)
    for q, dq, ddq in np.random.default_rng(0).uniform(-2, 2, (5, 3, 6)):
        data.qpos[7:] = q
        data.qvel[6:] = dq
        mujoco.mj_forward(model, data)
        data.qacc[6:] = ddq
        mujoco.mj_rne(model, data, 1, theirs)
        assert_allclose(torques(robot, q, dq, ddq), theirs[6:] + 0.1 * ddq, atol=0.02)  # one link was given 1 g
        tool = data.site("attachment")
        pose = tool_poses(Arm(robot).chain, q)[0][0]
        assert_allclose(pose[:3], tool.xpos, atol=1e-9)
        assert_allclose(rotation(pose).as_matrix().ravel(), tool.xmat, atol=1e-9)
    assert robot.limits.torque[:2] == (100, 120)
    assert robot.limits.source["torque"] == "assumed at joints 2, 3, 4, 5; read elsewhere"
    assert any("'wrist at e' has no mass" in note for note in report["notes"])


@pytest.mark.parametrize("kind", ["urdf", "mjcf"])
def test_an_imported_arm_yields_to_a_push_and_returns(kind, request, imported):
    write_description = request.getfixturevalue(kind)
    robot, _ = imported(write_description())
    run = play(make(robot), "kfo", "admittance")
    offsets = np.linalg.norm((run["true_pose"] - run["reference"])[:, :3], axis=1)
    assert run["time"][-1] == pytest.approx(11)
    assert offsets.max() > 0.08
    assert offsets[-1] < 0.01
    assert np.abs(run["true_dq"][-100:]).max() < 0.05
    assert rms((run["estimate.wrench"] - run["wrench"])[:, :3]) < 3


@pytest.mark.filterwarnings("ignore:No tuned gains")
def test_an_imported_arm_does_every_task_and_is_identified(urdf, imported, pliant_command):
    imported(urdf())
    for task, seconds in {"Track": 3, "Carry": 2, "Collide": 2.5, "Insert": 2, "Guide": 2}.items():
        _, out, error = pliant_command("run", f"UR5-{task}-v0", "--robot", "arm.toml", "--seconds", seconds, "--json")
        assert not json.loads(out)["failed"], (task, error)

    time = np.arange(0, 12, 0.02)[:, None]
    home = np.array(pliant.Robot.load("arm.toml").home)
    path = home + 0.4 * np.sin(time * np.linspace(1, 2.2, 7)) * np.sin(np.pi * time / 12) ** 2
    header = ",".join(["time", *(f"q_{j}" for j in range(7))])
    np.savetxt("path.csv", np.hstack([time, path]), delimiter=",", header=header, comments="")
    pliant_command(
        "run", "UR5-Push-v0", "--robot", "arm.toml", "--sensor", "none", "--play", "path.csv", "--record", "log.csv"
    )
    status, out, error = pliant_command(
        "identify", "log.csv", "--robot", "arm.toml", "--out", "fit/mine.toml", "--json"
    )
    assert status == 0, error
    assert sum(json.loads(out)["identified_rms"]) < 0.8 * sum(json.loads(out)["nominal_rms"])
    assert pliant.Robot.load("fit/mine.toml").meshes == pliant.Robot.load("arm.toml").meshes


def test_a_missing_mesh_a_massless_link_and_a_side_branch_are_imported_with_a_note(urdf, imported):
    source = urdf("rod.stl", "gone.stl", '<mass value="3.0"/>', '<mass value="0"/>', "</robot>", SECOND_ARM)
    robot, report = imported(source, "--tip", "tcp")
    assert robot.links.mass == (4, 4, 0.001, 2.5, 1.7, 1.5, 1.1)
    assert robot.meshes == ()
    assert {shape.link for shape in robot.shapes} == set(range(-1, 7))
    for word in ("gone.stl does not exist", "'l3' has no mass", "swing"):
        assert word in " ".join(report["notes"])


@pytest.mark.parametrize(
    ("kind", "changes", "cause"),
    [
        ("urdf", ("</robot>", SECOND_ARM), "branches after the link 'l3'.*--tip"),
        ("urdf", ('"j2" type="revolute"', '"j2" type="prismatic"'), "'j2' is prismatic"),
        ("urdf", ('<axis xyz="0 -1 0"/>', '<mimic joint="j2"/>'), "'j4' is coupled"),
        ("urdf", ('<child link="tcp"/>', '<child link="l2"/>'), "not connected|closed loop"),
        ("urdf", ('<parent link="l0"/>', '<parent link="l7"/>'), "closed loop"),
        ("urdf", ('<child link="l4"/>', '<child link="l44"/>'), "'l44', which does not exist"),
        ("urdf", ("inertial>", "unused>"), "Most links have no mass"),
        ("urdf", ('value="2.5"', 'value="-2.5"'), "negative mass"),
        ("urdf", ('value="2.5"', 'value="2,5"'), "needs a finite number"),
        ("urdf", ('izz="0.005"', 'izz="-0.005"'), "'l4' is not physical"),
        ("urdf", ('xyz="0 0 0.19"', 'xyz="0 0 190"'), "in metres"),
        ("urdf", ('lower="-2.4"', 'lower="2.5"'), "lower limit of the joint 'j4'"),
        ("urdf", ("</robot>", ""), "not valid XML"),
        ("urdf", ("</robot>", "<xacro:arm/></robot>"), "xacro"),
        ("urdf", ("<robot", '<!DOCTYPE r [<!ENTITY a "b">]><robot'), "entities"),
        ("mjcf", ('name="a" axis', 'name="a" type="slide" axis'), "'a' is prismatic"),
        ("mjcf", ("<actuator>", '<equality><connect body1="wrist" anchor="0 0 0"/></equality><actuator>'), "in a loop"),
        ("mjcf", ('size="0.035"', 'sise="0.035"'), "sise"),
        (
            "mjcf",
            (
                "<worldbody>",
                '<asset><mesh file="gone.stl"/></asset><worldbody>',
                "<site",
                '<geom type="mesh" mesh="gone"/><site',
            ),
            "gone.stl does not exist, and the mass of 'wrist'",
        ),
    ],
)
def test_what_cannot_be_imported_is_refused_with_its_cause(kind, changes, cause, request, pliant_command, tmp_path):
    write_description = request.getfixturevalue(kind)
    status, out, error = pliant_command("import", write_description(*changes), "--out", "arm.toml")
    assert (status, out) == (2, "")
    assert re.search(cause, error), error
    assert not list(tmp_path.glob("arm*"))


def test_an_arm_with_a_shipped_robots_name_is_not_of_its_family(urdf, imported):
    shipped = pliant.Robot.load("ur5")
    robot, _ = imported(urdf('<robot name="seven">', f'<robot name="{shipped.name}">'))
    assert robot.name == f"{shipped.name} (imported)"
    assert robot.family != shipped.family


def test_torque_constants_do_not_follow_the_torque_limit_and_are_said_to_be_guessed(urdf, imported):
    robot, report = imported(urdf('effort="150"', 'effort="330"'), "--like", "ur5")
    assert robot.limits.torque[:2] == (330, 330)
    assert set(robot.drives.torque_constant) == {12.6, 9.31}  # the UR5's large and small drives
    assert robot.drives.source["torque_constant"].startswith("assumed")
    assert "drives.torque_constant" in report["assumed"]
    assert "torque constants are guessed" in " ".join(report["notes"])
