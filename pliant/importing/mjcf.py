"""Reading an MJCF, through MuJoCo's own compiler."""

import functools
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.importing.tree import MAX_LINKS, Description, Joint, Link
from pliant.robots.mesh import Solid, primitive
from pliant.robots.rigid_body import Body

_KINDS = ("free", "ball", "prismatic", "revolute")  # in the order of mjtJoint
_SHAPES = mujoco.mjtGeom
_VISIBLE_GROUPS = 3
_TOKEN_MASS = 1e-9  # MuJoCo refuses a moving body with none


def read_mjcf(text: str, path: Path) -> Description:
    notes: list[str] = []
    try:
        spec = mujoco.MjSpec.from_string(text) if "<include" not in text else _from_file(path)
        spec.modelfiledir = str(path.absolute().parent)
        _drop_missing_assets(spec, notes)
        spec.compiler.fusestatic = spec.compiler.discardvisual = False
        spec.compiler.boundmass = max(spec.compiler.boundmass, _TOKEN_MASS)
        spec.compiler.boundinertia = max(spec.compiler.boundinertia, _TOKEN_MASS**1.5)
        spec.memory = 50_000_000
        model = spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(" ".join(str(error).removeprefix("Error: ").split()).rstrip(".") + ".") from None
    if model.nbody > MAX_LINKS:
        raise InputError(f"It has {model.nbody} bodies; the limit is {MAX_LINKS}.")
    data = mujoco.MjData(model)
    data.qpos[model.jnt_qposadr[model.jnt_type == _KINDS.index("revolute")]] = 0
    mujoco.mj_kinematics(model, data)
    links = [Link("world", np.eye(4))]
    for b in range(1, model.nbody):
        name = model.body(b).name or f"body {b}"
        pose = _frame(data.body(b))
        parent = links[model.body_parentid[b]]
        joints = [_joint(model, data, j) for j in np.flatnonzero(model.jnt_bodyid == b).tolist()]
        for joint in joints[:-1]:
            parent = Link(f"{name} at {joint.name}", pose, parent, joint)
        body = Body(model.body_mass[b], np.zeros(3), np.diag(model.body_inertia[b]))
        has_mass = body.mass > 2 * _TOKEN_MASS
        solids = functools.partial(_solids, model, data, b)
        placed = body.seen_from(_matrix(data.xipos[b], data.ximat[b])) if has_mass else None
        links.append(Link(name, pose, parent, joints[-1] if joints else None, placed, solids))
    for site in map(data.site, range(model.nsite)):
        Link(site.name or f"site {site.id}", _frame(site), links[model.site_bodyid[site.id]])
    name = path.stem if spec.modelname == "MuJoCo Model" else spec.modelname
    gravity = {"gravity": tuple(model.opt.gravity.tolist())} if model.opt.gravity.any() else {}
    return Description(name, links[0], notes, **gravity)


def _from_file(path: Path) -> mujoco.MjSpec:
    if path.suffix != ".xml":
        raise InputError("It includes other files, for which MuJoCo needs its name to end in .xml.")
    return mujoco.MjSpec.from_file(str(path.absolute()))


def _drop_missing_assets(spec: mujoco.MjSpec, notes: list[str]) -> None:
    for material in spec.materials:
        material.textures = [""] * len(material.textures)
    for texture in [*spec.textures]:
        spec.delete(texture)
    for mesh in [mesh for mesh in spec.meshes if mesh.file]:
        path = Path(spec.modelfiledir, mesh.compiler.meshdir, mesh.file)
        if path.is_file():
            continue
        for geom in [geom for geom in spec.geoms if geom.meshname == (mesh.name or path.stem)]:
            is_weightless = geom.mass == 0 or (np.isnan(geom.mass) and geom.density == 0)
            if not (geom.parent.explicitinertial or is_weightless or geom.parent.name == "world"):
                raise InputError(f"The mesh {path} does not exist, and the mass of {geom.parent.name!r} comes from it.")
            spec.delete(geom)
        spec.delete(mesh)
        notes.append(f"The mesh {path} does not exist. It is left out, which changes no dynamics.")


