"""The meshes that a geom is made of, and how each follows the geom's size."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import mujoco
import numpy as np

from . import _assets, _shapes
from ._geoms import Array
from ._looks import DISC, FLEX, PLANE, SKIN, Look
from ._shapes import Mesh

# Unit vectors over (size[0], size[1], size[2], 1).
_X, _Y, _Z, _ONE = np.eye(4)
_UNSCALED = np.stack([_ONE, _ONE, _ONE, 0 * _ONE])
# The radius of an arrow's head, over that of its shaft.
_HEAD = 1.75


class Piece(NamedTuple):
    make: Callable[[], Mesh]
    name: object
    """Pieces of the same name have the same mesh."""
    sizing: Array = _UNSCALED
    """(4, 4). Times the geom's size and 1: the scale along x, y and z, and the shift along z."""
    deforms: bool = False
    """Whether the mesh is in the world's space, and changes with each frame."""
    takes_texture: bool = True


def type_name(kind: int) -> str:
    return str(mujoco.mjtGeom(kind).name).removeprefix("mjGEOM_").lower()


def pieces(model: mujoco.MjModel, scene: mujoco.MjvScene, look: Look) -> list[Piece] | None:
    """None if geoms of that type cannot be drawn."""
    kind = type_name(look.type)
    if look.type == PLANE:
        return [Piece(functools.partial(_plane, model, look), (kind, look.size, look.repeat))]
    if look.type == SKIN:
        skin = functools.partial(_assets.skin, model, scene, look.objid)
        return [Piece(skin, (kind, look.objid), deforms=True)]
    if look.type == DISC:
        ring = functools.partial(_shapes.disc, model.vis.quality.numslices, 0, 1, look.size[:2])
        return [Piece(ring, (kind, look.size))] if look.size[0] > look.size[1] else []
    if look.type == FLEX:
        return _flex(model, scene, look)
    if kind in ("mesh", "sdf", "hfield"):
        asset = _assets.height_field if kind == "hfield" else _assets.mesh
        own = Piece(functools.partial(asset, model, look.dataid), (kind, look.dataid))
        return [own] if look.dataid >= 0 else []
    return _primitives(model.vis.quality.numslices, model.vis.quality.numstacks).get(kind)


@functools.lru_cache(maxsize=4)
def _primitives(slices: int, stacks: int) -> dict[str, list[Piece]]:
    def piece(shape: Callable[..., Mesh], *arguments: int, sizing: list[Array]) -> Piece:
        return Piece(functools.partial(shape, *arguments), (shape, arguments), np.stack(sizing))

    def cap(half: int) -> Piece:
        radius = (_X + _Y) / 2
        sizing = [_X, _Y, radius, half * (_Z - radius)]
        return piece(_shapes.ball, slices, stacks, half, sizing=sizing)

    def head(width: float, way: int) -> Piece:
        sizing = [width * _X, way * width * _Y, way * _Z / 6, way * _Z / 3]
        return piece(_shapes.cone, slices, sizing=sizing)

    whole, flat = [_X, _Y, _Z, 0 * _Z], [_X, _Y, _ONE, 0 * _Z]
    ball = piece(_shapes.ball, slices, stacks, sizing=whole)
    shaft = piece(_shapes.cylinder, slices, sizing=[_X, _Y, _Z / 6, _Z / 6])
    long_shaft = piece(_shapes.tube, slices, sizing=[_X, _Y, _Z / 3, 0 * _Z])
    return {
        "sphere": [ball],
        "ellipsoid": [ball],
        "capsule": [piece(_shapes.tube, slices, sizing=whole), cap(1), cap(-1)],
        "cylinder": [piece(_shapes.cylinder, slices, sizing=whole)],
        "box": [piece(_shapes.box, sizing=whole)],
        "arrow": [shaft, head(_HEAD, 1)],
        "arrow1": [shaft, head(1, 1)],
        "arrow2": [long_shaft, head(_HEAD, 1), head(_HEAD, -1)],
        "line": [piece(_shapes.line, sizing=[_ONE, _ONE, _Z, 0 * _Z])],
        "linebox": [piece(_shapes.box_edges, sizing=whole)],
        "triangle": [piece(_shapes.triangle, sizing=flat)],
        # These have no shape of their own.
        "label": [],
        "none": [],
    }


def _plane(model: mujoco.MjModel, look: Look) -> Mesh:
    """MuJoCo keeps an endless plane under the camera, and ends it just past the far plane."""
    mesh, size = _shapes.square(), np.array(look.size[:2])
    reach = 1.05 * model.vis.map.zfar * model.stat.extent
    cell = np.array([2 / it if it > 0 else reach / 100 for it in look.repeat])
    vertices = mesh.vertices * [*np.where(size > 0, size, reach + cell), 1]
    assert mesh.uvs is not None
    uvs = np.where(size > 0, mesh.uvs, vertices[:, :2] * (0.5, -0.5))
    return mesh._replace(vertices=vertices, uvs=uvs)


def _flex(model: mujoco.MjModel, scene: mujoco.MjvScene, look: Look) -> list[Piece]:
    """Its faces, and balls and tubes on its vertices and edges, as the scene's options say."""
    index, (radius, first, count) = look.objid, look.size
    used, quality = scene.flexfaceused[index], model.vis.quality
    # A flex of several materials has a geom for the faces of each.
    some = slice(int(first), int(first + count)) if look.dataid >= 0 else slice(None)
    faces = functools.partial(_assets.flex_faces, scene, index, some)
    found = [Piece(faces, ("faces", index, used, some.start), deforms=True)] if used else []
    if radius > 0 and look.dataid <= 0 and not (used and scene.flexskinopt):
        ball = _shapes.ball(quality.numslices, quality.numstacks)
        tube = _shapes.tube(quality.numslices)
        for is_shown, make, unit in (
            (scene.flexvertopt, _assets.flex_vertices, ball),
            (scene.flexedgeopt, _assets.flex_edges, tube),
        ):
            if is_shown:
                copies = functools.partial(make, scene, index, unit, radius)
                found.append(Piece(copies, (make, index), deforms=True, takes_texture=False))
    return found
