"""The part of `pliant run` that simulates an episode and scores it."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from pliant.bench.metrics.registry import METRICS, measure
from pliant.bench.rollout import run_episodes
from pliant.cli.output import figure, print_json, print_note, print_table, progress
from pliant.envs.backends.simulated import SimulatedBackend
from pliant.envs.batched import ArmBatchEnv
from pliant.logs.recorder import LOGGED, Recorder
from pliant.policy import Policy, make_policy


def simulate(
    chosen: dict[str, Any],
    parts: tuple[str, Any],
    recorder: Recorder | None,
    case: dict[str, Any],
    *,
    video: Path | None,
    plot: Path | None,
    json: bool,
) -> None:
    with ExitStack() as stack:
        env = stack.enter_context(closing(ArmBatchEnv(**chosen, render_mode="rgb_array" if video else None)))
        episodes = env.backend
        frames = 0
        assert isinstance(episodes, SimulatedBackend)
        if video:
            from pliant.bench.reporting.video import FRAME_RATE, video_writer

            add_frame = stack.enter_context(video_writer(video, env.ticks * env.dt))

        def keep(policy: Policy, observation: dict[str, Any]) -> dict[str, Any]:
            nonlocal frames
            if recorder:
                reported = {key: observation[key][0] for key in LOGGED if key in observation}
                recorder.add(reported | {"ref": episodes.truth["wrench"][0, :3]})
            while video and frames <= (observation["time"][0] + env.dt / 2) * FRAME_RATE:
                add_frame(episodes.render(0, policy.estimate.wrench[0]))
                frames += 1
            return {}

        advance = stack.enter_context(progress("Ticks", env.ticks))
        (episode,) = run_episodes(env, make_policy(env, *parts), [case["seed"]], advance, keep)
    metrics = measure(episode)
    duration = float(episode.time[-1])
    title = "{env}, {estimator} + {controller}, seed {seed}".format(**case)
    if plot:
        from pliant.bench.reporting.episode_figures import save_episode_plot

        save_episode_plot(plot, episode, title)
    if json:
        print_json(case | {"seconds": duration, "failed": episode.failed, "metrics": metrics})
    else:
        outcome = f"failed after {duration:.2f} s" if episode.failed else f"{duration:g} s"
        rows = [(METRICS[name].heading, figure(value)) for name, value in metrics.items()]
        print_table(f"{title}: {outcome}", ["", ""], rows)
    for path in filter(None, (video, plot)):
        print_note(f"Wrote {path}.")
