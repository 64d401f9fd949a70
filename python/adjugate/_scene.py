"""Scenes, and their edits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _checks as check
from . import _fixtures, _materials, _meshes, _native, _pickling, _scene_state, _trimesh
from ._camera import Camera
from ._errors import counted
from ._fixtures import Listed
from ._lighting import Light

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Unpack


class Scene:
    """Meshes placed in the world.

    An instance is a number: the one that `frame.instances` shows. It keeps it for life, and no
    number is used twice. Triangle IDs run through the instances in the order that they were added,
    and those of points and lines follow. An edit that fails leaves the scene as it was. Threads may
    share a scene, and each frame shows it as it was when that frame began.
    """

    def __init__(self) -> None:
        self._native = _native.Scene()
        self._cameras: Listed[Camera] = Listed([])
        self._lights: Listed[Light] = Listed([])
        # Whether an edit may have moved a camera or a lamp since the lists were last read.
        self._is_stale = False

    @staticmethod
    def _wrap(native: _native.Scene) -> Scene:
        scene = Scene()
        scene._native, scene._is_stale = native, True
        return scene

    def _forget_dropped(self) -> None:
        self._cameras.forget_dropped(self._native)
        self._lights.forget_dropped(self._native)

    def _lists(self) -> tuple[Listed[Camera], Listed[Light]]:
        with _fixtures.lock():
            if self._is_stale:
                self._is_stale = False
                self._forget_dropped()
                cameras, lights = self._native.fixtures()
                self._cameras.follow(cameras, Camera._wrap)
                self._lights.follow(lights, Light._wrap)
        return self._cameras, self._lights

    @property
    def cameras(self) -> list[Camera]:
        """The cameras of glTF files, where they are now, and any that you append."""
        return self._lists()[0].items

    @cameras.setter
    def cameras(self, cameras: list[Camera]) -> None:
        self._lists()[0].items = cameras

    @property
    def lights(self) -> list[Light]:
        """The lamps that `lights="model"` takes: those of glTF files, and any that you append."""
        return self._lists()[1].items

    @lights.setter
    def lights(self, lights: list[Light]) -> None:
        self._lists()[1].items = lights

    @classmethod
    def from_trimesh(
        cls, mesh_or_scene: Any, *, primitives: Literal["auto", "triangles", "all"] = "auto"
    ) -> Scene:
        """A scene from a `trimesh.Trimesh`, `PointCloud`, `Path3D` or `Scene`, with its colours.

        Faces keep their order. A scene's meshes become instances in the order of
        `graph.nodes_geometry`. No face is culled unless a render asks for it. With `auto`, points
        and paths are taken only if there are no faces.
        """
        check.choice("primitives", primitives, ("auto", "triangles", "all"))
        scene = cls()
        first_of: dict[int, int] = {}
        for mesh, transform in _trimesh.placements(mesh_or_scene, primitives):
            if id(mesh) in first_of:
                scene.add_copy(first_of[id(mesh)], transform)
            else:
                first_of[id(mesh)] = scene._native.extend(_trimesh.one_part(mesh, transform))
        return scene

    def add(
        self,
        vertices: ArrayLike,
        faces: ArrayLike,
        *,
        transform: ArrayLike | None = None,
        color: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        face_colors: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        tangents: ArrayLike | None = None,
        uvs: ArrayLike | None = None,
        texture: ArrayLike | None = None,
        normal_texture: ArrayLike | None = None,
        metallic_roughness_texture: ArrayLike | None = None,
        emissive_texture: ArrayLike | None = None,
        occlusion_texture: ArrayLike | None = None,
        attributes: ArrayLike | None = None,
        crease_angle: float = 40.0,
        texture_filter: Literal["linear", "nearest"] = "linear",
        texture_wrap: Literal["repeat", "mirror", "clamp"] = "repeat",
        metallic: float | None = None,
        roughness: float | None = None,
        emissive: ArrayLike | None = None,
        unlit: bool = False,
        alpha_mode: Literal["opaque", "mask", "blend"] = "opaque",
        alpha_cutoff: float = 0.5,
        double_sided: bool = True,
        **layers: Unpack[_materials.Layers],
    ) -> int:
        """Add a mesh, and return its instance. The arrays are copied.

        Args:
            vertices: (V, 3). Far from zero they stay precise, with no cracks between meshes.
            faces: (F, 3) indices from 0. Front faces wind counter-clockwise.
            transform: (4, 4) or (3, 4), from the model to the world.
            color: The base colour, in sRGB: 3 or 4 floats to 1, or integers to 255. It multiplies
                `colors`, `face_colors` and `texture`.
            colors: sRGB, as (V, 3), (V, 4) or one colour.
            face_colors: sRGB, as (F, 3) or (F, 4).
            normals: (V, 3). Without them they are computed.
            tangents: (V, 4), with the bitangent's sign last. Without them, each face's UVs serve.
            uvs: (V, 2), with (0, 0) at the texture's top left; or (S, V, 2) for several sets.
            texture: sRGB, as (H, W), (H, W, 3), (H, W, 4), a Pillow image or a `Texture`. It needs
                `uvs`, as the other textures do. A factor that is left out is 1 if it has a texture.
            normal_texture: Tangent-space normals, with green towards the top of the image.
            metallic_roughness_texture: Green multiplies `roughness`, and blue `metallic`.
            emissive_texture: sRGB, which multiplies `emissive`.
            occlusion_texture: Red is the share of ambient light that arrives.
            attributes: (V, C) or (V,) numbers of your own, for the `attributes` output.
            crease_angle: The degrees above which computed normals keep an edge sharp.
            texture_filter: `linear` blends texels and mipmaps; `nearest` never blends texels.
            texture_wrap: What `uvs` outside 0..1 read. A `Texture` has its own filter and wrap.
            metallic: 0, the default, for a dielectric; 1 for a metal.
            roughness: 0 for a mirror, 1 for chalk. The default is 0.5.
            emissive: The light that it gives off: linear floats of any size, or three sRGB bytes.
            unlit: Show the base colour without lighting.
            alpha_mode: `opaque` ignores alpha, `mask` cuts holes in every output where it is under
                `alpha_cutoff`, and `blend` makes the colour translucent.
            alpha_cutoff: See `alpha_mode`.
            double_sided: Whether `cull="auto"` keeps back faces.
            layers: glTF's factors for glass (`transmission`, `ior`, `thickness`,
                `attenuation_color`, `attenuation_distance`), cloth (`sheen_color`,
                `sheen_roughness`), varnish (`clearcoat`, `clearcoat_roughness`) and reflection
                (`specular`, `specular_color`), whose colours are linear; their textures, such as
                `transmission_texture` and `clearcoat_normal_texture`; and `normal_scale`,
                `clearcoat_normal_scale` and `occlusion_strength`.
        """
        return self._add(
            "add",
            vertices,
            faces,
            transform=transform,
            color=color,
            colors=colors,
            face_colors=face_colors,
            normals=normals,
            tangents=tangents,
            uvs=uvs,
            texture=texture,
            normal_texture=normal_texture,
            metallic_roughness_texture=metallic_roughness_texture,
            emissive_texture=emissive_texture,
            occlusion_texture=occlusion_texture,
            attributes=attributes,
            crease_angle=crease_angle,
            texture_filter=texture_filter,
            texture_wrap=texture_wrap,
            metallic=metallic,
            roughness=roughness,
            emissive=emissive,
            unlit=unlit,
            alpha_mode=alpha_mode,
            alpha_cutoff=alpha_cutoff,
            double_sided=double_sided,
            **layers,
        )

    def add_points(
        self,
        vertices: ArrayLike,
        *,
        transform: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        attributes: ArrayLike | None = None,
        **material: Any,
    ) -> int:
        """Add a point at each vertex, `point_size` pixels across, and return their instance.

        The arguments are those of `add`. Without `normals`, points are not lit.
        """
        given = {"colors": colors, "normals": normals, "attributes": attributes, **material}
        return self._add("add_points", vertices, None, transform=transform, **given)

    def add_lines(
        self,
        vertices: ArrayLike,
        lines: ArrayLike,
        *,
        transform: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        attributes: ArrayLike | None = None,
        **material: Any,
    ) -> int:
        """Add `lines`, (L, 2) indices from 0, `line_width` pixels wide, and return their instance.

        The other arguments are those of `add`. Without `normals`, lines are not lit.
        """
        given = {"colors": colors, "normals": normals, "attributes": attributes, **material}
        return self._add("add_lines", vertices, lines, transform=transform, **given)

    def _add(self, caller: str, vertices: object, faces: object, /, **keywords: Any) -> int:
        corners = {"add": 3, "add_lines": 2, "add_points": 1}[caller]
        names = ["colors", "normals", "tangents", "uvs", "attributes"]
        names += ["face_colors", "crease_angle"] if corners == 3 else []
        mesh = {name: keywords.pop(name) for name in names if name in keywords}
        mesh |= {"world_from_model": keywords.pop("transform"), "corners": corners}
        material, textures = _materials.whole(caller, keywords, mesh.get("uvs"))
        state = _meshes.one_part(vertices, faces, material=material, textures=textures, **mesh)
        return self._native.extend(state)

    def add_scene(self, scene: Scene, transform: ArrayLike | None = None) -> int:
        """Add all that is visible of another scene as one instance, and return that.

        Meshes, textures and their uploads are shared, and neither scene sees the other's later
        edits. Its animations, lamps and cameras come along, except cameras from tables of rays.
        """
        source = check.of_type("scene", scene, Scene, "an adjugate.Scene")
        rows = _meshes.transform("transform", transform)
        instance = self._native.add_scene(
            _fixtures.as_listed(source._native, *source._lists()), rows
        )
        self._is_stale = True
        return instance

    def add_copy(self, instance: int, transform: ArrayLike | None = None) -> int:
        """Place an instance's meshes once more, and return the new instance.

        Copies share their memory, so `set_vertices` on one deforms them all.
        """
        self._forget_dropped()
        copy = self._native.add_copy(_instance(instance), _meshes.transform("transform", transform))
        self._is_stale = True
        return copy

    def remove(self, instance: int | ArrayLike) -> None:
        """Remove an instance, or several, and free what no other uses. Later triangle IDs shift."""
        self._native.remove(_instances("instance", instance))
        self._is_stale = True

    def set_visible(self, instance: int | ArrayLike, visible: bool | ArrayLike) -> None:
        """Hide or show an instance, or several, with one flag or one for each. No ID changes."""
        instances = _instances("instance", instance)
        self._native.set_visible(instances, check.flags("visible", visible, len(instances)))
        self._is_stale = True

    def is_visible(self, instance: int) -> bool:
        """Whether an instance is drawn."""
        return self._native.is_visible(_instance(instance))

    def set_material(
        self, instance: int | ArrayLike, *, color: ArrayLike | None = None, **material: Any
    ) -> None:
        """Change what is named of the materials of an instance, or of several. The rest stays.

        Args:
            instance: No other instance changes, not even a copy.
            color: Replaces the base colour, which still multiplies textures and vertex colours. It
                is one sRGB colour, or one for each instance. Three channels leave alpha as it is.
            material: Any of the material's keywords of `add`. A texture of None takes that away.
                As in `add`, a factor that was never set becomes 1 with its texture.
        """
        instances = _instances("instance", instance)
        colors = [] if color is None else _meshes.base_colors("color", color, len(instances))
        self._native.set_material(instances, *_materials.changes(material), colors)

    def set_transform(self, instance: int, world_from_model: ArrayLike) -> None:
        """Move an instance to a (4, 4) or (3, 4) transform, which replaces its last one.

        A file's instances start at the identity: their model space is the file's world.
        """
        if not self._native.set_usual_transform(instance, world_from_model):
            name = "world_from_model"
            rows = _meshes.transform(name, check.numbers(name, world_from_model))
            self._native.set_transform(_instance(instance), rows)
        self._is_stale = True

    def set_transforms(self, instances: ArrayLike, matrices: ArrayLike) -> None:
        """As `set_transform`, for N instances and (N, 4, 4) or (N, 3, 4) matrices."""
        numbers = _instances("instances", instances)
        self._native.set_transforms(numbers, _meshes.transforms("matrices", matrices, len(numbers)))
        self._is_stale = True

    def set_vertices(
        self, instance: int, vertices: ArrayLike, *, normals: ArrayLike | None = None
    ) -> None:
        """Deform an instance. `vertices` has the shape and the order of `mesh(instance)[0]`.

        Without `normals`, a file's own turn with their faces, so that it keeps its smoothing.
        Those of other meshes are computed from the new shape.
        """
        instance = _instance(instance)
        count = self._native.vertex_count(instance)
        given = check.optional(_meshes.per_vertex, "normals", normals, count, 3)
        self._native.set_vertices(instance, _meshes.checked_vertices(vertices, count), given)

    def normalize(self) -> NDArray[np.float64]:
        """Centre the scene on zero, with a longest side of 1, and return the (4, 4) transform.

        That goes into each instance's own. Lamps, cameras and glass follow, so the look stays.
        """
        cameras, lights = self._lists()
        own_cameras, own_lights = cameras.own("cameras", Camera), lights.own("lights", Light)
        rows = self._native.normalize(self._native.bounds())
        cameras.change(own_cameras, lambda it: Camera._wrap(it._native.moved(rows), it._rays))
        lights.change(own_lights, lambda it: Light._wrap(_native.move_light(it._fields, rows)))
        self._is_stale = True
        return np.array(rows)

    @property
    def animations(self) -> dict[str, float]:
        """The seconds of each clip, by its name. One without a name has its index as text."""
        return dict(self._native.animations())

    def animate(self, name: str, time: float, *, instance: int | None = None) -> None:
        """Pose every model that has the clip, or one `instance`, at a time in seconds.

        A time outside the clip holds its end. No ID changes, and an instance keeps its transform.
        """
        number = None if instance is None else _instance(instance)
        self._native.animate(check.text("name", name), check.number("time", time), number)
        self._is_stale = True

    def copy(self) -> Scene:
        """A scene that shares all with this one until either changes."""
        twin = object.__new__(type(self))
        cameras, lights = self._lists()
        vars(twin).update(vars(self))
        twin._native, twin._cameras, twin._lights = (
            self._native.copy(),
            cameras.copy(),
            lights.copy(),
        )
        return twin

    def locate(self, ids: ArrayLike) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """For each of a frame's IDs, its instance, and its index in that instance's own faces.

        Both have the shape of `ids`, and are −1 where that is.
        """
        array = check.whole_numbers("ids", ids, -1, 2**31 - 1)
        instances, faces = self._native.locate(check.packed(array, np.int32).view(np.uint32))
        return instances.reshape(array.shape), faces.reshape(array.shape)

    def transform(self, instance: int) -> NDArray[np.float64]:
        """An instance's (4, 4) transform, from the model to the world."""
        return np.array(self._native.transform(_instance(instance)))

    def mesh(self, instance: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """Copies of an instance's (V, 3) vertices, in model space, and of its (F, 3) faces.

        Faces come in the order of their IDs. A file's vertices may be split and reordered. An
        instance without faces gives its (L, 2) lines, or else its (V, 1) points.
        """
        vertices, meshes = self._native.geometry(_instance(instance))
        faces, first = [], 0
        for indices, count in meshes:
            faces.append(indices.astype(np.int64) + first)
            first += count
        return vertices, np.concatenate(faces) if faces else np.empty((0, 3), np.int64)

    def parts(self, instance: int) -> list[dict[str, Any]]:
        """Each of an instance's meshes with its material, as the keywords that make it again.

        `other.add(**part)` draws the same as the part. One without `faces` is for `add_lines` if it
        has `lines`, and else for `add_points`. Its `transform` takes its `vertices` to the world.
        """
        parts, textures = self._native.parts(_instance(instance))
        return [
            {
                **_meshes.keywords_of(mesh),
                "transform": np.array(rows),
                **_materials.keywords_of(material, textures),
            }
            for mesh, material, rows in parts
        ]

    @property
    def instances(self) -> list[int]:
        """The instances, from the lowest. A file's are its objects, solids or nodes."""
        return self._native.instances

    @property
    def triangle_count(self) -> int:
        """The number of triangles, counting those of every instance."""
        return self._native.triangle_count

    @property
    def primitive_count(self) -> int:
        """The number of triangles, points and lines. Every ID is under it."""
        return self._native.primitive_count

    @property
    def bounds(self) -> NDArray[np.float64] | None:
        """(2, 3): the least and the greatest corner of the tightest box around all that shows."""
        corners = self._native.bounds()
        return None if corners is None else np.array(corners)

    def __repr__(self) -> str:
        counts = [
            counted(len(self.instances), "instance"),
            counted(self.triangle_count, "triangle"),
        ]
        if loose := self.primitive_count - self.triangle_count:
            counts.append(counted(loose, "point or line", "points and lines"))
        if self.cameras:
            counts.append(counted(len(self.cameras), "camera"))
        return f"<adjugate.Scene: {', '.join(counts)}>"

    def __getstate__(self) -> _pickling.State:
        twin = self.copy()
        return _scene_state.state_of(twin._native, twin._cameras, twin._lights)

    def __setstate__(self, state: _pickling.State) -> None:
        self._native, self._cameras, self._lights = _scene_state.opened(state, self)
        self._is_stale = False

    def __copy__(self) -> Scene:
        return self.copy()


def _instance(value: object) -> int:
    return check.integer("instance", value, 0, check.MAX_U32)


def _instances(name: str, value: object) -> list[int]:
    """One instance, or a list, a set or an array of them."""
    if isinstance(value, int | np.integer):
        return [check.integer(name, value, 0, check.MAX_U32)]
    listed = list(value) if isinstance(value, set | frozenset) else value
    array = check.whole_numbers(name, check.numbers(name, listed, ("N",), ()), 0, check.MAX_U32)
    numbers: list[int] = array.astype(np.int64).ravel().tolist()
    return numbers
