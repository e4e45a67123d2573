"""One tick of `friction-kf`: an interacting-multiple-model (IMM) filter with two modes.

Each mode is a Kalman filter on (2) and (3). In the mode FREE (0), τ_ext is zero. In the mode TOUCHED (1), it follows
the contact prior (5). The mode is a Markov chain, and c is the probability that it is TOUCHED. A tick has four steps.

Mix. Contacts begin and end, so each filter m starts from a blend of itself and the other filter o:

    begins = (1 - c)·ONSET_RATE·dt,    ends = c·RELEASE_RATE·dt,    c ← c + begins - ends       (6)
    x_m ← x_m + λ_m·(x_o - x_m),    with λ_0 = ends/(1 - c) and λ_1 = begins/c                  (7)
    P_m ← P_m + λ_m·(P_o - P_m) + λ_m·(1 - λ_m)·(x_1 - x_0)·(x_1 - x_0)ᵀ                        (8)

Predict each filter by (2):

    x ← F·x + u,    P ← F·P·Fᵀ + Q,    with u = dt·(μ - f) in the momentum's rows               (9)

Correct each filter by (3), as any Kalman filter. That also gives the likelihood L_m of the measured momentum:

    L_m = N(y; p_m, P_m[p, p] + R)                                                              (10)

Weigh the modes, by Bayes' rule with a weight on the evidence:

    logit(c) ← logit(c) + EVIDENCE_WEIGHT·ln(L_1/L_0)                                           (11)

While c is small, the errors of the model adapt in FREE, and mixing hands them to TOUCHED. While c is large, TOUCHED
explains the momentum by τ_ext. FREE then takes the push for an error, but mixing keeps overwriting FREE with TOUCHED.
So a push is not learned away.
"""

import math
from typing import NamedTuple

from pliant.core.types import Array, Flags, Records
from pliant.estimators.friction_kf.model import (
    FRICTION_SCALE,
    MOMENTUM,
    NUM_BLOCKS,
    OFFSET,
    TAU_EXT,
    TORQUE_GAIN,
    advance_history,
    set_momentum_step,
    start_history,
)
from pliant.estimators.friction_kf.noise import initial_stds, measurement_variance, set_process_noise, vibration
from pliant.numerics.jit import kernel
from pliant.numerics.kalman import apply_covariance_update, update_scalar

FREE = 0
TOUCHED = 1
NUM_MODES = 2

ONSET_RATE = 0.65  # 1/s, at which a contact begins on a free arm
RELEASE_RATE = 0.5  # 1/s, at which a contact ends
MAX_SWITCH_PROBABILITY = 0.5  # the cap on each rate·dt in (6), for a very long step
EVIDENCE_WEIGHT = 1.5  # above 1, because the cautious variances in `noise` flatten the likelihoods
MIN_LOG_ODDS = -50.0  # the floor on logit(c), so that c stays above zero


class Model(NamedTuple):
    """What is the same for every arm and every tick. The arms have n joints."""

    errors: Records  # (n,) of JOINT_ERRORS
    friction: Records  # (n,) the coefficients of (4)


class Filters(NamedTuple):
    """The two filters of each arm."""

    x: Array  # (arms, modes, 7n) states
    P: Array  # (arms, modes, 7n, 7n) their covariances
    contact_probability: Array  # (arms,) c
    histories: Records  # (arms, n) of JOINT_HISTORY


class Work(NamedTuple):
    """Scratch for one arm's tick."""

    steps: Records  # (n,) of JOINT_STEP
    matrix: Array  # (n, 7n)


class Inputs(NamedTuple):
    """One tick's readings, and the nominal model's terms at them."""

    episode_start: Flags  # (arms,)
    reinit: Flags  # (arms,) whether the filters start anew: with an episode, or after a gap in the readings
    q: Array  # (arms, n) rad
    dq: Array  # (arms, n) rad/s
    tau: Array  # (arms, n) Nm
    M: Array  # (arms, n, n) kg m²
    g: Array  # (arms, n) Nm
    p: Array  # (arms, n) Nm s, the measurement y of (3)
    mu: Array  # (arms, n) Nm


