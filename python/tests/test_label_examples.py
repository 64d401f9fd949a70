"""The examples of labels run as their guide has them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image
from pycocotools.coco import COCO
from support import (
    ASSETS,
    FACES,
    FRONT,
    MODELS,
    ROOT,
    SQUARE,
    UVS,
    draw,
    is_required,
    plain_environment,
    python,
    square,
)

import adjugate


def example(name, *arguments):
    done = python(ROOT / f"python/examples/{name}.py", *arguments, env=plain_environment())
    assert "[####" in done.stderr
    return done.stdout


def test_a_synthetic_set():
    example(
        "synthetic_set", ASSETS / "fern.glb", ASSETS / "gear.stl", "--images=2", "--size", 96, 72
    )
    coco = COCO("synthetic/coco.json")
    assert {it["name"] for it in coco.cats.values()} == {"fern", "gear"} and len(coco.anns) > 8
    assert Image.open(Path("synthetic", coco.imgs[2]["file_name"])).size == (96, 72)
    assert np.abs(np.load("synthetic/flow/0001.npz")["flow"]).max() > 0.5
    assert Image.open("synthetic/overview.png").size == (3 * 96, 72)


def test_bop_labels():
    trimesh.Trimesh(SQUARE * 100, FACES).export("obj_000005.ply")
    places = (-10, -10, 1000), (900, 0, 2000), (0, 0, 4000)
    poses = [
        {"obj_id": 5, "cam_R_m2c": np.eye(3).ravel().tolist(), "cam_t_m2c": it} for it in places
    ]
    Path("scene_gt.json").write_text(json.dumps({"7": poses}))
    camera = {"cam_K": [80, 0, 20, 0, 80, 20, 0, 0, 1], "depth_scale": 0.1}
    Path("scene_camera.json").write_text(json.dumps({"7": camera}))

    example("bop_labels", ".", ".", "--size", 56, 40)
    near, cut, hidden = json.loads(Path("bop_labels/scene_gt_info.json").read_text())["7"]
    # The first square reaches from 11.2 to 27.2, where pixel centres are at 0.5.
    assert near["bbox_obj"] == near["bbox_visib"] == [11, 11, 15, 15] and near["visib_fract"] == 1
    assert (cut["bbox_obj"], cut["bbox_visib"], cut["visib_fract"]) == (
        [52, 16, 7, 7],
        [52, 16, 3, 7],
        0.5,
    )
    assert (hidden["bbox_obj"], hidden["px_count_all"], hidden["px_count_visib"]) == (
        [-1] * 4,
        16,
        0,
    )
    assert np.array(Image.open("bop_labels/mask/000007_000002.png")).sum() == 16 * 255

    # Something without a pose hides the first square's top, and nothing was measured at its bottom.
    depth = np.full((40, 56), 9_900, np.uint16)
    depth[:15], depth[25:] = 9_000, 0
    Path("depth").mkdir()
    Image.fromarray(depth).save("depth/000007.png")
    example("bop_labels", ".", ".")
    near = json.loads(Path("bop_labels/scene_gt_info.json").read_text())["7"][0]
    assert (near["px_count_visib"], near["px_count_valid"]) == (12 * 16, 14 * 16)


def test_photographs_are_baked():
    ramp = np.dstack(np.meshgrid(np.arange(0, 256, 8), np.arange(0, 256, 8), 100)).astype(np.uint8)
    camera = FRONT.resized(128, 128).replace(name="photo.png")
    draw(square(uvs=UVS, texture=ramp), camera, "color", shading="unlit").save("photo.png")
    adjugate.save_cameras("cameras.json", camera)
    lines = [f"v {x} {y} 0\nvt {x / 2 + 0.5} {y / 2 + 0.5}" for x, y, _ in SQUARE]
    Path("square.obj").write_text("\n".join([*lines, "f 1/1 2/2 3/3 4/4"]))
    example("bake_texture", "square.obj", "cameras.json", ".", "--side=32")
    assert np.abs(np.array(Image.open("baked.png"), int)[..., :3] - ramp)[1:-1, 1:-1].max() <= 2


def test_spots_texture_comes_back():
    if not ((MODELS / "spot").is_dir() or is_required("models")):
        pytest.skip("the public models are not here, so spot's texture is left out")
    printed = example("bake_texture", MODELS / "spot/spot.obj")
    assert float(re.search(r"([.0-9]+)% of the surface", printed)[1]) > 95
    assert float(re.search(r"decibels: ([.0-9]+)", printed)[1]) > 35
