"""A hand that goes where it is told, such as by a mouse."""

from pliant.core.types import Array, Pose
from pliant.envs.human.person import HAND_RANGES
from pliant.numerics.se3 import clip_norm, displaced, displacement, pose_of, put_pose, scale
from pliant.sim.hand import set_hand
from pliant.sim.simulation import Simulation

STIFFNESS = 400.0  # N/m
GRASP_DURATION = 0.1  # s to close or to open the hand
SMOOTHING_TIME_CONSTANT = 0.08  # s

# The hand's parameters. Apart from the stiffness, each is the middle of its range.
HAND_PARAMS = {name: (low + high) / 2 for name, (low, high) in HAND_RANGES.items()} | {"stiffness": STIFFNESS}
MAX_LEAD_DISTANCE = HAND_PARAMS["strength"] / HAND_PARAMS["stiffness"]  # m
MAX_LEAD_ANGLE = HAND_PARAMS["turn_strength"] / HAND_PARAMS["turn_stiffness"]  # rad


class MouseHand:
    """The hand of an average person, on the first arm of a simulation.

    The intent follows the target through a first-order lag. It leads the tool x by no more than the person's strength
    allows:

        x_intent' = (x + limit(x_target - x) - x_intent) / SMOOTHING_TIME_CONSTANT

    Attributes:
        target: The pose (7,) toward which the hand pulls, in the base frame. None lets go.
    """

    def __init__(self, simulation: Simulation, dt: float) -> None:
        self.target: Array | None = None
        self._simulation = simulation
        self._dt = dt
        simulation.intents["grip"][0] = 0
        simulation.intents["wrench"][0] = 0
        set_hand(simulation.hands[0], HAND_PARAMS)

    def update_intent(self) -> None:
        """Set the intent for the coming tick from `target`."""
        tool = self._simulation.truth["true_pose"][0]
        intents = self._simulation.intents[0]
        intents[0] = intents[1]
        previous, intent = intents
        if previous.grip == 0:  # the hand takes hold of the tool wherever it is
            intents["pose"] = tool

        grip_step = self._dt / GRASP_DURATION
        if self.target is None:
            intent.grip = max(previous.grip - grip_step, 0.0)
            return
        intent.grip = min(previous.grip + grip_step, 1.0)

        reachable = _within_strength(pose_of(tool), pose_of(self.target))
        alpha = min(self._dt / SMOOTHING_TIME_CONSTANT, 1.0)
        put_pose(intent.pose, _interpolate(pose_of(intent.pose), reachable, alpha))


def _within_strength(tool: Pose, target: Pose) -> Pose:
    translation, rotvec = displacement(tool, target)
    return displaced(tool, clip_norm(translation, MAX_LEAD_DISTANCE), clip_norm(rotvec, MAX_LEAD_ANGLE))


def _interpolate(start: Pose, end: Pose, fraction: float) -> Pose:
    translation, rotvec = displacement(start, end)
    return displaced(start, scale(fraction, translation), scale(fraction, rotvec))
