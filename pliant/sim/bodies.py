"""The true rigid bodies of each arm in a batch."""

import mujoco
import numpy as np
from mujoco.batch import Batch

from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.dynamics.mujoco_model import link_body_name, principal_form
from pliant.robots.rigid_body import Body
from pliant.sim.realism import error_factors


class TrueBodies:
    """The inertial parameters of each arm's links, rotors and payload, which differ from the nominal ones.

    A draw scales a body's mass and inertia by the same factor, and moves its centre of mass. Both keep it physical.

    Attributes:
        nominal_payloads: The payload that each arm declares. Its true payload is drawn about this one.
        widenings: (arms,) the factor by which a picture widens the shapes of each arm's payload.
        tool_com: (arms, 3) from the tool point to the true payload's centre of mass, in m, in tool axes.
    """

    def __init__(self, arm: Arm, batch: Batch) -> None:
        self._arm = arm
        self._model = batch.model
        self._links = [batch.model.body(link_body_name(j)).id for j in range(arm.joint_count)]
        self._tool = batch.model.body("tool").id

        # `expand` gives a field of the model a row per arm.
        self._mass = batch.expand("body_mass")
        self._moments = batch.expand("body_inertia")
        self._com = batch.expand("body_ipos")
        self._principal_axes = batch.expand("body_iquat")
        self._rotor_inertia = batch.expand("dof_armature")

        self.nominal_payloads = [arm.payload.body] * batch.nsim
        self.widenings = np.ones(batch.nsim)
        self.tool_com = np.zeros((batch.nsim, 3))

    def draw(self, i: int, rotor_inertia: Array, rng: np.random.Generator) -> None:
        """Draw arm i's links and payload for a new episode, and give it these rotor inertias (joints,)."""
        errors = self._arm.robot.realism
        n = self._arm.joint_count
        link_factors = error_factors(errors.mass_error, n, rng)
        payload_factor = error_factors(errors.payload_error, 1, rng)[0]
        link_com_draws = rng.uniform(-1, 1, (n, 3))
        payload_com_draw = rng.uniform(-1, 1, 3)

        links = self._links
        self._mass[i, links] = link_factors * self._model.body_mass[links]
        self._moments[i, links] = link_factors[:, None] * self._model.body_inertia[links]
        self._com[i, links] = self._model.body_ipos[links] + errors.com_error * link_com_draws
        self._rotor_inertia[i, :n] = rotor_inertia

        nominal = self.nominal_payloads[i]
        com = nominal.com + errors.payload_error * np.linalg.norm(nominal.com) * payload_com_draw
        self.set_payload(i, Body(payload_factor * nominal.mass, com, payload_factor * nominal.inertia))

    def set_payload(self, i: int, payload: Body) -> None:
        """Give arm i this true payload, which is in the frame of its mount."""
        principal = principal_form(payload)
        self._mass[i, self._tool] = principal.mass
        self._moments[i, self._tool] = principal.moments
        self._principal_axes[i, self._tool] = principal.axes
        self._com[i, self._tool] = payload.com
        self.tool_com[i] = payload.com - self._arm.payload.tool_point

    def copy_to(self, i: int, model: mujoco.MjModel) -> None:
        """Give arm i's bodies to a model that has shapes, and move the payload's shapes with its centre of mass."""
        model.body_mass[:] = self._mass[i]
        model.body_inertia[:] = self._moments[i]
        model.body_ipos[:] = self._com[i]
        model.body_iquat[:] = self._principal_axes[i]
        model.dof_armature[:] = self._rotor_inertia[i]

        of_payload = model.geom_bodyid == self._tool
        model.geom_pos[of_payload] += self.nominal_payloads[i].com - self._arm.payload.com
        model.geom_size[of_payload, 0] *= self.widenings[i]
        mujoco.mj_setConst(model, mujoco.MjData(model))
