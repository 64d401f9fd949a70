"""From a user's arrays to the native module's description of a mesh and its material."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks as check
from . import _native
from ._errors import counted, warn

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from numpy.typing import NDArray

Rows = list[list[float]]
IDENTITY: Rows = np.eye(4).tolist()
_MAX_F32 = float(np.finfo(np.float32).max)
_LINEAR_FROM_BYTE = _native.linear_from_srgb(np.arange(256) / 255)


def transform(name: str, value: object) -> Rows:
    rows = IDENTITY if value is None else check.affine(name, value)
    if max(abs(entry) for row in rows for entry in row) > 1e30:
        raise ValueError(f"{name} must hold no value beyond ±1e30")
    return rows


def transforms(name: str, value: object, count: int) -> NDArray[np.float64]:
    """(count, 4, 4), from that or from (count, 3, 4)."""
    array = check.numbers(name, value)
    given = check.finite(name, array if array.size else np.empty((0, 4, 4)), (count, (3, 4), 4))
    matrices = np.empty((count, 4, 4))
    matrices[:, 3] = 0, 0, 0, 1
    matrices[:, : given.shape[1]] = given
    is_wrong = (np.abs(matrices[:, 3] - (0, 0, 0, 1)) > 1e-6).any(axis=1)
    for index in np.flatnonzero(is_wrong | (np.abs(matrices) > 1e30).any(axis=(1, 2))):
        transform(f"{name}[{index}]", matrices[index])
    return matrices


def checked_vertices(value: object, count: int | str = "V") -> NDArray[np.float64]:
    """(V, 3) positions, with a warning of those that cannot be drawn."""
    vertices = check.packed(check.numbers("vertices", value, (count, 3)), np.float64)
    if not (vertices.min(initial=0) >= -_MAX_F32 and vertices.max(initial=0) <= _MAX_F32):
        broken = int((~(np.abs(vertices) <= _MAX_F32).all(axis=1)).sum())
        which = counted(broken, "vertex", "vertices")
        warn(f"skipping the triangles on {which} with NaN or infinity; they keep their IDs")
    return vertices


def _positions(value: object) -> tuple[dict[str, Any], Rows]:
    """A mesh's position keys, relative to an origin, and the transform that adds the origin."""
    vertices = checked_vertices(value)
    origin = _native.choose_origin(vertices)
    offsets = check.packed(vertices - origin if any(origin) else vertices, np.float32)
    model_from_mesh = np.eye(4)
    model_from_mesh[:3, 3] = origin
    stored = {"positions": offsets, "far": (vertices, origin) if any(origin) else None}
    return stored, transform("vertices", model_from_mesh)


def per_vertex(name: str, value: object, count: int, columns: int) -> NDArray[np.float32]:
    return check.packed(check.numbers(name, value, (count, columns)), np.float32)


def linear_colors(name: str, value: object, count: int) -> NDArray[np.float32]:
    """Linear RGBA from sRGB: one colour for all vertices, or one for each."""
    srgb = check.numbers(name, value, (count, (3, 4)), ((3, 4),))
    return linear_from_srgb(srgb, check.color_scale(name, srgb))


def linear_from_srgb(srgb: NDArray[Any], white: int) -> NDArray[np.float32]:
    """Linear RGBA from checked RGB or RGBA, in which `white` is 1 or 255."""
    linear = np.ones((*srgb.shape[:-1], 4), np.float32)
    if white == 255 and srgb.size:
        linear[..., :3] = _LINEAR_FROM_BYTE[srgb[..., :3]]
    else:
        linear[..., :3] = _native.linear_from_srgb(check.packed(srgb[..., :3].clip(0, 1), float))
    if srgb.shape[-1] == 4:
        linear[..., 3] = (srgb[..., 3] / white).clip(0, 1)
    return linear


def base_colors(name: str, value: object, count: int) -> list[list[float]]:
    """`count` linear colours from one sRGB colour or from as many, with alpha only if given."""
    srgb = check.numbers(name, value, (count, (3, 4)), ((3, 4),))
    linear = linear_colors(name, srgb, count)[..., : srgb.shape[-1]]
    colors: list[list[float]] = linear.tolist() if linear.ndim == 2 else [linear.tolist()] * count
    return colors


def srgb_colors(linear: NDArray[Any]) -> NDArray[np.float64]:
    """The RGBA floats that `linear_colors` turns into these."""
    srgb = np.nan_to_num(linear.astype(np.float64), posinf=0).clip(0, 1)
    rgb = srgb[..., :3]
    rgb[...] = np.where(rgb <= 0.04045 / 12.92, 12.92 * rgb, 1.055 * rgb ** (1 / 2.4) - 0.055)
    return srgb


def rgba(name: str, image: Any) -> NDArray[np.uint8]:
    """(H, W, 4) from an array of grey, RGB or RGBA, or from a Pillow image."""
    if hasattr(image, "getbands"):
        image = _deep_greys(name, image) if image.mode[0] in "IF" else image.convert("RGBA")
    array = check.numbers(name, image, ("H", "W", (1, 3, 4)), ("H", "W"))
    if not all(1 <= side <= _native.MAX_TEXTURE_SIZE for side in array.shape[:2]):
        raise ValueError(
            f"{name} must have sides from 1 to {_native.MAX_TEXTURE_SIZE}, not {array.shape[:2]}"
        )
    texels = np.atleast_3d(check.color_bytes(name, array))
    if texels.shape[2] == 4:
        return texels
    opaque = np.full((*texels.shape[:2], 4), 255, np.uint8)
    opaque[..., :3] = texels
    return opaque


