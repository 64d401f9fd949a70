import copy
import pickle
import pickletools

import numpy as np
import pytest
from support import ALL, ASSETS, FRONT, POSE, SQUARE, UVS, assert_same, draw, moved, square

import adjugate

SHADER = "fn shade(f: Fragment) -> vec4f { return f.color; }"


def again(value):
    return pickle.loads(pickle.dumps(value))


def objects():
    frames = draw(square(), [FRONT] * 2)
    return [square(), FRONT, frames, frames[0], adjugate.Renderer("cpu"), adjugate.Shader(SHADER)]


@pytest.mark.parametrize("name", ["knot.obj", "gear.stl", "fern.glb", "icosahedron.glb"])
def test_a_loaded_scene(name):
    scene = adjugate.load(ASSETS / name)
    camera = adjugate.Camera.fit(scene, width=64, height=48)
    assert_same(draw(again(scene), camera, ALL), draw(scene, camera, ALL))


def test_a_scene_from_arrays_stays_editable_and_apart():
    texture = np.arange(48).reshape(3, 4, 4) * 5
    each = {"uvs": UVS * 2, "colors": SQUARE / 4 + 0.5, "attributes": SQUARE, "normals": SQUARE + 1}
    scene = square(texture=texture, texture_wrap="mirror", alpha_mode="blend", metallic=1, **each)
    scene.add_copy(0, moved(1, 0, -1))
    scene.cameras.append(FRONT)
    outputs = (*ALL, "attributes")
    before = draw(scene, outputs=outputs)
    for twin in again(scene), copy.copy(scene), copy.deepcopy(scene):
        assert_same(draw(twin, outputs=outputs), before)
        assert twin.cameras == [FRONT]
        twin.set_transform(1, moved(z=1))
        twin.set_vertices(0, SQUARE / 4)
        assert draw(twin, outputs="mask").mask.sum() == 16
    assert_same(draw(scene, outputs=outputs), before)


def test_shared_meshes_and_textures_are_stored_once():
    scene = square(uvs=UVS, texture=np.zeros((256, 256)))
    for _ in range(9):
        scene.add_copy(0)
    assert len(pickle.dumps(scene)) < 1.1 * 4 * 256 * 256


def test_arrays_travel_out_of_band_in_any_buffer(gear):
    buffers = []
    data = pickle.dumps(gear, protocol=5, buffer_callback=buffers.append)
    assert len(data) < 2000
    unaligned = [memoryview(b"\0" + bytes(buffer))[1:] for buffer in buffers]
    twin = pickle.loads(data, buffers=unaligned)
    assert_same(*(draw(scene, None, size=(32, 24)) for scene in (twin, gear)))


def test_cameras():
    rays = np.random.default_rng(1).normal((0, 0, 9), size=(4, 6, 3))
    cameras = [
        FRONT.replace(name="é/1.jpg", near=0.1, far=7),
        FRONT.replace(distortion=[0.1, 0, 0.01, 0, 0.002]),
        adjugate.Camera.orthographic((1, 2, 3), (0, 0, 0), near=-1),
        adjugate.Camera.panorama((1, 2, 3), (0, 0, 0)),
        adjugate.Camera.from_rays(rays, POSE).resized(12, 8).replace(name="rays"),
    ]
    assert again(cameras) == cameras
    assert len({*cameras, *again(cameras)}) == len(cameras)


def test_frames():
    frames = draw(square(), [FRONT.replace(name="a")] * 2, ALL)
    assert_same(again(frames), frames)
    frame = again(frames[1])
    assert_same(frame, frames[1])
    assert (frame.name, frame.stats, frame.width) == ("a", frames.stats[1], 16)
    frame.ids[0] = 0
    frame.save("depth.npy", "depth")
    assert (np.load("depth.npy") == frames.depth[1]).all()


def test_a_renderer_starts_anew():
    renderer = again(adjugate.Renderer("cpu", threads=3))
    assert "not started" in repr(renderer)
    assert renderer.threads == 3
    assert_same(renderer.render(square(), FRONT), draw(square()))


def test_a_later_format_is_refused():
    for value in objects():
        assert type(again(value)) is type(value)
        state = value.__getstate__()
        assert state["version"] == 1
        with pytest.raises(adjugate.Error, match="pickled in format 2"):
            object.__new__(type(value)).__setstate__({**state, "version": 2})


def test_pickles_name_no_private_module():
    errors = [adjugate.Error("a"), adjugate.FileError("b")]
    words = [str(word) for _, word, _ in pickletools.genops(pickle.dumps(objects() + errors))]
    assert [word for word in words if word.startswith("adjugate")] == ["adjugate"] * words.count(
        "adjugate"
    )
    assert "adjugate" in words


def test_a_pickle_of_format_1_opens():
    """The state is spelled out, so that this fails if the format changes without its number."""
    mesh = dict.fromkeys(["normals", "tangents", "colors", "attributes"])
    mesh |= {"positions": SQUARE.astype("f4"), "triangles": np.array([[0, 1, 2], [0, 2, 3]], ">u4")}
    mesh |= {"uv_sets": [UVS.astype("f4")], "crease_angle": 40.0}
    texture_map = {
        "texture": 0,
        "uv_set": 0,
        "transform": [1, 0, 0, 1, 0, 0],
        "wrap": ["clamp"] * 2,
    }
    texture_map |= {"mag_filter": "linear", "min_filter": "nearest", "mipmaps": False}
    part = {"mesh": 0, "material": 0, "instance": 3}
    part |= {"world_from_model": moved(z=2).tolist(), "model_from_mesh": moved(z=-2).tolist()}
    state = {"version": 1, "cameras": [], "meshes": [mesh], "parts": [part]}
    state["textures"] = [np.array([[[9, 99, 199, 255]]], "u1")]
    state["materials"] = [{"base_color": [1] * 4, "unlit": True, "base_color_map": texture_map}]
    scene = object.__new__(adjugate.Scene)
    scene.__setstate__(state)
    frame = draw(scene, outputs=("color", "instances", "depth"))
    assert [*frame.color[8, 8], frame.instances[8, 8], frame.depth[8, 8]] == [9, 99, 199, 255, 3, 2]
