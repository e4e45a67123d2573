"""How a collision, an assembly or a knock goes in one episode.

C is the force of the obstacle or the bore (N), and t_touch is when either is first touched. The impact is the 0.3 s
from t_touch. NaN means that a metric is undefined in this episode.
"""

import numpy as np

from pliant.bench.rollout import Episode, spans

IMPACT_TIME = 0.3  # s
FAINT_TORQUE = 2.0  # Nm at the hit link's joint, up to which an estimator is not expected to name the link
KNOCK_TIME = 0.8  # s over which a knock may move the arm


def detection_delay(episode: Episode) -> float:
    """The time that it takes to flag a collision, in ms: t_flag - t_touch.

    t_flag is the first flag at or after t_touch. Undefined without a touch, or without such a flag.
    """
    touch = _first_touch(episode)
    if touch is None:
        return np.nan
    flagged = episode["estimate.contact"][touch:]
    if not flagged.any():
        return np.nan
    return 1e3 * episode.dt * float(flagged.argmax())


def undetected(episode: Episode) -> float:
    """Whether a collision is missed, in %: 100 if no flag comes at t ≥ t_touch, else 0. Undefined without a touch."""
    if _first_touch(episode) is None:
        return np.nan
    return _event(np.isnan(detection_delay(episode)))


def false_detection(episode: Episode) -> float:
    """Whether a collision is flagged that is not there, in %: 100 if a flag comes at t < t_touch, else 0.

    In an episode without a touch, any flag counts.
    """
    return _event(episode["estimate.contact"][: _first_touch(episode)].any())


def faint_hit(episode: Episode) -> float:
    """Whether a collision is too faint to name its link, in %: 100 if max |τ_k| ≤ 2 Nm over the impact, else 0.

    τ_k is the torque that the contact puts on the joint of the hit link k. Undefined without a touch.
    """
    touch = _first_touch(episode)
    if touch is None:
        return np.nan
    hit_link = int(episode["contact_link"][touch])
    torque = episode["contact_tau"][_impact(episode, touch), hit_link]
    return _event(np.abs(torque).max() <= FAINT_TORQUE)


def right_link(episode: Episode) -> float:
    """Whether the estimator names the hit link k, in %: 100 if k_est(t*) = k, else 0.

    t* is the tick of the impact at which the estimated |τ_ext| is largest. Undefined for a faint hit, or without one.
    """
    touch = _first_touch(episode)
    if touch is None or faint_hit(episode):
        return np.nan
    impact = _impact(episode, touch)
    peak = np.linalg.norm(episode["estimate.tau_ext"][impact], axis=1).argmax()
    named_link = episode["estimate.link"][impact][peak]
    return _event(named_link == episode["contact_link"][touch])


def peak_force(episode: Episode) -> float:
    """The largest contact force, in N: max |C|. Undefined without a touch."""
    peak = float(np.linalg.norm(episode["contact_force"], axis=1).max())
    return np.nan if peak == 0 else peak


def final_force(episode: Episode) -> float:
    """The contact force at the last tick, in N: |C(t_end)|. Undefined without a touch."""
    if not episode["contact_force"].any():
        return np.nan
    return float(np.linalg.norm(episode["contact_force"][-1]))


def success(episode: Episode) -> float:
    """Whether the assembly succeeds, in %: 100 if the bearing ends seated and the episode has not failed, else 0."""
    return _event(episode["inserted"][-1] > 0 and not episode.failed)


def insertion_time(episode: Episode) -> float:
    """The time that the assembly takes, in s: t_seated - t_grasp. Undefined unless it succeeds."""
    if not success(episode):
        return np.nan
    seated = episode["inserted"].argmax()
    grasped = (episode["grip"] > 0).argmax()
    return episode.dt * float(seated - grasped)


def knock_shift(episode: Episode) -> float:
    """How far a knock moves the tool's position p, in mm. Undefined without a knock.

    mean over knocks of max |p(t) - p(t_knock)|, for t within 0.8 s after t_knock
    """
    knocks = spans(episode["scripted_wrench"].any(axis=1))
    if not knocks:
        return np.nan

    position = episode["true_pose"][:, :3]
    ticks = round(KNOCK_TIME / episode.dt)
    distances = []
    for knock in knocks:
        translation = position[knock.start : knock.start + ticks] - position[knock.start]
        distances.append(np.linalg.norm(translation, axis=1).max())
    return 1e3 * float(np.mean(distances))


def _first_touch(episode: Episode) -> int | None:
    """The tick of t_touch, or None if nothing is touched."""
    touching = episode["contact_link"] >= 0
    return int(touching.argmax()) if touching.any() else None


def _impact(episode: Episode, touch: int) -> slice:
    return slice(touch, touch + round(IMPACT_TIME / episode.dt))


def _event(happened: bool) -> float:
    return 100.0 if happened else 0.0
