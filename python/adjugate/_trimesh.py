"""trimesh's meshes and scenes, read without importing trimesh."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks as check
from . import _meshes
from ._errors import counted, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

_PBR_MAPS = {
    "baseColorTexture": "base_color_map",
    "metallicRoughnessTexture": "metallic_roughness_map",
    "normalTexture": "normal_map",
    "emissiveTexture": "emissive_map",
    "occlusionTexture": "occlusion_map",
}


def placements(source: Any) -> list[tuple[Any, Any]]:
    """Each mesh with its transform, in the order of a scene's nodes."""
    if _is_mesh(source) or _is_loose(source):
        return [(source, None)]
    if not (hasattr(source, "graph") and hasattr(source, "geometry")):
        raise check.wrong_type("mesh_or_scene", "a trimesh.Trimesh or a trimesh.Scene", source)
    nodes = [source.graph[node] for node in source.graph.nodes_geometry]
    placed = [(source.geometry[name], transform) for transform, name in nodes]
    meshes = [pair for pair in placed if _is_mesh(pair[0])]
    meshes = meshes or [pair for pair in placed if _is_loose(pair[0])]
    if len(meshes) < len(placed):
        skipped = counted(len(placed) - len(meshes), "path or point cloud", "paths or point clouds")
        warn(f"skipped {skipped}: only triangles are drawn")
    return meshes


def _is_mesh(geometry: object) -> bool:
    return all(hasattr(geometry, name) for name in ("vertices", "faces", "visual"))


def _is_loose(geometry: object) -> bool:
    return any(kind.__name__ in ("PointCloud", "Path3D") for kind in type(geometry).__mro__)


def _loose_part(source: Any, transform: object) -> dict[str, Any]:
    vertices, lines, colors = source.vertices, None, source.colors
    if hasattr(source, "entities"):
        curves = [entity.discrete(vertices) for entity in source.entities]
        pairs = [np.stack([curve[:-1], curve[1:]], axis=1).reshape(-1, 3) for curve in curves]
        vertices = np.concatenate([np.empty((0, 3)), *pairs])
        lines = np.arange(len(vertices)).reshape(-1, 2)
        if colors is not None:
            colors = np.repeat(colors, [len(ends) for ends in pairs], axis=0)
    return _meshes.one_part(
        vertices,
        lines,
        world_from_model=transform,
        material={},
        textures=[],
        colors=colors if colors is not None and len(colors) else None,
        corners=1 if lines is None else 2,
    )


def one_part(mesh: Any, transform: object) -> dict[str, Any]:
    """The state of a scene that holds this mesh."""
    if not _is_mesh(mesh):
        return _loose_part(mesh, transform)
    vertices, faces, visual = mesh.vertices, mesh.faces, mesh.visual
    # Asking trimesh for normals that it lacks would compute them, and round off every edge.
    has_normals = "vertex_normals" in getattr(mesh, "_cache", ())
    normals = mesh.vertex_normals if has_normals else None
    material: dict[str, Any] = {}
    textures: list[NDArray[np.uint8]] = []
    colors = uvs = None
    if visual.kind == "vertex":
        colors = visual.vertex_colors
    elif visual.kind == "face":
        corners = np.ravel(faces)
        vertices, faces = vertices[corners], np.arange(len(corners)).reshape(-1, 3)
        normals = None if normals is None else normals[corners]
        colors = np.repeat(visual.face_colors, 3, axis=0)
    elif visual.kind == "texture":
        if visual.uv is not None and len(visual.uv) == len(vertices):
            # trimesh's v runs up the image.
            uvs = np.asarray(visual.uv)[:, :2] * (1, -1) + (0, 1)
        material, textures = _material(visual.material, has_uvs=uvs is not None)
        colors = _gltf_colors(visual)
    return _meshes.one_part(
        vertices,
        faces,
        world_from_model=transform,
        material=material,
        textures=textures,
        normals=normals,
        uvs=uvs,
        colors=colors,
        colors_are_linear=visual.kind == "texture",
    )


def _gltf_colors(visual: Any) -> NDArray[np.float64] | None:
    """The linear vertex colours that trimesh keeps beside a glTF material."""
    if "color" not in visual.vertex_attributes:
        return None
    stored = np.asarray(visual.vertex_attributes["color"])
    colors = np.ones((len(stored), 4))
    white = 1 if stored.dtype.kind == "f" else np.iinfo(stored.dtype).max
    colors[:, : stored.shape[1]] = stored / white
    return colors


def _material(source: Any, has_uvs: bool) -> tuple[dict[str, Any], list[NDArray[np.uint8]]]:
    material: dict[str, Any] = {}
    if hasattr(source, "baseColorFactor"):
        images = {ours: getattr(source, theirs) for theirs, ours in _PBR_MAPS.items()}
        # glTF's defaults. trimesh holds its linear base colour as bytes.
        base = source.baseColorFactor
        material["base_color"] = [1.0] * 4 if base is None else (np.asarray(base) / 255).tolist()
        material["metallic"] = _or(source.metallicFactor, 1.0)
        material["roughness"] = _or(source.roughnessFactor, 1.0)
        material["emissive"] = np.asarray(_or(source.emissiveFactor, [0] * 3), float).tolist()
        material |= _meshes.alpha(
            _or(source.alphaMode, "opaque").lower(), _or(source.alphaCutoff, 0.5)
        )
    elif hasattr(source, "diffuse"):
        images = {"base_color_map": source.image}
        red, green, blue = source.diffuse[:3]
        # Beside a texture, a grey is trimesh's default and no tint.
        if source.image is None or not has_uvs or not red == green == blue:
            material["base_color"] = _meshes.linear_colors("diffuse", source.diffuse, 0).tolist()
    else:
        images = {}
        warn(f"ignored a {type(source).__name__}: only simple and PBR materials are read")
    textures: list[NDArray[np.uint8]] = []
    for key, image in images.items():
        if image is not None and has_uvs:
            material[key] = _meshes.texture_map(len(textures))
            textures.append(_meshes.rgba("a texture of mesh_or_scene", image))
    return material, textures


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value
