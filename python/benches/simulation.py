"""Sets `adjugate.mujoco` beside MuJoCo's own renderer on EGL, and prints Markdown.

    pip install . mujoco dm_control gym-aloha gymnasium pillow
    python python/benches/simulation.py [--sheet pictures.png] [--only agreement|times] [MODEL ...]

The models are those of dm_control's suite and of gym-aloha, a few steps into an episode.
Gymnasium's are drawn only if they are named.
"""

import argparse
import copy
import importlib.util
import os
import statistics
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

os.environ.setdefault("MUJOCO_GL", "egl")

import mujoco
import numpy as np
from dm_control import suite
from frames import Array, milliseconds
from PIL import Image

import adjugate
from adjugate.mujoco import Renderer

WORLDS = 64
GYMNASIUM = "ant", "half_cheetah", "hopper", "humanoid", "pusher", "reacher", "swimmer", "walker2d"


class Case(NamedTuple):
    name: str
    model: Any
    datas: list[Any]
    cameras: list[int]
    size: tuple[int, int]
    """The height and the width that are timed."""


def episode(model: Any, data: Any) -> list[Any]:
    """The states of a short episode with random controls."""
    rng, states = np.random.default_rng(0), []
    start = data.ctrl.copy()
    for _ in range(WORLDS):
        data.ctrl[:] = start + rng.uniform(-0.5, 0.5, model.nu)
        mujoco.mj_step(model, data, 2)
        mujoco.mj_forward(model, data)
        states.append(copy.copy(data))
    return states


def folder_of(package: str) -> Path:
    found = importlib.util.find_spec(package)
    if found is None or found.origin is None:
        raise SystemExit(f"error: {package} is not installed")
    return Path(found.origin).parent


def cases(wanted: list[str]) -> Iterator[Case]:
    # Some tasks change their domain's model.
    tasks = dict(reversed(suite.ALL_TASKS))
    more = [
        ("quadruped", "escape"),
        ("quadruped", "fetch"),
        ("dog", "fetch"),
        ("manipulator", "insert_peg"),
    ]
    for domain, task in sorted([*tasks.items(), *more]):
        if not wanted or domain in wanted:
            environment = suite.load(domain, task, task_kwargs={"random": 0})
            environment.reset()
            model, data = environment.physics.model.ptr, environment.physics.data.ptr
            cameras = [*range(model.ncam), -1]
            yield Case(f"{domain} {task}", model, episode(model, data), cameras, (84, 84))
    for path in sorted(folder_of("gym_aloha").glob("assets/bimanual_viperx_*.xml")):
        if not wanted or "aloha" in wanted:
            model = mujoco.MjModel.from_xml_path(str(path))
            data = mujoco.MjData(model)
            mujoco.mj_resetDataKeyframe(model, data, 0)
            cameras = [model.camera(name).id for name in ("top", "angle", "front_close")]
            name = path.stem.replace("bimanual_viperx_", "aloha ")
            yield Case(name, model, episode(model, data), cameras, (480, 640))
    for name in GYMNASIUM if "gymnasium" in wanted else ():
        model = mujoco.MjModel.from_xml_path(
            str(folder_of("gymnasium") / f"envs/mujoco/assets/{name}.xml")
        )
        states = episode(model, mujoco.MjData(model))
        yield Case(f"gymnasium {name}", model, states, [*range(model.ncam), -1], (84, 84))


def views(renderer: Any, case: Case, output: str) -> Array:
    """One output from each camera. The renderer is MuJoCo's or ours."""
    if output != "color":
        getattr(renderer, f"enable_{output}_rendering")()
    arrays = []
    for camera in case.cameras:
        renderer.update_scene(case.datas[-1], camera)
        arrays.append(renderer.render())
    renderer.close()
    return np.stack(arrays)


def compare(case: Case) -> tuple[float, Array]:
    """Print a row. Return the colour's difference, and the first two views of both."""
    model, both = case.model, (mujoco.Renderer, Renderer)
    colors = [views(kind(model, 240, 320), case, "color") for kind in both]
    samples, model.vis.quality.offsamples = model.vis.quality.offsamples, 0
    depths = [views(kind(model, 240, 320), case, "depth") for kind in both]
    labels = [views(kind(model, 240, 320), case, "segmentation") for kind in both]
    model.vis.quality.offsamples = samples
    same = (labels[0] == labels[1]).all(axis=-1).mean(axis=(1, 2)).min()
    depth = np.percentile(abs(depths[1] / depths[0] - 1), 99, axis=(1, 2)).max()
    color = float(abs(colors[0].astype(int) - colors[1]).mean())
    print(f"| {case.name} | {same:.3%} | {depth:.0e} | {color:.1f} |", flush=True)
    shown = 0, min(1, len(case.cameras) - 1)
    return color, np.concatenate([picture[view] for view in shown for picture in colors], axis=1)


def race(case: Case, rounds: int) -> None:
    theirs, ours = (
        mujoco.Renderer(case.model, *case.size),
        Renderer(case.model, *case.size, backend="cpu"),
    )
    camera, some = case.cameras[0], case.datas[:: WORLDS // 4]

    def in_turn(renderer: Any) -> Callable[[], None]:
        def draw() -> None:
            for data in some:
                renderer.update_scene(data, camera)
                renderer.render()

        return draw

    contenders: list[tuple[Callable[[], object], int]] = [
        (in_turn(it), len(some)) for it in (theirs, ours)
    ]
    if case.size == (84, 84):
        contenders.append((lambda: ours.render_worlds(case.datas, camera, "color"), WORLDS))
    times = [[milliseconds(draw) / count for draw, count in contenders] for _ in range(rounds + 1)]
    other, *own = (statistics.median(each) for each in zip(*times[1:], strict=True))
    figures = [f"{each:.2f} ({each / other:.3f})" for each in own] + [""]
    print(f"| {case.name} | {other:.1f} | {figures[0]} | {figures[1]} |", flush=True)
    theirs.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", help="domains of the suite, aloha or gymnasium")
    parser.add_argument("--only", choices=("agreement", "times"))
    parser.add_argument("--sheet", type=Path, help="write MuJoCo's pictures and ours side by side")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", adjugate.AdjugateWarning)
    if arguments.only != "times":
        print(
            "| Model | Same labels, worst view | Relative depth, 99th percentile | Colour, of 255 |"
        )
        print("|---|--:|--:|--:|")
        differences, rows = zip(*map(compare, cases(arguments.models)), strict=True)
        close = sum(each <= 12 for each in differences)
        print(
            f"\nColour: {close} of {len(rows)} within 12, and {np.mean(differences):.1f} in all\n"
        )
        if arguments.sheet:
            Image.fromarray(np.concatenate(rows)).save(arguments.sheet)
    if arguments.only != "agreement":
        print(
            f"| Model | MuJoCo, ms | Ours | Ours, for each of {WORLDS} worlds |\n|---|--:|--:|--:|"
        )
        for case in cases(arguments.models):
            race(case, arguments.rounds)


if __name__ == "__main__":
    main()
