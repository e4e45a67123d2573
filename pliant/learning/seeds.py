"""Seeds for training and tuning."""

import numpy as np

# Far above the seeds of any benchmark, so that training meets other robots and other targets than the test does.
MIN_SEED = 2**40
MAX_SEED = 2**62


def training_seeds(num_seeds: int, *key: int) -> list[int]:
    """Seeds of episodes. The same `key`, such as a run's seed and a generation, always gives the same ones."""
    rng = np.random.default_rng(key)
    return [int(seed) for seed in rng.integers(MIN_SEED, MAX_SEED, num_seeds)]
