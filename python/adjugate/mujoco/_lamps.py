"""Lamps of ours that look like MuJoCo's.

MuJoCo adds up its lights after the gamma, and we do before it. So each lamp is scaled until the
two agree in the dark and on a surface that gets a typical share of all light.
"""

from __future__ import annotations

import functools
import math
import operator
from typing import NamedTuple

import mujoco
import numpy as np

from .. import Environment, Light

Vector = tuple[float, ...]

_GAMMA = 2.2
# The share of the lamps' light that a typical surface gets, for its slant.
_TYPICAL_SHARE = 0.4
# A directional lamp's share is instead this times its cosine on the largest plane, if that is more.
_BACKDROP_WEIGHT = 0.9
# MuJoCo's ambient light in a scene without any light.
_DEFAULT_AMBIENT = 0.3
# MuJoCo draws only its first lights.
_MAX_LIGHTS = 8
_SPOT = int(mujoco.mjtLightType.mjLIGHT_SPOT)
_DIRECTIONAL = int(mujoco.mjtLightType.mjLIGHT_DIRECTIONAL)


class Planes(NamedTuple):
    """The model's fixed planes, on which the lamps' brightness is fitted."""

    floor: float
    """The height of the lowest one, or 0."""
    backdrop: Vector
    """The normal of the largest one, or zero. That plane fills most of a picture."""


class Lighting(NamedTuple):
    lamps: list[Light]
    ambient: Vector
    undrawn: list[str]


@functools.lru_cache(maxsize=16)
def environment(ambient: Vector) -> Environment:
    return Environment(np.array([[ambient]], np.float32), up=(0, 0, 1))


def _gain(dark: float, typical: float) -> float:
    """The slope of the gamma's chord, from the ambient light to that of a typical surface."""
    rise = max(typical, 1e-3)
    return float(((dark + rise) ** _GAMMA - dark**_GAMMA) / rise)


@functools.lru_cache(maxsize=64)
def _cone(cutoff: float, exponent: float) -> tuple[float, float]:
    """The angles between which a spot fades, so that it is half as bright where cos^exponent is."""
    # On a floor, our inverse square law already gives two powers of the cosine.
    half, root = 0.5 ** (1 / max(exponent - 2, 1e-3)), 0.5**0.5
    outer = max(math.cos(math.radians(min(max(cutoff, 0.1), 90))), 1 - (1 - half) / (1 - root))
    inner = min(max(outer + (half - outer) / root, outer + 1e-3), 1)
    return math.degrees(math.acos(inner)), math.degrees(math.acos(min(outer, 1 - 1e-6)))


@functools.lru_cache(maxsize=256)
def _lamp(position: Vector | None, way: Vector, color: Vector, cone: Vector, shadow: bool) -> Light:
    angles = cone[0], cone[1]
    return Light(position=position, direction=way, color=color, angles=angles, shadow=shadow)


@functools.lru_cache(maxsize=16)
def _headlight(color: Vector) -> Light:
    return Light(direction=(0, 0, 1), color=color, on_camera=True, shadow=False)


def planes_of(model: mujoco.MjModel) -> Planes:
    is_fixed = (model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE) & (model.geom_bodyid == 0)
    if not is_fixed.any():
        return Planes(0.0, (0.0, 0.0, 0.0))
    # A side of 0 is endless.
    sides, normal = model.geom_size[is_fixed, :2], np.zeros(3)
    largest = np.where(sides > 0, sides, np.inf).prod(axis=1).argmax()
    mujoco.mju_rotVecQuat(normal, np.array([0.0, 0.0, 1.0]), model.geom_quat[is_fixed][largest])
    return Planes(float(model.geom_pos[is_fixed, 2].min()), tuple(normal.tolist()))


def _share(light: mujoco.MjvLight, backdrop: Vector) -> float:
    """The share of a lamp's light that a typical surface gets."""
    if light.headlight or light.type != _DIRECTIONAL:
        return _TYPICAL_SHARE
    cosine: float = -sum(map(operator.mul, light.dir.tolist(), backdrop))
    return max(_BACKDROP_WEIGHT * cosine, _TYPICAL_SHARE)


def _reach(model: mujoco.MjModel, position: Vector, way: Vector, floor: float) -> float:
    """The distance at which a spot has MuJoCo's brightness: to the floor, or else to the model."""
    if way[2] < -0.2 and position[2] > floor:
        distance = (position[2] - floor) / -way[2]
    else:
        distance = math.dist(position, model.stat.center)
    return max(distance, 0.1 * float(model.stat.extent))


def lighting(model: mujoco.MjModel, scene: mujoco.MjvScene, planes: Planes) -> Lighting:
    given = scene.lights[: min(scene.nlight, _MAX_LIGHTS)]
    lights = [light for light in given if light.type in (_SPOT, _DIRECTIONAL)]
    undrawn = ["point lights and image lights"] if len(lights) < len(given) else []
    if not lights:
        return Lighting([], (_DEFAULT_AMBIENT**_GAMMA,) * 3, undrawn)
    diffuse = [light.diffuse.tolist() for light in lights]
    dark = [
        max(sum(it), 0) for it in zip(*(light.ambient.tolist() for light in lights), strict=True)
    ]
    shares = [_share(light, planes.backdrop) for light in lights]
    typical = [sum(map(operator.mul, shares, channel)) for channel in zip(*diffuse, strict=True)]
    gains = list(map(_gain, dark, typical))
    lamps = []
    for light, channels in zip(lights, diffuse, strict=True):
        color = tuple(max(it, 0) * gain for it, gain in zip(channels, gains, strict=True))
        way, shadow = tuple(light.dir.tolist()), bool(light.castshadow)
        if not any(color) or not any(way):
            continue
        if light.headlight:
            lamps.append(_headlight(color))
        elif light.type == _DIRECTIONAL:
            lamps.append(_lamp(None, way, color, (0, 45), shadow))
        else:
            position = tuple(light.pos.tolist())
            reach = _reach(model, position, way, planes.floor)
            constant, by_distance, by_square = light.attenuation.tolist()
            scale = reach**2 / max(constant + by_distance * reach + by_square * reach**2, 1e-6)
            color = tuple(scale * channel for channel in color)
            lamps.append(_lamp(position, way, color, _cone(light.cutoff, light.exponent), shadow))
    return Lighting(lamps, tuple(channel**_GAMMA for channel in dark), undrawn)
