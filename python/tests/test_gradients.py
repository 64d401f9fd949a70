"""adjugate.torch, beside plain float64 PyTorch."""

import copy
import math
import pickle
import tracemalloc

import pytest
from support import needs_torch, program, python

torch = needs_torch()

import reference  # noqa: E402

import adjugate.torch as dr  # noqa: E402

CPU = dr.Context("cpu")
ONE = torch.tensor([[0, 1, 2]], dtype=torch.int32)
CORNER = torch.tensor([[[-0.8, -0.8, 0, 1], [0.8, -0.8, 0, 1], [-0.8, 0.8, 0, 1]]])


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(7)


def scene(count=2, vertices=24, triangles=20):
    """Triangles that share vertices and edges, of which some are behind the eye."""
    pos = torch.randn(count, vertices, 4)
    pos[..., 3] = pos[..., 3] + 1.5
    pos[:, 0, 3] = -0.7
    pos[..., 2] = 0.6 * pos[..., 3] - 0.3 + 0.05 * pos[..., 2]
    tri = torch.stack([torch.randperm(vertices)[:3] for _ in range(triangles)])
    tri[1::2, :2] = tri[::2, [1, 0]]
    tri[0, 2] = 0
    return pos, tri.int()


def assert_close(found, expected, what):
    assert found.shape == expected.shape, what
    if found.numel():
        scale = (expected.max().clamp(min=0) - expected.min().clamp(max=0)).item()
        assert (found - expected).abs().max().item() <= 1e-4 * scale, what


def assert_alike(ours, plain, *inputs):
    """Compares the outputs and the gradients of two functions of the same tensors."""
    results = []
    for function, dtype in ((ours, torch.float32), (plain, torch.float64)):
        leaves = [it.detach().to(dtype).requires_grad_() for it in inputs]
        outputs = function(*leaves)
        outputs = list(outputs) if isinstance(outputs, tuple) else [outputs]
        random = torch.Generator().manual_seed(1)
        sum((it * torch.randn(it.shape, generator=random)).sum() for it in outputs).backward()
        results.append(
            outputs + [torch.zeros_like(it) if it.grad is None else it.grad for it in leaves]
        )
    assert results[1][0].abs().max() > 0
    for index, (found, expected) in enumerate(zip(*results, strict=True)):
        assert_close(found, expected, f"output or gradient {index}")


def test_the_known_triangle(backend):
    rast, rast_db = dr.rasterize(dr.Context(backend), CORNER, ONE, [256, 256])
    assert (rast[..., 3] == 1).sum() == 20_706
    assert not rast[0].flip(0).diagonal().any()
    assert rast[0, 30, 30, 0] > 0.9
    assert_close(rast_db[0, 50, 50], torch.tensor([-1, -1, 1, 0]) / 204.8, "rast_db")


@pytest.mark.parametrize("seed", range(4))
def test_rasterize(seed, backend):
    torch.manual_seed(seed)
    (pos, tri), context = scene(), dr.Context(backend)
    rast = dr.rasterize(context, pos, tri, (40, 56))[0]
    assert torch.equal(rast, dr.rasterize(CPU, pos, tri, (40, 56))[0])
    assert_alike(
        lambda pos: dr.rasterize(context, pos, tri, (40, 56)),
        lambda pos: reference.rasterize(pos, tri, rast[..., 3]),
        pos,
    )


def test_ranges_and_grad_db():
    (pos, tri), ranges = scene(1), torch.tensor([[0, 8], [5, 15], [3, 0]], dtype=torch.int32)
    ids = dr.rasterize(CPU, pos[0], tri, (32, 32), ranges)[0][..., 3]
    alone = dr.rasterize(CPU, pos, tri[5:], (32, 32))[0][0, ..., 3]
    assert torch.equal(ids[1], (alone + 5) * (alone > 0)) and not ids[2].any()

    def plain(pos):
        rast, rast_db = reference.rasterize(pos, tri, ids)
        return rast, rast_db.detach()

    assert_alike(lambda pos: dr.rasterize(CPU, pos, tri, (32, 32), ranges, False), plain, pos[0])


