"""Labels from Python and from the command, and their files."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pycocotools import mask as rle
from pycocotools.coco import COCO
from support import (
    ASSETS,
    FACES,
    FRONT,
    RIG,
    SQUARE,
    UVS,
    assert_same_array,
    command,
    draw,
    moved,
    square,
)

import adjugate

# pycocotools converts arrays in a way that NumPy 2 warns of.
pytestmark = pytest.mark.filterwarnings("ignore:__array__:DeprecationWarning")


def two_squares():
    """The second is behind the first, in columns 11 to 16 and rows 5 to 10."""
    scene = square()
    scene.add(SQUARE * 1.5, FACES, transform=moved(x=3, z=-2))
    return scene


def test_counts_and_boxes(backend):
    notes = adjugate.Renderer(backend).annotate(two_squares(), FRONT)
    for it in notes, pickle.loads(pickle.dumps(notes)):
        assert (it.instances.tolist(), it.pixels.tolist(), it.amodal_pixels.tolist()) == (
            [0, 1],
            [64, 24],
            [64, 36],
        )
        assert it.boxes.tolist() == [[4, 4, 8, 8], [12, 5, 4, 6]]
        assert it.amodal_boxes.tolist() == [[4, 4, 8, 8], [11, 5, 6, 6]]
        assert it.visible_fraction.tolist() == [1, 24 / 36]
        assert it.amodal_mask(1).sum() == 30 and it.amodal_mask(1)[5:11, 11:].all()
    assert len(adjugate.annotate(adjugate.Scene(), FRONT)) == 0
    assert adjugate.annotate(square(), FRONT, size=(32, 32)).pixels.tolist() == [256]


def test_points_and_lines_have_masks_and_flow():
    scene = adjugate.Scene()
    dots = scene.add_points(SQUARE * 0.6)
    scene.add_lines(SQUARE * 1.3, [[0, 1]])
    notes, frame = (
        adjugate.annotate(scene, FRONT, point_size=3),
        draw(scene, FRONT, "instances", point_size=3),
    )
    assert all((notes.amodal_mask(it) == (frame.instances == it)).all() for it in (0, 1))
    later = scene.copy()
    later.set_transform(dots, moved(x=0.5))
    flow, visible = adjugate.flow(scene, FRONT, later, FRONT, point_size=3)
    assert notes.pixels[0] == 36 and np.allclose(flow[notes.mask(dots)], (2, 0)) and visible.all()


def test_pycocotools_reads_the_same_masks_and_boxes():
    scene = adjugate.load(ASSETS / "still_life.glb")
    cameras = adjugate.turntable(scene, 3, width=200, height=150)
    cameras.append(cameras[0].replace(distortion=[-0.2, 0.05, 0, 0]))
    views = [adjugate.annotate(scene, camera) for camera in cameras]
    names = {instance: f'a "thing"\n\\ № {instance % 2}' for instance in scene.instances[1:]}
    adjugate.save_coco("set/coco.json", views, names)
    coco = COCO("set/coco.json")
    assert sorted(it["name"] for it in coco.cats.values()) == sorted(set(names.values()))
    assert len(coco.anns) == sum((it.pixels[1:] > 0).sum() for it in views) > 8
    for entry in coco.anns.values():
        notes, instance = views[entry["image_id"] - 1], entry["instance"]
        row = notes.instances.tolist().index(instance)
        assert coco.cats[entry["category_id"]]["name"] == names[instance]
        assert (coco.annToMask(entry) == notes.mask(instance)).all()
        assert (rle.decode(entry["amodal_segmentation"]) == notes.amodal_mask(instance)).all()
        assert (
            rle.toBbox(entry["segmentation"]).tolist() == entry["bbox"] == notes.boxes[row].tolist()
        )
        assert rle.area(entry["segmentation"]) == entry["area"] == notes.pixels[row]


def test_flow_and_its_occlusion(backend):
    scene, later = two_squares(), two_squares()
    later.set_vertices(0, SQUARE + (0.5, 0.25, 0))
    flow, visible = adjugate.Renderer(backend).flow(scene, FRONT, later, FRONT)
    expected, is_hidden = np.zeros((16, 16, 2)), np.zeros((16, 16), bool)
    is_hidden[3:11, 6:14] = True
    expected[4:12, 4:12], is_hidden[4:12, 4:12] = (2, -1), False
    assert flow.dtype == np.float32 and np.allclose(flow, expected, atol=1e-6)
    assert (visible == ~is_hidden).all()


def test_a_still_camera_has_no_flow():
    angles = np.linspace(0, 6, 90)[None]
    row = np.dstack([np.sin(angles), 0 * angles, np.cos(angles)])
    panorama = adjugate.Camera.panorama((0, 0, 2), (0, 0, 0), width=48, height=24)
    for camera in panorama, adjugate.Camera.from_rays(row, FRONT.camera_from_world):
        flow, visible = adjugate.flow(square(), camera, square(), camera)
        assert np.abs(flow).max() < 1e-6 and visible.all()


def test_flow_follows_an_animation():
    scene = adjugate.load(RIG)
    camera, later = (
        adjugate.Camera.fit(scene, animation="Linear", width=96, height=96),
        scene.copy(),
    )
    scene.animate("Linear", 0.2)
    later.animate("Linear", 0.5)
    frame = draw(scene, camera, ("ids", "bary", "mask"))
    instances, faces = scene.locate(frame.ids)
    flow, _ = adjugate.flow(scene, camera, later, camera)
    for instance in np.unique(instances[frame.mask]):
        own, (vertices, triangles) = instances == instance, later.mesh(instance)
        points = (vertices[triangles[faces[own]]] * frame.bary[own][..., None]).sum(axis=1)
        points = np.c_[points, np.ones(len(points))] @ later.transform(instance)[:3].T
        assert np.abs(camera.project(points) - np.argwhere(own)[:, ::-1] - flow[own]).max() < 0.02
    assert np.abs(flow[frame.mask]).max() > 1


def test_points_and_rays_keep_their_shape(backend):
    renderer, scene = adjugate.Renderer(backend), two_squares()
    points = [[(0, 0, 0), (0, 0, -1e-4), (0, 0, -1e-3)], [(9, 0, 0), (0, 0, 3), (np.nan, 0, 0)]]
    assert renderer.visible(scene, FRONT, points).tolist() == [[True, True, False], [False] * 3]
    hits = renderer.cast(
        scene, (0, 0, 2), [[(0, 0.1, -9), (3, 0, -4)], [(0, 0, 1), (np.inf, 0, 0)]]
    )
    hits = pickle.loads(pickle.dumps(hits))
    assert hits.instances.tolist() == [[0, 1], [-1, -1]] and hits.mask.tolist() == [
        [True] * 2,
        [False] * 2,
    ]
    assert np.allclose(hits.range, [[2, 5], [0, 0]], atol=1e-3) and hits.bary.shape == (2, 2, 3)
    assert hits.normals.tolist() == [[[0, 0, 1]] * 2, [[0, 0, 0]] * 2]
    assert renderer.cast(scene, (0, 0, 2), (0, 0, -1)).range.shape == ()
    assert renderer.visible(scene, FRONT, np.zeros((0, 3))).shape == (0,)


def test_rays_in_map_coordinates():
    far, scene = np.array([500_000.25, 5_400_000.5, 300]), adjugate.Scene()
    scene.add(SQUARE * 0.01 + far, FACES)
    hits = adjugate.cast(scene, far + (0, 0, 0.02), [(0.49, 0, -1), (0.51, 0, -1)])
    assert hits.mask.tolist() == [True, False] and np.isclose(
        hits.range[0], 0.02 * np.hypot(0.49, 1)
    )


def test_an_atlas_says_what_is_covered_twice():
    scene = square(uvs=UVS)
    atlas = adjugate.render_uv(scene, (8, 4))
    assert atlas.mask.all() and np.allclose(atlas.positions[0, 0], (-0.875, 0.75, 0))
    atlas.save("normals.png", "normals")
    assert Image.open("normals.png").size == (8, 4)
    scene.add_copy(0)
    with pytest.warns(UserWarning, match="32 texels"):
        assert adjugate.render_uv(scene, (8, 4), "ids").covered_twice == 32


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: adjugate.render_uv(square(), (4, 4)), "without UVs"),
        (lambda: adjugate.render_uv(square(uvs=UVS), (4, 4), "depth"), "outputs"),
        (
            lambda: adjugate.visible(square(), FRONT, np.zeros((4, 2))),
            r"points must have the shape \(..., 3\)",
        ),
        (lambda: adjugate.cast(square(), (0, 0), (0, 0, 1)), "origin"),
        (lambda: adjugate.annotate(square(), FRONT, scissor=(0, 0, 1, 1)), "scissor"),
        (lambda: adjugate.annotate(square(), FRONT).amodal_mask(1), "not 1"),
        (
            lambda: adjugate.flow(square(), FRONT, adjugate.load(ASSETS / "gear.stl"), FRONT),
            "other faces",
        ),
        (
            lambda: adjugate.save_coco("a.json", adjugate.annotate(square(), FRONT), {0: 1}),
            "categories",
        ),
        (lambda: draw(square(), [FRONT] * 2).save("a.png", "depth"), "{view}"),
    ],
)
def test_an_error_names_its_cause(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_stacked_frames_and_attributes_are_saved():
    frames = draw(square(attributes=SQUARE[:, :2]), [FRONT] * 2, ("attributes", "mask", "ids"))
    for name, array in frames.arrays.items():
        frames.save("all.npy", name)
        frames.save("each/{view}.npy", name)
        assert_same_array(np.load("all.npy"), array)
        assert_same_array(np.load("each/0001.npy"), array[1])


def test_the_command_gives_the_same_labels(backend):
    model = ASSETS / "fern.glb"
    scene, outputs = adjugate.load(model), ("uv", "model_positions", "normals", "instances")
    cameras = adjugate.turntable(scene, 3, width=64, height=48)
    files = [
        f"--{name.replace('_', '-')}={name}{{view}}.npy"
        for name in (*outputs, "flow", "flow_visible")
    ]
    files += [
        "--flow={view}.flo",
        "--labels={view}.png",
        "--coco=coco.json",
        "--normal-source=mapped",
    ]
    command("render", model, "--turntable=3", "--size=64x48", "--backend", backend, *files)

    frames = adjugate.render(scene, cameras, outputs, backend=backend, normal_source="mapped")
    for name in outputs:
        assert frames.arrays[name].any()
        assert_same_array(np.load(f"{name}0002.npy"), frames.arrays[name][2], name)
    frames[1].save("own.png", "labels")
    assert all(
        (np.array(Image.open(it)) == frames.instances[1] + 1).all()
        for it in ("0001.png", "own.png")
    )
    flow, visible = adjugate.flow(scene, cameras[1], scene, cameras[2])
    assert_same_array(np.load("flow0001.npy"), flow)
    assert_same_array(np.load("flow_visible0001.npy"), visible)
    header = b"PIEH" + np.array([64, 48], "<i4").tobytes()
    assert Path("0001.flo").read_bytes() == header + np.nan_to_num(flow, nan=1e10).tobytes()
    assert not Path("0002.flo").exists()
    adjugate.save_coco("own.json", [adjugate.annotate(scene, camera) for camera in cameras])
    assert json.loads(Path("coco.json").read_text()) == json.loads(Path("own.json").read_text())


def test_the_command_labels_an_animation():
    flags = "--animation=Linear", "--fps=4", "--size=48x48", "--flow={view}.npy", "--coco=coco.json"
    command("render", RIG, *flags, "-o", "{view}.png")
    scene = adjugate.load(RIG)
    camera, later = (
        adjugate.Camera.fit(scene, animation="Linear", width=48, height=48),
        scene.copy(),
    )
    scene.animate("Linear", 0.25)
    later.animate("Linear", 0.5)
    assert_same_array(np.load("0001.npy"), adjugate.flow(scene, camera, later, camera)[0])
    coco, notes = COCO("coco.json"), adjugate.annotate(later, camera)
    assert coco.imgs[3]["file_name"] == "0002.png"
    assert [it["area"] for it in coco.imgToAnns[3]] == notes.pixels[notes.pixels > 0].tolist()
