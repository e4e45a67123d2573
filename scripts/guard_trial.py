"""Put the stability guard through reckless actions against hands of up to 5000 N/m, with and without it."""

import argparse
from typing import NamedTuple

import numpy as np

import pliant
from pliant.bench.metrics.motion import longest_oscillation, oscillation
from pliant.bench.stress import run_adversarial_actions

HAND_STIFFNESSES = (400.0, 800.0, 1500.0, 2800.0, 5000.0)  # N/m
ACTION_PATTERNS = 4  # the arms of a batch take them in turn: random, fast bang-bang, the lightest, slow bang-bang
BATCH = np.repeat(HAND_STIFFNESSES, ACTION_PATTERNS).tolist()  # each arm's hand, so that each meets each pattern
STIFF_WRIST = 40.0  # Nm/rad; the stiffest of the test people
PEOPLE = (pliant.Person(), pliant.Person(turn_stiffness=STIFF_WRIST))  # the batches take these in turn
LONG_OSCILLATION = 1.0  # s


class Outcome(NamedTuple):
    """How one episode went."""

    hand_stiffness: float  # N/m
    longest_oscillation: float  # s
    oscillating_force: float  # N; RMS above 2 Hz
    failed: bool


def run_trial(robot: str, num_episodes: int, guard: bool) -> list[Outcome]:
    """Run whole batches until there are at least `num_episodes`."""
    outcomes = []
    for batch_index, seed in enumerate(range(0, num_episodes, len(BATCH))):
        person = PEOPLE[batch_index % len(PEOPLE)]
        episodes = run_adversarial_actions(robot, BATCH, seed, guard=guard, person=person)
        for stiffness, episode in zip(BATCH, episodes, strict=True):
            outcomes.append(Outcome(stiffness, longest_oscillation(episode), oscillation(episode), episode.failed))
    return outcomes


def summarise(outcomes: list[Outcome]) -> str:
    num_failed = sum(outcome.failed for outcome in outcomes)
    durations = np.array([outcome.longest_oscillation for outcome in outcomes])
    num_long = (durations > LONG_OSCILLATION).sum()
    forces = [outcome.oscillating_force for outcome in outcomes if outcome.hand_stiffness == max(HAND_STIFFNESSES)]
    force_rms = np.sqrt(np.mean(np.square(forces)))
    return (
        f"{len(outcomes)} episodes, {num_failed} failed, "
        f"{num_long} oscillate for over {LONG_OSCILLATION:g} s (longest {durations.max():.2f} s); "
        f"{force_rms:.1f} N RMS above 2 Hz on the stiffest hand"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robot", default="ur5", help="ur5, panda, lwr, or a robot file")
    parser.add_argument("--episodes", type=int, default=len(BATCH), help="how many to run with the guard, 20 at a time")
    parser.add_argument("--unguarded", type=int, default=len(BATCH), help="how many of them to repeat without it")
    arguments = parser.parse_args()

    print("guard on:", summarise(run_trial(arguments.robot, arguments.episodes, guard=True)))
    print("guard off:", summarise(run_trial(arguments.robot, arguments.unguarded, guard=False)))


if __name__ == "__main__":
    main()
