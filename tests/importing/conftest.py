"""Descriptions of arms that Pliant does not ship, and the command that imports them."""

import json

import pytest
import trimesh

import pliant

LIMIT = '<limit lower="-{0}" upper="{0}" effort="{1}" velocity="2"/>'
# Of each joint of a seven-joint arm: its height above the last, its axis, range and torque, and its link's mass.
SEVEN_JOINTS = [
    (0.15, "0 0 1", 2.9, 150, 4.0),
    (0.19, "0 1 0", 2.1, 150, 4.0),
    (0.21, "0 0 1", 2.9, 90, 3.0),
    (0.19, "0 -1 0", 2.4, 90, 2.5),
    (0.21, "0 0 1", 2.9, 40, 1.7),
    (0.19, "0 1 0", 2.1, 20, 1.5),
    (0.08, "0 0 1", 3.0, 20, 0.4),
]
SIX_JOINT_MJCF = """<mujoco model="six">
  <default>
    <joint armature="0.1" damping="2" range="-170 170"/><geom type="capsule" size="0.045" density="900"/>
  </default>
  <worldbody>
    <geom type="plane" size="1 1 1"/>
    <body name="ball" pos="1 1 0.1"><freejoint/><geom type="sphere"/></body>
    <body name="stand" pos="0.1 0 0.05" euler="0 0 30"><geom fromto="0 0 0 0 0 0.1"/>
      <body pos="0 0 0.1"><joint name="a" axis="0 0 1"/><geom fromto="0 0 0 0.03 0 0.2"/>
        <body pos="0.03 0 0.2"><joint name="b" axis="0 1 0" ref="20"/><geom fromto="0 0 0 0 0 0.42"/>
          <body pos="0 0 0.4"><joint name="c" axis="0 1 0" pos="0 0 0.02"/><geom fromto="0 0 0.02 0.15 0 0.05"/>
            <body pos="0.15 0 0.05"><joint name="d" axis="1 0 0"/><geom fromto="0 0 0 0.25 0 0" size="0.035"/>
              <body name="wrist" pos="0.25 0 0"><joint name="e" axis="0 1 0"/><joint name="f" axis="1 0 0"/>
                <geom fromto="0 0 0 0.06 0 0" size="0.03"/><site name="attachment" pos="0.1 0 0" zaxis="1 0 0"/>
              </body></body></body></body></body></body>
  </worldbody>
  <actuator>
    <pid joint="c" kp="10"/><motor joint="a" gear="100" ctrlrange="-1 1"/>
    <position joint="b" kp="1000" forcerange="-120 120"/>
  </actuator>
</mujoco>"""


def link(name, mass, visual=""):
    if not mass:
        return f'<link name="{name}">{visual}</link>\n'
    inertia_per_kg = {"ixx": 5e-3, "iyy": 4e-3, "izz": 2e-3, "ixy": 1e-4, "ixz": 0, "iyz": 0}
    inertia = " ".join(f'{attribute}="{mass * value:g}"' for attribute, value in inertia_per_kg.items())
    inertial = f'<origin xyz="0.01 0 0.04" rpy="0.2 0 0.3"/><mass value="{mass}"/><inertia {inertia}/>'
    return f'<link name="{name}"><inertial>{inertial}</inertial>{visual}</link>\n'


def joint(name, kind, parent, child, height, inner=""):
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}<origin xyz="0 0 {height}"/>{inner}</joint>\n'


def seven_joint_urdf():
    mesh = '<mesh filename="package://seven/meshes/rod.stl" scale="0.001 0.001 0.001"/>'
    visual = f'<visual><origin xyz="0 0 0.04"/><geometry>{mesh}</geometry><material name="teal"/></visual>'
    elements = ['<material name="teal"><color rgba="0 0.5 0.5 1"/></material>', link("l0", 5, visual)]
    for j, (height, axis, bound, torque, mass) in enumerate(SEVEN_JOINTS, 1):
        axis_and_limit = f'<axis xyz="{axis}"/>{LIMIT.format(bound, torque)}'
        elements.append(link(f"l{j}", mass, visual))
        elements.append(joint(f"j{j}", "revolute", f"l{j - 1}", f"l{j}", height, axis_and_limit))
    elements += [link("palm", 0.6), joint("mount", "fixed", "l7", "palm", 0.04)]
    elements += [link("tcp", 0), joint("to_tcp", "fixed", "palm", "tcp", 0.1)]
    for side in "ab":
        elements += [link(side, 0.05), joint(f"slide_{side}", "prismatic", "palm", side, 0.05, LIMIT.format(0.02, 20))]
    return f'<?xml version="1.0"?>\n<robot name="seven">\n{"".join(elements)}</robot>'


@pytest.fixture
def urdf(tmp_path):
    """Call with pairs of texts to replace. It writes a ROS package, and returns the path of its URDF."""
    package = tmp_path / "seven"
    (package / "meshes").mkdir(parents=True)
    (package / "urdf").mkdir()
    trimesh.creation.cylinder(radius=45, height=80).export(package / "meshes" / "rod.stl")
    return lambda *changes: _written(package / "urdf" / "seven.urdf", seven_joint_urdf(), changes)


@pytest.fixture
def mjcf(tmp_path):
    """Call with pairs of texts to replace. It writes an MJCF, and returns its path."""
    return lambda *changes: _written(tmp_path / "six.xml", SIX_JOINT_MJCF, changes)


@pytest.fixture
def imported(pliant_command):
    """Call with the arguments of `pliant import`. It returns the robot, and the report that `--json` prints."""

    def run(source, *options):
        status, out, error = pliant_command("import", source, "--out", "arm.toml", "--json", *options)
        assert status == 0, error
        return pliant.Robot.load("arm.toml"), json.loads(out)

    return run


def _written(path, text, changes):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    return path
