"""Reading an MJCF, through MuJoCo's compiler.

Read:
    Bodies, with their inertias and geoms. A body with several joints becomes a link per joint. A site becomes a fixed
    link without mass, so that it can be the tool or the base.
    Of a joint: its range, armature, friction loss and damping, and a torque limit from itself or from its actuators.
    Joint equalities, connects and welds, which mark joints as coupled.
    Gravity, unless it is zero.

Refused:
    What MuJoCo does not compile. More than `MAX_LINKS` bodies. A missing mesh from which a body takes its mass.
    A file that includes others, unless its name ends in .xml.
"""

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

_JOINT_KINDS = {
    int(mujoco.mjtJoint.mjJNT_FREE): "free",
    int(mujoco.mjtJoint.mjJNT_BALL): "ball",
    int(mujoco.mjtJoint.mjJNT_SLIDE): "prismatic",
    int(mujoco.mjtJoint.mjJNT_HINGE): "revolute",
}
_LOOP_CONSTRAINTS = (int(mujoco.mjtEq.mjEQ_CONNECT), int(mujoco.mjtEq.mjEQ_WELD))
_UNNAMED_MODEL = "MuJoCo Model"
_FIRST_HIDDEN_GROUP = 3  # of geoms, in MuJoCo's viewer
_ARENA_BYTES = 50_000_000  # whatever the file asks for

# MuJoCo refuses a moving body without mass, so every body gets at least these.
_MIN_MASS = 1e-9  # kg
_MIN_INERTIA = _MIN_MASS**1.5  # kg m²


def read_mjcf(text: str, path: Path) -> Description:
    """Read the `text` of the file at `path`."""
    notes: list[str] = []
    try:
        spec = _parse(text, path)
        _drop_textures(spec)
        _drop_missing_meshes(spec, notes)
        model = _compile(spec)
    except (ValueError, mujoco.FatalError) as error:
        one_line = " ".join(str(error).removeprefix("Error: ").split())
        raise InputError(one_line.rstrip(".") + ".") from None
    if model.nbody > MAX_LINKS:
        raise InputError(f"It has {model.nbody} bodies; the limit is {MAX_LINKS}.")

    # A hinge starts at its `ref`, which need not be zero.
    data = mujoco.MjData(model)
    is_hinge = model.jnt_type == int(mujoco.mjtJoint.mjJNT_HINGE)
    data.qpos[model.jnt_qposadr[is_hinge]] = 0
    mujoco.mj_kinematics(model, data)

    root = _build_tree(model, data)
    name = path.stem if spec.modelname == _UNNAMED_MODEL else spec.modelname
    if not model.opt.gravity.any():
        return Description(name, root, notes)
    return Description(name, root, notes, gravity=tuple(model.opt.gravity.tolist()))


def _parse(text: str, path: Path) -> mujoco.MjSpec:
    if "<include" not in text:
        spec = mujoco.MjSpec.from_string(text)
    elif path.suffix == ".xml":
        spec = mujoco.MjSpec.from_file(str(path.absolute()))
    else:
        raise InputError("It includes other files, for which MuJoCo needs its name to end in .xml.")
    spec.modelfiledir = str(path.absolute().parent)
    return spec


def _drop_textures(spec: mujoco.MjSpec) -> None:
    """Pliant shows no textures, so a missing one must not stop the import."""
    for material in spec.materials:
        material.textures = [""] * len(material.textures)
    for texture in list(spec.textures):
        spec.delete(texture)


def _drop_missing_meshes(spec: mujoco.MjSpec, notes: list[str]) -> None:
    for mesh in list(spec.meshes):
        path = Path(spec.modelfiledir, mesh.compiler.meshdir, mesh.file)
        if not mesh.file or path.is_file():
            continue
        geoms = [geom for geom in spec.geoms if geom.meshname == (mesh.name or path.stem)]
        for geom in geoms:
            if _gives_mass(geom):
                raise InputError(f"The mesh {path} does not exist, and the mass of {geom.parent.name!r} comes from it.")
            spec.delete(geom)
        spec.delete(mesh)
        notes.append(f"The mesh {path} does not exist. It is left out, which changes no dynamics.")


