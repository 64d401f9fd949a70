"""Threads, forks and signals. What could hang runs in a process of its own, with a time limit."""

import contextlib
import importlib.util
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import (
    ASSETS,
    FRONT,
    PATIENCE,
    ROOT,
    SQUARE,
    command,
    draw,
    moved,
    program,
    python,
    square,
)

import adjugate


def test_threads_share_a_scene_and_a_renderer(backend):
    scene = adjugate.load(ASSETS / "gear.stl")
    cameras = adjugate.turntable(adjugate.load(ASSETS / "gear.stl"), 12, width=32, height=24)
    shared = adjugate.Renderer(backend)

    def hash_of(view):
        renderer = shared if view % 2 else adjugate.Renderer("cpu", threads=1)
        return renderer.render(scene, cameras[view], "normals").hash

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(hash_of, range(12))) == draw(scene, cameras).hash


def test_a_frame_sees_a_scene_whole_while_a_thread_changes_it():
    scene, done = square(), threading.Event()
    whole = {draw(square(transform=moved(z=-z))).hash for z in (0, 1, 2, 3)}

    def change():
        step = 0
        while not done.wait(0.0002):
            step += 1
            scene.set_vertices(0, SQUARE - (0, 0, step % 2))
            scene.set_transform(0, moved(z=-(step % 3)))

    # Hundreds of these frames fit in one turn of the scheduler, so count changes and not frames.
    pictures, deadline = [], time.monotonic() + PATIENCE
    with ThreadPoolExecutor(1) as pool:
        changes = pool.submit(change)
        try:
            while len(pictures) < 100 and not changes.done() and time.monotonic() < deadline:
                seen = draw(scene).hash
                if seen not in pictures[-1:]:
                    pictures.append(seen)
        finally:
            done.set()
        changes.result()
    assert len(pictures) == 100
    assert set(pictures) <= whole


@pytest.mark.parametrize("work", ["draw", "load"])
def test_the_gil_is_released(work):
    """With no switching by the clock, another thread runs only while the GIL is let go."""
    renderer, scene, camera = adjugate.Renderer("cpu"), square(), FRONT.resized(2048, 2048)
    ticks, done = [], threading.Event()
    with open("large.obj", "w") as file:
        file.write("v 0 0 0\nv 1 0 0\nv 0 1 0\n" + "f 1 2 3\n" * 1_000_000)

    def tick():
        while not done.wait(0.0005):
            ticks.append(None)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(PATIENCE)
    thread = threading.Thread(target=tick)
    thread.start()
    try:
        before = len(ticks)
        renderer.render(scene, camera, "normals") if work == "draw" else adjugate.load("large.obj")
        assert len(ticks) - before >= 3
    finally:
        done.set()
        thread.join()
        sys.setswitchinterval(interval)


WORKERS = """
    import multiprocessing, pickle

    def work(job):
        renderer, scene, camera = job
        loaded = adjugate.load(ASSETS / "knot.obj")
        large = draw(square(), size=(2048, 1100))
        fitted = adjugate.render(loaded, size=(32, 24))
        return renderer.render(scene, camera), large.hash, fitted.hash, loaded.bounds.tolist()

    def inherited(view):
        return work(jobs[view])

    if __name__ == "__main__":
        scene = adjugate.load(ASSETS / "gear.stl")
        cameras = adjugate.turntable(scene, 2, width=32, height=24)
        jobs = [(adjugate.Renderer("cpu"), scene, camera) for camera in cameras]
        expected = list(map(work, jobs))
        with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
            task = (inherited, range(2)) if sys.argv[1] == "fork" else (work, jobs)
            results = pool.map(*task)
        for result, wanted in zip(results, expected, strict=True):
            assert_same(result[0], wanted[0])
            assert result[1:] == wanted[1:]
        assert work(jobs[0])[1:] == expected[0][1:]
"""


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_multiprocessing_after_the_parent_has_drawn(method):
    python(program(WORKERS), method)


FORK = """
    import signal

    def in_child(work):
        child = os.fork()
        if child == 0:
            signal.alarm(PATIENCE // 2)
            work()
            # An ordinary exit, which drops what the child inherited and runs the driver's handlers.
            sys.exit(7)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
"""


