import json
import os
import shutil
import subprocess
import sys
import time

import av
import numpy as np
import pytest
from helpers import make
from numpy.testing import assert_allclose
from PIL import Image

import pliant
from pliant.envs.human.mouse_hand import FIGURES, MouseHand

RUN = "run", "pliant/UR5-Push-v0"


def test_a_video_shows_both_forces_and_a_plot_is_drawn(pliant_command, tmp_path):
    (tmp_path / "push.csv").write_text("time,ref_fx,ref_fy,ref_fz\n0,0,0,-40\n1,0,0,-40\n")
    options = "--estimator", "oracle", "--forces", "push.csv", "--seconds", 0.2
    assert pliant_command(*RUN, *options, "--video", "run.mp4", "--plot", "run.png")[0] == 0
    with av.open("run.mp4") as film:
        frames = [frame.to_ndarray(format="rgb24").astype(int) for frame in film.decode(video=0)]
    red, green, blue = frames[-1].T
    assert len(frames) == 6 and (red > 2 * green + 40).sum() > 100 and (blue > 3 * red + 60).sum() > 100
    assert np.asarray(Image.open("run.png")).std() > 10
    assert pliant_command(*RUN, *options, "--video", "run.gif")[0] == 0
    assert Image.open("run.gif").n_frames > 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--video run.txt", "kind of video"),
        ("--video run.gif --seconds 100", "up to 30 s"),
        ("--plot run.txt", "kind of picture"),
        ("--view --plot run.png", "cannot go with"),
        ("--view --hardware ur://127.0.0.1", "for simulation"),
    ],
)
def test_what_cannot_be_shown_is_refused(options, cause, pliant_command, tmp_path):
    status, _, error = pliant_command(*RUN, *options.split())
    assert status == 2 and cause in error and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("option", "remedy"), [("--view", "needs a screen"), ("--video=run.gif", "install libegl1")])
def test_without_a_screen_or_opengl_the_message_says_what_to_do(option, remedy, tmp_path):
    bare = {key: value for key, value in os.environ.items() if "DISPLAY" not in key} | {"MUJOCO_GL": "disable"}
    done = subprocess.run(
        [sys.executable, "-m", "pliant", *RUN, option], env=bare, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2 and remedy in done.stderr and not list(tmp_path.iterdir())


def test_a_puppets_hand_shares_a_pull_with_the_spring_and_is_no_stronger_than_a_person():
    env = make(realism="ideal", seconds=20)
    policy = pliant.make_policy(env, "oracle", "admittance(threshold=0)")
    (observation, info) = env.reset(seed=0)
    mouse_hand = env.backend.mouse_hand = MouseHand(env.backend.simulation, env.dt)
    start = info["true_pose"]
    forces = []
    for pull, seconds in ((0.1, 4), (5.0, 0.5), (None, 0.3)):
        mouse_hand.target = pull and np.add(start, (0, pull, 0, 0, 0, 0, 0))
        for _ in range(round(seconds / env.dt)):
            observation, *_, info = env.step(policy(observation))
        forces.append(info["wrench"][1])
    assert_allclose(forces[0], 0.1 / (1 / 150 + 1 / FIGURES["stiffness"]), rtol=0.02)
    assert 40 < forces[1] < 1.1 * FIGURES["strength"] and forces[2] == 0


def test_the_mouse_drags_the_tool_in_the_viewer(unavailable, request):
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        unavailable("The viewer's test needs Xvfb and xdotool.")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "600x450x24", "-nolisten", "tcp"]
    screen = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    request.addfinalizer(lambda: (screen.terminate(), screen.communicate()))
    shown = os.environ | {"DISPLAY": f":{screen.stdout.readline().strip()}"}
    program = (
        "import sys, pliant.cli, pliant.envs.tasks.push as p; p.Push.moves = lambda *_: []; sys.exit(pliant.cli.main())"
    )
    command = [sys.executable, "-c", program, *RUN, "--estimator", "wrist", "--view", "--seconds", "5", "--json"]
    with subprocess.Popen(command, env=shown, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as viewer:
        assert any("Hold Ctrl" in line for line in viewer.stderr)
        while viewer.poll() is None:
            drag = "mousemove 150 150 keydown ctrl mousedown 3 sleep 1 mousemove 200 170 sleep 0.5 mousemove 260 200"
            subprocess.run(["xdotool", *drag.split(), "sleep", "1.5", "mouseup", "3"], env=shown, check=True)
            time.sleep(0.2)
        assert viewer.returncode == 0
        assert json.load(viewer.stdout)["metrics"]["peak_offset"] > 20