@kernel
def step(model: Model, filters: Filters, work: Work, S: Array, inputs: Inputs, contact_time: float, dt: float) -> None:
    """One tick for every arm. S (arms, n, n) is the covariance of the contact prior (5)."""
    steps = work.steps
    for i in range(len(filters.x)):
        x = filters.x[i]
        P = filters.P[i]
        if inputs.reinit[i]:
            _initialise(model, inputs, i, filters.histories[i], x, P)
            filters.contact_probability[i] = 0.0
        elif dt > 0.0:  # a repeated report has dt = 0, and brings nothing new
            _discretise(model, inputs, i, filters.histories[i], contact_time, dt, steps)
            prior_probability = mix(x, P, filters.contact_probability[i], dt, work.matrix[0])
            for mode in range(NUM_MODES):
                predict(x[mode], P[mode], steps, S[i], mode, work.matrix[0])
            filters.contact_probability[i] = _correct(x, P, prior_probability, steps, inputs.p[i], work.matrix)


@kernel
def _initialise(model: Model, inputs: Inputs, i: int, histories: Records, x: Array, P: Array) -> None:
    """Start both filters of arm i. After a gap within an episode, FREE keeps its α, β and b."""
    n = len(histories)
    for j in range(n):
        history = histories[j]
        friction = model.friction[j]
        start_history(
            history, friction, inputs.q[i, j], inputs.dq[i, j], inputs.tau[i, j], inputs.g[i, j], inputs.mu[i, j]
        )
        stds = initial_stds(model.errors[j], friction, history, inputs.M[i, j, j])

        for block in range(NUM_BLOCKS):
            if block in (FRICTION_SCALE, TORQUE_GAIN, OFFSET) and not inputs.episode_start[i]:
                continue
            row = block * n + j
            for mode in range(NUM_MODES):
                x[mode, row] = inputs.p[i, j] if block == MOMENTUM else 0.0
                for k in range(NUM_BLOCKS * n):
                    P[mode, row, k] = 0.0
                    P[mode, k, row] = 0.0
                P[mode, row, row] = stds[block] ** 2


@kernel
def _discretise(
    model: Model, inputs: Inputs, i: int, histories: Records, contact_time: float, dt: float, steps: Records
) -> None:
    """Advance the friction prediction of arm i, and write this tick's (2) and (3) into `steps`."""
    dq = inputs.dq[i]
    arm_vibration = 0.0
    for j in range(len(steps)):
        arm_vibration = max(arm_vibration, vibration(dq[j]))

    for j in range(len(steps)):
        history = histories[j]
        friction = model.friction[j]
        advance_history(history, friction, dt, inputs.q[i, j], dq[j], inputs.tau[i, j], inputs.mu[i, j])
        set_momentum_step(history, dt, steps[j])
        set_process_noise(model.errors[j], friction, history, dq[j], arm_vibration, dt, steps[j])
        steps[j].a[TAU_EXT] = math.exp(-dt / contact_time)
        steps[j].R = measurement_variance(model.errors, inputs.M[i, j], dq)


@kernel
def mix(x: Array, P: Array, contact_probability: float, dt: float, difference: Array) -> float:
    """(6)-(8) for one arm's two filters. Return c before this tick's reading. `difference` (7n,) is scratch."""
    begins = (1.0 - contact_probability) * min(ONSET_RATE * dt, MAX_SWITCH_PROBABILITY)
    ends = contact_probability * min(RELEASE_RATE * dt, MAX_SWITCH_PROBABILITY)
    c = contact_probability + (begins - ends)
    lambda_free = ends / (1.0 - c)
    lambda_touched = begins / c

    size = len(difference)
    for row in range(size):
        difference[row] = x[TOUCHED, row] - x[FREE, row]
        x[FREE, row] += lambda_free * difference[row]
        x[TOUCHED, row] -= lambda_touched * difference[row]

    for row in range(size):
        P_free = P[FREE, row]
        P_touched = P[TOUCHED, row]
        for k in range(size):
            P_difference = P_touched[k] - P_free[k]
            outer_product = difference[row] * difference[k]
            P_free[k] += lambda_free * (P_difference + (1.0 - lambda_free) * outer_product)
            P_touched[k] += lambda_touched * ((1.0 - lambda_touched) * outer_product - P_difference)
    return c