def test_the_peeler_shows_coincident_surfaces_once(backend):
    tilted = CORNER + torch.tensor([[0, 0, 0.13, 0], [0, 0, -0.21, 0], [0, 0, 0.07, 0]])
    pos = torch.cat([tilted + torch.tensor([0, 0, z, 0]) for z in (0.5, -0.5, 0)], 1)
    tri = torch.cat([ONE, ONE + 3, ONE.roll(1) + 3, ONE.flip(1) + 3, ONE + 6])
    with dr.DepthPeeler(dr.Context(backend), pos.requires_grad_(), tri, (24, 24)) as peeler:
        layers = [peeler.rasterize_next_layer()[0] for _ in range(5)]
    assert torch.equal(layers[0], dr.rasterize(CPU, pos, tri, (24, 24))[0])
    covered = layers[0][..., 3] > 0
    assert torch.equal(layers[1][..., 3], covered * 5.0) and torch.equal(
        layers[2][..., 3], covered * 1.0
    )
    assert not layers[3].any() and not layers[4].any()
    layers[1][..., 0].sum().backward()
    assert pos.grad[0, 6:].any() and not pos.grad[0, :6].any()


@pytest.mark.parametrize(
    ("shape", "chosen"), [((2, 9, 3), "all"), ((1, 9, 7), [5, -7, 5]), ((9, 1), None)]
)
def test_interpolate(shape, chosen):
    (pos, tri), other_tri = scene(), torch.randint(9, (20, 3), dtype=torch.int32)
    rast, rast_db = dr.rasterize(CPU, pos, tri, (150, 130))
    channels = range(shape[-1]) if chosen == "all" else chosen or []
    assert_alike(
        lambda attr, rast, rast_db: dr.interpolate(attr, rast, other_tri, rast_db, chosen),
        lambda attr, rast, rast_db: reference.interpolate(attr, rast, other_tri, rast_db, channels),
        torch.randn(shape),
        rast,
        rast_db,
    )


def lookups(boundary, count=2):
    axes = 3 if boundary == "cube" else 2
    tex = torch.randn(count, 6, 8, 8, 3) if boundary == "cube" else torch.randn(count, 4, 16, 5)
    images = 2, 21, 19
    uv_da = torch.randn(*images, 2 * axes) * torch.rand(*images, 1) ** 2
    return tex, torch.randn(*images, axes), uv_da, torch.randn(images) + 0.5


@pytest.mark.parametrize("boundary", ["wrap", "clamp", "zero", "cube"])
@pytest.mark.parametrize(
    "mode", ["nearest", "linear", "linear-mipmap-nearest", "linear-mipmap-linear"]
)
@pytest.mark.parametrize("count", [1, 2])
def test_texture(mode, boundary, count):
    assert_alike(
        lambda *it: dr.texture(*it, filter_mode=mode, boundary_mode=boundary),
        lambda tex, *it: reference.texture(reference.mipmaps(tex), *it, mode, boundary),
        *lookups(boundary, count),
    )


@pytest.mark.parametrize("boundary", ["wrap", "cube"])
def test_other_ways_to_give_levels(boundary):
    tex, uv, uv_da, bias = lookups(boundary)
    ours, mode = {"boundary_mode": boundary}, ("linear-mipmap-linear", boundary)
    made = dr.texture_construct_mip(tex, cube_mode=boundary == "cube")
    # With `mip`, `max_mip_level` is ignored.
    for mip, last in ((None, 2), (made, 99)):
        assert_alike(
            lambda tex, bias, mip=mip: dr.texture(
                tex, uv, None, bias, mip, max_mip_level=2, **ours
            ),
            lambda tex, bias, last=last: reference.texture(
                reference.mipmaps(tex, last), uv.double(), None, bias, *mode
            ),
            tex,
            bias * 2,
        )
    assert_alike(
        lambda uv_da, tex, *mip: dr.texture(tex, uv, uv_da, mip=list(mip), **ours),
        lambda uv_da, *levels: reference.texture(levels, uv.double(), uv_da, None, *mode),
        uv_da,
        *(torch.randn_like(level) for level in reference.mipmaps(tex, 2)),
    )


