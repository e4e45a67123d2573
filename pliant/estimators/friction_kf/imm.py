"""The kernels of `FrictionKF`: an interacting pair of Kalman filters.

Per joint, p' = μ - f - slack - level·f - gain·τ - offset - wander + τ_ext, where f is the predicted friction.
`slack` is the error of its presliding state, which sliding wipes out and each reversal renews. In the first
filter τ_ext is zero; in the second it is a Gauss-Markov process with the covariance of the contact prior.
"""

import math

from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.kalman import apply_covariance_update, update_scalar
from pliant.robots.dynamics.friction import after_travel, friction_torque
from pliant.robots.model_errors import VIBRATION_SPEED

MOMENTUM, SLACK, LEVEL, GAIN, OFFSET, WANDER, CONTACT = range(7)  # the state's blocks, of one value per joint
BLOCKS = 7
# A joint's step: for each block, how much of it goes into the momentum, how much is kept, and the noise added.
_INTO = 0
_KEPT = BLOCKS
_NOISE = 2 * BLOCKS
_INPUT = 3 * BLOCKS
_VARIANCE = 3 * BLOCKS + 1
STEP_FIELDS = 3 * BLOCKS + 2
LOAD_TIME = 0.05  # s over which the load is averaged

# These were tuned together, on a real UR5's recordings and on simulated training people: see `docs/methods.md`.
# The slack that is added, as a share of the dry friction: per unit of z, on coming to rest, per √s at rest, and
# per √s at rest while other joints shake the arm.
REVERSAL = 0.03
STOPPING = 3.5
RESTING = 0.03
STIRRED = 2.0
STICKING_SPEED, SLACK_TRAVEL, SLACK_TIME = 0.075, 6e-4, 75.0  # rad/s; rad and s over which slack fades
FRICTION_TIMING = 3.5  # ticks by which a change of friction may be mistimed
WANDER_SHARE, WANDER_TIME = 0.33, 0.22  # of the robot file's figure; s
RIPPLE_ANGLE, RIPPLE_TIME = 0.45, 0.2  # rad of its phase, and at most so many s, over which ripple is alike
LEAST_ERROR, ADAPTATION = 2e-4, 0.02  # of the torque limit; per √s, of an error's stated size
OFFSET_PER_TRAVEL = 60.0  # s of that adaptation that one rad of travel counts as
VELOCITY_DISTRUST = 12.0  # times its stated noise
ONSET_RATE, RELEASE_RATE = 0.65, 0.5  # 1/s
EVIDENCE = 1.5  # the weight of the likelihoods, which the cautious noises above would otherwise make too timid

FIGURES = record_type(
    **dict.fromkeys(("torque_wander", "torque_noise", "torque_ripple", "velocity_noise", "position_step"), float),
    **dict.fromkeys(("limit", "cycles", "offset", "gain_error", "friction_error", "link_friction"), float),
)
JOINT = record_type(**dict.fromkeys(("q", "z", "load", "rate", "friction", "torque", "sliding"), float))


