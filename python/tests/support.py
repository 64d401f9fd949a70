"""What the tests share."""

import importlib
import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import adjugate

ROOT = Path(__file__).resolve().parents[2]
ASSETS = ROOT / "assets"
MODELS = Path(os.environ.get("ADJUGATE_MODELS", ROOT / "../shared/models")).resolve()
# A skin, morph targets, a camera and a lamp, with the clips Step, Linear, Cubic and 3.
RIG = ROOT / "tests/formats/samples/gltf/animated/model.gltf"
# No test waits longer than this for another process, so a hang fails it.
PATIENCE = 180
DISTANCES = ("depth", "range", "positions")
DATA = (*DISTANCES, "ids", "instances", "bary", "normals", "mask", "overdraw", "visibility")
ALL = ("color", *DATA)

# A square from -1 to 1 in the plane z = 0, which faces +z.
SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]], float)
FACES = np.array([[0, 1, 2], [0, 2, 3]])
UVS = np.array([[0, 1], [1, 1], [1, 0], [0, 0]], float)
# From (0, 0, 2) it sees the square in pixels 4 to 11.
K = np.array([[8, 0, 7.5], [0, 8, 7.5], [0, 0, 1]])
POSE = np.array([[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 2], [0, 0, 0, 1]])
FRONT = adjugate.Camera(K, POSE, width=16, height=16)


def is_required(need):
    return need in os.environ.get("ADJUGATE_REQUIRE", "").split(",")


def needs(need, module=None):
    """An optional package. Without it the caller is left out, unless that need is required."""
    module = module or need
    if is_required(need):
        return importlib.import_module(module)
    return pytest.importorskip(
        module, reason=f"{module} is not installed, so its tests are left out"
    )


def needs_torch():
    return needs("torch")


def square(**keywords):
    scene = adjugate.Scene()
    scene.add(SQUARE, FACES, **keywords)
    return scene


def moved(x=0, y=0, z=0):
    transform = np.eye(4)
    transform[:3, 3] = x, y, z
    return transform


def draw(scene, camera=FRONT, outputs=("depth", "ids"), **options):
    return adjugate.render(scene, camera, outputs, backend="cpu", **options)


def assert_same_array(ours, theirs, name=""):
    assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape), name
    assert ours.tobytes() == theirs.tobytes(), name


def assert_same(ours, theirs):
    assert ours.hash == theirs.hash
    assert list(ours.arrays) == list(theirs.arrays)
    for name, array in ours.arrays.items():
        assert_same_array(array, theirs.arrays[name], name)


def plain_environment(**variables):
    """This process's variables, without those that choose or hide a driver, and with these."""
    chosen = ("WGPU_", "VK_", "LIBGL_", "__EGL_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(chosen)}
    return {**kept, **variables}


def run(*arguments, status=0, env=None):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "env": env}
    with subprocess.Popen(list(map(str, arguments)), start_new_session=True, **pipes) as process:
        try:
            out, error = process.communicate(timeout=PATIENCE)
        except BaseException:
            # Its workers too.
            os.killpg(process.pid, signal.SIGKILL)
            raise
    assert process.returncode == status, error
    return subprocess.CompletedProcess(arguments, status, out, error)


def python(*arguments, status=0, env=None):
    return run(sys.executable, *arguments, status=status, env=env)


def command(*arguments):
    """Runs the command that cargo built, or else the package's own."""
    built = os.environ.get("ADJUGATE_COMMAND")
    return run(built, *arguments) if built else python("-m", "adjugate", *arguments)


def assert_as_the_command(frames, model, *arguments, backend="cpu"):
    files = [word for name in DATA for word in (f"--{name}", f"{name}{{view}}.npy")]
    arguments = *files, "-o", "color{view}.png", "--hash", "--backend", backend, *arguments
    hashes = command("render", model, *arguments).stdout.split()[::2]
    assert [frame.hash for frame in frames] == hashes
    for view, frame in enumerate(frames):
        assert frame.mask.any()
        assert_same_array(frame.color, np.array(Image.open(f"color{view:04}.png")), "color")
        for name in DATA:
            assert_same_array(frame.arrays[name], np.load(f"{name}{view:04}.npy"), name)


def program(text):
    """Writes a program that knows this module's names, for a process of its own."""
    path = Path("program.py")
    start = (
        f"import sys\nsys.path.insert(0, {str(Path(__file__).parent)!r})\nfrom support import *\n"
    )
    path.write_text(start + textwrap.dedent(text))
    return path