@pytest.mark.parametrize("boundary", ["wrap", "zero"])
def test_a_list_of_levels_with_odd_sides(boundary):
    _, uv, uv_da, _ = lookups(boundary)
    mode = "linear-mipmap-linear", boundary
    assert_alike(
        lambda tex, *mip: dr.texture(
            tex, uv, uv_da, mip=mip, boundary_mode=boundary, max_mip_level=1
        ),
        lambda *levels: reference.texture(levels, uv.double(), uv_da.double(), None, *mode),
        *(torch.randn(2, height, width, 3) for height, width in [(13, 7), (6, 3), (3, 1), (1, 1)]),
    )


@pytest.mark.parametrize("as_list", [False, True])
def test_a_lookup_copies_no_kept_level(as_list):
    tex, uv, uv_da = torch.rand(1, 1024, 1024, 3), torch.rand(1, 8, 8, 2), torch.rand(1, 8, 8, 4)
    mip = reference.mipmaps(tex)[1:] if as_list else dr.texture_construct_mip(tex)
    mip = [level.contiguous() for level in mip] if as_list else mip
    uv.requires_grad_()
    with torch.profiler.profile(profile_memory=True) as profile:
        tracemalloc.start()
        found = dr.texture(tex, uv, uv_da / 100, mip=mip)
        found.sum().backward()
        in_numpy = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    in_torch = max(event.cpu_memory_usage for event in profile.events())
    assert max(in_numpy, in_torch) < tex.nbytes / 50 and uv.grad.any()
    assert_close(found, dr.texture(tex, uv, uv_da / 100), "values")


def test_what_nvdiffrast_ignores():
    assert torch.equal(dr.rasterize(CPU, CORNER, ONE, (4, 4), RANGES)[0], RAST)
    assert dr.interpolate(CORNER, RAST, ONE, None, "all")[1].shape == (1, 4, 4, 0)


def test_what_is_kept_can_be_copied_and_pickled():
    (pos, tri), (tex, uv, uv_da, _) = scene(), lookups("wrap")
    rast = dr.rasterize(CPU, pos, tri, (20, 28))[0]
    kept = dr.antialias_construct_topology_hash(tri), dr.texture_construct_mip(tex)
    # The layout of the mipmaps in the pickles of `ef85668`.
    output = dr._tensors.Output([0], torch.device("cpu"))
    output._values = torch.cat([it.flatten() for it in reference.mipmaps(tex)]).numpy()
    older = object.__new__(dr.Mipmaps)
    older.__setstate__({"_shape": kept[1]._shape, "_output": output})
    for topology, mip in copy.deepcopy(kept), pickle.loads(pickle.dumps(kept)), (kept[0], older):
        blended = dr.antialias(rast, rast, pos, tri, topology)
        assert torch.equal(blended, dr.antialias(rast, rast, pos, tri))
        assert_close(dr.texture(tex, uv, uv_da, mip=mip), dr.texture(tex, uv, uv_da), "values")


def test_install():
    text = """
        import importlib.util, adjugate.torch
        adjugate.torch.install()
        adjugate.torch.install()
        import nvdiffrast.torch as dr, nvdiffrast
        from nvdiffrast.torch import RasterizeCudaContext
        assert dr is nvdiffrast.torch is adjugate.torch and importlib.util.find_spec("nvdiffrast")
        sys.modules["nvdiffrast.torch"] = sys
        with pytest.raises(RuntimeError, match="imported already"):
            adjugate.torch.install()
    """
    python(program(text))


def test_a_large_texture():
    assert_alike(
        dr.texture,
        lambda tex, uv: reference.read(tex, uv, "wrap"),
        torch.randn(1, 512, 256, 3),
        # Away from the texels' centres, where float32 may take the slope of the other side.
        (torch.randint(256, (2, 300, 300, 2)) + 0.55 + 0.15 * torch.rand(2, 300, 300, 2)) / 256,
    )


