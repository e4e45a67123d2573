"""The search for the interpretations that explain a log best.

The declared interpretation and its commonest rivals are always weighed. Only if the log is then in doubt are other
robots and rare orders tried. A rough comparison with gravity and friction picks the few that are worth weighing.
"""

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from pliant.core.types import Array
from pliant.logs.diagnosis.declarations import TorqueKind
from pliant.logs.diagnosis.evidence import Fit, credit_for_currents, fit
from pliant.logs.diagnosis.expectation import LOAD_STD, SCALE_STD, Expectation, expect, expected_friction
from pliant.logs.diagnosis.interpretations import Case, Fault, Interpretation, Layout, Layouts, possible_layouts
from pliant.robots.dynamics.pinocchio_model import build_pinocchio

_QUICK_RIVALS = 2  # that are always weighed
_THOROUGH_RIVALS = 10  # that are weighed if the log is in doubt
_MAX_EASY_STRAIN = 8.0  # nats; with more, the declared interpretation is in doubt
_MIN_EASY_FREE_SHARE = 0.5  # and so it is with less
_MAX_DEFICIT = 60.0  # nats behind the best, beyond which a scale and a load together are not tried

_SCALE_RANGE = (0.4, 2.5)  # that other torque constants can explain; on an arm without any, a scale may be lower
_MAX_LOAD = 1.5  # times the rated payload may be added, and times the declared one may be missing

_ROUGH_PROBES = 6
_ROUGH_RELATIVE_STD = 0.2  # of gravity and friction, which leaves room for another scale
_ROUGH_STD = 0.015  # of each torque limit, which leaves room for a load
_ROUGH_CURRENT_CREDIT = 7.0  # nats; it stands for `credit_for_currents`
_ROUGH_WEIGHT = 3.0  # nats per unit of the rough misfit


class Explanation(NamedTuple):
    """An interpretation, weighed against the log."""

    interpretation: Interpretation
    faults: frozenset[Fault]
    surprise: float  # nats, of the interpretation and of the torques under it; the lowest is the likeliest
    strain: float = 0.0  # nats of that are due to the size of the model's errors
    free_share: float = 1.0  # of the probes need no push to explain them
    scale: float = 1.0  # the logged torques over the true ones
    load: float = 0.0  # kg more than declared
    credit: float = 0.0  # nats, as `credit_for_currents` gives them; zero for torques
    scatter: float = 0.0  # nats of the surprise are due to noise and pushes
    breadth: float = 0.0  # nats of the surprise are due to the size of the noise that the model allows


def explain(case: Case) -> list[Explanation]:
    """The explanations of a log, the likeliest first. There are none if no arm can reach its angles."""
    search = _Search(case)
    search.weigh_rivals(list(possible_layouts(case, 0, is_thorough=False)), _QUICK_RIVALS, with_every_kind=False)
    if search.is_in_doubt():
        indices = range(len(case.arms))
        # If the declared robot has too few or too many joints, the first that has as many gets its rare orders too.
        first_match = next((k for k in indices if case.arms[k].joint_count == len(case.extent.lowest)), 0)
        layouts = [
            each for index in indices for each in possible_layouts(case, index, is_thorough=index in (0, first_match))
        ]
        search.weigh_rivals(layouts, _THOROUGH_RIVALS, with_every_kind=True)
        search.try_best_order_on_other_arms()
    return search.ranking()


