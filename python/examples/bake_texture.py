"""Bakes photographs into the texture of a model with UVs. Needs Pillow.

Without photographs it takes the model's own unlit views, and compares the result with its texture.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from progress import with_bar

import adjugate

Array = NDArray[Any]


def cameras_around(scene: adjugate.Scene, side: int) -> list[adjugate.Camera]:
    """Three rings of six: from below, level, and from above."""
    assert scene.bounds is not None
    middle, reach = scene.bounds.mean(axis=0), 1.6 * np.linalg.norm(np.ptp(scene.bounds, axis=0))
    turns, tilts = np.arange(18) * np.pi / 9, np.tile([-0.9, 0, 0.9], 6)
    ways = np.c_[np.sin(turns) * np.cos(tilts), np.sin(tilts), np.cos(turns) * np.cos(tilts)]
    return [
        adjugate.Camera.look_at(middle + reach * way, middle, fov=30, width=side, height=side)
        for way in ways
    ]


def bilinear(image: Array, pixels: Array) -> Array:
    """(N, C) from an (H, W, C) image at (N, 2) columns and rows."""
    first = np.clip(pixels.astype(int), 0, np.array(image.shape[1::-1]) - 2)
    (x, y), (right, down) = first.T, np.clip(pixels - first, 0, 1).T[..., None]
    top, bottom = (image[row, x] * (1 - right) + image[row, x + 1] * right for row in (y, y + 1))
    return np.asarray(top * (1 - down) + bottom * down)


def sample(
    scene: adjugate.Scene, camera: adjugate.Camera, photo: Array, points: Array, normals: Array
) -> tuple[Array, Array, Array]:
    """Which points a photograph shows, their colours, and how far to trust each."""
    seen = np.flatnonzero(adjugate.visible(scene, camera, points))
    pixels = camera.project(points[seen])
    to_eye = np.linalg.inv(camera.camera_from_world)[:3, 3] - points[seen]
    distance = np.linalg.norm(to_eye, axis=1)
    facing = np.abs((to_eye * normals[seen]).sum(axis=1)) / distance
    # At an outline, the pixels around a point also show something else.
    around = bilinear(adjugate.render(scene, camera, "range").range[..., None], pixels)[:, 0]
    is_clean = np.abs(around / distance - 1) < 1e-3
    return seen, bilinear(photo, pixels), facing**8 * is_clean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument(
        "cameras", type=Path, nargs="?", help="a camera file, such as COLMAP's folder"
    )
    parser.add_argument(
        "photographs", type=Path, nargs="?", help="a folder with each camera's name"
    )
    parser.add_argument("--side", type=int, default=1024, help="of the texture")
    parser.add_argument("--out", type=Path, default=Path("baked.png"))
    given = parser.parse_args()
    if given.cameras and not given.photographs:
        parser.error("the cameras need their photographs")
    scene, size = adjugate.load(given.model), (given.side, given.side)
    cameras = (
        adjugate.load_cameras(given.cameras)
        if given.cameras
        else cameras_around(scene, 3 * given.side // 2)
    )

    # Padded texels stand for the nearest place on the surface, so they get its colour.
    atlas = adjugate.render_uv(scene, size, ("positions", "normals", "mask", "ids"), padding=4)
    used = atlas.ids >= 0
    points, normals = atlas.positions[used], atlas.normals[used]
    sums, weights = np.zeros(points.shape), np.zeros(len(points))
    for camera in with_bar(cameras):
        if given.photographs:
            photo = np.array(Image.open(given.photographs / str(camera.name)).convert("RGB"))
            camera = camera.resized(photo.shape[1], photo.shape[0])
        else:
            photo = adjugate.render(scene, camera, "color", shading="unlit", msaa=1).color[..., :3]
        seen, colors, trust = sample(scene, camera, photo, points, normals)
        sums[seen] += colors * trust[:, None]
        weights[seen] += trust

    # What no photograph shows is transparent.
    texture, is_seen = np.zeros((*size, 4), np.uint8), weights > 0
    texture[used] = np.c_[sums / np.where(is_seen, weights, 1)[:, None], 255 * is_seen].round()
    Image.fromarray(texture).save(given.out)
    known = atlas.mask & (texture[..., 3] > 0)
    print(
        f"wrote {given.out}, in which {known.sum() / atlas.mask.sum():.1%} of the surface was seen"
    )
    original = scene.parts(scene.instances[0])[0].get("texture")
    if original and not given.photographs:
        expected = np.array(Image.fromarray(original.image[..., :3]).resize(size), float)
        error = np.mean((texture[known][:, :3] - expected[known]) ** 2)
        print(f"PSNR in decibels: {10 * np.log10(255**2 / error):.1f}")


if __name__ == "__main__":
    main()
