"""The Python of the README and of the guide runs as it is printed."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import trimesh
from support import ASSETS, RIG, ROOT, command, needs_torch, plain_environment, python


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def test_the_readme():
    shutil.copytree(ASSETS, "assets")
    check = "assert frame.depth.shape == (480, 640) and 0.05 < (frame.ids >= 0).mean() < 0.9"
    python("-W", "error", "-c", f"{examples('README.md')[0]}\n{check}", env=plain_environment())


@pytest.mark.usefixtures("gpu")
@pytest.mark.parametrize("with_torch", [False, True])
def test_the_guide(with_torch):
    """Each example may use the names of those before it, and checks what it shows."""
    blocks = examples("docs/python.md")
    assert len(blocks) >= 8
    if with_torch:
        needs_torch()
    blocks = [block for block in blocks if ("import torch" in block) == with_torch]
    assert blocks
    trimesh.creation.icosphere(1).export("scan.ply")
    Path("sparse/0").mkdir(parents=True)
    Path("sparse/0/cameras.txt").write_text("1 SIMPLE_RADIAL 64 48 60 32 24 -0.05\n")
    images = "".join(f"{i} 1 0 0 0 0 0 {3 + i} 1 IMG_{i}.jpg\n\n" for i in range(1, 5))
    Path("sparse/0/images.txt").write_text(images)
    Path("guide.py").write_text("\n".join(blocks))
    # On a machine with one core, PyTorch advises against the example's two workers.
    python("-W", "error::UserWarning", "-W", "ignore:This DataLoader will create", "guide.py")


def test_the_page_on_scenes():
    shutil.copytree(ASSETS, "assets")
    shutil.copy(RIG.with_suffix(".bin"), ".")
    Path("fox.gltf").write_text(RIG.read_text().replace('"Linear"', '"Run"'))
    blocks = examples("docs/scenes.md")
    python("-W", "error::UserWarning", "-c", "\n".join(blocks))
    assert len(blocks) >= 4 and len(list(Path().glob("fox_*.png"))) == 5


def test_the_page_on_shadows():
    shutil.copytree(ASSETS, "assets")
    python("-W", "error::UserWarning", "-c", "\n".join(examples("docs/shadows.md")))
    assert Path("gear.png").is_file()


def test_the_page_on_labels():
    shutil.copytree(ASSETS, "assets")
    blocks = examples("docs/labels.md")
    python("-W", "error::UserWarning", "-c", "\n".join(blocks))
    line = re.search(r"^adjugate (.*?)```", (ROOT / "docs/labels.md").read_text(), re.M | re.S)[1]
    command(*shlex.split(line.replace("\\\n", "")), "--size=48x36", "--backend=cpu")
    assert (
        len(blocks) >= 4 and Path("coco.json").is_file() and len(list(Path("set").iterdir())) == 31
    )


def test_the_page_on_gradients():
    needs_torch()
    python("-c", "\n".join(examples("docs/gradients.md")))
