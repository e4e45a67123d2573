"""The most probable robot, given contact-free motion and the nominal robot as a prior."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from pliant.core.types import Array, Flags
from pliant.identification.motion import Motion
from pliant.identification.parameters import Parameters
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction

PRESLIDINGS = (1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 1e-2)
EXPONENTS = (0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
CLEAR_GAIN = 0.98  # of the squared error, for a shape of friction to replace the nominal one
MEMORY = 1.0  # s over which errors of the model are alike, and so count as one sample
RESTING_WEIGHT = 0.3  # of a sample at rest, where friction may be anything
_MOST_STEPS = 12
_LONGEST_STEP = 5.0


@dataclass(frozen=True)
class Fit:
    """`x` are `Parameters`, with their covariance. `shapes` (2, joints) has the presliding and the viscous exponent."""

    x: Array
    covariance: Array
    shapes: Array


class Fitter:
    def __init__(self, arm: Arm, fits_constants: bool) -> None:
        self._arm = arm
        self.parameters = Parameters(arm, fits_constants)
        friction = joint_friction(arm, felt_only=True)
        size = self.parameters.size
        self.nominal = Fit(np.zeros(size), np.eye(size), np.array([friction["presliding"], friction["exponent"]]))

    def fit(self, motion: Motion, used: Flags) -> Fit:
        """Alternate between the parameters and the friction's shapes, weighting by the errors of the round before."""
        fit = self.nominal
        n = self._arm.joint_count
        for round_number in range(3):
            errors = self.errors(motion, fit)[used]
            scatter = np.sqrt(np.mean(errors**2, axis=0)) + 1e-4
            outlying = np.sqrt(np.minimum(1, 2 * scatter / (np.abs(errors) + 1e-12)))  # Huber's weights
            weights = np.zeros_like(motion.tau)
            weights[used] = np.where(motion.is_moving[used], 1, RESTING_WEIGHT) * outlying / scatter
            weights *= np.sqrt(min(1, motion.spacing / MEMORY))
            shapes = np.transpose([self._best_shape(motion, fit, j, weights[:, j]) for j in range(n)])
            fit = self._solve(motion, Fit(fit.x, fit.covariance, shapes if round_number else fit.shapes), weights)
        return fit

    def errors(self, motion: Motion, fit: Fit) -> Array:
        """The measured torque less the model's (Nm), shape (samples, joints)."""
        rigid = motion.regressor @ self.parameters.inertial(fit.x)
        joints = self.parameters.joints(fit.x)
        drives = [_drive_terms(motion, rigid, j, *fit.shapes[:, j]) @ joints[:5, j] for j in range(rigid.shape[1])]
        return np.asarray(joints[5] * motion.tau - rigid - np.transpose(drives))

    def _best_shape(self, motion: Motion, fit: Fit, j: int, weights: Array) -> tuple[float, float]:
        rigid = motion.regressor @ self.parameters.inertial(fit.x)
        rest = weights * (self.parameters.joints(fit.x)[5, j] * motion.tau[:, j] - rigid[:, j])

        def misfit(presliding: float, exponent: float) -> float:
            terms = weights[:, None] * _drive_terms(motion, rigid, j, presliding, exponent)
            return float(optimize.nnls(np.column_stack([terms, -terms[:, 4]]), rest)[1] ** 2)

        nominal = presliding, exponent = tuple(self.nominal.shapes[:, j])
        if (
            self._arm.robot.drives.torque_source == "current"
        ):  # otherwise the exponent would change the unseen gears too
            exponent = min(EXPONENTS, key=lambda candidate: misfit(presliding, candidate))
        presliding = min(PRESLIDINGS, key=lambda candidate: misfit(candidate, exponent))
        return (presliding, exponent) if misfit(presliding, exponent) < CLEAR_GAIN * misfit(*nominal) else nominal

    def _solve(self, motion: Motion, start: Fit, weights: Array) -> Fit:
        parameters = self.parameters
        n = self._arm.joint_count
        rigid = motion.regressor @ parameters.inertial(start.x)
        factors = []
        for j in range(n):  # a triangular factor stands for all the samples
            columns = [motion.regressor[:, j], _drive_terms(motion, rigid, j, *start.shapes[:, j]), motion.tau[:, j]]
            factors.append(np.linalg.qr(weights[:, j, None] * np.column_stack(columns), mode="r"))

        def residuals(x: Array) -> Array:
            inertial = parameters.inertial(x)
            joints = parameters.joints(x)
            # In the units of the reading, or a smaller torque constant would pass for a better fit.
            misfits = [factors[j] @ np.r_[inertial, joints[:5, j], -joints[5, j]] / joints[5, j] for j in range(n)]
            return np.concatenate([*misfits, x])

        x = start.x
        for _ in range(_MOST_STEPS):  # Gauss-Newton, which keeps the bounds exactly
            misfit = residuals(x)
            slopes = optimize.approx_fprime(x, residuals, 1e-6)
            step = optimize.lsq_linear(slopes, -misfit, (parameters.lowest - x, np.inf), method="bvls").x
            step *= min(1, _LONGEST_STEP / (np.abs(step).max() + 1e-12))
            x = min((x + share * step for share in (1, 0.5, 0.2, 0)), key=lambda trial: np.sum(residuals(trial) ** 2))
            if np.sum(misfit**2) - np.sum(residuals(x) ** 2) < 0.05:
                break
        return Fit(x, np.linalg.inv(slopes.T @ slopes), start.shapes)


def _drive_terms(motion: Motion, rigid: Array, j: int, presliding: float, exponent: float) -> Array:
    """What multiplies the rotor inertia, the three terms of friction, and the bias."""
    dry = motion.dry(j, presliding)
    return np.column_stack(
        [motion.ddq[:, j], dry, dry * np.abs(rigid[:, j]), motion.viscous(j, exponent), np.ones(len(dry))]
    )
