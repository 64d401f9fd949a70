"""MuJoCo's textures as images and UVs.

A cube texture is looked up by direction. Here its six faces become one atlas, in which each reaches
past its own edges. A triangle then takes all its texels from the face that its centre looks at.
"""

from __future__ import annotations

import mujoco
import numpy as np

from .. import Texture, _native
from ._geoms import Array
from ._shapes import Mesh

# For +x, -x, +y, -y, +z and -z: the directions of a face's columns, of its rows and of its centre.
_FACE_AXES = np.array(
    [
        [[0, 0, -1], [0, -1, 0], [1, 0, 0]],
        [[0, 0, 1], [0, -1, 0], [-1, 0, 0]],
        [[1, 0, 0], [0, 0, 1], [0, 1, 0]],
        [[1, 0, 0], [0, 0, -1], [0, -1, 0]],
        [[1, 0, 0], [0, -1, 0], [0, 0, 1]],
        [[-1, 0, 0], [0, -1, 0], [0, 0, -1]],
    ],
    np.float32,
)
# How far a face reaches in the atlas, where its own edge is at 1.
_REACH = 1.5
# A mesh is cut finer until its UVs are right, or until it has this many faces.
_MAX_FACES = 1 << 12


def is_cube(model: mujoco.MjModel, index: int) -> bool:
    return bool(model.tex_type[index] != mujoco.mjtTexture.mjTEXTURE_2D)


def texture(model: mujoco.MjModel, index: int) -> Texture:
    """A 2D texture, or the atlas of a cube's. Alpha is left out, as MuJoCo's opaque geoms do."""
    shape = model.tex_height[index], model.tex_width[index], model.tex_nchannel[index]
    texels = model.tex_data[model.tex_adr[index] :][: np.prod(shape)].reshape(shape)
    if model.tex_colorspace[index] == mujoco.mjtColorSpace.mjCOLORSPACE_SRGB:
        # MuJoCo decodes these, and does not encode its picture.
        linear = _native.linear_from_srgb(np.arange(256) / 255)
        colors = np.rint(255 * linear).astype(np.uint8)[texels[..., :3]]
        texels = np.concatenate([colors, texels[..., 3:]], axis=2)
    return Texture(_atlas(texels), wrap="clamp") if is_cube(model, index) else Texture(texels)


def _faces_of(directions: Array) -> Array:
    axis = np.abs(directions).argmax(axis=-1)
    faces: Array = 2 * axis + (np.take_along_axis(directions, axis[..., None], -1)[..., 0] < 0)
    return faces


def _atlas(texels: Array) -> Array:
    """Three by two faces, from six above each other or from one for all."""
    side = texels.shape[1]
    faces = texels.reshape(-1, side, side, texels.shape[2])
    margin = round((_REACH - 1) / 2 * side)
    tiles = np.empty((6, side + 2 * margin, side + 2 * margin, texels.shape[2]), np.uint8)
    centres = (np.arange(-margin, side + margin, dtype=np.float32) + 0.5) * (2 / side) - 1
    rows, columns = np.nonzero(np.maximum.outer(abs(centres), abs(centres)) > 1)
    outside = np.stack([centres[columns], centres[rows], np.ones(len(rows), np.float32)], axis=1)
    for face, tile in enumerate(tiles):
        tile[margin : margin + side, margin : margin + side] = faces[face % len(faces)]
        directions = outside @ _FACE_AXES[face]
        others = _faces_of(directions)
        x, y, z = np.einsum("nij,nj->in", _FACE_AXES[others], directions)
        row, column = (((it / z + 1) * side / 2).astype(int).clip(0, side - 1) for it in (y, x))
        tile[rows, columns] = faces[others % len(faces), row, column]
    return np.concatenate([np.concatenate(half, axis=1) for half in (tiles[:3], tiles[3:])])


def _split(corners: Array) -> Array:
    """The values at the corners of four triangles, from those of each one."""
    six = np.concatenate([corners, (corners + np.roll(corners, -1, axis=1)) / 2], axis=1)
    return six[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3, corners.shape[2])


def cube_mapped(mesh: Mesh, directions_from_vertices: Array, side: int) -> Mesh:
    """The mesh with UVs into the atlas of a cube texture whose faces have `side` texels."""
    columns = [mesh.vertices] if mesh.normals is None else [mesh.vertices, mesh.normals]
    corners = np.concatenate(columns, axis=1).astype(float)[mesh.faces]
    while True:
        directions = corners[..., :3] @ directions_from_vertices.T
        faces = _faces_of(directions.sum(axis=1))
        x, y, z = np.einsum("nij,ncj->inc", _FACE_AXES[faces], directions)
        z = np.maximum(z, 1e-12)
        on_face = np.stack([x / z, y / z], axis=-1)
        # UVs are linear across a triangle only as far as its corners have the same z.
        is_right = abs(on_face).max() <= _REACH and (z.max(axis=1) <= 1.25 * z.min(axis=1)).all()
        if is_right or len(corners) >= _MAX_FACES // 4:
            break
        corners = _split(corners)
    reach = 1 + 2 * round((_REACH - 1) / 2 * side) / side
    tiles = np.stack([faces % 3, faces // 3], axis=1)[:, None]
    uvs = (tiles + 0.5 + 0.5 * (on_face / reach).clip(-1, 1)) / (3, 2)
    each = np.concatenate([corners, uvs], axis=2).reshape(3 * len(corners), -1)
    unique, indices = np.unique(each, axis=0, return_inverse=True)
    normals = None if mesh.normals is None else unique[:, 3:6]
    return Mesh(unique[:, :3], indices.reshape(-1, 3), normals, unique[:, -2:])
