"""The maximum a posteriori estimate of a robot, by iteratively reweighted least squares.

With the model of `regressor` and the unknowns x of `parameters`, each round minimises

    Σ (w·e/k)² + |x|²,    e = k·τ - Y·π - D·θ

The sum is over samples and joints, and |x|² is the prior. Dividing by k puts the error into the units of the reading.
Otherwise a smaller torque constant would pass for a better fit.

The weights come from the errors of the round before, whose RMS at each joint is s:

    w = w_rest · √min(1, 2·s/|e|) · √min(1, dt/T) / s

w_rest discounts a joint at rest. The second factor is Huber's, and limits the pull of outliers. The third makes the
samples within the errors' correlation time T count as one.

The load |Y·π| in D is also that of the round before. Between rounds, a grid search chooses the friction's shapes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from pliant.core.types import Array, Flags
from pliant.identification.parameters import Parameterisation
from pliant.identification.regressor import FrictionShape, RegressionData
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction

ROUNDS = 3
HUBER_THRESHOLD = 2.0  # times s
CORRELATION_TIME = 1.0  # s; T
REST_WEIGHT = 0.3  # w_rest at rest, where friction may take any value; it is 1 in motion
_MIN_ERROR_RMS = 1e-4  # Nm, added to s so that perfect data get finite weights

PRESLIDING_GRID = (1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 1e-2)  # rad
EXPONENT_GRID = (0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
MAX_SHAPE_COST_RATIO = 0.98  # a shape replaces the nominal one only if it lowers the squared error to this fraction

_MAX_ITERATIONS = 12  # of Gauss-Newton in one round
_MAX_STEP = 5.0  # prior standard deviations, in any entry of x
_LINE_SEARCH_FRACTIONS = (1, 0.5, 0.2, 0)  # of the step
_COST_TOLERANCE = 0.05  # an iteration that gains less is the last
_FINITE_DIFFERENCE = 1e-6  # prior standard deviations
_TINY = 1e-12  # prevents a division by zero


@dataclass(frozen=True)
class Fit:
    """An estimate of a robot.

    Attributes:
        x: The unknowns of a `Parameterisation`, shape (size,).
        covariance: Their posterior covariance in the Laplace approximation, shape (size, size).
        friction_shapes: One for each joint.
    """

    x: Array
    covariance: Array
    friction_shapes: list[FrictionShape]


class Fitter:
    """Fits a robot to motion without contact. It takes the arguments of `Parameterisation`.

    Attributes:
        parameterisation: What x means.
        prior: The nominal robot, as the fit to no data.
    """

    def __init__(self, arm: Arm, fits_torque_constants: bool) -> None:
        self._joint_count = arm.joint_count
        # A link-side sensor does not see the gears, whose friction would change with the exponent too.
        self._fits_exponents = arm.robot.drives.torque_source == "current"
        self.parameterisation = Parameterisation(arm, fits_torque_constants)

        size = self.parameterisation.size
        friction = joint_friction(arm, measured_only=True)
        shapes = [FrictionShape(joint["presliding"], joint["exponent"]) for joint in friction]
        self.prior = Fit(x=np.zeros(size), covariance=np.eye(size), friction_shapes=shapes)

    def fit(self, data: RegressionData, is_used: Flags) -> Fit:
        """Fit the samples that `is_used` (samples,) selects."""
        fit = self.prior
        shapes = fit.friction_shapes
        for round_index in range(ROUNDS):
            weights = _robust_weights(data, self.torque_errors(data, fit), is_used)
            if round_index > 0:  # the shapes are judged only once the links have been fitted
                shapes = [self._best_shape(data, fit, j, weights[:, j]) for j in range(self._joint_count)]
            fit = self._solve(data, fit.x, shapes, weights)
        return fit

    def torque_errors(self, data: RegressionData, fit: Fit) -> Array:
        """e, the measured torque less the model's (Nm), shape (samples, joints)."""
        rigid_torques = self._rigid_torques(data, fit.x)
        joints = self.parameterisation.joint_parameters(fit.x)
        drive_torques = [
            data.drive_regressor(j, shape, rigid_torques[:, j]) @ joints.theta(j)
            for j, shape in enumerate(fit.friction_shapes)
        ]
        return np.asarray(joints.torque_scale * data.tau - rigid_torques - np.transpose(drive_torques))

    def _rigid_torques(self, data: RegressionData, x: Array) -> Array:
        """Y·π (Nm), shape (samples, joints)."""
        return data.Y @ self.parameterisation.inertial_parameters(x)

    def _best_shape(self, data: RegressionData, fit: Fit, j: int, weights: Array) -> FrictionShape:
        """Search the grids for joint j's exponent, and then for its presliding. Each candidate gets its best θ."""
        rigid_torque = self._rigid_torques(data, fit.x)[:, j]
        k = self.parameterisation.joint_parameters(fit.x).torque_scale[j]
        drive_torque = weights * (k * data.tau[:, j] - rigid_torque)

        def cost(shape: FrictionShape) -> float:
            D = weights[:, None] * data.drive_regressor(j, shape, rigid_torque)
            # Of θ, only the bias may be negative. So its column, the last, is offered with both signs.
            _, residual_norm = optimize.nnls(np.column_stack([D, -D[:, -1]]), drive_torque)
            return float(residual_norm**2)

        nominal = self.prior.friction_shapes[j]
        best = nominal
        if self._fits_exponents:
            best = min([FrictionShape(best.presliding, exponent) for exponent in EXPONENT_GRID], key=cost)
        best = min([FrictionShape(presliding, best.exponent) for presliding in PRESLIDING_GRID], key=cost)
        return best if cost(best) < MAX_SHAPE_COST_RATIO * cost(nominal) else nominal

    def _solve(self, data: RegressionData, x_start: Array, shapes: list[FrictionShape], weights: Array) -> Fit:
        """Minimise the cost for fixed shapes and weights.

        A joint's weighted errors are -w·[Y, D, τ]·(π, θ, -k). The triangular factor R of the matrix w·[Y, D, τ] gives
        the same norm, so it stands for all the samples.
        """
        rigid_torques = self._rigid_torques(data, x_start)
        factors = []
        for j, shape in enumerate(shapes):
            D = data.drive_regressor(j, shape, rigid_torques[:, j])
            weighted = weights[:, j, None] * np.column_stack([data.Y[:, j], D, data.tau[:, j]])
            factors.append(np.linalg.qr(weighted, mode="r"))

        def residuals(x: Array) -> Array:
            pi = self.parameterisation.inertial_parameters(x)
            joints = self.parameterisation.joint_parameters(x)
            torque_residuals = []
            for j, R in enumerate(factors):
                k = joints.torque_scale[j]
                torque_residuals.append(R @ np.concatenate([pi, joints.theta(j), [-k]]) / k)
            return np.concatenate([*torque_residuals, x])

        x, jacobian = _gauss_newton(residuals, x_start, self.parameterisation.lower_bounds)
        covariance = np.asarray(np.linalg.inv(jacobian.T @ jacobian), dtype=float)
        return Fit(x, covariance, shapes)


