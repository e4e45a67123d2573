"""What happens before each of MuJoCo's steps: the true signals are recorded, and the forces are applied.

MuJoCo gives the acceleration and the wrist wrench of an instant only as it steps away from that instant. So its state
runs one physics step ahead, and everything that is reported describes the instant just left.
"""

from typing import NamedTuple

from pliant.core.types import Array, Flags, Record, Records, Vector, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import ZERO, add, cross, put_vector, rotate, subtract, vector_at
from pliant.robots.dynamics.kinematics import forward_kinematics, twist_of
from pliant.sim.command_buffer import buffer_position, spline_set_point
from pliant.sim.delay_line import record_sample
from pliant.sim.drives import step_friction, step_motor, step_servo
from pliant.sim.hand import let_go, step_hand

_JUST_BEFORE = 1e-9  # ticks

CLOCK = record_type(
    steps=int,  # physics steps since the episode began
    command_delay=float,  # ticks, not counting the lag of the spline
    sensor_delay=float,  # physics steps
)


class ArmModel(NamedTuple):
    """What is the same for every arm and every episode."""

    chain: Array  # (joints + 1, 7) `Arm.chain`
    dt: float  # s per tick
    substeps: int  # physics steps per tick
    takes_torque: bool  # whether the commands are torques, and not positions
    link_side_torque: bool  # whether the torque is measured behind the gear, and not from the current


class Physics(NamedTuple):
    """MuJoCo's arrays for the batch."""

    state: Array  # (arms, size) what a step reads and advances, laid out by `StateOffsets`
    qacc: Array  # (arms, degrees of freedom) rad/s², at the instant just left
    sensordata: Array  # (arms, size) at the instant just left; it begins with the wrist's wrench


class StateOffsets(NamedTuple):
    """Where each field begins in a row of `Physics.state`. Kernels take whole rows, which are contiguous."""

    q: int  # (joints,) rad
    dq: int  # (joints,) rad/s
    joint_torque: int  # (joints,) Nm applied to the joints
    tool_wrench: int  # (6,) N and Nm applied at the payload's centre of mass, in base axes


class ArmStates(NamedTuple):
    """The state that each arm has outside MuJoCo."""

    active: Flags  # (arms,) the arms that kernels work on: all, except while some are being reset
    clocks: Records  # (arms,) of CLOCK
    drives: Records  # (arms, joints) of DRIVE
    hands: Records  # (arms,) of HAND
    tool_com: Array  # (arms, 3) m from the tool point to the payload's centre of mass, in tool axes
    history: Array  # (arms, slots, sample) the recent true signals; see `delay_line`


class Inputs(NamedTuple):
    """What the policy and the task ask for."""

    commands: Array  # (arms, joints, slots) the recent commands, in rad or Nm; see `command_buffer`
    intents: Records  # (arms, 2) of INTENT: at the start of the tick, and at its end


@kernel
def push_commands(clocks: Records, substeps: int, buffers: Array, commands: Array) -> None:
    """Put the commands (arms, joints) for the coming tick into the ring buffers (arms, joints, slots)."""
    num_arms, n, num_slots = buffers.shape
    for i in range(num_arms):
        tick = clocks[i].steps // substeps
        for j in range(n):
            buffers[i, j, tick % num_slots] = commands[i, j]


@kernel
def apply_forces(
    model: ArmModel, physics: Physics, offsets: StateOffsets, arms: ArmStates, inputs: Inputs, jacobian: Array
) -> None:
    """Record the instant that MuJoCo has just left, and set the forces for the instant that it is at.

    `jacobian` (6, joints) is scratch.
    """
    num_arms, n = arms.drives.shape
    for i in range(num_arms):
        if not arms.active[i]:
            continue
        clock = arms.clocks[i]
        drives = arms.drives[i]
        state = physics.state[i]

        is_within_tick = clock.steps > 0 and clock.steps % model.substeps != 0
        if is_within_tick:  # the sensors have recorded the instant at which a tick ends
            qacc = physics.qacc[i]
            record_sample(arms.history[i], clock.steps, drives, qacc, physics.sensordata[i], model.link_side_torque)
        clock.steps += 1

        q = state[offsets.q : offsets.q + n]
        dq = state[offsets.dq : offsets.dq + n]
        joint_torques = state[offsets.joint_torque : offsets.joint_torque + n]
        _step_drives(model, clock, drives, inputs.commands[i], q, dq, joint_torques)

        phase = ((clock.steps - 1) % model.substeps + 1) / model.substeps  # 1 at the end of a tick
        force, moment = _payload_wrench(
            model, arms.hands[i], inputs.intents[i], phase, q, dq, arms.tool_com[i], jacobian
        )
        put_vector(state, offsets.tool_wrench, force)
        put_vector(state, offsets.tool_wrench + 3, moment)


@kernel
def _step_drives(
    model: ArmModel, clock: Record, drives: Records, commands: Array, q: Array, dq: Array, joint_torques: Array
) -> None:
    """Advance one arm's drives under its commands (joints, slots), and write the torques that its joints receive."""
    step = model.dt / model.substeps
    ticks = clock.steps / model.substeps - clock.command_delay
    if model.takes_torque:  # a torque is held up to and including the end of its tick
        ticks -= _JUST_BEFORE
    position = buffer_position(ticks, commands.shape[1])

    for j in range(len(drives)):
        drive = drives[j]
        drive.q = q[j]
        drive.dq = dq[j]
        if model.takes_torque:
            step_motor(drive, commands[j, position.newest], step)
        else:
            drive.q_ref, drive.dq_ref = spline_set_point(commands[j], position, model.dt)
            step_servo(drive, step)
        joint_torques[j] = drive.torque - step_friction(drive, step)


@kernel
def _payload_wrench(
    model: ArmModel, hand: Record, intents: Records, phase: float, q: Array, dq: Array, tool_com: Array, jacobian: Array
) -> tuple[Vector, Vector]:
    """Advance one arm's hand, and return the force and the moment that the hand and the script put on the payload.

    The moment is about the payload's centre of mass, since that is where MuJoCo applies a wrench.
    """
    start = intents[0]
    end = intents[1]
    is_scripted = False
    for axis in range(6):
        hand.scripted_wrench[axis] = (1.0 - phase) * start.wrench[axis] + phase * end.wrench[axis]
        if hand.scripted_wrench[axis] != 0.0:
            is_scripted = True

    is_held = start.grip > 0.0 or end.grip > 0.0
    if not is_held:
        let_go(hand)
        if not is_scripted:
            return ZERO, ZERO

    tool = forward_kinematics(model.chain, q, jacobian)
    if is_held:
        step_hand(hand, intents, phase, model.dt, model.dt / model.substeps, tool, twist_of(jacobian, dq))

    force = add(vector_at(hand.wrench, 0), vector_at(hand.scripted_wrench, 0))
    moment_at_tool = add(vector_at(hand.wrench, 3), vector_at(hand.scripted_wrench, 3))
    _, orientation = tool
    to_com = rotate(orientation, vector_at(tool_com, 0))
    return force, subtract(moment_at_tool, cross(to_com, force))
