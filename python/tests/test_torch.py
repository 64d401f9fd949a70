"""Scenes and cameras from tensors, and in a DataLoader."""

import pytest
from support import FACES, POSE, SQUARE, K, assert_same, draw, needs_torch, program, python, square

import adjugate

torch = needs_torch()


@pytest.mark.parametrize(
    "form",
    [
        torch.tensor,
        lambda array: torch.tensor(array, dtype=torch.bfloat16),
        lambda array: torch.tensor(array, dtype=torch.float32, requires_grad=True) * 1,
        lambda array: torch.tensor(array).T.contiguous().T,
    ],
)
def test_cpu_tensors(form):
    scene = adjugate.Scene()
    scene.add(form(SQUARE), form(FACES), colors=form(SQUARE / 4 + 0.5))
    camera = adjugate.Camera(form(K), form(POSE), torch.tensor(16), 16, near=torch.tensor(0.5))
    frame = draw(scene, camera, ("color", "depth"))
    assert_same(frame, draw(square(colors=SQUARE / 4 + 0.5), outputs=("color", "depth"), near=0.5))
    assert torch.from_numpy(frame.depth).data_ptr() == frame.depth.ctypes.data


def test_a_tensor_on_another_device_is_refused():
    with pytest.raises(TypeError, match="vertices must be on the CPU, not on meta"):
        adjugate.Scene().add(torch.empty(4, 3, device="meta"), FACES)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_data_loader(method):
    text = """
        import torch

        class Views(torch.utils.data.Dataset):
            def __init__(self):
                self.scene = adjugate.load(ASSETS / "gear.stl")
                self.cameras = adjugate.turntable(self.scene, 6, width=32, height=24)
                self.renderer = adjugate.Renderer(threads=1)

            def __len__(self):
                return len(self.cameras)

            def __getitem__(self, view):
                return self.renderer.render(self.scene, self.cameras[view]).arrays

        if __name__ == "__main__":
            views = Views()
            expected = views.renderer.render(views.scene, views.cameras)
            loader = torch.utils.data.DataLoader(
                views, batch_size=2, num_workers=2, multiprocessing_context=sys.argv[1]
            )
            batches = list(loader)
            for name, array in expected.arrays.items():
                assert_same_array(torch.cat([batch[name] for batch in batches]).numpy(), array)
    """
    python(program(text), method)
