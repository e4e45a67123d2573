"""The guard's detector: how much damping it would take to end an oscillation, one axis at a time.

It looks for three signs. *Ringing* is a velocity that swings faster than a person moves, and does not die away.
*Hunting* is a motion that turns back twice in a short time. A *rebound* is a strong wrench that at once follows
one of the other sign, and is about as strong.
"""

import math

from pliant.core.types import Record, record_type
from pliant.numerics.jit import kernel

# Each pair is for translation and for rotation.
SWING = (0.03, 0.2)  # m/s and rad/s by which the velocity must turn back, to end a swing
LONGEST_SWING = 0.3  # s
SWINGS = 2  # in a row, that make ringing
LASTING = 0.6  # share of the one before, under which a swing or a push is dying away
LAG = (0.1, 0.07)  # s: a hand of stiffness k needs a damping of about k times the loop's lag, and this has a margin
HUNTING_SPEED, HUNTING_TIME = (0.025, 0.12), 0.55  # m/s and rad/s each way; s from one turn to the next
REBOUND, REBOUND_TIME = (15.0, 0.9), 0.4  # N and Nm; s since the push before was near its peak
CALM_SPEED = (0.06, 0.5)  # m/s and rad/s, to which a rebound is slowed
CALMEST = (800.0, 6.0)  # Ns/m and Nms/rad; more would trap the hand that it has overrun

AXIS = record_type(
    **dict.fromkeys(("extreme", "last_extreme", "direction", "since_extreme", "since_reversal"), float),  # of velocity
    **dict.fromkeys(("heading", "since_turn"), float),
    **dict.fromkeys(("last_swing", "swings", "lowest", "highest"), float),  # the last two of the wrench, in this swing
    **dict.fromkeys(("peak", "since_peak", "last_peak", "since_last_peak"), float),  # of the wrench
)


@kernel
def forget(axis: Record) -> None:
    axis.extreme = axis.last_extreme = axis.direction = axis.since_extreme = axis.last_swing = axis.swings = 0.0
    axis.lowest = axis.highest = axis.peak = axis.since_peak = axis.last_peak = axis.since_last_peak = 0.0
    axis.since_reversal = math.inf
    axis.since_turn = math.inf
    axis.heading = 0.0


@kernel
def against_ringing(axis: Record, part: int, velocity: float, wrench: float, dt: float) -> float:
    """LAG times the stiffness that a ringing swing has just met, which is its wrench over its travel; otherwise 0."""
    axis.since_extreme += dt
    axis.since_reversal += dt
    axis.lowest = min(axis.lowest, wrench)
    axis.highest = max(axis.highest, wrench)
    change = velocity - axis.extreme
    if change * axis.direction > 0.0:
        axis.extreme = velocity
        axis.since_extreme = 0.0
    if change * axis.direction > 0.0 or abs(change) <= SWING[part]:
        return 0.0
    time = axis.since_reversal - axis.since_extreme
    size = abs(axis.extreme - axis.last_extreme)
    is_lasting = size > LASTING * axis.last_swing
    span = axis.highest - axis.lowest
    axis.swings = axis.swings + is_lasting if time < LONGEST_SWING else 0.0
    axis.last_extreme = axis.extreme
    axis.last_swing = size
    axis.lowest = wrench
    axis.highest = wrench
    axis.since_reversal = axis.since_extreme if axis.direction else math.inf
    axis.extreme = velocity
    axis.since_extreme = 0.0
    axis.direction = math.copysign(1.0, change)
    return LAG[part] * max(span, 1e-9) / (size * time / math.pi) if is_lasting and axis.swings >= SWINGS else 0.0


@kernel
def is_hunting(axis: Record, part: int, velocity: float, dt: float) -> bool:
    axis.since_turn += dt
    if abs(velocity) < HUNTING_SPEED[part] or velocity * axis.heading > 0.0:
        return False
    is_quick = axis.since_turn < HUNTING_TIME
    axis.since_turn = 0.0 if axis.heading else math.inf
    axis.heading = math.copysign(1.0, velocity)
    return is_quick


@kernel
def against_rebound(axis: Record, part: int, wrench: float, dt: float) -> float:
    """The damping at which a rebounding wrench moves the tool at CALM_SPEED; otherwise 0."""
    axis.since_peak += dt
    axis.since_last_peak += dt
    if wrench * axis.peak < 0.0:
        axis.last_peak = axis.peak
        axis.since_last_peak = axis.since_peak
        axis.peak = 0.0
    if abs(wrench) > abs(axis.peak):
        axis.peak = wrench
    if abs(wrench) > LASTING * abs(axis.peak):
        axis.since_peak = 0.0
    is_recent = axis.since_last_peak < REBOUND_TIME and abs(axis.last_peak) > LASTING * REBOUND[part]
    is_strong = abs(wrench) > max(REBOUND[part], LASTING * abs(axis.last_peak))
    return min(abs(wrench) / CALM_SPEED[part], CALMEST[part]) if is_recent and is_strong else 0.0
