"""Put the stability guard through reckless actions against hands of up to 5000 N/m, with and without it."""

import argparse

import numpy as np

import pliant
from pliant.bench.metrics.motion import longest_oscillation, oscillation
from pliant.bench.stress import run_adversarial_actions

STIFFNESSES = (400.0, 800.0, 1500.0, 2800.0, 5000.0)  # N/m
BATCH = np.repeat(STIFFNESSES, 4).tolist()  # each hand meets each strategy
WRISTS = pliant.Person(), pliant.Person(turn_stiffness=40.0)  # batches take these in turn

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--robot", default="ur5")
parser.add_argument("--episodes", type=int, default=len(BATCH), help="every second 20 meet the stiff wrist")
parser.add_argument("--unguarded", type=int, default=len(BATCH), help="how many of them to repeat without the guard")
arguments = parser.parse_args()

for guard, count in ((True, arguments.episodes), (False, arguments.unguarded)):
    rows = [
        (stiffness, longest_oscillation(episode), oscillation(episode), episode.failed)
        for seed in range(0, count, len(BATCH))
        for stiffness, episode in zip(
            BATCH,
            run_adversarial_actions(arguments.robot, BATCH, seed, guard=guard, person=WRISTS[seed // len(BATCH) % 2]),
            strict=True,
        )
    ]
    stiffnesses, durations, forces, failed = np.transpose(rows)
    print(
        f"guard {'on' if guard else 'off'}: {len(rows)} episodes, {failed.sum():.0f} failed, "
        f"{(durations > 1).sum()} oscillate for over 1 s (longest {durations.max():.2f} s); "
        f"{np.sqrt(np.mean(forces[stiffnesses == max(STIFFNESSES)] ** 2)):.1f} N RMS above 2 Hz on the stiffest hand"
    )
