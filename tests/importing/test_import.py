import json
import os
import re
import shutil
import subprocess
import sys

import mujoco
import numpy as np
import pinocchio as pin
import pytest
from helpers import make, play, rms, rotation
from numpy.testing import assert_allclose, assert_array_equal

import pliant
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.robots.dynamics.pinocchio_model import build_pinocchio

SECOND_ARM = """<link name="boom"/><joint name="swing" type="continuous"><parent link="l3"/><child link="boom"/></joint>
</robot>"""


@pytest.fixture
def imported(pliant_command):
    def run(source, *options):
        status, out, error = pliant_command("import", source, "--out", "arm.toml", "--json", *options)
        assert status == 0, error
        return pliant.Robot.load("arm.toml"), json.loads(out)

    return run


def torques(robot, q, dq, ddq, **options):
    model = build_pinocchio(Arm(robot), **options)
    return pin.rnea(model, model.createData(), q, dq, ddq).copy()


def test_a_urdf_has_the_motion_and_the_torques_that_pinocchio_reads_from_it(urdf, imported):
    robot, told = imported(urdf())
    theirs = pin.buildModelFromUrdf(str(urdf()))
    data = theirs.createData()
    for state in np.random.default_rng(0).uniform(-2, 2, (5, 3, 7)):
        padded = np.pad(state, ((0, 0), (0, 2)))  # the fingers stay closed
        assert_allclose(
            torques(robot, *state, rotor_inertia=np.zeros(7)), pin.rnea(theirs, data, *padded)[:7], atol=1e-8
        )
        pin.framesForwardKinematics(theirs, data, padded[0])
        tool = data.oMf[theirs.getFrameId("tcp")]
        pose = tool_poses(Arm(robot).chain, state[0])[0][0]
        assert_allclose(pose[:3], tool.translation, atol=1e-9)
        assert_allclose(rotation(pose).as_matrix(), tool.rotation, atol=1e-9)
    assert (robot.limits.torque, robot.limits.upper[1], robot.limits.speed[0]) == (
        (150, 150, 90, 90, 40, 20, 20),
        2.1,
        2,
    )
    assert robot.limits.source["torque"].startswith("read")
    assert {"drives", "friction", "servo", "home"} <= set(told["assumed"])
    assert "slide_a, slide_b" in told["notes"][0]
    assert [mesh.colour for mesh in robot.meshes] == [(0, 0.5, 0.5)] * 8


def test_an_mjcf_has_the_motion_and_the_torques_that_mujoco_gives_it(mjcf, imported):
    robot, told = imported(mjcf())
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
    assert any("'wrist at e' has no mass" in note for note in told["notes"])


@pytest.mark.parametrize("kind", ["urdf", "mjcf"])
def test_an_imported_arm_yields_to_a_push_and_returns(kind, request, imported):
    run = play(make(imported(request.getfixturevalue(kind)())[0]), "kfo", "admittance")
    offsets = np.linalg.norm((run["true_pose"] - run["reference"])[:, :3], axis=1)
    assert run["time"][-1] == pytest.approx(11)
    assert offsets.max() > 0.08 and offsets[-1] < 0.01 and np.abs(run["true_dq"][-100:]).max() < 0.05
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


def test_meshes_move_with_the_file_are_shown_and_change_nothing(urdf, imported, tmp_path):
    imported(urdf())
    shutil.rmtree(tmp_path / "seven")
    (moved := tmp_path / "moved").mkdir()
    for name in ("arm.toml", "arm-meshes"):
        shutil.move(name, moved)
    plain, shown = (make(moved / "arm.toml", "collide", render_mode=mode, seconds=2) for mode in (None, "rgb_array"))
    assert_array_equal(play(plain)["true_q"], play(shown)["true_q"])
    red, green, blue = shown.render().astype(int).T
    assert ((green > red + 40) & (abs(green - blue) < 10)).sum() > 1000
    shown.close()
    shutil.rmtree(moved / "arm-meshes")
    with pytest.warns(UserWarning, match="does not exist"):
        make(moved / "arm.toml", render_mode="rgb_array")


def test_a_missing_mesh_a_massless_link_and_a_side_branch_are_imported_with_a_note(urdf, imported):
    changes = "rod.stl", "gone.stl", '<mass value="3.0"/>', '<mass value="0"/>', "</robot>", SECOND_ARM
    robot, told = imported(urdf(*changes), "--tip", "tcp")
    assert (robot.links.mass, robot.meshes) == ((4, 4, 0.001, 2.5, 1.7, 1.5, 1.1), ())
    assert {shape.link for shape in robot.shapes} == set(range(-1, 7))
    for word in ("gone.stl does not exist", "'l3' has no mass", "swing"):
        assert word in " ".join(told["notes"])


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
    status, out, error = pliant_command("import", request.getfixturevalue(kind)(*changes), "--out", "arm.toml")
    assert (status, out) == (2, "") and re.search(cause, error), error
    assert not list(tmp_path.glob("arm*"))


def test_dressing_adds_meshes_alone_and_refuses_another_arm(urdf, imported, pliant_command):
    bare = imported(urdf())[0].replace(meshes=())
    bare.save("bare.toml")
    turned = '<link name="root"/><joint name="r" type="fixed"><parent link="root"/><child link="l0"/>'
    turned += '<origin xyz="1 0 0" rpy="0 0 1"/></joint></robot>'
    dressed = imported(urdf("</robot>", turned), "--dress", "bare.toml")[0]
    assert len(dressed.meshes) == 8 and dressed.replace(meshes=()) == bare
    assert "another arm" in pliant_command("import", urdf(), "--dress", "panda", "--out", "panda.toml")[2]


def test_a_name_in_robot_descriptions_is_read_from_its_cache_or_says_what_it_needs(urdf, tmp_path):
    offline = {"ROBOT_DESCRIPTIONS_CACHE": str(tmp_path / "cache"), "ROBOT_DESCRIPTION_COMMIT": "local"}
    offline |= {"GIT_ALLOW_PROTOCOL": "file"}
    repository = tmp_path / "cache" / "ur_description-local" / "ur_description"
    (repository / "urdf").mkdir(parents=True)
    text = urdf("package://seven", f"file://{tmp_path}/seven").read_text()
    (repository / "urdf" / "ur.urdf.xacro").write_text(text)
    for step in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit -m arm", "tag local"):
        subprocess.run(["git", *step.split()], cwd=repository, check=True, capture_output=True)
    cached, absent = (
        subprocess.run(
            [sys.executable, "-m", "pliant", "import", name, "--out", tmp_path / "arm.toml", "--json"],
            env=os.environ | offline,
            capture_output=True,
            text=True,
        )
        for name in ("ur5_official_description", "panda_description")
    )
    assert json.loads(cached.stdout)["meshes"] == 8, cached.stderr
    assert (absent.returncode, absent.stdout) == (2, "") and "needs Git and a network" in absent.stderr


def test_a_base_chooses_among_two_arms(urdf, imported, pliant_command):
    mounts = '<link name="desk"/><link name="post"/><link name="other"/>' + "".join(
        f'<joint name="to_{child}" type="{kind}"><parent link="{parent}"/><child link="{child}"/></joint>'
        for parent, child, kind in (("desk", "l0", "fixed"), ("desk", "post", "fixed"), ("post", "other", "continuous"))
    )
    source = urdf("</robot>", f"{mounts}</robot>")
    assert imported(source, "--base", "l0")[1]["joints"] == [f"j{j}" for j in range(1, 8)]
    assert "not on an arm" in pliant_command("import", source, "--base", "post", "--tip", "tcp", "--out", "no.toml")[2]
