"""The skybox. It is a picture of its own, so that it is in no other output and casts no shadow."""

from __future__ import annotations

import numpy as np

from .. import Camera, Renderer, Scene, Texture
from . import _shapes, _textures
from ._geoms import Array

# MuJoCo's world has z up, and its skybox y.
_SKY_FROM_WORLD = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


class Sky:
    def __init__(self, atlas: Texture, side: int) -> None:
        box, self._scene = _textures.cube_mapped(_shapes.box(), _SKY_FROM_WORLD, side), Scene()
        self._scene.add(box.vertices, box.faces, uvs=box.uvs, texture=atlas, unlit=True)
        # A camera that only moves sees the same sky.
        self._last: dict[object, Array] = {}

    def pictures(
        self, renderer: Renderer, cameras: list[Camera], keys: list[object]
    ) -> list[Array]:
        """RGBA for each camera. Those with the same key differ only in their position."""
        known = self._last
        new = {key: camera for key, camera in zip(keys, cameras, strict=True) if key not in known}
        if new:
            centred = [_at_centre(camera) for camera in new.values()]
            drawn = renderer.render(self._scene, centred, "color", msaa=1, anisotropy=1)
            known = known | dict(zip(new, drawn.color, strict=True))
        self._last = {key: known[key] for key in keys}
        return [known[key] for key in keys]


def _at_centre(camera: Camera) -> Camera:
    pose, K = camera.camera_from_world, camera.K
    pose[:3, 3] = 0
    if camera.projection == "orthographic":
        # All its rays look at one place in the sky.
        K[:2, :2] = 1e3 * camera.width * np.sign(K[:2, :2])
    return camera.replace(K=K, camera_from_world=pose, projection="perspective", near=0.1, far=2.0)


def lay_under(color: Array, skies: list[Array] | None) -> None:
    """Blend (worlds, H, W, 4) with straight alpha over each world's sky, or over black."""
    pixels = color.reshape(len(color), -1, 4)
    words = pixels.view("<u4")[..., 0]
    for world, (own, word) in enumerate(zip(pixels, words, strict=True)):
        alpha = word >> 24
        # In unsigned numbers, this leaves out both 0 and 255.
        edges = np.flatnonzero(alpha - 1 < 254)
        share = alpha[edges, None] * np.float32(1 / 255)
        blend = own[edges] * share + 0.5
        if skies is not None:
            sky = skies[world]
            np.copyto(word, sky.view("<u4").ravel(), where=alpha == 0)
            blend += sky.reshape(-1, 4)[edges] * (1 - share)
        own[edges] = blend
