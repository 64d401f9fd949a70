"""Each kind of bad argument raises the right exception, which names it."""

import os
from pathlib import Path

import numpy as np
import pytest
from support import ASSETS, FACES, FRONT, POSE, SQUARE, UVS, K, draw, moved, square

import adjugate
from adjugate import Camera, Renderer, Scene

NAN = float("nan")
CALLS = {
    "add": (lambda **it: Scene().add(**it), {"vertices": SQUARE, "faces": FACES, "uvs": UVS}),
    "add_copy": (lambda **it: square().add_copy(**it), {"instance": 0}),
    "set_transform": (
        lambda **it: square().set_transform(**it),
        {"instance": 0, "world_from_model": POSE},
    ),
    "set_vertices": (lambda **it: square().set_vertices(**it), {"instance": 0, "vertices": SQUARE}),
    "from_trimesh": (Scene.from_trimesh, {}),
    "Camera": (Camera, {"K": K, "camera_from_world": POSE, "width": 8, "height": 8, "far": 9}),
    "look_at": (Camera.look_at, {"eye": (0, 0, 1), "target": (0, 0, 0)}),
    "orthographic": (Camera.orthographic, {"eye": (0, 0, 1), "target": (0, 0, 0)}),
    "from_rays": (Camera.from_rays, {"camera_from_world": POSE}),
    "replace": (FRONT.replace, {}),
    "project": (FRONT.project, {}),
    "turntable": (adjugate.turntable, {"scene": square(), "views": 2}),
    "load": (adjugate.load, {"path": ASSETS / "gear.stl"}),
    "load_cameras": (adjugate.load_cameras, {"path": "."}),
    "save_cameras": (adjugate.save_cameras, {"path": "cameras.json"}),
    "Renderer": (Renderer, {"backend": "cpu"}),
    "render": (adjugate.render, {"scene": square(), "camera": FRONT, "backend": "cpu"}),
    "render_each": (
        lambda **it: Renderer("cpu").render_each(**it),
        {"scene": square(), "cameras": []},
    ),
    "rasterize": (
        adjugate.rasterize,
        {"positions": np.eye(4), "faces": FACES, "width": 8, "height": 8, "backend": "cpu"},
    ),
    "save": (lambda **it: draw(square()).save(**it), {"path": "a.npy", "output": "ids"}),
    "compare": (adjugate.compare, {"first": np.zeros((2, 2), "u8")}),
}

