"""Each `v0` environment gives the episodes that it gave at the release, for the same seed and actions."""

import numpy as np
import pytest

from . import episodes
from .release import STORED

TOLERANCE = 1e-6


def read_arrays(name):
    with np.load(STORED / name) as file:
        return dict(file)


PATHS = read_arrays("paths.npz")
EPISODES = read_arrays("episodes.npz")


@pytest.mark.parametrize("episode", EPISODES)
def test_an_episode_is_as_it_was(episode):
    name, law = episode.split()
    released = EPISODES[episode]
    ticks = released["tick"].tolist()
    samples = episodes.play(f"pliant/{name}", law, PATHS[name], set(ticks))
    assert [sample["tick"] for sample in samples] == ticks
    for key in released.dtype.names:
        present = np.array([sample[key] for sample in samples])
        np.testing.assert_allclose(present, released[key], rtol=0, atol=TOLERANCE, strict=True, err_msg=key)
