"""Differentiable rendering for PyTorch, with the functions of nvdiffrast.

    import adjugate.torch as dr

    rast, _ = dr.rasterize(dr.Context(), pos, tri, resolution=(256, 256))
    color, _ = dr.interpolate(colors, rast, tri)
    image = dr.antialias(color, rast, pos, tri)

Gradients have the same bits on every run, at any number of threads. The work is done on the host,
on `torch.get_num_threads()` threads: tensors from another device are copied there and back.
"""

import importlib.util

if importlib.util.find_spec("torch") is None:
    raise ModuleNotFoundError("adjugate.torch needs PyTorch: pip install torch", name="torch")

from ._antialias import TopologyHash, antialias, antialias_construct_topology_hash
from ._cameras import project, rasterize_camera
from ._context import (
    Context,
    RasterizeCudaContext,
    RasterizeGLContext,
    get_log_level,
    set_log_level,
)
from ._edges import edge_gradients
from ._install import install
from ._interpolate import interpolate
from ._mipmaps import Mipmaps, texture_construct_mip
from ._rasterize import DepthPeeler, rasterize
from ._texture import texture

__all__ = [
    "Context",
    "DepthPeeler",
    "Mipmaps",
    "RasterizeCudaContext",
    "RasterizeGLContext",
    "TopologyHash",
    "antialias",
    "antialias_construct_topology_hash",
    "edge_gradients",
    "get_log_level",
    "install",
    "interpolate",
    "project",
    "rasterize",
    "rasterize_camera",
    "set_log_level",
    "texture",
    "texture_construct_mip",
]

# Pickles then hold the public name, which stays when a private module moves.
TopologyHash.__module__ = __name__
