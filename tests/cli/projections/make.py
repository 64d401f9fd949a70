"""Writes values.json: where pycolmap and OpenCV project points through each lens model.

Usage: pip install pycolmap opencv-python-headless && python make.py

A model takes a published calibration where one is listed below. The others are
fitted to one of those, so that their coefficients are as a real lens makes them.
"""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
import pycolmap
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Calibration:
    source: str
    model: str
    """One of COLMAP's, or cv2 or cv2.fisheye."""
    width: int
    height: int
    parameters: list[float]

    def colmap(self) -> pycolmap.Camera:
        return pycolmap.Camera(
            model=self.model,
            width=self.width,
            height=self.height,
            params=self.parameters,
        )

    def project(self, points: Array) -> Array:
        if not self.model.startswith("cv2"):
            return np.asarray(self.colmap().img_from_cam(points))
        fx, fy, cx, cy, *coefficients = self.parameters
        matrix = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
        module = cv2.fisheye if self.model == "cv2.fisheye" else cv2
        still = np.zeros((3, 1))
        pixels, _ = module.projectPoints(
            points[:, None], still, still, matrix, np.array(coefficients)
        )
        return np.asarray(pixels, dtype=np.float64).reshape(-1, 2)

    def points(self, side: int) -> Array:
        """Points all over the image. The inverse only chooses them."""
        steps = np.linspace(0.01, 0.98, side)
        grid = np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
        if self.model == "EQUIRECTANGULAR":
            return np.random.default_rng(1).normal(size=(len(grid), 3)).round(4)
        if self in (TUM_VI, ARIA):
            # Their image is a circle, and the witnesses see only what is ahead.
            grid = 0.5 + (grid - 0.5) * 0.65
        flat = self.colmap().cam_from_img(grid * [self.width, self.height])
        rays: Array = np.insert(np.asarray(flat), 2, 1, axis=1) * 2.5
        return rays.round(4)


def published(source: str, line: str) -> Calibration:
    model, width, height, *parameters = line.split()
    numbers = [float(word) for word in parameters]
    return Calibration(source, model, int(width), int(height), numbers)


MANUAL = published("COLMAP's manual", "SIMPLE_RADIAL 3072 2304 2559.69 1536 1152 -0.0218531")
EUROC = published(
    "EuRoC MAV, cam0",
    """OPENCV 752 480 458.654 457.296 367.215 248.375
    -0.28340811 0.07395907 0.00019359 1.76187114e-05""",
)
TUM_RGBD = published(
    "TUM RGB-D, freiburg1",
    """FULL_OPENCV 640 480 517.306408 516.469215 318.643040 255.313989
    0.262383 -0.953104 -0.005358 0.002628 1.163314 0 0 0""",
)
ETH3D = published(
    "ETH3D, courtyard",
    """THIN_PRISM_FISHEYE 6048 4032 3411.42 3410.02 3041.29 2014.07 0.21047 0.21102
    -5.36231e-06 0.00051541 -0.158023 0.406856 -8.46499e-05 0.000861313""",
)
ARIA = published(
    "Project Aria, an RGB camera",
    """RAD_TAN_THIN_PRISM_FISHEYE 2880 2880 1220.023996423738 1220.023996423738
    1465.740842972049 1444.456400131055 0.3873017203659512 -0.3028693288398382
    -0.4233073492385598 1.992695711098763 -2.275773876360815 0.7960163711144228
    0.0002886837163548054 0.0002861485206749526 -0.0006876592045433987
    0.0001215696733149477 -0.001279450308854052 0.0002554384029135424""",
)
TUM_VI = published(
    "TUM VI, as calibrated in Basalt",
    """EUCM 512 512 191.14799816648748 191.13150946585135 254.95857715233118
    256.8815466235898 0.6291060871161842 1.0418067403139693""",
)
PANORAMA = published("a panorama", "EQUIRECTANGULAR 5760 2880 5760 2880")


def fitted(model: str, real: Calibration, coefficients: int = 0) -> Calibration:
    """The least-squares fit of a model to a real calibration, by damped Gauss-Newton."""
    camera = real.colmap()
    focal = camera.mean_focal_length()
    if model.startswith("cv2"):
        centre = [camera.principal_point_x, camera.principal_point_y]
        values = np.array([focal, focal, *centre] + [0.0] * coefficients)
    else:
        size = real.width, real.height
        kind = pycolmap.CameraModelId(model)
        values = pycolmap.Camera.create_from_model_id(1, kind, focal, *size).params.copy()
    if model == "FOV":
        values[-1] = 0.5
    points = real.points(15)

    def candidate(values: Array) -> Calibration:
        numbers = [float(f"{value:.12g}") for value in values]
        source = f"fitted to {real.source}"
        return replace(real, source=source, model=model, parameters=numbers)

    def misses(values: Array) -> Array:
        return (candidate(values).project(points) - real.project(points)).ravel()

    for _ in range(200):
        now, steps = misses(values), np.eye(len(values))
        slopes = np.stack([misses(values + 1e-4 * step) - now for step in steps], 1) / 1e-4
        normal = slopes.T @ slopes
        values -= np.linalg.solve(normal + 1e-3 * np.diag(normal) * steps, slopes.T @ now)
    return candidate(values)


def main() -> None:
    reals = [MANUAL, EUROC, TUM_RGBD, ETH3D, ARIA, TUM_VI, PANORAMA]
    pairs = [(real, real) for real in reals]
    for real, models in [
        (MANUAL, "SIMPLE_PINHOLE PINHOLE"),
        (EUROC, "RADIAL SIMPLE_DIVISION DIVISION"),
        (ETH3D, "FULL_OPENCV"),
        (TUM_VI, "FOV SIMPLE_FISHEYE FISHEYE OPENCV_FISHEYE"),
        (ARIA, "SIMPLE_RADIAL_FISHEYE RADIAL_FISHEYE"),
    ]:
        pairs += [(fitted(model, real), real) for model in models.split()]
    # COLMAP has another formula for an omega under 0.01, and starts from that value.
    pairs.append((published("a small omega", "FOV 3072 2304 2560 2560 1536 1152 0.009"), MANUAL))
    pairs.append((replace(EUROC, model="cv2"), EUROC))
    pairs.append((replace(TUM_RGBD, model="cv2", parameters=TUM_RGBD.parameters[:9]), TUM_RGBD))
    pairs += [(fitted("cv2", ETH3D, count), ETH3D) for count in (8, 12, 14)]
    pairs.append((fitted("cv2.fisheye", TUM_VI, 4), TUM_VI))

    lines = []
    for calibration, real in pairs:
        points = real.points(4)
        pixels = calibration.project(points).round(9)
        witness = cv2 if calibration.model.startswith("cv2") else pycolmap
        entry = vars(calibration) | {
            "witness": f"{witness.__name__} {witness.__version__}",
            "points": points.tolist(),
            "pixels": pixels.tolist(),
        }
        lines.append(json.dumps(entry, allow_nan=False, separators=(",", ":")))
    text = "[\n" + ",\n".join(lines) + "\n]\n"
    Path(__file__).with_name("values.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