# The call, the argument, its values that raise ValueError, and those that raise TypeError.
CASES = [
    (
        "add",
        "vertices",
        [SQUARE.T, SQUARE.ravel(), SQUARE[None], [[0, 0, 0], [1]], 5],
        [None, "a.obj", SQUARE + 0j, SQUARE > 0, {}],
    ),
    (
        "add",
        "faces",
        [
            [[0, 1, 2, 3]],
            FACES + 1,
            FACES - 1,
            FACES + 2**32,
            FACES / 2,
            FACES * NAN,
            [[0, 1, np.inf]],
        ],
        [None, [["0", "1", "2"]], [[0, 1, 2**70]]],
    ),
    ("add", "transform", [np.eye(3), moved(1).T, moved(NAN), moved(1e31)], ["identity"]),
    (
        "add",
        "colors",
        [
            np.ones((3, 3)),
            np.ones((4, 2)),
            np.full((4, 3), 200.0),
            (256, 0, 0),
            (-1, 0, 0),
            (NAN, 0, 0),
        ],
        ["red"],
    ),
    ("add", "normals", [SQUARE[:3], UVS], [True]),
    ("add", "uvs", [SQUARE, UVS[:3]], ["auto"]),
    (
        "add",
        "texture",
        [np.ones((2, 2, 2)), np.ones((0, 2, 3)), np.ones((1, 16385)), np.full((2, 2), 9.0)],
        ["a.png"],
    ),
    ("add", "attributes", [np.ones((3, 2)), np.ones((4, 2, 2))], [{"a": 1}]),
    ("add", "crease_angle", [-1, 181, NAN], ["40", None]),
    ("add", "metallic", [2], [[1, 2]]),
    ("add", "alpha_mode", ["glass"], [1]),
    ("add", "texture_filter", ["cubic"], [None]),
    ("add", "double_sided", [], ["yes"]),
    ("add_copy", "instance", [1], [None]),
    ("set_transform", "instance", [1, -1, 0.5, 2**40], ["0", None, True]),
    ("set_transform", "world_from_model", [np.zeros((4, 4)), np.eye(3)], [None]),
    ("set_vertices", "vertices", [SQUARE[:3], UVS, []], [None]),
    ("set_vertices", "normals", [SQUARE[:3]], ["smooth"]),
    ("from_trimesh", "mesh_or_scene", [], [SQUARE, None]),
    ("Camera", "K", [np.eye(4), K.T, K * NAN, np.diag([0, 1, 1])], [None]),
    ("Camera", "camera_from_world", [np.eye(3), POSE.T, POSE * NAN, np.diag([1, 0, 1, 1])], [None]),
    ("Camera", "width", [0, -1, 1.5, 2**32], ["8", None]),
    ("Camera", "near", [0, NAN, 10], ["1"]),
    ("Camera", "name", ["\udc80"], [7]),
    ("Camera", "projection", ["fisheye"], [None]),
    ("Camera", "distortion", [[1, 2, 3], [NAN] * 4, np.zeros((2, 2))], ["none"]),
    (
        "Camera",
        "lens",
        [
            {},
            {"model": "ZOOM"},
            {"model": "FOV", "coefficients": [1, 2]},
            {"model": "FISHEYE", "k": 1},
        ],
        ["FOV", {"model": 1}],
    ),
    ("look_at", "eye", [(0, 0), (0, 0, NAN), (0, 0, 0)], [None]),
    ("look_at", "up", [(0, 0, 1), (0, 0, 0)], ["y"]),
    ("look_at", "fov", [0, 180], [None]),
    ("orthographic", "view_height", [0], [None]),
    (
        "from_rays",
        "rays",
        [np.ones((2, 3)), np.zeros((2, 2, 3)), np.ones((0, 2, 3)), np.full((2, 2, 3), np.inf)],
        [None],
    ),
    ("replace", "zoom", [], [2]),
    ("project", "points", [(1, 2), 3], [None]),
    ("turntable", "scene", [], [None, FRONT]),
    ("turntable", "views", [0, 10**7], ["2"]),
    ("turntable", "ortho", [], ["no"]),
    ("load", "path", ["a\0.obj"], [None, 3]),
    ("load", "threads", [0, 5000], ["2"]),
    ("load_cameras", "size", [(0, 1), (1, 2, 3)], [640, "640x480"]),
    ("save_cameras", "cameras", [], [None, [K]]),
    ("Renderer", "backend", ["cuda"], [None]),
    ("Renderer", "threads", [0, -1, 5000], ["2"]),
    ("Renderer", "adapter", ["any"], [0]),
    ("Renderer", "depth_atomics", [16], []),
    ("render", "scene", [], [None, "a.obj", SQUARE]),
    (
        "render",
        "camera",
        [[], [FRONT, FRONT.resized(8, 8)], FRONT.resized(16385, 1)],
        [K, "a.json", [FRONT, None], 3],
    ),
    ("render", "outputs", ["colour", ["depth", "z"]], [None, [1]]),
    ("render", "backend", ["cuda"], [[]]),
    ("render", "cull", ["both"], [True]),
    ("render", "clip_planes", [[[1, 2, 3]], np.ones((9, 4)), [[NAN] * 4]], ["x"]),
    ("render", "layer", [-1, 4096], ["1"]),
    ("render", "shading", ["flat"], [1]),
    ("render", "msaa", [2, -1], [True]),
    ("render", "background", ["red", "#fff", (0, 0), (0, 0, 300)], [{}]),
    ("render", "shader", ["fn shade(f: Fragment) -> vec4f { return f.color; }"], [3]),
    ("render", "uniforms", [[(1, 2, 3, 4, 5)], [1e99], [1]], [1]),
    ("render", "viewport", [(0, 0, 0, 1), (0, 0, -1, 1), (1, 1)], [4]),
    ("render", "size", [(0, 1), (16385, 1)], [8]),
    ("render", "far", [-1, NAN], ["9"]),
    ("render", "samples", [], [4]),
    ("render", "progress", [], ["yes"]),
    ("render_each", "cameras", [], [None]),
    ("render_each", "outputs", ["z"], []),
    ("rasterize", "positions", [SQUARE], [None]),
    ("rasterize", "faces", [FACES + 1], [None]),
    ("rasterize", "height", [0, 16385], [None]),
    ("rasterize", "attributes", [np.ones((3, 1))], ["uv"]),
    ("rasterize", "depth_range", [(0, 2)], ["gl"]),
    ("rasterize", "y_axis", ["left"], [1]),
    ("rasterize", "near", [], [1]),
    ("save", "output", [None, "color"], [1]),
    ("save", "depth_scale", [0], ["mm"]),
    ("compare", "second", [np.zeros(4, "u8"), draw(square())], [np.zeros((2, 2), "i4")]),
]