def _deep_greys(name: str, image: Any) -> NDArray[np.float64]:
    """Grey from 0 to 1 for a Pillow image of integers or floats, whose white may be unstated."""
    greys = np.asarray(image, np.float64)
    least, most = greys.min(initial=0), greys.max(initial=0)
    is_whole = bool((greys == np.rint(greys)).all())
    if image.mode.startswith("I;16") or (image.mode == "I" and image.format in ("PNG", "PPM")):
        return greys / 65535
    if image.mode == "F" and least >= -1e-3 and most <= 1.001:
        return greys.clip(0, 1)
    if is_whole and least >= 0 and most <= 255:
        return greys / 255
    raise ValueError(
        f"{name} is a Pillow image of mode {image.mode} with values from {least:g} to {most:g}, "
        "and nothing says which is white: divide its array by that value"
    )


def texture_map(texture: int, filter: str = "linear", wrap: str = "repeat") -> dict[str, Any]:
    return {
        "texture": texture,
        "uv_set": 0,
        "transform": [1.0, 0.0, 0.0, 1.0, 0.0, 0.0],
        "wrap": [wrap, wrap],
        "mag_filter": filter,
        "min_filter": filter,
        "mipmaps": filter == "linear",
    }


def alpha(mode: object, cutoff: object) -> dict[str, Any]:
    """The keys of a material that say what its alpha means."""
    modes: dict[str, dict[str, Any]] = {
        "opaque": {},
        "mask": {"alpha_cutoff": check.number("alpha_cutoff", cutoff)},
        "blend": {"blend": True},
    }
    return modes[check.choice("alpha_mode", mode, tuple(modes))]


def _uv_sets(uvs: object, count: int) -> list[NDArray[np.float32]]:
    array = check.numbers("uvs", uvs, (count, 2), ("S", count, 2))
    return [check.packed(each, np.float32) for each in (array if array.ndim == 3 else [array])]


def keywords_of(mesh: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `add`, `add_lines` or `add_points` that make this mesh again."""
    vertices = mesh["positions"].astype(np.float64) if mesh["far"] is None else mesh["far"][0]
    keywords, indices = {"vertices": vertices}, mesh["triangles"].astype(np.int64)
    if indices.shape[1] == 3:
        keywords |= {"faces": indices, "crease_angle": mesh["crease_angle"]}
    elif indices.shape[1] == 2:
        keywords["lines"] = indices
    keywords |= {name: mesh[name] for name in ("normals", "tangents", "attributes")}
    for name in "colors", "face_colors":
        keywords[name] = None if mesh[name] is None else srgb_colors(mesh[name])
    if sets := mesh["uv_sets"]:
        keywords["uvs"] = sets[0] if len(sets) == 1 else np.stack(sets)
    return {name: value for name, value in keywords.items() if value is not None}


def one_part(
    vertices: object,
    faces: object,
    *,
    world_from_model: object,
    material: dict[str, Any],
    textures: Sequence[NDArray[np.uint8] | _native.Texture],
    normals: object = None,
    tangents: object = None,
    uvs: object = None,
    attributes: object = None,
    crease_angle: object = 40.0,
    colors: object = None,
    face_colors: object = None,
    colors_are_linear: bool = False,
    corners: int = 3,
) -> dict[str, Any]:
    """The state of a scene with one instance. A single colour goes into the material.

    With 2 `corners` the faces are lines, and with 1 each vertex is a point.
    """
    stored, model_from_mesh = _positions(vertices)
    count = len(stored["positions"])
    if corners == 1:
        indices = np.arange(count, dtype=np.uint32)[:, None]
    else:
        indices = check.faces("faces" if corners == 3 else "lines", faces, count, corners)
    linear = None
    if colors is not None and colors_are_linear:
        linear = per_vertex("colors", colors, count, 4)
    elif colors is not None:
        linear = linear_colors("colors", colors, count)
        if linear.ndim == 1:
            product = linear * material.get("base_color", 1)
            material, linear = {**material, "base_color": product.tolist()}, None
    if face_colors is not None:
        each = linear_colors("face_colors", face_colors, len(indices))
        face_colors = check.packed(np.broadcast_to(each, (len(indices), 4)), np.float32)
    if linear is not None or face_colors is not None or "base_color_map" in material:
        material = {"base_color": [1.0] * 4, **material}
    mesh = {
        **stored,
        "triangles": indices,
        "normals": check.optional(per_vertex, "normals", normals, count, 3),
        "tangents": check.optional(per_vertex, "tangents", tangents, count, 4),
        "colors": linear,
        "face_colors": face_colors,
        "uv_sets": [] if uvs is None else _uv_sets(uvs, count),
        "attributes": check.optional(check.attributes, "attributes", attributes, count),
        "crease_angle": check.number("crease_angle", crease_angle, 0, 180),
    }
    part = {
        "mesh": 0,
        "material": 0,
        "instance": 0,
        "world_from_model": transform("transform", world_from_model),
        "model_from_mesh": model_from_mesh,
    }
    return {"meshes": [mesh], "textures": textures, "materials": [material], "parts": [part]}