def _gives_mass(geom: mujoco.MjsGeom) -> bool:
    """Whether a geom adds to the mass of its body."""
    if geom.parent.explicitinertial or geom.parent.name == "world":
        return False
    takes_mass_from_density = np.isnan(geom.mass)
    return bool(geom.density != 0 if takes_mass_from_density else geom.mass != 0)


def _compile(spec: mujoco.MjSpec) -> mujoco.MjModel:
    """Compile with every body and every geom kept."""
    spec.compiler.fusestatic = False
    spec.compiler.discardvisual = False
    spec.compiler.boundmass = max(spec.compiler.boundmass, _MIN_MASS)
    spec.compiler.boundinertia = max(spec.compiler.boundinertia, _MIN_INERTIA)
    spec.memory = _ARENA_BYTES
    return spec.compile()


def _build_tree(model: mujoco.MjModel, data: mujoco.MjData) -> Link:
    """The world's link, with all the bodies and sites below it."""
    world = Link("world", np.eye(4))
    link_of_body = [world]
    for body_id in range(1, model.nbody):
        name = model.body(body_id).name or f"body {body_id}"
        pose = _pose_of(data.body(body_id))
        joint_ids = np.flatnonzero(model.jnt_bodyid == body_id).tolist()
        joints = [_read_joint(model, data, joint_id) for joint_id in joint_ids]

        # A link has one joint at most. So each joint but the body's last gets a link without mass.
        parent = link_of_body[model.body_parentid[body_id]]
        for joint in joints[:-1]:
            parent = Link(f"{name} at {joint.name}", pose, parent, joint)
        last_joint = joints[-1] if joints else None
        read_solids = functools.partial(_read_solids, model, data, body_id)
        link_of_body.append(Link(name, pose, parent, last_joint, _read_body(model, data, body_id), read_solids))

    for site_id in range(model.nsite):
        site = data.site(site_id)
        Link(site.name or f"site {site_id}", _pose_of(site), parent=link_of_body[model.site_bodyid[site_id]])
    return world


def _read_body(model: mujoco.MjModel, data: mujoco.MjData, body_id: int) -> Body | None:
    """A body's mass and inertia in the world. None if it has only the mass that `_compile` gave it."""
    mass = model.body_mass[body_id]
    if not mass > 2 * _MIN_MASS:
        return None
    principal_frame = _transform(data.xipos[body_id], data.ximat[body_id])
    return Body(mass, np.zeros(3), np.diag(model.body_inertia[body_id])).seen_from(principal_frame)


def _read_joint(model: mujoco.MjModel, data: mujoco.MjData, joint_id: int) -> Joint:
    dof = model.jnt_dofadr[joint_id]
    values = {
        "drives.rotor_inertia": model.dof_armature[dof],
        "friction.motor_coulomb": model.dof_frictionloss[dof],
        "friction.motor_viscous": model.dof_damping[dof],
        "limits.torque": _torque_limit(model, joint_id),
    }
    params = {key: float(value) for key, value in values.items() if value > 0}
    if model.jnt_limited[joint_id]:
        params["limits.lower"], params["limits.upper"] = model.jnt_range[joint_id].tolist()

    return Joint(
        name=model.joint(joint_id).name or f"joint {joint_id}",
        kind=_JOINT_KINDS[model.jnt_type[joint_id]],
        point=data.xanchor[joint_id],
        axis=data.xaxis[joint_id],
        params=params,
        is_coupled=_is_in_joint_equality(model, joint_id) or _is_in_loop(model, joint_id),
    )


def _is_in_joint_equality(model: mujoco.MjModel, joint_id: int) -> bool:
    couples_joints = model.eq_type == mujoco.mjtEq.mjEQ_JOINT
    return joint_id in model.eq_obj1id[couples_joints] or joint_id in model.eq_obj2id[couples_joints]


def _is_in_loop(model: mujoco.MjModel, joint_id: int) -> bool:
    """Whether the joint moves just one end of an active connect or weld. A tie to a mocap body closes no loop."""
    joint_body = model.jnt_bodyid[joint_id]
    can_close_loop = np.isin(model.eq_type, _LOOP_CONSTRAINTS) & (model.eq_active0 > 0)
    for constraint in np.flatnonzero(can_close_loop):
        ends = [model.eq_obj1id[constraint], model.eq_obj2id[constraint]]
        if model.eq_objtype[constraint] == mujoco.mjtObj.mjOBJ_SITE:
            ends = [model.site_bodyid[site_id] for site_id in ends]
        ends = [_ancestor_up_to(model, body_id, joint_body) for body_id in ends]
        has_mocap_end = any(model.body_mocapid[model.body_rootid[body_id]] >= 0 for body_id in ends)
        if ends.count(joint_body) == 1 and not has_mocap_end:
            return True
    return False