def test_a_fork_while_another_thread_draws_and_loads():
    text = """
    import threading
    scene, renderer, done = square(), adjugate.Renderer("cpu"), threading.Event()
    expected = draw(square(transform=moved(z=-1))).hash

    def keep_busy():
        while not done.is_set():
            renderer.render(scene, FRONT, size=(512, 512))
            adjugate.load(ASSETS / "gear.stl")

    def work():
        scene.set_transform(0, moved(z=-1))
        assert renderer.render(scene, FRONT).hash == expected
        assert adjugate.load(ASSETS / "gear.stl").bounds is not None

    thread = threading.Thread(target=keep_busy, daemon=True)
    thread.start()
    for _ in range(10):
        in_child(work)
    in_child(lambda: (work(), in_child(work)))
    done.set()
    thread.join()
    """
    python(program(FORK + text))


@pytest.mark.usefixtures("gpu")
def test_after_a_fork_a_gpu_renderer_falls_back_or_raises():
    text = """
    import pytest
    scene = square()
    expected = draw(scene).hash

    def first_to_start_the_driver():
        assert adjugate.render(scene, FRONT, backend="gpu").hash == expected

    in_child(first_to_start_the_driver)
    strict = adjugate.Renderer("gpu")
    lenient = adjugate.Renderer("auto", adapter=strict.adapter)
    assert strict.render(scene, FRONT).hash == lenient.render(scene, FRONT).hash == expected

    def work():
        calls = lambda: strict.render(scene), lambda: adjugate.Renderer("gpu"), adjugate.adapters
        for call in calls:
            with pytest.raises(adjugate.Error, match="forked.*spawn"):
                call()
        with pytest.warns(adjugate.AdjugateWarning, match="going on with the CPU backend"):
            assert lenient.render(scene, FRONT).hash == expected
        assert lenient.backend == "cpu"

    in_child(work)
    assert lenient.backend == "gpu" and strict.render(scene, FRONT).hash == expected
    """
    python(program(FORK + text))


@contextlib.contextmanager
def interrupted(*arguments, is_ready):
    """Presses Ctrl-C on a program that is under way."""
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.PIPE,
        text=True,
        # A shell has its background jobs ignore the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while not is_ready():
                assert process.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.01)
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            yield process, time.monotonic()
        finally:
            process.kill()


@pytest.mark.parametrize(
    "call",
    [
        "renderer.render(scene, [FRONT] * 50_000)",
        "sum(1 for _ in renderer.render_each(scene, itertools.repeat(FRONT)))",
        "renderer.render(scene, FRONT, size=(4096, 4096), layer=4095)",
    ],
    ids=["batch", "stream", "one long frame"],
)
def test_ctrl_c_stops_within_a_second(call, backend):
    text = f"""
        import itertools, time
        scene, renderer = square(), adjugate.Renderer({backend!r})
        for copy in range(500 if "layer" in {call!r} else 0):
            scene.add_copy(0, moved(z=-copy / 1000))
        renderer.render(scene, FRONT)
        try:
            Path("ready").touch()
            {call}
        except KeyboardInterrupt:
            print(time.monotonic())
            assert draw(scene).depth[8, 8] > 0
            raise
    """
    with interrupted(program(text), is_ready=lambda: os.path.exists("ready")) as (process, pressed):
        assert float(process.communicate(timeout=30)[0]) - pressed < 1
        assert process.returncode == -signal.SIGINT


def test_ctrl_c_stops_the_packages_command():
    arguments = (
        "render",
        ASSETS / "gear.stl",
        "--backend=cpu",
        "--turntable=9999",
        "--mask={view}.png",
    )
    with interrupted("-m", "adjugate", *arguments, is_ready=lambda: os.path.exists("0000.png")) as (
        process,
        _,
    ):
        assert process.wait(timeout=1) == -signal.SIGINT


def test_the_ray_example_gives_the_hashes_of_one_process(gear):
    assert importlib.util.find_spec("ray"), "scripts/test installs Ray"
    cameras = adjugate.turntable(gear, 20, width=32, height=24)
    adjugate.save_cameras("cameras.json", cameras)
    arguments = ASSETS / "gear.stl", "--camera", "cameras.json"
    example = ROOT / "python" / "examples" / "ray_views.py"
    spread = python(example, *arguments, "--workers", 2, "--out", "depth").stdout
    assert spread == command("render", *arguments, "--hash", "--backend=cpu").stdout
    assert spread.split()[::2] == draw(gear, cameras).hash
    assert len(os.listdir("depth")) == 20
