"""Writes a BOP scene's scene_gt_info.json and masks from its scene_gt.json. Needs Pillow.

Where the scene has depth images, they say what is visible, as in BOP's toolkit. So clutter
without a pose hides things too. Without them, the objects hide each other.
"""

import argparse
import functools
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from progress import with_bar

import adjugate

Array = NDArray[Any]
load = functools.cache(adjugate.load)


def camera_of(entry: dict[str, Any], size: tuple[int, int]) -> adjugate.Camera:
    K = np.reshape(entry["cam_K"], (3, 3)).astype(float)
    # BOP's renderer puts the first pixel's centre at 0.5, and ours at 0.
    K[:2, 2] -= 0.5
    return adjugate.Camera(K, np.eye(4), *size)


def scene_of(poses: list[dict[str, Any]], models: Path) -> adjugate.Scene:
    """In the camera's space. Instances are numbered as the poses are."""
    scene = adjugate.Scene()
    for pose in poses:
        transform = np.c_[np.reshape(pose["cam_R_m2c"], (3, 3)), pose["cam_t_m2c"]]
        scene.add_scene(load(models / f"obj_{pose['obj_id']:06}.ply"), transform)
    return scene


def not_behind(
    scene: adjugate.Scene, instance: int, camera: adjugate.Camera, depth: Array, delta: float
) -> Array:
    """The instance's pixels where nothing was measured over `delta` nearer along the ray."""
    alone = scene.copy()
    alone.set_visible(alone.instances, np.equal(alone.instances, instance))
    own = adjugate.render(alone, camera, ("depth", "range", "mask"), cull="none")
    is_near = (own.depth - depth) * own.range <= delta * own.depth
    return np.asarray(own.mask & (is_near | (depth == 0)))


def info_of(
    notes: adjugate.Annotations, instance: int, visible: Array, is_valid: Array
) -> dict[str, Any]:
    # BOP's width is the last column less the first, which is one less than ours.
    boxes = [[-1] * 4] * 2
    if visible.any():
        places = np.argwhere(visible)[:, ::-1]
        boxes = [
            (notes.amodal_boxes[instance] - (0, 0, 1, 1)).tolist(),
            [*places.min(axis=0).tolist(), *np.ptp(places, axis=0).tolist()],
        ]
    return {
        "bbox_obj": boxes[0],
        "bbox_visib": boxes[1],
        "px_count_all": int(notes.amodal_pixels[instance]),
        "px_count_valid": int((notes.amodal_mask(instance) & is_valid).sum()),
        "px_count_visib": int(visible.sum()),
        "visib_fract": float(visible.sum() / max(notes.amodal_pixels[instance], 1)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "scene", type=Path, help="the folder of scene_gt.json and scene_camera.json"
    )
    parser.add_argument("models", type=Path, help="the folder of obj_000001.ply and so on")
    parser.add_argument(
        "--size", type=int, nargs=2, metavar=("WIDTH", "HEIGHT"), help="if it has no images"
    )
    parser.add_argument(
        "--delta", type=float, default=15, help="the depth's tolerance in millimetres"
    )
    parser.add_argument("--out", type=Path, default=Path("bop_labels"))
    given = parser.parse_args()
    poses, cameras = (
        json.loads((given.scene / f"scene_{it}.json").read_text()) for it in ("gt", "camera")
    )
    images = [path for kind in ("depth", "rgb", "gray") for path in given.scene.glob(f"{kind}/*")]
    if not (given.size or images):
        parser.error("the scene has no images, so it needs --size")
    size, infos = given.size or Image.open(images[0]).size, dict[str, list[dict[str, Any]]]()
    for folder in ("mask", "mask_visib"):
        (given.out / folder).mkdir(parents=True, exist_ok=True)

    for key in with_bar(sorted(poses, key=int)):
        scene, camera = scene_of(poses[key], given.models), camera_of(cameras[key], size)
        notes, infos[key] = adjugate.annotate(scene, camera, cull="none"), []
        path = min(given.scene.glob(f"depth/{int(key):06}.*"), default=None)
        depth = np.array(Image.open(path)) * cameras[key].get("depth_scale", 1.0) if path else None
        picture = np.zeros((camera.height, camera.width, 3), np.uint8)
        for instance in scene.instances:
            whole, visible = notes.amodal_mask(instance), notes.mask(instance)
            if depth is not None:
                visible = not_behind(scene, instance, camera, depth, given.delta)
            infos[key].append(
                info_of(notes, instance, visible, whole if depth is None else depth > 0)
            )
            for folder, mask in ("mask", whole), ("mask_visib", visible):
                image = Image.fromarray(mask.astype(np.uint8) * 255)
                image.save(given.out / f"{folder}/{int(key):06}_{instance:06}.png")
            picture[visible] = np.random.default_rng(instance).integers(60, 256, 3)
        if len(infos) == 1:
            Image.fromarray(picture).save(given.out / "overview.png")

    (given.out / "scene_gt_info.json").write_text(json.dumps(infos, indent=2))
    print(f"wrote the labels of {len(infos)} images to {given.out}, with overview.png")


if __name__ == "__main__":
    main()