def _robust_weights(data: RegressionData, errors: Array, is_used: Flags) -> Array:
    """w for the errors e. Both have the shape (samples, joints). An unused sample has no weight."""
    used_errors = errors[is_used]
    error_rms = np.sqrt(np.mean(used_errors**2, axis=0)) + _MIN_ERROR_RMS
    rest_weights = np.where(data.is_moving[is_used], 1, REST_WEIGHT)
    huber_weights = np.sqrt(np.minimum(1, HUBER_THRESHOLD * error_rms / (np.abs(used_errors) + _TINY)))

    weights = np.zeros_like(data.tau)
    weights[is_used] = rest_weights * huber_weights / error_rms
    weights *= np.sqrt(min(1, data.dt / CORRELATION_TIME))
    return weights


def _gauss_newton(residuals: Callable[[Array], Array], x: Array, lower_bounds: Array) -> tuple[Array, Array]:
    """Minimise |residuals(x)|² from the given x. Return the minimum, and the Jacobian of the last iteration.

    Each step solves a bounded linear problem, so the bounds are kept exactly.
    """

    def cost(x: Array) -> float:
        return float(np.sum(residuals(x) ** 2))

    for _ in range(_MAX_ITERATIONS):
        residual = residuals(x)
        jacobian = optimize.approx_fprime(x, residuals, _FINITE_DIFFERENCE)
        step = optimize.lsq_linear(jacobian, -residual, bounds=(lower_bounds - x, np.inf), method="bvls").x
        step *= min(1, _MAX_STEP / (np.abs(step).max() + _TINY))

        x = min([x + fraction * step for fraction in _LINE_SEARCH_FRACTIONS], key=cost)
        if np.sum(residual**2) - cost(x) < _COST_TOLERANCE:
            break
    return x, jacobian