@kernel
def predict(x: Array, P: Array, steps: Records, S: Array, mode: int, a: Array) -> None:
    """(9) for one filter. `a` (7n,) is scratch.

    F is sparse, and is never formed. It is diag(a)·G, where G adds each joint's other states to its momentum.
    """
    n = len(steps)
    num_blocks = NUM_BLOCKS if mode == TOUCHED else NUM_BLOCKS - 1  # FREE drops τ_ext, which mixing has filled
    for j in range(n):
        for block in range(NUM_BLOCKS):
            a[block * n + j] = steps[j].a[block] if block < num_blocks else 0.0

    _integrate_momentum(x, P, steps, num_blocks)
    _decay(x, P, a, n)

    for j in range(n):
        for block in range(TAU_EXT):
            P[block * n + j, block * n + j] += steps[j].Q[block]
        if mode == TOUCHED:
            for k in range(n):
                P[TAU_EXT * n + j, TAU_EXT * n + k] += (1.0 - steps[j].a[TAU_EXT] ** 2) * S[j, k]


@kernel
def _integrate_momentum(x: Array, P: Array, steps: Records, num_blocks: int) -> None:
    """x ← G·x + u, and the momentum's n rows of P ← G·P·Gᵀ. The momentum's columns are left to `_decay`."""
    n = len(steps)

    # G·P changes only the momentum's rows.
    for j in range(n):
        x[j] += steps[j].u
        momentum_row = P[j]
        for block in range(MOMENTUM + 1, num_blocks):
            coupling = steps[j].coupling[block]
            x[j] += coupling * x[block * n + j]
            block_row = P[block * n + j]
            for k in range(len(x)):
                momentum_row[k] += coupling * block_row[k]

    # Within those rows, Gᵀ changes only the momentum's columns.
    for j in range(n):
        for k in range(j + 1):
            total = P[j, k]
            for block in range(MOMENTUM + 1, num_blocks):
                total += steps[k].coupling[block] * P[j, block * n + k]
            P[j, k] = total
            P[k, j] = total


@kernel
def _decay(x: Array, P: Array, a: Array, n: int) -> None:
    """x ← diag(a)·x and P ← diag(a)·P·diag(a). The momentum's n columns are copied from its rows, by symmetry."""
    for row in range(len(x)):
        a_row = a[row]
        x[row] *= a_row
        P_row = P[row]
        for k in range(len(x)):
            P_row[k] *= a_row * a[k]
        if row >= n:
            for j in range(n):
                P_row[j] = P[j, row]


@kernel
def _correct(x: Array, P: Array, prior_probability: float, steps: Records, p: Array, work: Array) -> float:
    """Correct one arm's two filters with the measured momentum `p`, and return the new c: (10)-(11)."""
    n = len(steps)
    log_odds = math.log(prior_probability / (1.0 - prior_probability))
    for mode in range(NUM_MODES):
        weight = EVIDENCE_WEIGHT if mode == TOUCHED else -EVIDENCE_WEIGHT
        # The likelihood is a product over the joints. Each update corrects x, returns -2·ln of its factor, and leaves
        # its correction of P in `work`.
        for j in range(n):
            log_likelihood = -0.5 * update_scalar(x[mode], P[mode], MOMENTUM * n + j, p[j], steps[j].R, work, j)
            log_odds += weight * log_likelihood
        apply_covariance_update(P[mode], work, n)
    return 1.0 / (1.0 + math.exp(-max(log_odds, MIN_LOG_ODDS)))
