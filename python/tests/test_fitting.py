"""The examples of inverse rendering converge, and to the same bits on one thread and on two."""

import re

import pytest
from PIL import Image
from support import MODELS, ROOT, is_required, needs_torch, plain_environment, python

needs_torch()
SPOT = MODELS / "spot"


@pytest.mark.parametrize(
    ("name", "arguments", "is_met"),
    [
        ("cube", [], lambda error: error < 1e-3),
        ("texture", [SPOT / "spot.obj"], lambda decibels: decibels > 35),
        ("pose", [ROOT / "assets/knot.obj"], lambda degrees: degrees < 0.5),
        ("camera", [MODELS / "bunny.obj"], lambda degrees: degrees < 0.3),
        ("seam", [], lambda percent: percent < 1),
    ],
)
def test_an_example(name, arguments, is_met):
    if not (all(path.is_file() for path in arguments) or is_required("models")):
        pytest.skip("the public models are not here, so their examples are left out")
    script = ROOT / f"python/examples/fit_{name}.py"
    one, two = (
        python(script, *arguments, "--threads", threads, env=plain_environment()).stdout
        for threads in (1, 2)
    )
    assert one == two and "checksum" in one
    assert is_met(float(re.search(r": ([-+.e0-9]+)", one)[1]))
    # The last two draw flat colours, with sharp edges.
    colors = len(Image.open(f"{name}.png").getcolors(1 << 24))
    assert colors > (1 if name in ("camera", "seam") else 20)