class _Search:
    """The explanations so far."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._expectations: dict[Layout, Expectation] = {}
        self._explanations: dict[Interpretation, Explanation | None] = {}  # None for an impossible one

    def ranking(self) -> list[Explanation]:
        """The explanations in order. All that read currents get the credit of the best, so as to stay comparable."""
        ranking = sorted(filter(None, self._explanations.values()), key=lambda each: each.surprise)
        credit = next((each.credit for each in ranking if each.credit), 0.0)
        credited = [each._replace(surprise=each.surprise - credit) if each.credit else each for each in ranking]
        return sorted(_without_unearned_leads(credited), key=lambda each: each.surprise)

    def is_in_doubt(self) -> bool:
        ranking = self.ranking()
        if not ranking:
            return True
        best = ranking[0]
        return bool(best.faults) or best.strain > _MAX_EASY_STRAIN or best.free_share < _MIN_EASY_FREE_SHARE

    def weigh_rivals(self, all_layouts: list[Layouts], count: int, *, with_every_kind: bool) -> None:
        """Weigh the declared interpretation, the `count` most promising others, and perhaps each kind of torque."""
        case = self._case
        rivals = []
        for layouts in all_layouts:
            kinds: list[TorqueKind] | list[None] = [None] if case.kind is None else case.kinds_at(layouts.arm_index)
            is_in_order = (np.diff(layouts.places) > 0).all(axis=1)
            for kind, misfits in zip(kinds, _rough_misfits(case, layouts), strict=True):
                promise = layouts.surprise + _ROUGH_WEIGHT * misfits
                if kind is not None and kind.is_current:
                    promise -= _ROUGH_CURRENT_CREDIT
                for row in np.argsort(promise)[:count].tolist():
                    rival = Interpretation(layouts.at(row), kind)
                    rivals.append((promise[row] + rival.surprise(case), rival, layouts.surprise[row]))

                if layouts.arm_index == 0 and is_in_order.any() and (with_every_kind or kind == case.kind):
                    row = int(np.where(is_in_order, promise, np.inf).argmin())
                    self._weigh_with_additions(Interpretation(layouts.at(row), kind), layouts.surprise[row])

        rivals.sort(key=lambda rival: rival[0])
        faulty = [each for each in rivals if each[1].faults(case)]
        # The rough comparison is more lenient with a larger arm, so each arm's best rivals in order are weighed too.
        in_order = [each for each in faulty if Fault.ORDER not in each[1].faults(case)]
        best_of_arm = {_family(each[1]): each for each in reversed(in_order) if each[1].layout.arm_index > 0}
        for _, rival, layout_surprise in [*faulty[:count], *best_of_arm.values()]:
            self._weigh_with_additions(rival, layout_surprise)

    def try_best_order_on_other_arms(self) -> None:
        """Rare orders are tried on one arm only, so weigh the likeliest on the others, if it is not the log's."""
        ranking = self.ranking()
        if not ranking or Fault.ORDER not in ranking[0].faults:
            return
        layout, kind, _ = ranking[0].interpretation
        for index, arm in enumerate(self._case.arms):
            if arm.joint_count != len(layout.places) or (kind is not None and kind not in self._case.kinds_at(index)):
                continue
            for layouts in possible_layouts(self._case, index, is_thorough=True):
                for row in np.flatnonzero((layouts.places == layout.places).all(axis=1)).tolist():
                    self._weigh_with_additions(Interpretation(layouts.at(row), kind), layouts.surprise[row])

    def _weigh_with_additions(self, plain: Interpretation, layout_surprise: float) -> None:
        def weigh(*additions: Fault) -> float:
            interpretation = plain._replace(additions=frozenset(additions))
            if interpretation not in self._explanations:
                self._explanations[interpretation] = self._weigh(interpretation, layout_surprise)
            explanation = self._explanations[interpretation]
            return np.inf if explanation is None else explanation.surprise

        surprises = [weigh()]
        if plain.kind is None:
            return
        surprises.append(weigh(Fault.SCALE))
        if not self._case.load_is_unknown:
            surprises.append(weigh(Fault.LOAD))
            lowest = min(each.surprise for each in self._explanations.values() if each is not None)
            if min(surprises) < lowest + _MAX_DEFICIT:
                weigh(Fault.SCALE, Fault.LOAD)
        if not plain.faults(self._case):
            weigh(Fault.STEADY_PUSH)

    def _weigh(self, interpretation: Interpretation, layout_surprise: float) -> Explanation | None:
        """The explanation, or None if it needs a scale or a load that cannot be."""
        case = self._case
        faults = interpretation.faults(case)
        prior_surprise = float(layout_surprise) + interpretation.surprise(case)
        if interpretation.kind is None:
            return Explanation(interpretation, faults, prior_surprise)

        result, sizes, credit = self._fit(interpretation, interpretation.kind)
        arm_index = interpretation.layout.arm_index
        arm = case.arm_at(arm_index)
        scale = 1 + SCALE_STD * sizes.get(Fault.SCALE, 0.0)
        load = LOAD_STD * arm.robot.rated_payload * sizes.get(Fault.LOAD, 0.0)

        lowest_scale, highest_scale = _SCALE_RANGE
        if case.constants_at(arm_index) is None:
            lowest_scale = 0.0
        declared_mass = arm.payload.mass + (arm.sensor.body.mass if arm.sensor else 0.0)
        is_load_possible = Fault.LOAD not in faults or -declared_mass < load / _MAX_LOAD < arm.robot.rated_payload
        if not (lowest_scale < scale < highest_scale and is_load_possible):
            return None
        surprise = prior_surprise + result.surprise
        return Explanation(
            interpretation,
            faults,
            surprise,
            strain=result.strain,
            free_share=result.free_share,
            scale=scale,
            load=load / scale,
            credit=credit,
            scatter=result.scatter,
            breadth=result.breadth,
        )

    def _fit(self, interpretation: Interpretation, kind: TorqueKind) -> tuple[Fit, dict[Fault, float], float]:
        """The fit, the size of each addition in standard deviations, and the credit for currents (nats)."""
        case = self._case
        layout = interpretation.layout
        probes = case.probes.converted(layout.places, layout.angle_unit)
        expectation = self._expect(layout)

        constants = case.constants_at(layout.arm_index)
        torque = kind.factor(constants) * probes.torque
        residual = torque - expectation.torque
        if kind.lacks_gravity:
            residual += expectation.gravity

        blocks = {Fault.SCALE: expectation.scale, Fault.LOAD: expectation.load}
        blocks[Fault.STEADY_PUSH] = expectation.steady_push
        additions = interpretation.additions | ({Fault.LOAD} if case.load_is_unknown else set())
        fitted = {fault: block for fault, block in blocks.items() if fault in additions}
        result = fit(expectation, residual, np.dstack([*fitted.values(), expectation.model_errors]))
        credit = 0.0
        if kind.is_current and constants is not None:
            credit = credit_for_currents(expectation, result, torque, constants)
        first_columns = np.cumsum([0, *(block.shape[-1] for block in fitted.values())])
        return result, dict(zip(fitted, result.errors[first_columns].tolist(), strict=False)), credit

    def _expect(self, layout: Layout) -> Expectation:
        if layout not in self._expectations:
            probes = self._case.probes.converted(layout.places, layout.angle_unit)
            self._expectations[layout] = expect(self._case.arm_at(layout.arm_index), probes)
        return self._expectations[layout]


