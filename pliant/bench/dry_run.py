"""Short trials ahead of a sweep, so that a mistake shows at once and each kernel is compiled only once."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict

import numpy as np

from pliant.bench.scoring import rehearse
from pliant.bench.suite import BASELINE, Case
from pliant.core.validation import InputError, UnsuitableError
from pliant.envs.single import ArmEnv
from pliant.policy import make_policy


def choose_trials(cases: Sequence[Case], must_run: bool) -> list[Case]:
    """One case for each name and option. Each is built, which checks it and compiles next to nothing.

    With `must_run`, it is a mistake if no contender can work.
    """
    trials = []
    tried = set[str]()
    unsuitable = {}
    for case in cases:
        parts = {f"{name} {value}" for name, value in asdict(case).items() if name not in ("seeds", "options")}
        parts |= {f"{case.task} {option}" for option in case.options.items()}
        if parts <= tried:
            continue
        try:
            with closing(ArmEnv(**case.env_options)) as env:
                make_policy(env, case.estimator, case.controller)
        except UnsuitableError as error:
            unsuitable[repr(case)] = error
            continue
        except InputError:
            raise
        except (Exception, SystemExit):  # the case's own run will report it
            pass
        trials.append(case)
        tried |= parts
    contenders = [repr(case) for case in cases if case.estimator != BASELINE]
    if must_run and contenders and all(case in unsuitable for case in contenders):
        raise unsuitable[contenders[0]]
    return trials


def run_trial(case: Case) -> None:
    """Run a case's first tick. Only a mistake in the input raises; the case's own run reports anything else."""
    try:
        rehearse(case)
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and not isinstance(error, UnsuitableError):
            raise


def compile_usual_policy() -> None:
    """Work for a second core, while the first trial is still compiling the simulation."""
    with closing(ArmEnv(robot="ur5", task="push")) as env:
        shapes = env.backend.observation.shapes
        make_policy(env, "kfo", "admittance").reset({key: np.zeros(shape) for key, shape in shapes.items()})
