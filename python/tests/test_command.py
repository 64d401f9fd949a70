"""Python gives the command's bytes, and the package holds the command."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import ALL, ASSETS, ROOT, assert_as_the_command, command, python

import adjugate

SIZE = (64, 48)
FOG = ROOT / "examples" / "fog.wgsl"


@pytest.mark.parametrize("name", ["knot.obj", "gear.stl", "fern.glb", "icosahedron.glb"])
def test_every_output_of_a_turntable(name, backend):
    scene = adjugate.load(ASSETS / name)
    cameras = adjugate.turntable(scene, 2, width=64, height=48)
    frames = adjugate.render(scene, cameras, ALL, backend=backend)
    assert_as_the_command(frames, ASSETS / name, "--turntable=2", "--size=64x48", backend=backend)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--cull=front --msaa=8 --supersample --shading=wireframe",
            {"cull": "front", "msaa": 8, "supersample": True, "shading": "wireframe"},
        ),
        (
            "--cull=front --normal-space=camera --orient-normals",
            {"cull": "front", "normal_space": "camera", "orient_normals": True},
        ),
        ("--layer=1 --background=#10203040", {"layer": 1, "background": "#10203040"}),
        (
            "--clip-plane=1,0,0,0 --clip-plane=0,1,0,9",
            {"clip_planes": [[1, 0, 0, 0], [0, 1, 0, 9]]},
        ),
        (
            "--near=1 --far=1000 --msaa=1 --shading=normals",
            {"near": 1, "far": 1000, "msaa": 1, "shading": "normals"},
        ),
    ],
)
def test_options(gear, flags, options, backend):
    frame = adjugate.render(gear, None, ALL, backend=backend, size=SIZE, **options)
    assert_as_the_command(
        [frame], ASSETS / "gear.stl", "--size=64x48", *flags.split(), backend=backend
    )


@pytest.mark.usefixtures("gpu")
def test_a_shader_takes_any_adapter(gear):
    frame = adjugate.render(gear, None, ALL, size=SIZE, shader=FOG, uniforms=[(1, 0, 0, 0.005)])
    flags = "--size=64x48", "--shader", FOG, "--uniform=1,0,0,0.005"
    assert_as_the_command([frame], ASSETS / "gear.stl", *flags, backend="auto")
    red = adjugate.Shader("fn shade(f: Fragment) -> vec4f { return vec4f(1, 0, 0, 1); }")
    frame = adjugate.render(gear, None, ("color", "mask"), size=SIZE, shader=red, msaa=1)
    assert (frame.color[frame.mask] == (255, 0, 0, 255)).all()


@pytest.mark.parametrize(
    ("flags", "given"),
    [
        (
            "--eye=90,80,70 --target=1,2,3 --up=0,0,1 --fov=50",
            {"eye": (90, 80, 70), "target": (1, 2, 3), "up": (0, 0, 1), "fov": 50},
        ),
        ("--panorama --eye=0,0,20", {"panorama": True, "eye": (0, 0, 20)}),
        ("--ortho --eye=0,0,100", {"ortho": True, "eye": (0, 0, 100)}),
    ],
)
def test_a_camera_by_hand(gear, flags, given):
    camera = adjugate.Camera.fit(gear, width=64, height=48, **given)
    frame = adjugate.render(gear, camera, ALL, backend="cpu")
    assert_as_the_command([frame], ASSETS / "gear.stl", "--size=64x48", *flags.split())


def test_a_colmap_folder(gear, backend):
    Path("cameras.txt").write_text("1 OPENCV 128 96 90 95 60 50 -0.1 0.02 0.003 -0.002\n")
    Path("images.txt").write_text("1 1 0 0 0 0 0 120 1 a.jpg\n\n2 0.8 0.6 0 0 5 0 150 1 b.jpg\n\n")
    frames = adjugate.render(gear, adjugate.load_cameras(".", size=SIZE), ALL, backend=backend)
    assert frames.names == ["a.jpg", "b.jpg"]
    assert_as_the_command(
        frames, ASSETS / "gear.stl", "--camera=.", "--size=64x48", backend=backend
    )


def test_a_verified_frame_is_the_same(gear, backend):
    frame = adjugate.Renderer(backend, verify=True).render(gear, None, ALL, size=SIZE)
    flags = "--size=64x48", "--verify"
    assert_as_the_command([frame], ASSETS / "gear.stl", *flags, backend=backend)


def test_a_gltf_camera():
    positions = np.array([[-1, -1, 0], [1, -1, 0], [0, 1, 0]], "<f4")
    Path("model.bin").write_bytes(positions.tobytes())
    accessor = {"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}
    model = {
        "asset": {"version": "2.0"},
        "buffers": [{"uri": "model.bin", "byteLength": 36}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "accessors": [{**accessor, "min": [-1, -1, 0], "max": [1, 1, 0]}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "cameras": [
            {"type": "perspective", "perspective": {"yfov": 1, "znear": 1, "aspectRatio": 1}}
        ],
        "nodes": [{"mesh": 0}, {"camera": 0, "translation": [0, 0, 3]}],
        "scenes": [{"nodes": [0, 1]}],
    }
    Path("model.gltf").write_text(json.dumps(model))
    scene = adjugate.load("model.gltf")
    frame = adjugate.render(
        scene, scene.cameras[0].resized(*SIZE, keep_aspect=True), ALL, backend="cpu"
    )
    assert_as_the_command([frame], "model.gltf", "--model-camera=0", "--size=64x48")


def test_saved_files_are_the_commands(gear):
    formats = {
        "color": "png jpg",
        "depth": "npy exr png",
        "range": "npy exr png",
        "positions": "npy exr",
        "normals": "npy exr png",
        "visibility": "npy",
    }
    files = [
        (name, f"{name}.{end}") for name in ALL for end in formats.get(name, "npy png").split()
    ]
    flags = [f"--{'output' if name == 'color' else name}=theirs/{file}" for name, file in files]
    command(
        "render", ASSETS / "gear.stl", "--size=64x48", "--backend=cpu", "--depth-scale=50", *flags
    )
    frame = adjugate.render(gear, None, ALL, backend="cpu", size=SIZE)
    for name, file in files:
        frame.save(f"ours/{file}", name, depth_scale=50)
        assert Path("ours", file).read_bytes() == Path("theirs", file).read_bytes(), file
    with pytest.warns(adjugate.AdjugateWarning, match=f"{frame.mask.sum():,} pixels overflows"):
        frame.save("far.png", "depth")


def test_every_flag_of_render_has_its_python():
    """A new flag fails this until the package has it, and the guide says where."""
    flags = set(re.findall(r"^ +(?:-\w, )?(--[a-z-]+)", command("render", "-h").stdout, re.M))
    assert len(flags) > 30
    guide = (ROOT / "docs" / "python.md").read_text()
    alike = {*ALL, *adjugate.ViewOptions.__annotations__, "help"}
    named = set(re.findall(r"`(--[a-z-]+)`", guide))
    assert {flag for flag in flags - named if flag[2:].replace("-", "_") not in alike} == set()


def test_the_package_holds_the_command():
    assert python("-m", "adjugate", "--version").stdout == f"adjugate {adjugate.__version__}\n"
    arguments = "render", ASSETS / "gear.stl", "--size=64x48", "--backend=cpu", "--hash"
    assert python("-m", "adjugate", *arguments).stdout == command(*arguments).stdout
    assert "gone.obj" in python("-m", "adjugate", "render", "gone.obj", status=1).stderr
    assert "Usage: adjugate" in python("-m", "adjugate", "paint", status=2).stderr