@pytest.mark.parametrize("seed", range(4))
def test_antialias(seed):
    torch.manual_seed(seed)
    pos, tri = scene()
    pos, ranges = (
        (pos, None) if seed else (pos[0], torch.tensor([[0, 20], [4, 9]], dtype=torch.int32))
    )
    rast = dr.rasterize(CPU, pos, tri, (20, 28), ranges)[0]
    color, topology = torch.rand(2, 20, 28, 3), dr.antialias_construct_topology_hash(tri)
    assert (dr.antialias(color, rast, pos, tri) != color).any(-1).sum() > 20
    assert_alike(
        lambda color, pos: dr.antialias(color, rast, pos, tri, topology if seed % 2 else None),
        lambda color, pos: reference.antialias(color, rast, pos, tri),
        color,
        pos,
    )


def test_antialias_agrees_with_finite_differences_and_with_the_area():
    pos = torch.tensor([[[-0.71, -0.52, 0, 1], [1.13, -0.69, 0, 1.5], [0.11, 0.63, 0, 0.9]]])
    rast = dr.rasterize(CPU, pos, ONE, (200, 200))[0]

    def area(pos, boost=1.0):
        return dr.antialias(rast[..., 3:], rast, pos, ONE, pos_gradient_boost=boost).double().sum()

    (found,) = torch.autograd.grad(area(pos.requires_grad_()), pos)
    steps = torch.eye(12).reshape(12, 1, 3, 4) * 2e-5
    differences = torch.stack([area(pos + step) - area(pos - step) for step in steps]) / 4e-5
    a, b, c = pos[0, :, :2] / pos[0, :, 3:] * 100
    exact = torch.linalg.det(torch.stack([b - a, c - a])) / 2
    for expected in (differences.reshape(1, 3, 4), torch.autograd.grad(exact, pos)[0]):
        assert (found - expected).abs().max() < 0.02 * found.abs().max()
    assert abs(area(pos) - exact) < 3
    assert_close(torch.autograd.grad(area(pos, 3.0), pos)[0], 3 * found, "the boost")


def whole_step(pos, tri, attr, tex, size=(96, 200)):
    leaves = [it.clone().requires_grad_() for it in (pos, attr, tex)]
    rast, rast_db = dr.rasterize(CPU, leaves[0], tri, size)
    uv, uv_da = dr.interpolate(leaves[1], rast, tri, rast_db, "all")
    image = dr.antialias(dr.texture(leaves[2], uv, uv_da), rast, leaves[0], tri)
    (image * image).sum().backward()
    return [image.detach(), *(it.grad for it in leaves)]


def test_the_same_bits_at_any_number_of_threads():
    inputs = *scene(4, 60, 80), torch.rand(60, 2), torch.rand(1, 64, 64, 3)
    before, results = torch.get_num_threads(), []
    try:
        for threads in (1, 2, 5, 2):
            torch.set_num_threads(threads)
            results.append(b"".join(it.numpy().tobytes() for it in whole_step(*inputs)))
    finally:
        torch.set_num_threads(before)
    assert len(set(results)) == 1


@pytest.mark.parametrize("broken", [math.nan, math.inf])
def test_a_broken_vertex_spoils_no_other(broken):
    pos, tri = scene()
    pos[:, tri[2, 2], 0] = broken
    results = whole_step(pos, tri, torch.rand(24, 2), torch.rand(1, 8, 8, 1))
    assert all(it.isfinite().all() and it.any() for it in results)
    for boundary in ("wrap", "clamp", "zero", "cube"):
        tex, uv, uv_da, _ = (it.requires_grad_() for it in lookups(boundary))
        values = dr.texture(tex, uv + broken, uv_da, boundary_mode=boundary)
        values.sum().backward()
        assert not (values.any() or tex.grad.any() or uv.grad.any() or uv_da.grad.any())


@pytest.mark.parametrize(
    ("count", "vertices", "triangles", "size"),
    [(1, 3, 0, (4, 4)), (1, 0, 0, (4, 4)), (0, 3, 1, (4, 4)), (2, 3, 1, (0, 4)), (2, 3, 1, (4, 0))],
)
def test_empty_meshes_and_images(count, vertices, triangles, size):
    pos = CORNER[:, :vertices].expand(count, -1, -1)
    image, *gradients = whole_step(
        pos, ONE[:triangles], torch.rand(vertices, 2), torch.ones(1, 2, 2, 3), size
    )
    assert image.shape == (count, *size, 3) and not gradients[0].any()


