"""What a log was taken to be. Every force that is estimated from it rests on these."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pliant.core.defaults import GRAVITY
from pliant.logs.diagnosis.constants import TorqueConstants, listed
from pliant.logs.diagnosis.declarations import ColumnsOption, TorqueKind
from pliant.logs.diagnosis.evidence import load_uncertainty
from pliant.logs.diagnosis.expectation import LOAD_STD, expect
from pliant.logs.diagnosis.interpretations import Case

_MOVING_SPEED = 0.05  # rad/s; an arm stands while every joint is slower
_HIDDEN_DEVIATIONS = 4.0  # of a load: three to be noticed, and one that the arm's own errors may cancel
_ORDER_PHRASES = {
    "names": "joints matched by their names",
    "log": "joints in the log's order",
    "--columns": "joints in the order of --columns",
}


@dataclass(frozen=True)
class Assumptions:
    """The assumptions, as `--json` gives them.

    Attributes:
        torque: The kind and sign of the torques, as a value of `--torque`. None if the log has none.
        torque_constants: What its currents were multiplied by (Nm/A), one per joint. None if it has no currents.
        torque_constants_source: Where those come from: `log` or `robot file`.
        joint_order: Where the order of the joints comes from: `names`, `log` or `--columns`.
        payload: The name of the declared load, or None if the load is unknown.
        payload_mass: Its mass (kg).
        rate: The median rate of the samples (Hz).
        is_standing: Whether the arm mostly stands, so that friction may hide a fault.
        hidden_force: The steady false force (N) that a wrong load or scale could add without drawing a warning.
            None if the log has no torques, or if the load is unknown.
    """

    torque: str | None
    torque_constants: list[float] | None
    torque_constants_source: str | None
    joint_order: str
    payload: str | None
    payload_mass: float
    rate: float
    is_standing: bool
    hidden_force: float | None

    @classmethod
    def of(
        cls, case: Case, columns: ColumnsOption, constants: TorqueConstants | None, angle_unit: float, dt: float
    ) -> Self:
        """Those of a case that was read. `angle_unit` is the log's (rad), and `dt` its median step (s)."""
        joint_order = "names" if case.order_is_known else "log"
        top_speeds = angle_unit * np.abs(case.probes.dq).max(axis=1)
        return cls(
            torque=None if case.kind is None else str(case.kind),
            torque_constants=None if constants is None else constants.values.tolist(),
            torque_constants_source=None if constants is None else constants.source,
            joint_order=joint_order if columns.joints is None else "--columns",
            payload=None if case.load_is_unknown else case.arm.payload.name,
            payload_mass=case.arm.payload.mass,
            rate=1 / dt,
            is_standing=bool(np.median(top_speeds) < _MOVING_SPEED),
            hidden_force=_hidden_force(case, angle_unit),
        )

    def __str__(self) -> str:
        phrases = [*self._torque_phrases(), _ORDER_PHRASES[self.joint_order], self._load_phrase()]
        sentence = f"Assumed: {'; '.join(phrases)}; {self.rate:.4g} Hz."
        if self.is_standing and self.torque is not None:
            sentence += " The arm mostly stands, so the log can confirm little of this."
        if self.hidden_force is not None:
            sentence += f" A wrong load or torque scale could add about {self.hidden_force:.0f} N unnoticed."
        return sentence

    def _torque_phrases(self) -> list[str]:
        if self.torque is None:
            return []
        kind = TorqueKind.parse(self.torque)
        quantity = "currents in A" if kind.is_current else "torques in Nm"
        gravity = "without gravity" if kind.lacks_gravity else "with gravity"
        sign = "negated" if kind.is_opposite else "as the drives exert them"
        phrases = [f"{quantity}, {gravity}, {sign}"]
        if self.torque_constants is not None:
            phrases.append(f"{listed(np.array(self.torque_constants))} Nm/A from the {self.torque_constants_source}")
        return phrases

    def _load_phrase(self) -> str:
        if self.payload is None:
            return "an unknown load"
        return f"a load of {self.payload_mass:g} kg ({self.payload})" if self.payload_mass else "no load"


def _hidden_force(case: Case, angle_unit: float) -> float | None:
    """The weight (N) of the largest load that may go unnoticed. A scale on gravity's torques looks much like one."""
    if case.kind is None or case.load_is_unknown:
        return None
    arm = case.arm
    probes = case.probes.converted(tuple(range(arm.joint_count)), angle_unit)
    mass_std = LOAD_STD * arm.robot.rated_payload * load_uncertainty(expect(arm, probes))
    return _HIDDEN_DEVIATIONS * mass_std * GRAVITY
