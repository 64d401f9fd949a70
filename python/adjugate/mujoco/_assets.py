"""The meshes of a model's own assets, and of what deforms in a scene."""

from __future__ import annotations

import mujoco
import numpy as np

from . import _shapes
from ._geoms import Array
from ._shapes import Mesh


def _part(array: Array, starts: Array, counts: Array, index: int) -> Array:
    return array[starts[index] : starts[index] + counts[index]]


def mesh(model: mujoco.MjModel, dataid: int) -> Mesh:
    """A mesh, or for an odd `dataid` its convex hull."""
    index, is_hull = divmod(dataid, 2)
    vertices = _part(model.mesh_vert, model.mesh_vertadr, model.mesh_vertnum, index)
    if is_hull:
        # The counts of vertices and faces, two lists for the vertices, the edges, and the faces.
        graph = model.mesh_graph[model.mesh_graphadr[index] :]
        return Mesh(vertices, graph[2 + 3 * (graph[0] + graph[1]) :][: 3 * graph[1]].reshape(-1, 3))
    faces, of_normals, of_uvs = (
        _part(array, model.mesh_faceadr, model.mesh_facenum, index)
        for array in (model.mesh_face, model.mesh_facenormal, model.mesh_facetexcoord)
    )
    has_uvs = model.mesh_texcoordadr[index] >= 0
    if not has_uvs and np.array_equal(faces, of_normals):
        # MuJoCo draws the edges of such a mesh sharp, as computed normals do.
        return Mesh(vertices, faces)
    corners = np.stack([faces, of_normals, of_uvs * has_uvs], axis=-1).reshape(-1, 3)
    corners, faces = np.unique(corners, axis=0, return_inverse=True)
    normals = model.mesh_normal[model.mesh_normaladr[index] + corners[:, 1]]
    uvs = model.mesh_texcoord[model.mesh_texcoordadr[index] + corners[:, 2]] if has_uvs else None
    return Mesh(vertices[corners[:, 0]], faces.reshape(-1, 3), normals, uvs)


def height_field(model: mujoco.MjModel, index: int) -> Mesh:
    """The surface, with its walls and its base."""
    rows, columns = model.hfield_nrow[index], model.hfield_ncol[index]
    half_x, half_y, height, base = model.hfield_size[index]
    heights = model.hfield_data[model.hfield_adr[index] :][: rows * columns]
    x, y = np.meshgrid(np.linspace(-half_x, half_x, columns), np.linspace(-half_y, half_y, rows))
    top = np.stack([x.ravel(), y.ravel(), height * heights], axis=1)
    grid = np.arange(len(top)).reshape(rows, columns)
    # Counter-clockwise from above.
    rim = np.concatenate([grid[0, :-1], grid[:-1, -1], grid[-1, :0:-1], grid[:0:-1, 0]])
    under = np.concatenate([top[rim], [[0, 0, 0]]]) * (1, 1, 0) - (0, 0, base)
    low, middle = len(top) + np.arange(len(rim)), np.full(len(rim), len(top) + len(rim))
    next_low, next_rim = np.roll(low, -1), np.roll(rim, -1)
    around = (low, next_low, next_rim), (low, next_rim, rim), (next_low, low, middle)
    faces = [_shapes.grid_faces(rows, columns), *(np.stack(it, axis=1) for it in around)]
    return Mesh(np.concatenate([top, under]), np.concatenate(faces))


def skin(model: mujoco.MjModel, scene: mujoco.MjvScene, index: int) -> Mesh:
    vertices, normals = (
        _part(array.reshape(-1, 3), scene.skinvertadr, scene.skinvertnum, index)
        for array in (scene.skinvert, scene.skinnormal)
    )
    faces = _part(model.skin_face, model.skin_faceadr, model.skin_facenum, index)
    if model.skin_texcoordadr[index] < 0:
        return Mesh(vertices, faces, normals)
    uvs = _part(model.skin_texcoord, model.skin_texcoordadr, model.skin_vertnum, index)
    return Mesh(vertices, faces, normals, uvs)


def flex_faces(scene: mujoco.MjvScene, index: int, some: slice) -> Mesh:
    """Some of the faces that are in use."""
    vertices, normals, uvs = (
        _part(array.reshape(-1, 3, axes), scene.flexfaceadr, scene.flexfaceused, index)[some]
        for array, axes in ((scene.flexface, 3), (scene.flexnormal, 3), (scene.flextexcoord, 2))
    )
    faces = np.arange(3 * len(vertices)).reshape(-1, 3)
    return Mesh(vertices.reshape(-1, 3), faces, normals.reshape(-1, 3), uvs.reshape(-1, 2))


def _copies(unit: Mesh, turns: Array, scales: Array, centres: Array) -> Mesh:
    """A mesh scaled, turned and moved once for each centre."""
    assert unit.normals is not None
    vertices = (unit.vertices * scales[:, None]) @ turns.swapaxes(1, 2) + centres[:, None]
    normals = unit.normals @ turns.swapaxes(1, 2)
    faces = unit.faces + len(unit.vertices) * np.arange(len(centres))[:, None, None]
    return Mesh(vertices.reshape(-1, 3), faces.reshape(-1, 3), normals.reshape(-1, 3))


def _flex_points(scene: mujoco.MjvScene, index: int) -> Array:
    return _part(scene.flexvert.reshape(-1, 3), scene.flexvertadr, scene.flexvertnum, index)


def flex_vertices(scene: mujoco.MjvScene, index: int, ball: Mesh, radius: float) -> Mesh:
    points = _flex_points(scene, index)
    turns = np.broadcast_to(np.eye(3), (len(points), 3, 3))
    return _copies(ball, turns, np.full((len(points), 3), radius), points)


def flex_edges(scene: mujoco.MjvScene, index: int, tube: Mesh, radius: float) -> Mesh:
    edges = _part(scene.flexedge.reshape(-1, 2), scene.flexedgeadr, scene.flexedgenum, index)
    start, end = _flex_points(scene, index).astype(float)[edges.T]
    turns, quaternion = np.empty((len(edges), 9)), np.empty(4)
    for turn, way in zip(turns, end - start, strict=True):
        mujoco.mju_quatZ2Vec(quaternion, way)
        mujoco.mju_quat2Mat(turn, quaternion)
    scales = np.full((len(edges), 3), radius)
    scales[:, 2] = np.linalg.norm(end - start, axis=1) / 2
    return _copies(tube, turns.reshape(-1, 3, 3), scales, (start + end) / 2)