def _ancestor_up_to(model: mujoco.MjModel, body_id: int, max_id: int) -> int:
    """Climb from a body until its id is at most `max_id`. A parent's id is always lower than its child's."""
    while body_id > max_id:
        body_id = model.body_parentid[body_id]
    return body_id


def _torque_limit(model: mujoco.MjModel, joint_id: int) -> float:
    """The tightest bound (Nm) that the joint or one of its actuators sets, or zero if there is none."""
    ranges = []
    if model.jnt_actfrclimited[joint_id]:
        ranges.append(model.jnt_actfrcrange[joint_id])

    drives_joint = (model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT) & (model.actuator_trnid[:, 0] == joint_id)
    for actuator in np.flatnonzero(drives_joint):
        gear = model.actuator_gear[model.actuator_outadr[actuator], 0]
        if model.actuator_forcelimited[actuator]:
            ranges.append(gear * model.actuator_forcerange[actuator])

        # A motor's force is proportional to its control, so the control's range bounds the force too.
        control = model.actuator_ctrladr[actuator]
        has_fixed_gain = model.actuator_gaintype[actuator] == mujoco.mjtGain.mjGAIN_FIXED
        is_motor = has_fixed_gain and not model.actuator_biastype[actuator] and model.actuator_ctrlnum[actuator] == 1
        if is_motor and model.actuator_ctrllimited[control]:
            ranges.append(gear * model.actuator_gainprm[actuator, 0] * model.actuator_ctrlrange[control])
    return float(np.abs(ranges).min()) if ranges else 0.0


def _read_solids(model: mujoco.MjModel, data: mujoco.MjData, body_id: int) -> list[Solid]:
    """In the world: a body's geoms that MuJoCo shows by default, or else its hidden ones."""
    geom_ids = np.flatnonzero(model.geom_bodyid == body_id).tolist()
    visible_ids = [geom_id for geom_id in geom_ids if model.geom_group[geom_id] < _FIRST_HIDDEN_GROUP]
    solids = []
    for geom_id in visible_ids or geom_ids:
        solid = _read_geom(model, geom_id)
        if solid is not None:
            solids.append(solid.seen_from(_pose_of(data.geom(geom_id))))
    return solids


def _read_geom(model: mujoco.MjModel, geom_id: int) -> Solid | None:
    """A geom in its frame. None for a plane, a height field and their like."""
    material_id = model.geom_matid[geom_id]
    rgba = model.geom_rgba[geom_id] if material_id < 0 else model.mat_rgba[material_id]
    colour = tuple(rgba[:3].astype(float).clip(0, 1).round(2).tolist())
    kind = mujoco.mjtGeom(model.geom_type[geom_id]).name.removeprefix("mjGEOM_").lower()
    size = model.geom_size[geom_id]

    if kind == "mesh":
        mesh_id = model.geom_dataid[geom_id]
        first_vertex = model.mesh_vertadr[mesh_id]
        first_face = model.mesh_faceadr[mesh_id]
        vertices = model.mesh_vert[first_vertex : first_vertex + model.mesh_vertnum[mesh_id]]
        faces = model.mesh_face[first_face : first_face + model.mesh_facenum[mesh_id]]
        return Solid(vertices.astype(float), faces, colour)
    if kind == "sphere":
        return primitive("ellipsoid", np.full(3, size[0]), colour)
    if kind in ("box", "ellipsoid", "cylinder", "capsule"):
        return primitive(kind, size, colour)
    return None


def _pose_of(element: Any) -> Array:
    """The 4×4 transform of a body, a site or a geom of `MjData`."""
    return _transform(element.xpos, element.xmat)


def _transform(position: Array, flat_rotation: Array) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3] = flat_rotation.reshape(3, 3)
    matrix[:3, 3] = position
    return matrix
