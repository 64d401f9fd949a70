"""What a geom looks like, apart from its pose, its size and its colour."""

from __future__ import annotations

from typing import NamedTuple

import mujoco
import numpy as np

from ._geoms import Array

Geom = mujoco.mjtGeom
PLANE, FLEX, SKIN = (int(it) for it in (Geom.mjGEOM_PLANE, Geom.mjGEOM_FLEX, Geom.mjGEOM_SKIN))
# Older releases have no discs.
DISC = int(getattr(Geom, "mjGEOM_DISC", -1))
_RGB = int(mujoco.mjtTextureRole.mjTEXROLE_RGB)
# MuJoCo draws a geom as opaque from this alpha on.
_OPAQUE = 0.995
# The share of its alpha that a plane keeps when it is seen from behind.
_ALPHA_FROM_BEHIND = 0.3


class Look(NamedTuple):
    """Geoms with the same look share their meshes and materials."""

    type: int
    dataid: int
    """The mesh, the height field, or the part of a flex."""
    objid: int
    """The skin or the flex, and otherwise 0."""
    texture: int
    has_uvs: bool
    is_uniform: bool
    is_translucent: bool
    repeat: tuple[float, ...]
    size: tuple[float, ...]
    """Zero, unless the mesh or its UVs depend on it."""
    emissive: tuple[float, ...]
    specular: float
    shininess: float

    @staticmethod
    def of(row: list[float]) -> Look:
        """From a row of `describe`."""
        kind, dataid, objid, texture = map(int, row[:4])
        has_uvs, is_uniform, is_translucent = map(bool, row[4:7])
        vectors = tuple(row[7:9]), tuple(row[9:12]), tuple(row[12:15])
        flags = has_uvs, is_uniform, is_translucent
        return Look(kind, dataid, objid, texture, *flags, *vectors, row[15], row[16])


def mappings(model: mujoco.MjModel) -> Array:
    """Each material's texture, whether it is uniform, and its repeats. The last row is for none."""
    table = np.zeros((model.nmat + 1, 4), np.float32)
    table[:-1, 0], table[-1, 0] = model.mat_texid[:, _RGB], -1
    table[:-1, 1], table[:-1, 2:] = model.mat_texuniform, model.mat_texrepeat
    return table


def describe(geoms: Array, tables: Array, eyes: Array) -> tuple[Array, Array]:
    """Each geom's `Look` as a row of numbers, and its RGBA.

    Each argument has the worlds as its first axis: their records, `mappings` and eyes.
    """
    kind, material, colors = geoms["type"], geoms["matid"], geoms["rgba"].clip(0, 1)
    is_plane = kind == PLANE
    height = ((eyes[:, None] - geoms["pos"]) * geoms["mat"][..., 2]).sum(axis=-1)
    alpha = colors[..., 3] * np.where(is_plane & (height < 0), _ALPHA_FROM_BEHIND, 1)
    # MuJoCo blends each translucent surface twice.
    colors[..., 3] = 1 - (1 - alpha) ** 2

    mapping = tables[np.arange(len(geoms))[:, None], material]
    is_deforming = (kind == FLEX) | (kind == SKIN)

    rows = np.empty((*kind.shape, 17), np.float32)
    rows[..., 0], rows[..., 1], rows[..., 2] = kind, geoms["dataid"], geoms["objid"] * is_deforming
    rows[..., 3], rows[..., 4], rows[..., 5] = mapping[..., 0], geoms["texcoord"], mapping[..., 1]
    rows[..., 6], rows[..., 7:9] = alpha < _OPAQUE, mapping[..., 2:]
    is_sized = is_plane | (kind == FLEX) | (kind == DISC) | (mapping[..., 0] >= 0) & (kind != SKIN)
    rows[..., 9:12] = geoms["size"] * is_sized[..., None]
    rows[..., 12:15] = colors[..., :3] * geoms["emission"][..., None]
    rows[..., 15], rows[..., 16] = geoms["specular"], geoms["shininess"]
    return rows, colors
