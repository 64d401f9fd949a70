"""A watertight triangle rasterizer: meshes and cameras in, NumPy arrays out.

It gives the same IDs and depth, bit for bit, on every GPU and CPU, and needs no graphics driver.

    scene = adjugate.load("scan.ply")
    camera = adjugate.Camera(K, camera_from_world, width=640, height=480)
    frame = adjugate.render(scene, camera)
    frame.depth, frame.ids

Cameras follow OpenCV: x right, y down, z forward, and the top-left pixel's centre at (0, 0).
"""

from . import _native
from ._annotations import Annotations, save_coco
from ._camera import Camera, Lens, load_cameras, save_cameras, turntable
from ._device import Adapter, adapters
from ._errors import AdjugateWarning, Error, FileError
from ._frame import Atlas, Frame, Frames
from ._golden import Comparison, compare, hash_visibility
from ._labelling import Hits
from ._labels import annotate, cast, flow, render_uv, visible
from ._lighting import Environment, Light
from ._loading import load
from ._materials import Texture
from ._options import Options, Shader, ViewOptions
from ._renderer import Renderer, rasterize, render
from ._scene import Scene

__version__: str = _native.VERSION

__all__ = [
    "Adapter",
    "AdjugateWarning",
    "Annotations",
    "Atlas",
    "Camera",
    "Comparison",
    "Environment",
    "Error",
    "FileError",
    "Frame",
    "Frames",
    "Hits",
    "Lens",
    "Light",
    "Options",
    "Renderer",
    "Scene",
    "Shader",
    "Texture",
    "ViewOptions",
    "adapters",
    "annotate",
    "cast",
    "compare",
    "flow",
    "hash_visibility",
    "load",
    "load_cameras",
    "rasterize",
    "render",
    "render_uv",
    "save_cameras",
    "save_coco",
    "turntable",
    "visible",
]

# Pickles and tracebacks then hold the public names, which stay when a private module moves.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