@kernel
def advance(
    figures: Records,
    friction: Records,
    all_joints: Records,
    states: Array,
    covariances: Array,
    chances: Array,
    doubts: Array,
    priors: Array,
    contact_time: float,
    dt: float,
    restart: Flags,
    fresh: Flags,
    q: Array,
    dq: Array,
    tau: Array,
    inertia: Array,
    gravity: Array,
    momentum: Array,
    rate: Array,
    spare: Array,
    steps: Array,
) -> None:
    n = len(figures)
    for i in range(len(states)):
        joints = all_joints[i]
        if fresh[i]:
            for j in range(n):
                joint = joints[j]
                joint.q = q[i, j]
                joint.load = gravity[i, j]
                joint.torque = tau[i, j]
                joint.z = math.copysign(1.0, dq[i, j]) if abs(dq[i, j]) > 0.05 else 0.0
                joint.friction = friction_torque(friction[j], joint.z, dq[i, j], joint.load)
                joint.rate = rate[i, j]
                joint.sliding = abs(joint.z)
            _start(figures, friction, joints, states[i], covariances[i], momentum[i], inertia[i], restart[i])
            chances[i] = 0.0
        elif dt > 0.0:
            stirring = 0.0
            for j in range(n):
                stirring = max(stirring, min(abs(dq[i, j]) / VIBRATION_SPEED, 1.0) ** 2)
            for j in range(n):
                _plan_step(
                    figures[j], friction[j], joints[j], dt, q[i, j], dq[i, j], tau[i, j], rate[i, j], stirring, steps[j]
                )
                steps[j, _KEPT + CONTACT] = math.exp(-dt / contact_time)
                steps[j, _VARIANCE] = 1e-10
                for k in range(n):
                    shaking = min(abs(dq[i, k]) / VIBRATION_SPEED, 1.0)
                    steps[j, _VARIANCE] += inertia[i, j, k] ** 2 * (
                        (VELOCITY_DISTRUST * max(shaking, 0.1) * figures[k].velocity_noise) ** 2 + 1e-7
                    )
            odds = _mix(states[i], covariances[i], chances[i], dt, spare[0])
            for mode in range(2):
                state = states[i, mode]
                covariance = covariances[i, mode]
                _predict(state, covariance, steps, priors[i], mode == 1, spare[0])
                for j in range(n):
                    surprise = update_scalar(state, covariance, j, momentum[i, j], steps[j, _VARIANCE], spare, j)
                    odds += EVIDENCE * (0.5 - mode) * surprise
                apply_covariance_update(covariance, spare, n)
            chances[i] = 1.0 / (1.0 + math.exp(min(-odds, 50.0)))
        for j in range(n):
            # Seals and cables on the link's side may keep some of a push after it ends.
            doubts[i, j] = _doubt(covariances[i, 1], joints[j], j, n) + figures[j].link_friction ** 2


@kernel
def _doubt(covariance: Array, joint: Record, j: int, n: int) -> float:
    """The variance of the sum of joint j's errors."""
    weights = (0.0, 1.0, joint.friction, joint.torque, 1.0, 1.0)
    total = 0.0
    for row in range(SLACK, CONTACT):
        for column in range(SLACK, CONTACT):
            total += weights[row] * covariance[row * n + j, column * n + j] * weights[column]
    return max(total, 0.0)


@kernel
def _start(
    figures: Records,
    friction: Records,
    joints: Records,
    states: Array,
    covariances: Array,
    momentum: Array,
    inertia: Array,
    forgets: bool,
) -> None:
    """After a gap in the readings, what has been learned of the model is kept."""
    n = len(figures)
    for block in range(BLOCKS):
        if not forgets and LEVEL <= block <= OFFSET:
            continue
        for j in range(n):
            own = figures[j]
            row = block * n + j
            dry = friction[j].coulomb + friction[j].load * abs(joints[j].load)
            slack = dry * (0.6 if joints[j].z == 0.0 else 0.1)
            offset = math.hypot(own.offset, LEAST_ERROR * own.limit)
            spreads = (
                0.05 * inertia[j, j],
                slack,
                own.friction_error,
                own.gain_error,
                offset,
                WANDER_SHARE * own.torque_wander,
                0.0,
            )
            for mode in range(2):
                states[mode, row] = momentum[j] if block == MOMENTUM else 0.0
                for k in range(BLOCKS * n):
                    covariances[mode, row, k] = covariances[mode, k, row] = 0.0
                covariances[mode, row, row] = spreads[block] ** 2


