"""How a collision, an assembly or a knock goes in one episode. NaN means that a figure is undefined."""

import numpy as np

from pliant.bench.rollout import Episode, spans

CLEAR_TORQUE = 2.0  # Nm at the hit link's own joint, below which the link is not expected to be told
IMPACT_TIME = 0.3  # s from the first touch within which the link is named
KNOCK_TIME = 0.8  # s over which a knock may move the arm


def detection_delay(episode: Episode) -> float:
    flagged = np.flatnonzero(episode["estimate.contact"][_first_touch(episode) :])
    return 1e3 * episode.dt * float(flagged[0]) if len(flagged) else np.nan


def undetected(episode: Episode) -> float:
    return 100.0 * np.isnan(detection_delay(episode)) if _first_touch(episode) < len(episode.time) else np.nan


def false_detection(episode: Episode) -> float:
    return 100.0 * episode["estimate.contact"][: _first_touch(episode)].any()


def faint_hit(episode: Episode) -> float:
    impact = _impact(episode)
    if impact.start == len(episode.time):
        return np.nan
    link = int(episode["contact_link"][impact.start])
    return 100.0 * (np.abs(episode["contact_tau"][impact, link]).max() <= CLEAR_TORQUE)


def right_link(episode: Episode) -> float:
    """The estimator's answer is the link that it names when its own residual is largest."""
    if faint_hit(episode) != 0:
        return np.nan
    impact = _impact(episode)
    largest = np.linalg.norm(episode["estimate.tau_ext"][impact], axis=1).argmax()
    return 100.0 * (episode["estimate.link"][impact][largest] == episode["contact_link"][impact.start])


def peak_force(episode: Episode) -> float:
    return float(np.linalg.norm(episode["contact_force"], axis=1).max()) or np.nan


def final_force(episode: Episode) -> float:
    return float(np.linalg.norm(episode["contact_force"][-1])) if episode["contact_force"].any() else np.nan


def success(episode: Episode) -> float:
    return 100.0 * (episode["inserted"][-1] > 0 and not episode.failed)


def insertion_time(episode: Episode) -> float:
    return (
        episode.dt * float(episode["inserted"].argmax() - (episode["grip"] > 0).argmax())
        if success(episode)
        else np.nan
    )


def knock_shift(episode: Episode) -> float:
    positions = episode["true_pose"][:, :3]
    ticks = round(KNOCK_TIME / episode.dt)
    knocks = [span.start for span in spans(episode["scripted_wrench"].any(axis=1))]
    shifts = [np.linalg.norm(positions[start : start + ticks] - positions[start], axis=1).max() for start in knocks]
    return 1e3 * float(np.mean(shifts)) if shifts else np.nan


def _first_touch(episode: Episode) -> int:
    return int(np.append(episode["contact_link"] >= 0, True).argmax())


def _impact(episode: Episode) -> slice:
    return slice(_first_touch(episode), _first_touch(episode) + round(IMPACT_TIME / episode.dt))
