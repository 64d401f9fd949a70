"""What MuJoCo's own pictures would show, and ours do not."""

from __future__ import annotations

from collections.abc import Iterator

import mujoco

from ._geoms import Array
from ._looks import PLANE

Flag = mujoco.mjtRndFlag
_GEOM = int(mujoco.mjtObj.mjOBJ_GEOM)
_FLAGS = {
    int(getattr(Flag, name)): f"{what} ({name})"
    for name, what in {
        "mjRND_WIREFRAME": "wireframes",
        "mjRND_ADDITIVE": "additive blending",
        "mjRND_FOG": "fog",
        "mjRND_DEPTH": "depth as colour",
        "mjRND_SEGMENT": "segmentation as colour",
    }.items()
    if hasattr(Flag, name)
}


def in_any_output(scene: mujoco.MjvScene) -> Iterator[str]:
    if scene.stereo:
        yield "stereo views"
    if scene.enabletransform:
        yield "the scene's transform"


def in_color(scene: mujoco.MjvScene, geoms: Array, has_sky: bool) -> Iterator[str]:
    flags = scene.flags.tolist()
    yield from (what for flag, what in _FLAGS.items() if flags[flag])
    if flags[int(Flag.mjRND_REFLECTION)] and geoms["reflectance"].any():
        yield "reflections (mjRND_REFLECTION)"
    if has_sky and flags[int(Flag.mjRND_HAZE)]:
        planes = geoms["size"][geoms["type"] == PLANE]
        if not planes[:, :2].any(axis=1).all():
            yield "haze (mjRND_HAZE)"
    can_exempt = flags[int(Flag.mjRND_SHADOW)] and "castshadow" in (geoms.dtype.names or ())
    if can_exempt and not geoms["castshadow"][geoms["objtype"] == _GEOM].all():
        yield "geoms without their shadow (castshadow)"
    if geoms["label"].any():
        yield "text labels"
    if scene.framewidth:
        yield "the frame around the picture"
