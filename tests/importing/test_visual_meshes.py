import shutil

import pytest
from helpers import make, play
from numpy.testing import assert_array_equal


def test_meshes_move_with_the_file_are_shown_and_change_nothing(urdf, imported, tmp_path):
    imported(urdf())
    shutil.rmtree(tmp_path / "seven")
    moved = tmp_path / "moved"
    moved.mkdir()
    for name in ("arm.toml", "arm-meshes"):
        shutil.move(name, moved)

    plain = make(moved / "arm.toml", "collide", render_mode=None, seconds=2)
    shown = make(moved / "arm.toml", "collide", render_mode="rgb_array", seconds=2)
    assert_array_equal(play(plain)["true_q"], play(shown)["true_q"])
    red, green, blue = shown.render().astype(int).T
    is_teal = (green > red + 40) & (abs(green - blue) < 10)
    assert is_teal.sum() > 1000
    shown.close()

    shutil.rmtree(moved / "arm-meshes")
    with pytest.warns(UserWarning, match="does not exist"):
        make(moved / "arm.toml", render_mode="rgb_array")


def test_dressing_adds_meshes_alone_and_refuses_another_arm(urdf, imported, pliant_command):
    robot, _ = imported(urdf())
    bare = robot.replace(meshes=())
    bare.save("bare.toml")

    displaced_root = (
        '<link name="root"/><joint name="r" type="fixed"><parent link="root"/><child link="l0"/>'
        '<origin xyz="1 0 0" rpy="0 0 1"/></joint>'
    )
    dressed, _ = imported(urdf("</robot>", f"{displaced_root}</robot>"), "--dress", "bare.toml")
    assert len(dressed.meshes) == 8
    assert dressed.replace(meshes=()) == bare

    _, _, error = pliant_command("import", urdf(), "--dress", "panda", "--out", "panda.toml")
    assert "another arm" in error
