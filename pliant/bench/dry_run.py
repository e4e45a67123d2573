"""Dry runs ahead of a sweep, so that a mistake shows at once and each kernel is compiled only once."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from pliant.bench.scoring import time_policy
from pliant.bench.suite import Case
from pliant.bench.traits import load_traits
from pliant.core.defaults import DEFAULT_ESTIMATOR
from pliant.core.validation import InputError, UnsuitableError
from pliant.envs.single import ArmEnv
from pliant.policy.factory import make_policy


def choose_dry_runs(cases: Sequence[Case], must_run: bool) -> list[Case]:
    """A few of the cases that together use every name and every option.

    The environment and the policy of each are constructed. That checks them, and compiles next to nothing.

    Raises:
        InputError: If a case has a mistake in it.
        UnsuitableError: If `must_run` is set, and no case but the zero baseline can work.
    """
    chosen = []
    covered: set[str] = set()
    unsuitable: dict[int, UnsuitableError] = {}  # by the index of the case
    for index, case in enumerate(cases):
        ingredients = _ingredients(case)
        if ingredients <= covered:
            continue
        try:
            with closing(ArmEnv(**case.env_options)) as env:
                make_policy(env, case.estimator, case.controller)
        except UnsuitableError as error:
            unsuitable[index] = error
            continue
        except InputError:
            raise
        except (Exception, SystemExit):
            pass  # the full run of the case will report it
        chosen.append(case)
        covered |= ingredients

    if must_run and unsuitable:
        wanted = [index for index, case in enumerate(cases) if not load_traits(case.estimator)["answers_zero"]]
        if wanted and all(index in unsuitable for index in wanted):
            raise unsuitable[wanted[0]]
    return chosen


def dry_run(case: Case) -> None:
    """Run the first tick of a case. Only a mistake in the input raises; the full run reports anything else."""
    try:
        time_policy(case)
    except UnsuitableError:
        pass
    except InputError:
        raise
    except (Exception, SystemExit):
        pass


def compile_default_policy() -> None:
    """Compile the default policy's kernels. A second core can do so while the first compiles the simulation."""
    with closing(ArmEnv(robot="ur5", task="push")) as env:
        # Resetting the environment would compile the simulation too, so the observation is made up.
        observation = {key: np.zeros(shape) for key, shape in env.backend.observation.shapes.items()}
        make_policy(env, DEFAULT_ESTIMATOR, "admittance").reset(observation)


def _ingredients(case: Case) -> set[str]:
    """What a dry run of this case would put to the test. An option counts once for each task."""
    names = {
        f"robot {case.robot}",
        f"task {case.task}",
        f"realism {case.realism}",
        f"estimator {case.estimator}",
        f"controller {case.controller}",
        f"stiffnesses {case.stiffnesses}",
    }
    options = {f"option of {case.task} {name}={value!r}" for name, value in case.options.items()}
    return names | options