@pytest.mark.parametrize(
    ("call", "name", "values", "types"), CASES, ids=[f"{case[0]}-{case[1]}" for case in CASES]
)
def test_a_bad_argument_is_named(call, name, values, types):
    function, good = CALLS[call]
    for error, bad in (ValueError, values), (TypeError, types):
        for value in bad:
            with pytest.raises(error, match=rf"\b{name}\b"):
                function(**{**good, name: value})


def test_errors_say_what_was_expected():
    with pytest.raises(ValueError, match=r"^vertices must have the shape \(V, 3\), not \(3, 4\)$"):
        Scene().add(SQUARE.T, FACES)
    with pytest.raises(ValueError, match=r"the 4 vertices, from 0, and faces\[1\] is \[1, 3, 4\]$"):
        Scene().add(SQUARE, FACES + 1)
    with pytest.raises(ValueError, match="'auto', 'none', 'back', 'front', not 'both'"):
        draw(square(), cull="both")
    with pytest.raises(ValueError, match="texture needs uvs"):
        square(texture=np.ones((2, 2)))
    with pytest.raises(ValueError, match="distortion or lens, not both"):
        FRONT.replace(distortion=[0] * 4, lens={"model": "FISHEYE"})
    with pytest.raises(ValueError, match=r"mine\.wgsl:2"):
        adjugate.Shader("fn shade(f: Fragment) -> vec4f {\n return nothing; }", "mine.wgsl")


def test_a_refused_change_leaves_the_scene_as_it_was():
    scene = square()
    for change in (
        lambda: scene.add(SQUARE, FACES + 1),
        lambda: scene.add(SQUARE + 1e9, FACES, transform=np.diag([1e29, 1, 1, 1])),
        lambda: scene.set_vertices(0, SQUARE + 9, normals=UVS),
    ):
        with pytest.raises(ValueError, match=r"faces|transform|normals"):
            change()
    assert (scene.instances, draw(scene).hash) == ([0], draw(square()).hash)


@pytest.mark.parametrize("load", [adjugate.load, adjugate.load_cameras])
def test_a_files_faults(load):
    with pytest.raises(FileNotFoundError) as caught:
        load("gone.ply")
    assert caught.value.filename == "gone.ply"
    Path("broken.ply").write_text("{\nnonsense")
    with pytest.raises(adjugate.FileError, match=r"broken\.ply"):
        load("broken.ply")


def test_confinement():
    os.mkdir("uploads")
    Path("uploads/a.obj").write_text("mtllib ../a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    with pytest.raises(adjugate.FileError, match="outside"):
        adjugate.load("uploads/a.obj", confine="uploads")


def test_what_cannot_be_saved():
    frame = draw(square(attributes=UVS), outputs=("depth", "attributes"))
    with pytest.raises(adjugate.FileError, match=r"extension \.npy or \.exr or \.png"):
        frame.save("depth.jpg", "depth")
    with pytest.raises(adjugate.FileError, match=r"extension \.npy"):
        frame.save("attributes.png", "attributes")
    Path("file").touch()
    with pytest.raises((OSError, adjugate.FileError), match="file"):
        frame.save("file/depth.npy", "depth")
    frame.depth = frame.depth.astype(np.int32)
    with pytest.raises(ValueError, match=r"depth must still be float32 \(H, W\)"):
        frame.save("depth.npy", "depth")
    assert os.listdir() == ["file"]


def test_a_shader_needs_the_gpu_backend():
    shader = adjugate.Shader("fn shade(f: Fragment) -> vec4f { return f.color; }")
    with pytest.raises(ValueError, match=r'shader.*backend="gpu"'):
        draw(square(), outputs="color", shader=shader)
    with pytest.raises(FileNotFoundError):
        draw(square(), outputs="color", shader="gone.wgsl")
