"""Scenes for MuJoCo's geoms. One is made for each list of looks, and from then on only posed."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import mujoco
import numpy as np

from .. import Scene, Texture, _native
from . import _textures
from ._geoms import Array
from ._looks import PLANE, Look
from ._pieces import Piece, pieces, type_name
from ._shapes import Mesh

T = TypeVar("T")

# The stages that are kept, and the meshes beyond those of the model's own geoms.
_KEPT_STAGES, _KEPT_TEMPLATES = 8, 256
# Light that a surface gives off adds to its lit colour before the gamma, which makes it brighter.
_EMISSION_GAIN = 2.0
# From 3.12 on, MuJoCo wraps a 2D texture around its own shapes, and repeats it over a mesh's UVs.
_WRAPS_TEXTURES = mujoco.mj_version() >= 3_012_000


def _cached(cache: OrderedDict[Any, T], size: int, key: Hashable, make: Callable[[], T]) -> T:
    if key not in cache:
        cache[key] = make()
    cache.move_to_end(key)
    if len(cache) > size:
        cache.popitem(last=False)
    return cache[key]


class Stage:
    """A scene with an instance for each piece of each geom."""

    def __init__(self, placed: list[tuple[int, Piece, Scene]], undrawn: set[str]) -> None:
        self.scene, self.undrawn = Scene(), undrawn
        # Of two surfaces at one depth MuJoCo shows the later, and we the earlier.
        placed = placed[::-1]
        for _, _, template in placed:
            self.scene.add_scene(template)
        self.geoms = np.array([geom for geom, _, _ in placed], int)
        """The geom of each instance."""
        self._sizing = np.array([piece.sizing for _, piece, _ in placed]).reshape(-1, 4, 4)
        self._deforming = [(at, it) for at, (_, it, _) in enumerate(placed) if it.deforms]

    def transforms(self, geoms: Array) -> Array:
        """(worlds, instances, 3, 4), from (worlds, geoms) records."""
        size, turn = geoms["size"][:, self.geoms], geoms["mat"][:, self.geoms]
        sized = (self._sizing[..., :3] * size[:, :, None]).sum(axis=-1) + self._sizing[..., 3]
        matrices = np.empty((*size.shape, 4))
        matrices[..., :3] = turn * sized[..., None, :3]
        matrices[..., 3] = geoms["pos"][:, self.geoms] + turn[..., 2] * sized[..., 3:]
        for instance, _ in self._deforming:
            matrices[:, instance] = np.eye(3, 4)
        if not np.isfinite(matrices).all():
            world, instance = np.argwhere(~np.isfinite(matrices))[0, :2]
            geom = geoms[world, self.geoms[instance]]
            name = f"{mujoco.mju_type2Str(geom['objtype']) or 'decoration'} {geom['objid']}"
            raise ValueError(f"the pose or the size of {name} is not finite")
        return matrices

    def deform(self) -> None:
        """Give skins and flexes the shape that they have in MuJoCo's scene."""
        for instance, piece in self._deforming:
            mesh = piece.make()
            self.scene.set_vertices(instance, mesh.vertices, normals=mesh.normals)


