"""Seeing an episode: videos, plots and the viewer."""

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
from pliant.envs.human.mouse_hand import HAND_PARAMS, MouseHand

RUN = ("run", "pliant/UR5-Push-v0")


def test_a_video_shows_both_forces_and_a_plot_is_drawn(pliant_command, tmp_path):
    (tmp_path / "push.csv").write_text("time,ref_fx,ref_fy,ref_fz\n0,0,0,-40\n1,0,0,-40\n")
    options = ("--estimator", "oracle", "--forces", "push.csv", "--seconds", 0.2)
    assert pliant_command(*RUN, *options, "--video", "run.mp4", "--plot", "run.png")[0] == 0
    with av.open("run.mp4") as film:
        frames = [frame.to_ndarray(format="rgb24").astype(int) for frame in film.decode(video=0)]
    red, green, blue = frames[-1].T
    assert len(frames) == 6
    assert (red > 2 * green + 40).sum() > 100, "the red arrow is missing"
    assert (blue > 3 * red + 60).sum() > 100, "the blue arrow is missing"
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
    assert status == 2
    assert cause in error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("option", "remedy"), [("--view", "needs a screen"), ("--video=run.gif", "install libegl1")])
def test_without_a_screen_or_opengl_the_message_says_what_to_do(option, remedy, tmp_path):
    headless = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    headless["MUJOCO_GL"] = "disable"
    done = subprocess.run(
        [sys.executable, "-m", "pliant", *RUN, option], env=headless, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert remedy in done.stderr
    assert not list(tmp_path.iterdir())


def test_the_mouse_hand_pulls_in_series_with_the_spring_and_is_no_stronger_than_a_person():
    env = make(realism="ideal", seconds=20)
    policy = pliant.make_policy(env, "oracle", "admittance(threshold=0)")
    observation, info = env.reset(seed=0)
    start = info["true_pose"]
    mouse_hand = MouseHand(env.backend.simulation, env.dt)
    env.backend.mouse_hand = mouse_hand

    def force_after(pull, seconds):
        """The force along y (N), with the mouse `pull` metres from the start, or with None, let go."""
        nonlocal observation
        mouse_hand.target = None if pull is None else np.add(start, (0, pull, 0, 0, 0, 0, 0))
        for _ in range(round(seconds / env.dt)):
            observation, *_, info = env.step(policy(observation))
        return info["wrench"][1]

    spring = 150  # N/m
    series_stiffness = 1 / (1 / spring + 1 / HAND_PARAMS["stiffness"])
    assert_allclose(force_after(0.1, seconds=4), 0.1 * series_stiffness, rtol=0.02)
    assert 40 < force_after(5.0, seconds=0.5) < 1.1 * HAND_PARAMS["strength"]
    assert force_after(None, seconds=0.3) == 0


@pytest.fixture
def virtual_screen(unavailable):
    """The environment variables of a process that is to use a new virtual screen."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        unavailable("The viewer's test needs Xvfb and xdotool.")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "600x450x24", "-nolisten", "tcp"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    yield os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}"}
    server.terminate()
    server.communicate()


def test_the_mouse_drags_the_tool_in_the_viewer(virtual_screen):
    program = """
import sys
import pliant.cli
from pliant.envs.tasks.push import PushTask

PushTask.moves = lambda *_: []  # so that only the mouse moves the tool
sys.exit(pliant.cli.main())
"""
    command = [sys.executable, "-c", program, *RUN, "--estimator", "wrist", "--view", "--seconds", "5", "--json"]
    grab = "mousemove 150 150 keydown ctrl mousedown 3 sleep 1"
    pull = "mousemove 200 170 sleep 0.5 mousemove 260 200 sleep 1.5 mouseup 3"
    pipe = subprocess.PIPE
    with subprocess.Popen(command, env=virtual_screen, stdout=pipe, stderr=pipe, text=True) as viewer:
        assert any("Hold Ctrl" in line for line in viewer.stderr)
        while viewer.poll() is None:
            subprocess.run(["xdotool", *grab.split(), *pull.split()], env=virtual_screen, check=True)
            time.sleep(0.2)
        assert viewer.returncode == 0
        assert json.load(viewer.stdout)["metrics"]["peak_offset"] > 20
