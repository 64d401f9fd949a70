"""A camera of ours for the view of a MuJoCo scene."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np

from .. import Camera

_FISHEYE = getattr(getattr(mujoco, "mjtProjection", None), "mjPROJ_FISHEYE", None)


def _unit(vector: list[float]) -> list[float]:
    length = math.hypot(*vector)
    if not length > 0:
        raise ValueError("the camera has no pose yet: call mujoco.mj_forward first")
    return [part / length for part in vector]


def _cross(a: list[float], b: list[float]) -> list[float]:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def camera(
    view: mujoco.MjvGLCamera, size: tuple[int, int], lens: Mapping[str, Any], is_flipped: bool
) -> tuple[Camera, object]:
    """The camera, and a key for all of it but its position.

    Args:
        view: MuJoCo's camera.
        size: The width and the height.
        lens: The keyword `distortion` or `lens`, to replace the view's own, or nothing.
        is_flipped: Whether the first row is the bottom one.
    """
    width, height = size
    eye, forward = view.pos.tolist(), _unit(view.forward.tolist())
    right = _unit(_cross(forward, view.up.tolist()))
    axes = right, _cross(forward, right), forward
    pose = [[x, y, z, -(x * eye[0] + y * eye[1] + z * eye[2])] for x, y, z in axes]

    near, top, tall = view.frustum_near, view.frustum_top, view.frustum_top - view.frustum_bottom
    half_width = view.frustum_width or tall / 2 * width / height
    across, down = width / (2 * half_width), height / tall
    # In perspective, the frustum's sides are given on the near plane.
    depth = 1.0 if view.orthographic else near
    K = [
        [across * depth, 0.0, across * (half_width - view.frustum_center) - 0.5],
        [0.0, down * depth, down * top - 0.5],
        [0.0, 0.0, 1.0],
    ]
    if is_flipped:
        K[1] = [0.0, -K[1][1], height - 1 - K[1][2]]
    more = lens or _own_lens(view)
    if view.orthographic:
        more = {**lens, "projection": "orthographic"}
    outlook = (*right, *forward, *K[0], *K[1], str(more) if more else "")
    return Camera(K, pose, width, height, near=near, far=view.frustum_far, **more), outlook


def empty_depth(camera: Camera) -> float:
    """The far plane's depth, as MuJoCo gets it from its projection matrix in single precision."""
    near, far = np.float32(camera.near), np.float32(camera.far)
    if camera.projection == "orthographic":
        return float(far)
    slope = (far + near) / (far - near) / np.float32(2) - np.float32(0.5)
    return float(far * near / (far - near) / slope) if slope > 0 else float(far)


def _own_lens(view: mujoco.MjvGLCamera) -> dict[str, Any]:
    """Older releases of MuJoCo have no lenses."""
    coefficients = view.distortion.tolist() if hasattr(view, "distortion") else []
    if _FISHEYE is not None and view.projection == int(_FISHEYE):
        return {"lens": {"model": "OPENCV_FISHEYE", "coefficients": coefficients[:4]}}
    return {"distortion": coefficients} if any(coefficients) else {}


def free_camera(camera: Camera) -> mujoco.MjvCamera:
    """MuJoCo's free camera in the place of one of ours. It lays out endless planes around that."""
    pose, view = np.linalg.inv(camera.camera_from_world), mujoco.MjvCamera()
    x, y, z = forward = _unit(pose[:3, 2].tolist())
    view.lookat[:], view.distance = pose[:3, 3] + forward, 1.0
    view.azimuth, view.elevation = np.degrees([math.atan2(y, x), math.atan2(z, math.hypot(x, y))])
    return view


def within(camera: Camera, view: mujoco.MjvGLCamera) -> Camera:
    """A camera of ours, with the model's near and far planes where it has none."""
    near = view.frustum_near if camera.near is None else camera.near
    return camera.replace(near=near, far=view.frustum_far if camera.far is None else camera.far)
