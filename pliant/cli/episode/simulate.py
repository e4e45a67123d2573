"""A simulated episode and its metrics."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from pliant.bench.metrics.registry import METRICS, measure
from pliant.bench.rollout import Episode, run_episodes
from pliant.cli.episode.request import EpisodeRequest
from pliant.cli.output import format_number, print_json, print_note, print_table, progress
from pliant.envs.backends.simulated import SimulatedBackend
from pliant.envs.batched import ArmBatchEnv
from pliant.logs.recorder import LOGGED_SIGNALS, Recorder
from pliant.policy.base import Policy
from pliant.policy.factory import make_policy


def simulate(
    request: EpisodeRequest, recorder: Recorder | None, *, video: Path | None, plot: Path | None, json: bool
) -> None:
    """Run the episode, write the video and the plot if they are asked for, and print the metrics."""
    episode = _run(request, recorder, video)
    metrics = measure(episode)
    seconds = float(episode.time[-1])
    title = f"{request.env_id}, {request.policy_name}, seed {request.seed}"
    if plot:
        from pliant.bench.reporting.episode_figures import save_episode_plot

        save_episode_plot(plot, episode, title)

    if json:
        print_json(request.summary() | {"seconds": seconds, "failed": episode.failed, "metrics": metrics})
    else:
        outcome = f"failed after {seconds:.2f} s" if episode.failed else f"{seconds:g} s"
        rows = [(METRICS[name].heading, format_number(value)) for name, value in metrics.items()]
        print_table(f"{title}: {outcome}", ["", ""], rows)
    for path in (video, plot):
        if path:
            print_note(f"Wrote {path}.")


def _run(request: EpisodeRequest, recorder: Recorder | None, video: Path | None) -> Episode:
    """Run a batch of one arm, as the benchmark would. The log and the video are written as it goes."""
    with ExitStack() as stack:
        env = ArmBatchEnv(**request.env_options, render_mode="rgb_array" if video else None)
        stack.enter_context(closing(env))
        backend = env.backend
        assert isinstance(backend, SimulatedBackend)

        num_frames = 0
        if video:
            from pliant.bench.reporting.video import FRAME_RATE, video_writer

            add_frame = stack.enter_context(video_writer(video, env.ticks * env.dt))

        def capture(policy: Policy, observation: dict[str, Any]) -> dict[str, Any]:
            nonlocal num_frames
            if recorder:
                row = {key: observation[key][0] for key in LOGGED_SIGNALS if key in observation}
                row["ref"] = backend.truth["wrench"][0, :3]
                recorder.add(row)
            if video:
                time = observation["time"][0] + env.dt / 2  # so that each frame shows the nearest tick
                while num_frames <= time * FRAME_RATE:
                    add_frame(backend.render(0, policy.estimate.wrench[0]))
                    num_frames += 1
            return {}  # no further signals for the episode to keep

        advance = stack.enter_context(progress("Ticks", env.ticks))
        policy = make_policy(env, request.estimator, request.controller)
        (episode,) = run_episodes(env, policy, [request.seed], advance, capture)
    return episode
