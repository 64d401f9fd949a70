"""MuJoCo's primitives at unit size, with the vertices that its own renderer gives them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._geoms import Array


class Mesh(NamedTuple):
    vertices: Array
    faces: Array
    normals: Array | None = None
    uvs: Array | None = None


def joined(*meshes: Mesh) -> Mesh:
    """One mesh from several that all have normals and UVs."""
    firsts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes[:-1]])
    shifted = (it._replace(faces=it.faces + at) for it, at in zip(meshes, firsts, strict=True))
    return Mesh(*(np.concatenate(arrays) for arrays in zip(*shifted, strict=True)))


def grid_faces(rows: int, columns: int) -> Array:
    """The faces of a grid of vertices, counter-clockwise if columns run right and rows up."""
    corner = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).reshape(-1, 1)
    return (corner + (0, 1, columns + 1, 0, columns + 1, columns)).reshape(-1, 3)


def _revolved(slices: int, *profile: Array | list[float]) -> Mesh:
    """A profile turned about z: from the bottom up, its radius, z, normal (out and up) and v."""
    radius, z, outward, upward, v = (np.asarray(it, float)[:, None] for it in profile)
    u = np.arange(slices + 1) / slices
    cos, sin = np.cos(2 * np.pi * (u % 1)), np.sin(2 * np.pi * (u % 1))

    def each(*columns: Array) -> Array:
        return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, len(columns))

    vertices, faces = each(radius * cos, radius * sin, z), grid_faces(len(z), slices + 1)
    # At a pole, one triangle of each pair has no area.
    faces = faces[(~vertices[faces, :2].any(axis=2)).sum(axis=1) < 2]
    return Mesh(vertices, faces, each(outward * cos, outward * sin, upward), each(u, v))


def ball(slices: int, stacks: int, half: int = 0) -> Mesh:
    """A sphere; or with `half` at ±1, the half that closes that end of a `tube`."""
    ends = {0: (-1, 1), 1: (0, 1), -1: (-1, 0)}[half]
    count = stacks // 2 if half else stacks
    turns = np.linspace(*ends, count + 1)
    radius, z = np.where(abs(turns) == 1, 0, np.cos(np.pi / 2 * turns)), np.sin(np.pi / 2 * turns)
    return _revolved(slices, radius, z + half, radius, z, np.linspace(1, 0, count + 1))


def tube(slices: int) -> Mesh:
    return _revolved(slices, [1, 1], [-1, 1], [1, 1], [0, 0], [1, 0])


def disc(slices: int, z: float, facing: int, radii: tuple[float, ...] = (1, 0)) -> Mesh:
    """A disc or a ring that faces up if `facing` is 1, and down if it is -1."""
    mesh = _revolved(slices, list(radii[::facing]), [z, z], [0, 0], [facing] * 2, [0, 0])
    return mesh._replace(uvs=0.5 + 0.5 * mesh.vertices[:, :2])


def cylinder(slices: int) -> Mesh:
    return joined(tube(slices), disc(slices, 1, 1), disc(slices, -1, -1))


def cone(slices: int) -> Mesh:
    slope = [0.5**0.5] * 2
    return joined(_revolved(slices, [1, 0], [0, 1], slope, slope, [1, 0]), disc(slices, 0, -1))


def square(axis: int = 2, offset: int = 0) -> Mesh:
    """The square from -1 to 1 across an axis. It faces along that, or away from zero."""
    flat, sign = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]], float), offset or 1
    faces = grid_faces(2, 2)[:, :: -sign if axis == 1 else sign]
    normals = np.tile(sign * np.eye(3)[axis], (4, 1))
    return Mesh(np.insert(flat, axis, offset, axis=1), faces, normals, 0.5 + flat * (0.5, -0.5))


def box() -> Mesh:
    return joined(*(square(axis, side) for axis in range(3) for side in (1, -1)))


def triangle() -> Mesh:
    return Mesh(np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]]), np.array([[0, 1, 2]]))


def line() -> Mesh:
    return Mesh(np.array([[0.0, 0, 0], [0, 0, 1]]), np.array([[0, 1]]))


def box_edges() -> Mesh:
    corners = (np.arange(8)[:, None] >> np.arange(3) & 1) * 2.0 - 1
    edges = [(corner, corner | bit) for bit in (1, 2, 4) for corner in range(8) if not corner & bit]
    return Mesh(corners, np.array(edges))
