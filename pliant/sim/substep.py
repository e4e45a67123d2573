"""What happens around each of MuJoCo's steps: the forces that go in, and the true signals that come out.

MuJoCo gives the acceleration and the wrist wrench of an instant only as it steps away from it. So its
state runs one physics step ahead, and everything that is reported describes the instant just left.
"""

from pliant.core.types import Array, Flags, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import ZERO, add, cross, put_vector, rotate, subtract, vector_at
from pliant.robots.dynamics.kinematics import forward_kinematics, twist_of
from pliant.sim.drives import friction, interpolate, produce, ring_place, servo
from pliant.sim.hand import let_go, pull

# Where MuJoCo keeps things in a row of its state, and the timing: the same for all arms.
LAYOUT = record_type(
    q=int, dq=int, torque=int, tool_wrench=int, substeps=int, dt=float, link_side=bool, takes_torque=bool
)
# `steps` counts physics steps since the episode began. Delays are in ticks and in physics steps.
CLOCK = record_type(steps=int, command_delay=float, sensor_delay=float, tool_com=3)
# The history's channels come in blocks of one per joint; the six of the wrist follow.
Q, DQ, TAU, Q_REF, DQ_REF, WRIST = range(6)


@kernel
def apply_forces(
    layouts: Records,
    clocks: Records,
    drives: Records,
    hands: Records,
    intents: Records,
    commands: Array,
    chain: Array,
    active: Flags,
    state: Array,
    qacc: Array,
    wrist: Array,
    history: Array,
    jacobian: Array,
) -> None:
    """Record the instant that MuJoCo has just left, and set the forces for the one that it is at."""
    layout = layouts[0]
    n = drives.shape[1]
    step = layout.dt / layout.substeps
    for i in range(len(clocks)):
        if not active[i]:
            continue
        clock = clocks[i]
        row = state[i]
        if clock.steps % layout.substeps != 0 and clock.steps > 0:  # the sensors record a tick's last
            record(layout, drives[i], qacc[i], wrist[i], history[i, clock.steps % history.shape[1]])
        clock.steps += 1
        ticks = clock.steps / layout.substeps - clock.command_delay
        place = ring_place(ticks - 1e-9 if layout.takes_torque else ticks, commands.shape[2])
        for j in range(n):
            drive = drives[i, j]
            drive.q = row[layout.q + j]
            drive.dq = row[layout.dq + j]
            if layout.takes_torque:  # each command is held for a tick
                produce(drive, commands[i, j, place[2]], step)
            else:
                interpolate(drive, commands[i, j], place, layout.dt)
                servo(drive, step)
            row[layout.torque + j] = drive.torque - friction(drive, step)
        _touch(layout, clock, hands[i], intents[i], chain, row, jacobian)


@kernel
def _touch(
    layout: Record, clock: Record, hand: Record, intents: Records, chain: Array, row: Array, jacobian: Array
) -> None:
    n = jacobian.shape[1]
    phase = ((clock.steps - 1) % layout.substeps + 1) / layout.substeps
    held = intents[0].grip > 0.0 or intents[1].grip > 0.0
    scripted = False
    for axis in range(6):
        hand.applied[axis] = (1.0 - phase) * intents[0].wrench[axis] + phase * intents[1].wrench[axis]
        scripted |= hand.applied[axis] != 0.0
    if not held:
        let_go(hand)
    force = ZERO
    moment = ZERO
    if held or scripted:
        tool = forward_kinematics(chain, row[layout.q : layout.q + n], jacobian)
        if held:
            twist = twist_of(jacobian, row[layout.dq : layout.dq + n])
            pull(hand, intents, phase, layout.dt, layout.dt / layout.substeps, tool, twist)
        force = add(vector_at(hand.wrench, 0), vector_at(hand.applied, 0))
        moment = add(vector_at(hand.wrench, 3), vector_at(hand.applied, 3))
        to_centre = rotate(tool[1], vector_at(clock.tool_com, 0))  # MuJoCo applies it at the centre of mass
        moment = subtract(moment, cross(to_centre, force))
    put_vector(row, layout.tool_wrench, force)
    put_vector(row, layout.tool_wrench + 3, moment)


@kernel
def record(layout: Record, drives: Records, qacc: Array, wrist: Array, sample: Array) -> None:
    """Write one arm's true signals into a row of its history."""
    n = len(drives)
    for j in range(n):
        drive = drives[j]
        lost = drive.rotor_inertia * qacc[j] + drive.motor_friction if layout.link_side else 0.0
        sample[Q * n + j] = drive.q
        sample[DQ * n + j] = drive.dq
        sample[TAU * n + j] = drive.torque - lost
        sample[Q_REF * n + j] = drive.q_ref
        sample[DQ_REF * n + j] = drive.dq_ref
    for axis in range(6):
        sample[WRIST * n + axis] = -wrist[axis]  # MuJoCo gives the wrench on the tool side
