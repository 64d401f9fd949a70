"""A camera for MuJoCo that needs no OpenGL. `docs/simulation.md` is the guide.

from adjugate.mujoco import Renderer  # in place of mujoco.Renderer
"""

import importlib.util

if importlib.util.find_spec("mujoco") is None:
    raise ModuleNotFoundError(
        "adjugate.mujoco needs MuJoCo: pip install 'adjugate-render[mujoco]'", name="mujoco"
    )

from ._renderer import Renderer

__all__ = ["Renderer"]

Renderer.__module__ = __name__
