"""Seeds for training and tuning. They lie far from those of any benchmark, so the robots and targets differ too."""

import numpy as np


def training_seeds(count: int, *key: int) -> list[int]:
    return [int(seed) for seed in np.random.default_rng(key).integers(2**40, 2**62, count)]