@kernel
def _plan_step(
    own: Record,
    friction: Record,
    joint: Record,
    dt: float,
    q: float,
    dq: float,
    tau: float,
    rate: float,
    stirring: float,
    step: Array,
) -> None:
    """Advance one joint's friction, and write what this tick does to each of its states."""
    travel = q - joint.q
    share = min(dt / LOAD_TIME, 1.0)
    z = after_travel(joint.z, travel, friction.presliding)
    joint.load += share * (tau - joint.friction - joint.load)
    joint.torque += share * (tau - joint.torque)
    torque = friction_torque(friction, z, dq, joint.load)
    dry = friction.coulomb + friction.load * abs(joint.load)
    mean_friction = 0.5 * (torque + joint.friction)
    shaking = min(abs(dq) / VIBRATION_SPEED, 1.0)
    step[_INPUT] = dt * (0.5 * (rate + joint.rate) - mean_friction)
    for block in range(BLOCKS):
        step[_INTO + block] = -dt
        step[_KEPT + block] = 1.0
        step[_NOISE + block] = 0.0
    step[_INTO + MOMENTUM] = 1.0
    step[_INTO + CONTACT] = dt
    step[_INTO + LEVEL] = -dt * mean_friction
    step[_INTO + GAIN] = -dt * joint.torque

    ripple_time = min(RIPPLE_TIME, RIPPLE_ANGLE / (own.cycles * abs(dq) + 1e-9))
    white = (own.torque_noise**2 + (LEAST_ERROR * own.limit) ** 2) * dt + (
        shaking * own.torque_ripple
    ) ** 2 * ripple_time
    step[_NOISE + MOMENTUM] = dt * white + (FRICTION_TIMING * dt * (torque - joint.friction)) ** 2
    sliding = 1.0 - math.exp(-((dq / STICKING_SPEED) ** 2))
    sliding = joint.sliding + share * (sliding - joint.sliding)
    stopping = max(joint.sliding - sliding, 0.0)
    joint.sliding = sliding
    step[_KEPT + SLACK] = math.exp(-abs(travel) / (friction.presliding + SLACK_TRAVEL) - dt / SLACK_TIME)
    relaxing = STOPPING**2 * stopping + (RESTING**2 + STIRRED**2 * stirring) * dt * (1.0 - sliding)
    step[_NOISE + SLACK] = dry**2 * (REVERSAL**2 * abs(z - joint.z) + relaxing)
    step[_KEPT + WANDER] = math.exp(-dt / WANDER_TIME)
    step[_NOISE + WANDER] = (WANDER_SHARE * own.torque_wander) ** 2 * (1.0 - step[_KEPT + WANDER] ** 2)
    step[_NOISE + LEVEL] = (ADAPTATION * own.friction_error) ** 2 * dt
    step[_NOISE + OFFSET] = (ADAPTATION * own.offset) ** 2 * (dt + OFFSET_PER_TRAVEL * abs(travel))
    joint.q = q
    joint.z = z
    joint.friction = torque
    joint.rate = rate


@kernel
def _mix(states: Array, covariances: Array, chance: float, dt: float, difference: Array) -> float:
    """Let contacts begin and end. Return the log odds of a contact before this tick's reading."""
    begins = (1.0 - chance) * min(ONSET_RATE * dt, 0.5)
    ends = chance * min(RELEASE_RATE * dt, 0.5)
    chance += begins - ends
    into_free, into_contact = ends / (1.0 - chance), begins / chance  # the share that comes from the other filter
    for row in range(len(difference)):
        difference[row] = states[1, row] - states[0, row]
        states[0, row] += into_free * difference[row]
        states[1, row] -= into_contact * difference[row]
    for row in range(len(difference)):
        free = covariances[0, row]
        touched = covariances[1, row]
        for k in range(len(difference)):
            change = touched[k] - free[k]
            apart = difference[row] * difference[k]
            free[k] += into_free * (change + (1.0 - into_free) * apart)
            touched[k] += into_contact * ((1.0 - into_contact) * apart - change)
    return math.log(chance / (1.0 - chance))


@kernel
def _predict(state: Array, covariance: Array, steps: Array, prior: Array, is_touched: bool, kept: Array) -> None:
    """x ← F·x and P ← F·P·Fᵀ + Q, where F scales each state and adds each joint's own into its momentum."""
    n = len(steps)
    size = len(state)
    blocks = BLOCKS if is_touched else CONTACT
    for j in range(n):
        state[j] += steps[j, _INPUT]
        for block in range(BLOCKS):
            kept[block * n + j] = steps[j, _KEPT + block] * (block < blocks)
        for block in range(1, blocks):
            momentum = covariance[j]
            own = covariance[block * n + j]
            into = steps[j, _INTO + block]
            state[j] += into * state[block * n + j]
            for k in range(size):
                momentum[k] += into * own[k]
    for j in range(n):  # Fᵀ mixes only the columns of the momentum, and the rest of those follow by symmetry
        for k in range(j + 1):
            total = covariance[j, k]
            for block in range(1, blocks):
                total += steps[k, _INTO + block] * covariance[j, block * n + k]
            covariance[j, k] = covariance[k, j] = total
    for row in range(size):
        own = covariance[row]
        own_kept = kept[row]
        state[row] *= own_kept
        for k in range(size):
            own[k] *= own_kept * kept[k]
        for j in range(n if row >= n else 0):
            own[j] = covariance[j, row]
    for j in range(n):
        for block in range(CONTACT):
            covariance[block * n + j, block * n + j] += steps[j, _NOISE + block]
        for k in range(n if is_touched else 0):
            covariance[CONTACT * n + j, CONTACT * n + k] += (1.0 - steps[j, _KEPT + CONTACT] ** 2) * prior[j, k]
