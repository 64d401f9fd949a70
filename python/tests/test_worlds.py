"""Many worlds in one call, and the short ways for small calls."""

import threading
import tracemalloc

import numpy as np
import pytest
from support import ALL, FACES, FRONT, POSE, RIG, SQUARE, K, assert_same, moved, square

import adjugate

pytestmark = pytest.mark.filterwarnings("ignore:no triangle is visible")


def squares():
    """Its instances are 0, 2 and 3."""
    scene = square()
    for index in range(3):
        scene.add(
            SQUARE * 0.4, FACES, color=(0.2, 0.4, 0.6, 0.5), transform=moved(z=0.1 + index / 9)
        )
    scene.remove(1)
    return scene


def worlds(count, instances=3):
    rng = np.random.default_rng(count)
    transforms = np.tile(np.eye(4), (count, instances, 1, 1))
    transforms[..., :3, :] += rng.normal(0, 0.2, (count, instances, 3, 4))
    return transforms, rng.random((count, instances, 4)), rng.random((count, instances)) < 0.8


@pytest.mark.parametrize("form", ["whole", "short"])
def test_each_world_is_as_if_drawn_alone(backend, form):
    scene, renderer, (T, C, V) = squares(), adjugate.Renderer(backend), worlds(70)
    cameras = [FRONT.replace(camera_from_world=POSE @ moved(x=at / 99)) for at in range(70)]
    lights = [[adjugate.Light(direction=(at / 70, 0, -1))] for at in range(70)]
    if form == "short":
        T, C, cameras = T[..., :3, :].astype("f"), (C[..., :3] * 255).astype(np.uint8), FRONT
    before = renderer.render(scene, FRONT, ALL)
    frames = renderer.render(scene, cameras, ALL, transforms=T, colors=C, visible=V, lights=lights)
    assert_same(renderer.render(scene, FRONT, ALL), before)
    assert len(set(frames.hash)) > 60
    for world, frame in enumerate(frames):
        scene.set_transforms(scene.instances, T[world])
        scene.set_material(scene.instances, color=C[world])
        scene.set_visible(scene.instances, V[world])
        camera = FRONT if form == "short" else cameras[world]
        assert_same(frame, renderer.render(scene, camera, ALL, lights=lights[world]))


def test_a_files_lamps_follow_each_world():
    scene = adjugate.load(RIG)
    scene.lights.insert(0, adjugate.Light(direction=(0, -1, -1), color=0.2))
    T, _, V = worlds(5, len(scene.instances))
    V[0] = True
    frames = adjugate.render(
        scene, None, "color", backend="cpu", transforms=T, visible=V, lights="model", size=(32, 24)
    )
    for world, frame in enumerate(frames):
        scene.set_transforms(scene.instances, T[world])
        scene.set_visible(scene.instances, V[world])
        if world == 0:
            camera = adjugate.Camera.fit(scene, width=32, height=24)
        assert_same(frame, adjugate.render(scene, camera, "color", backend="cpu", lights="model"))


def test_the_working_memory_is_that_of_a_few_worlds():
    scene, renderer = adjugate.Scene(), adjugate.Renderer("cpu", threads=2)
    for _ in range(100):
        scene.add(SQUARE, FACES)
    T = np.broadcast_to(np.eye(4, dtype="f"), (2000, 100, 4, 4))
    tracemalloc.start()
    frames = renderer.render(scene, FRONT, "mask", transforms=T)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames.mask.sum() == 2000 * 64 and peak < T.size * 8 / 4


T, C, V = worlds(4)
BROKEN = T.copy()
BROKEN[2, 1, 3, 0] = 1


@pytest.mark.parametrize(
    ("kind", "message", "keywords"),
    [
        (ValueError, r"transforms must have the shape .B, 3, 3 or 4, 4.", {"transforms": T[0]}),
        (ValueError, r"transforms.2..1. must have a last row", {"transforms": BROKEN}),
        (ValueError, r"transforms.0. must be finite", {"transforms": T * np.nan}),
        (ValueError, "transforms must hold at least one", {"transforms": T[:0]}),
        (ValueError, "colors must hold floats from 0 to 1", {"colors": C + 1}),
        (ValueError, "colors must have a length of 4", {"transforms": T, "colors": C[1:]}),
        (ValueError, "camera must have a length of 4", {"visible": V, "camera": [FRONT] * 2}),
        (ValueError, r"visible must have the shape .B, 3.", {"visible": V.T}),
        (TypeError, "visible must be True or False", {"visible": V * 1.0}),
        (ValueError, "lights must have a length of 4", {"visible": V, "lights": [[], []]}),
        (TypeError, r"lights.1. must be a list", {"lights": [[], 3]}),
    ],
)
def test_an_error_names_its_argument(kind, message, keywords):
    with pytest.raises(kind, match=message):
        adjugate.render(squares(), **{"camera": FRONT, **keywords}, backend="cpu")


def forms(matrix):
    """The first ones are read in Rust, and the last in Python."""
    matrix = np.array(matrix, float)
    unaligned = np.frombuffer(b" " + matrix.tobytes(), float, offset=1).reshape(matrix.shape)
    spaced = np.repeat(matrix, 2, axis=1)[:, ::2]
    others = unaligned, matrix.astype(">f8"), tuple(map(tuple, matrix))
    return matrix, matrix.astype("f"), matrix.tolist(), np.asfortranarray(matrix), spaced, *others


def test_every_form_of_a_matrix_gives_the_same():
    more = {"distortion": [0.1, 0, 0, 0], "near": 1, "far": 9.0, "name": "é"}
    for pose in POSE @ moved(0.5, 0.25), POSE[:3]:
        cameras = [
            adjugate.Camera(*it, 16, 9, **more) for it in zip(forms(K), forms(pose), strict=True)
        ]
        assert all(camera == cameras[-1] for camera in cameras)
        for matrix in forms(pose):
            scene = square()
            scene.set_transform(0, matrix)
            assert np.array_equal(scene.transform(0)[:3], pose[:3])


def test_brief_frames_on_the_callers_thread_are_the_same():
    scene, renderer, results = squares(), adjugate.Renderer("cpu"), []
    expected, _ = renderer.render(scene, [FRONT] * 2, ALL)

    def draw():
        results.extend(renderer.render(scene, FRONT, ALL) for _ in range(20))

    threads = [threading.Thread(target=draw) for _ in range(3)]
    for step in threading.Thread.start, threading.Thread.join:
        list(map(step, threads))
    assert len(results) == 60
    for frame in results:
        assert_same(frame, expected)