class Stages:
    """The stages of one model. They share their meshes and textures."""

    def __init__(self, model: mujoco.MjModel, scene: mujoco.MjvScene) -> None:
        self._model, self._scene = model, scene
        self._stages: OrderedDict[Hashable, Stage] = OrderedDict()
        self._templates: OrderedDict[Hashable, Scene] = OrderedDict()
        self._textures: dict[int, Texture] = {}
        self._source: object = None

    def follow_model(self) -> None:
        """Forget the meshes if what they were made from has changed."""
        model, quality = self._model, self._model.vis.quality
        fields = model.hfield_data.tobytes(), model.hfield_size.tobytes()
        far = model.vis.map.zfar * model.stat.extent
        source = fields, far, quality.numslices, quality.numstacks
        if source != self._source:
            self._source = source
            self._stages.clear()
            self._templates.clear()

    def texture(self, index: int) -> Texture:
        if index not in self._textures:
            self._textures[index] = _textures.texture(self._model, index)
        return self._textures[index]

    def of(self, rows: Array) -> Stage:
        """The stage for the geoms that have these looks."""
        scene = self._scene
        options = scene.flexvertopt, scene.flexedgeopt, scene.flexskinopt
        flexes = (scene.flexfaceused.tobytes(), options) if scene.nflex else None
        key = rows.tobytes(), flexes
        return _cached(self._stages, _KEPT_STAGES, key, lambda: self._stage(rows))

    def _stage(self, rows: Array) -> Stage:
        placed, undrawn = [], set()
        for geom, look in enumerate(map(Look.of, rows.tolist())):
            # MuJoCo leaves a cube texture off a mesh that has UVs.
            if look.has_uvs and look.texture >= 0 and _textures.is_cube(self._model, look.texture):
                look = look._replace(texture=-1)
            own = pieces(self._model, self._scene, look)
            if own is None:
                undrawn.add(f"geoms of the type {type_name(look.type)}")
            for piece in own or []:
                plain = look if piece.takes_texture else look._replace(texture=-1)
                placed.append((geom, piece, self._template(piece, plain)))
        return Stage(placed, undrawn)

    def _template(self, piece: Piece, look: Look) -> Scene:
        """A scene of just this piece, with its material."""

        def make() -> Scene:
            scene, mesh, material = Scene(), piece.make(), _material(look)
            if mesh.faces.shape[1] == 2:
                scene.add_lines(mesh.vertices, mesh.faces, alpha_mode=material["alpha_mode"])
                return scene
            if look.texture >= 0:
                mesh = self._mapped(mesh, piece, look)
                material |= {"uvs": mesh.uvs, "texture": self.texture(look.texture)}
                if any(look.emissive):
                    material["emissive_texture"] = material["texture"]
            scene.add(mesh.vertices, mesh.faces, normals=mesh.normals, **material)
            return scene

        kept = _KEPT_TEMPLATES + 3 * self._model.ngeom
        return _cached(self._templates, kept, (piece.name, look), make)

    def _mapped(self, mesh: Mesh, piece: Piece, look: Look) -> Mesh:
        """The mesh with UVs for its texture."""
        size = np.array(look.size)
        sides = np.where(size[:2] > 0, size[:2], 1)
        repeat = look.repeat * sides if look.is_uniform else np.array(look.repeat)
        if look.has_uvs and mesh.uvs is not None:
            return mesh._replace(uvs=mesh.uvs * repeat) if _WRAPS_TEXTURES else mesh
        if _textures.is_cube(self._model, look.texture) and not piece.deforms:
            scale = np.diag(size if look.is_uniform else np.ones(3))
            return _textures.cube_mapped(mesh, scale, self._model.tex_width[look.texture])
        if mesh.uvs is None or piece.deforms or not _WRAPS_TEXTURES:
            # The texture is projected along z, over x and y from -1 to 1. A mesh that its transform
            # scales has those coordinates already.
            is_scaled = piece.sizing[:2, :2].any(axis=1)
            unit = mesh.vertices[:, :2] / np.where(is_scaled, 1, sides)
            return mesh._replace(uvs=unit * repeat * (0.5, -0.5) - 0.5)
        is_endless = look.type == PLANE and not size[:2].all()
        return mesh._replace(uvs=mesh.uvs * repeat - 0.5 * is_endless)


def _material(look: Look) -> dict[str, Any]:
    # GGX has the highlight of Blinn and Phong's exponent n at a roughness of (2 / (n + 2))^(1/4).
    roughness = (2 / (128 * max(look.shininess, 0) + 2)) ** 0.25
    emissive = np.maximum(look.emissive, 0)
    return {
        "roughness": roughness,
        # MuJoCo multiplies a highlight by the texture, where ours would be a white veil over it.
        "specular": 0.0 if look.texture >= 0 else min(max(look.specular, 0), 1),
        "emissive": _EMISSION_GAIN * _native.linear_from_srgb(emissive),
        "alpha_mode": "blend" if look.is_translucent else "opaque",
        "double_sided": type_name(look.type) in ("plane", "triangle", "disc"),
    }