def _without_unearned_leads(explanations: list[Explanation]) -> list[Explanation]:
    """The explanations, after another arm has lost the lead that it has merely because its noise is smaller.

    The noise in each model is only an upper bound, so a quiet log is no evidence of a smaller arm. The lead may only
    make up for more scatter than the declared arm has. If that cannot be the arm, the closest fit stands in for it.
    """
    declared = [each for each in explanations if Fault.ROBOT not in each.faults]
    reference = min(declared or explanations, key=lambda each: each.surprise - each.breadth, default=None)
    if reference is None:
        return []

    def unearned_lead(other: Explanation) -> float:
        extra_scatter = max(other.scatter - reference.scatter, 0.0)
        return max(reference.breadth - other.breadth - extra_scatter, 0.0) if Fault.ROBOT in other.faults else 0.0

    return [each._replace(surprise=each.surprise + unearned_lead(each)) for each in explanations]


def _family(rival: Interpretation) -> tuple[int, bool]:
    """Its arm, and whether it takes gravity for removed."""
    return rival.layout.arm_index, rival.kind is not None and rival.kind.lacks_gravity


def _rough_misfits(case: Case, layouts: Layouts) -> Array:
    """How far the torques are from gravity and friction, shape (kinds, layouts), at the probes that fit better."""
    if case.kind is None:
        return np.zeros((1, len(layouts.places)))
    arm = case.arm_at(layouts.arm_index)
    rows = np.linspace(0, len(case.probes.q) - 1, _ROUGH_PROBES).astype(int)
    q = layouts.angle_unit * case.probes.q[rows][:, layouts.places]  # (probes, layouts, joints)
    dq = layouts.angle_unit * case.probes.dq[rows][:, layouts.places]
    logged = case.probes.torque[rows][:, layouts.places]

    model = build_pinocchio(arm)
    data = model.createData()
    gravity = np.empty((q.size // arm.joint_count, arm.joint_count))
    for torque, posture in zip(gravity, q.reshape(gravity.shape), strict=True):
        torque[:] = pin.computeGeneralizedGravity(model, data, posture)
    gravity = gravity.reshape(q.shape)
    friction = expected_friction(arm, dq[None], gravity)
    sliding = friction.dry + friction.viscous
    variance = friction.undetermined**2 + _ROUGH_RELATIVE_STD**2 * (gravity**2 + sliding**2)
    variance += (_ROUGH_STD * arm.robot.per_joint(arm.robot.limits.torque)) ** 2

    misfits = []
    for kind in case.kinds_at(layouts.arm_index):
        expected = sliding if kind.lacks_gravity else sliding + gravity
        residual = kind.factor(case.constants_at(layouts.arm_index)) * logged - expected
        per_probe = np.log1p(residual**2 / variance).sum(axis=-1)
        misfits.append(np.sort(per_probe, axis=0)[: _ROUGH_PROBES // 2].mean(axis=0))
    return np.array(misfits)