def _joint(model: mujoco.MjModel, data: mujoco.MjData, j: int) -> Joint:
    dof = model.jnt_dofadr[j]
    given = {
        "drives.rotor_inertia": model.dof_armature[dof],
        "friction.motor_coulomb": model.dof_frictionloss[dof],
        "friction.motor_viscous": model.dof_damping[dof],
        "limits.torque": _torque_limit(model, j),
    }
    figures = {key: float(value) for key, value in given.items() if value > 0}
    if model.jnt_limited[j]:
        figures |= dict(zip(("limits.lower", "limits.upper"), model.jnt_range[j].tolist(), strict=True))
    couples = model.eq_type == mujoco.mjtEq.mjEQ_JOINT
    is_coupled = j in model.eq_obj1id[couples] or j in model.eq_obj2id[couples] or _is_in_loop(model, j)
    name = model.joint(j).name or f"joint {j}"
    return Joint(name, _KINDS[model.jnt_type[j]], data.xanchor[j], data.xaxis[j], figures, is_coupled)


def _is_in_loop(model: mujoco.MjModel, j: int) -> bool:
    """Whether the joint moves one end of a connect or a weld, and not the other."""
    ties = np.isin(model.eq_type, (int(mujoco.mjtEq.mjEQ_CONNECT), int(mujoco.mjtEq.mjEQ_WELD))) & (
        model.eq_active0 > 0
    )
    for k in np.flatnonzero(ties):
        ends = np.array([model.eq_obj1id[k], model.eq_obj2id[k]])
        ends = model.site_bodyid[ends] if model.eq_objtype[k] == mujoco.mjtObj.mjOBJ_SITE else ends
        while (beyond := ends > model.jnt_bodyid[j]).any():  # a body comes after its parent
            ends[beyond] = model.body_parentid[ends[beyond]]
        if (ends == model.jnt_bodyid[j]).sum() == 1 and (model.body_mocapid[model.body_rootid[ends]] < 0).all():
            return True
    return False


def _torque_limit(model: mujoco.MjModel, j: int) -> float:
    """The least that the joint or its actuator allows; zero if neither has a limit."""
    ranges = [model.jnt_actfrcrange[j]] if model.jnt_actfrclimited[j] else []
    for k in np.flatnonzero((model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT) & (model.actuator_trnid[:, 0] == j)):
        gear = model.actuator_gear[model.actuator_outadr[k], 0]
        control = model.actuator_ctrladr[k]
        if model.actuator_forcelimited[k]:
            ranges.append(gear * model.actuator_forcerange[k])
        is_motor = model.actuator_gaintype[k] == mujoco.mjtGain.mjGAIN_FIXED and not model.actuator_biastype[k]
        if is_motor and model.actuator_ctrlnum[k] == 1 and model.actuator_ctrllimited[control]:
            ranges.append(gear * model.actuator_gainprm[k, 0] * model.actuator_ctrlrange[control])
    return float(np.abs(ranges).min()) if ranges else 0.0


def _solids(model: mujoco.MjModel, data: mujoco.MjData, body: int) -> list[Solid]:
    """The geoms that MuJoCo shows by default, or else the hidden ones."""
    geoms = np.flatnonzero(model.geom_bodyid == body)
    solids = []
    shown = geoms[model.geom_group[geoms] < _VISIBLE_GROUPS]
    for geom in map(model.geom, (shown if len(shown) else geoms).tolist()):
        rgba = geom.rgba if geom.matid[0] < 0 else model.mat_rgba[geom.matid[0]]
        kind = _SHAPES(geom.type[0]).name[7:].lower()
        colour = tuple(rgba[:3].astype(float).clip(0, 1).round(2).tolist())
        if kind == "mesh":
            mesh = model.mesh(geom.dataid[0])
            vertices = model.mesh_vert[mesh.vertadr[0] :][: mesh.vertnum[0]].astype(float)
            solid = Solid(vertices, model.mesh_face[mesh.faceadr[0] :][: mesh.facenum[0]], colour)
        elif kind == "sphere":
            solid = primitive("ellipsoid", np.full(3, geom.size[0]), colour)
        elif kind in ("box", "ellipsoid", "cylinder", "capsule"):
            solid = primitive(kind, geom.size, colour)
        else:
            continue
        solids.append(solid.seen_from(_frame(data.geom(geom.id))))
    return solids


def _frame(element: Any) -> Array:
    return _matrix(element.xpos, element.xmat)


def _matrix(position: Array, rotation: Array) -> Array:
    return np.vstack([np.column_stack([rotation.reshape(3, 3), position]), (0, 0, 0, 1)])
