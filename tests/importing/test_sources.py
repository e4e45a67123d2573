import json
import os
import subprocess
import sys


def import_offline(name, folder):
    """Run `pliant import` with the cache of robot_descriptions in `folder`, and with no network for Git."""
    offline = {
        "ROBOT_DESCRIPTIONS_CACHE": str(folder / "cache"),
        "ROBOT_DESCRIPTION_COMMIT": "local",
        "GIT_ALLOW_PROTOCOL": "file",
    }
    command = [sys.executable, "-m", "pliant", "import", name, "--out", folder / "arm.toml", "--json"]
    return subprocess.run(command, env=os.environ | offline, capture_output=True, text=True)


def test_a_name_in_robot_descriptions_is_read_from_its_cache_or_says_what_it_needs(urdf, tmp_path):
    repository = tmp_path / "cache" / "ur_description-local" / "ur_description"
    (repository / "urdf").mkdir(parents=True)
    text = urdf("package://seven", f"file://{tmp_path}/seven").read_text()
    (repository / "urdf" / "ur.urdf.xacro").write_text(text)
    for step in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit -m arm", "tag local"):
        subprocess.run(["git", *step.split()], cwd=repository, check=True, capture_output=True)

    cached = import_offline("ur5_official_description", tmp_path)
    assert json.loads(cached.stdout)["meshes"] == 8, cached.stderr

    absent = import_offline("panda_description", tmp_path)
    assert (absent.returncode, absent.stdout) == (2, "")
    assert "needs Git and a network" in absent.stderr