RAST = dr.rasterize(CPU, CORNER, ONE, (4, 4))[0]
TEX, UV = torch.ones(1, 12, 12, 1), torch.ones(1, 4, 4, 2)
RANGES = torch.tensor([[1, 1]], dtype=torch.int32)


@pytest.mark.parametrize(
    ("kind", "message", "call"),
    [
        (TypeError, "glctx must be", lambda: dr.rasterize(None, CORNER, ONE, (4, 4))),
        (
            TypeError,
            "pos must hold torch.float32",
            lambda: dr.rasterize(CPU, CORNER.double(), ONE, (4, 4)),
        ),
        (
            TypeError,
            "pos must be a torch.Tensor",
            lambda: dr.rasterize(CPU, CORNER.numpy(), ONE, (4, 4)),
        ),
        (
            ValueError,
            "pos must have the shape",
            lambda: dr.rasterize(CPU, CORNER[..., :3], ONE, (4, 4)),
        ),
        (ValueError, "needs ranges", lambda: dr.rasterize(CPU, CORNER[0], ONE, (4, 4))),
        (
            TypeError,
            "tri must hold torch.int32",
            lambda: dr.rasterize(CPU, CORNER, ONE.long(), (4, 4)),
        ),
        (ValueError, r"tri.0. is .-1, 0, 1.", lambda: dr.rasterize(CPU, CORNER, ONE - 1, (4, 4))),
        (ValueError, "resolution must be", lambda: dr.rasterize(CPU, CORNER, ONE, (4, -1))),
        (
            ValueError,
            r"ranges.0. is .1, 1.",
            lambda: dr.rasterize(CPU, CORNER[0], ONE, (4, 4), RANGES),
        ),
        (ValueError, "rast holds the ID 2", lambda: dr.interpolate(CORNER, RAST * 2, ONE)),
        (ValueError, "rast holds the ID 0.5", lambda: dr.antialias(RAST, RAST / 2, CORNER, ONE)),
        (ValueError, "only 2 vertices", lambda: dr.interpolate(CORNER[:, :2], RAST, ONE)),
        (
            ValueError,
            "attr must have the shape",
            lambda: dr.interpolate(CORNER.expand(2, 3, 4), RAST, ONE),
        ),
        (TypeError, "rast_db must be", lambda: dr.interpolate(CORNER, RAST, ONE, 1, "all")),
        (ValueError, "diff_attrs must be", lambda: dr.interpolate(CORNER, RAST, ONE, RAST, [4])),
        (ValueError, "tex is 12×12.*max_mip_level of at most 2", lambda: dr.texture(TEX, UV, RAST)),
        (ValueError, r"mip.0. must have the shape", lambda: dr.texture(TEX, UV, RAST, mip=[TEX])),
        (
            ValueError,
            "needs uv_da",
            lambda: dr.texture(TEX, UV, filter_mode="linear-mipmap-linear"),
        ),
        (ValueError, "filter_mode must be", lambda: dr.texture(TEX, UV, filter_mode="cubic")),
        (ValueError, "uv must have the shape", lambda: dr.texture(TEX, UV, boundary_mode="cube")),
        (ValueError, "tex", lambda: dr.texture(TEX[:, :0], UV)),
        (ValueError, "color must have the shape", lambda: dr.antialias(TEX, RAST, CORNER, ONE)),
        (
            ValueError,
            "topology_hash was made",
            lambda: dr.antialias(RAST, RAST, CORNER, ONE, dr.TopologyHash(ONE.flip(1))),
        ),
    ],
)
def test_an_error_names_its_argument(kind, message, call):
    with pytest.raises(kind, match=message):
        call()


def test_the_other_contexts_and_the_log_level():
    assert torch.equal(
        dr.rasterize(dr.RasterizeCudaContext("cuda:0"), CORNER, ONE, (4, 4))[0], RAST
    )
    rast, rast_db = dr.rasterize(dr.RasterizeGLContext(output_db=False), CORNER, ONE, (4, 4))
    assert torch.equal(rast, RAST) and rast_db.shape == (1, 4, 4, 0)
    dr.set_log_level(2)
    assert dr.get_log_level() == 2
