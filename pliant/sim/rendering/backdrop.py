"""The floor, the sky and the lights."""

import mujoco

from pliant.sim.rendering.camera import HEIGHT, WIDTH


def add_backdrop(spec: mujoco.MjSpec) -> None:
    """Add what makes a picture readable. None of it touches the arm."""
    spec.add_texture(
        name="sky",
        type=mujoco.mjtTexture.mjTEXTURE_SKYBOX,
        builtin=mujoco.mjtBuiltin.mjBUILTIN_GRADIENT,
        rgb1=(0.8, 0.86, 0.93),
        rgb2=(0.62, 0.67, 0.74),
        width=32,
        height=192,
    )
    spec.worldbody.add_geom(
        name="floor",
        type=mujoco.mjtGeom.mjGEOM_PLANE,
        size=(1.3, 1.3, 1),
        rgba=(0.56, 0.6, 0.66, 1),
        contype=0,
        conaffinity=0,
    )
    spec.worldbody.add_light(
        type=mujoco.mjtLightType.mjLIGHT_DIRECTIONAL,
        pos=(0.4, -0.6, 3),
        dir=(-0.15, 0.25, -1),
        diffuse=(0.45,) * 3,
        specular=(0.1,) * 3,
    )

    spec.visual.headlight.ambient = (0.32,) * 3
    spec.visual.headlight.diffuse = (0.42,) * 3
    spec.visual.global_.offwidth = WIDTH
    spec.visual.global_.offheight = HEIGHT
    spec.visual.map.shadowclip = 1.5
    spec.visual.map.haze = 0.0

    # Shadows and clipping scale with these, which MuJoCo would otherwise derive from the bodies.
    spec.stat.extent = 1.5
    spec.stat.center = (0, 0, 0.4)
