//! Seeded triangles of every awkward kind, against the brute-force reference.

use adjugate::glam::DVec2;
use adjugate::{Cull, EMPTY, Options, Renderer, Triangles, Winding, YAxis};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::kit::backends::{BOTH, CPU, on, variant};
use crate::kit::compare::{assert_each, assert_ids, assert_overdraw, lookup};
use crate::kit::reference::{Triangle, centre, dot, snap};
use crate::kit::shot::{pixels, signed};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        sub_pixel_triangles,
        ordinary_triangles,
        huge_triangles,
        degenerate_triangles,
        slivers,
        vertices_on_pixel_centres,
        any_signs_of_w,
        vertices_at_w_zero,
        extreme_magnitudes,
        the_longest_frames,
        edges_around_the_32_bit_limit,
        the_top_and_left_edges_win,
        depth_keys_lie_on_the_plane,
        the_manuals_triangle,
    ]
    .chain(on![CPU => spans_alone_and_edge_tests_alone])
    .collect()
}

/// `(x, y, w)` of a triangle's vertices in clip space, with y up.
type Corners = [[f64; 3]; 3];
/// Makes a triangle for a frame of the given size.
type Kind = fn(&mut Rng, DVec2) -> Corners;

/// The vertex with the given `w` that lands on a point, in pixels from the frame's top left.
fn at(point: DVec2, size: DVec2, w: f64) -> [f64; 3] {
    [(2.0 * point.x / size.x - 1.0) * w, (1.0 - 2.0 * point.y / size.y) * w, w]
}

fn anywhere(rng: &mut Rng, size: DVec2) -> DVec2 {
    size * DVec2::new(rng.f64(), rng.f64())
}

fn offset(rng: &mut Rng, reach: f64) -> DVec2 {
    reach * DVec2::new(signed(rng), signed(rng))
}

fn in_front(rng: &mut Rng, size: DVec2, points: [DVec2; 3]) -> Corners {
    points.map(|point| at(point, size, (4.0 * signed(rng)).exp2()))
}

const SUB_PIXEL: Kind = |rng, size| {
    let (middle, reach) = (anywhere(rng, size).floor() + 0.5, (-8.0 * rng.f64()).exp2());
    let points = [(); 3].map(|()| middle + offset(rng, reach));
    in_front(rng, size, points)
};

const ORDINARY: Kind = |rng, size| {
    let (middle, reach) = (anywhere(rng, size), size.max_element().powf(rng.f64()));
    let points = [(); 3].map(|()| middle + offset(rng, reach));
    in_front(rng, size, points)
};

/// One edge crosses the frame, and the vertices lie up to 2^40 pixels away.
const HUGE: Kind = |rng, size| {
    let (through, along) = (anywhere(rng, size), offset(rng, 1.0));
    let [a, b, c] = [(); 3].map(|()| (40.0 * rng.f64().powi(2)).exp2());
    let points = [through + a * along, through - b * along, offset(rng, c)];
    in_front(rng, size, points)
};

/// On a line of pixel centres, and sometimes one snapping step off it.
const DEGENERATE: Kind = |rng, size| {
    let (start, step) = (anywhere(rng, size).floor() + 0.5, offset(rng, 2.0).round());
    let mut points = [(); 3].map(|()| start + step * f64::from(rng.i32(-4..=4)));
    points[0] += offset(rng, 0.8).round() / 256.0;
    in_front(rng, size, points)
};

const SLIVER: Kind = |rng, size| {
    let (from, to) = (anywhere(rng, size * 1.4) - size * 0.2, anywhere(rng, size));
    let width = (1.0 - 8.0 * rng.f64()).exp2();
    let third = from.lerp(to, rng.f64()) + offset(rng, width);
    in_front(rng, size, [from, to, third])
};

/// On a coarse lattice of pixel centres, so that many edges are level, upright or diagonal.
const ON_CENTRES: Kind = |rng, size| {
    let (start, pitch) = (anywhere(rng, size).floor() + 0.5, f64::from(rng.u32(1..14)));
    let points = [(); 3].map(|()| start + offset(rng, 2.5).round() * pitch);
    in_front(rng, size, points)
};

const ANY_SIGNS: Kind = |rng, size| {
    let kind = [ORDINARY, ON_CENTRES, SLIVER, HUGE, SUB_PIXEL][rng.usize(..5)];
    kind(rng, size).map(|vertex| if rng.u32(..5) < 2 { vertex.map(|it| -it) } else { vertex })
};

/// Vertices at infinity, a hair to either side of it, and at the eye itself.
const W_ZERO: Kind = |rng, size| {
    ANY_SIGNS(rng, size).map(|vertex| match rng.u32(..16) {
        0..3 => [signed(rng), signed(rng), 0.0],
        3..5 => [signed(rng).round(), signed(rng).round(), -0.0],
        5..8 => [signed(rng), signed(rng), signed(rng) * (-40.0 * rng.f64()).exp2()],
        _ => vertex,
    })
};

const EXTREME: Kind = |rng, size| {
    ANY_SIGNS(rng, size).map(|vertex| {
        let scale = (80.0 * signed(rng)).exp2();
        vertex.map(|value| value * scale)
    })
};

const ALL_KINDS: [Kind; 9] =
    [SUB_PIXEL, ORDINARY, HUGE, DEGENERATE, SLIVER, ON_CENTRES, ANY_SIGNS, W_ZERO, EXTREME];
const ANY_KIND: Kind = |rng, size| ALL_KINDS[rng.usize(..ALL_KINDS.len())](rng, size);

/// Draws `count` triangles under random conventions, and compares IDs and overdraw with the
/// reference. Returns the number of fragments.
fn check_frame(renderer: &mut Renderer, kind: Kind, seed: u64, size: [u32; 2], count: u32) -> u32 {
    let rng = &mut Rng::with_seed(seed);
    // Each triangle has a depth of its own: a power of two, which leaves `z/w` exact.
    let mut nearness: Vec<i32> = (1..=count as i32).collect();
    rng.shuffle(&mut nearness);
    let positions: Vec<[f32; 4]> = (nearness.iter())
        .flat_map(|&power| {
            let corners = kind(rng, size.map(f64::from).into());
            corners.map(|[x, y, w]| [x, y, w * 0.5_f64.powi(power), w].map(|it| it as f32))
        })
        .collect();
    let indices: Vec<_> = (0..count).map(|id| [3 * id, 3 * id + 1, 3 * id + 2]).collect();
    let mut input = Triangles::new(&positions, &indices);
    input.y_axis = [YAxis::Up, YAxis::Down][rng.usize(..2)];
    input.front_face = [Winding::CounterClockwise, Winding::Clockwise][rng.usize(..2)];
    let mut options = Options::new(size[0], size[1]);
    options.cull = [Cull::Auto, Cull::None, Cull::Back, Cull::Front][rng.usize(..4)];
    options.outputs.overdraw = true;
    let frame = renderer.rasterize(&input, &options).unwrap();

    let mut kept: Vec<(u32, Triangle)> = (0..)
        .zip(positions.as_chunks::<3>().0)
        .map(|(id, corners)| (id, Triangle::new(corners.map(|it| snap(it, size, input.y_axis)))))
        .filter(|(_, triangle)| {
            let front =
                (triangle.determinant < 0) == (input.front_face == Winding::CounterClockwise);
            options.cull != if front { Cull::Front } else { Cull::Back }
        })
        .collect();
    kept.sort_by_key(|(id, _)| -nearness[*id as usize]);
    let (ids, overdraw): (Vec<u32>, Vec<u32>) = pixels(size[0], size[1])
        .map(|[column, row]| {
            let mut covering = kept.iter().filter(|(_, it)| it.covers(centre(column, row)));
            covering.next().map_or((EMPTY, 0), |(id, _)| (*id, 1 + covering.count() as u32))
        })
        .unzip();
    let what = format!("seed {seed}, {size:?}, {:?}, {input:?}", options.cull);
    assert_overdraw(&frame, &what, lookup(&frame, &overdraw));
    assert_ids(&frame, &what, lookup(&frame, &ids));
    // Without overdraw a backend may skip hidden work, which must change nothing.
    options.outputs.overdraw = false;
    assert_eq!(renderer.rasterize(&input, &options).unwrap().hash(), frame.hash(), "{what}");
    overdraw.iter().sum()
}

/// Many small frames of odd sizes. `ADJUGATE_SEEDS` sets how many.
fn check(renderer: &mut Renderer, kind: Kind) {
    let seeds = std::env::var("ADJUGATE_SEEDS").map_or(200, |count| count.parse().unwrap());
    let size = |seed: u64| [1 + (seed * 37 % 83) as u32, 1 + (seed * 23 % 71) as u32];
    let drawn = (0..seeds).filter(|&seed| check_frame(renderer, kind, seed, size(seed), 16) > 0);
    assert!(drawn.count() as u64 > seeds / 2, "most frames are empty");
}

fn sub_pixel_triangles(renderer: &mut Renderer) {
    check(renderer, SUB_PIXEL);
}

fn ordinary_triangles(renderer: &mut Renderer) {
    check(renderer, ORDINARY);
}

fn huge_triangles(renderer: &mut Renderer) {
    check(renderer, HUGE);
}

fn degenerate_triangles(renderer: &mut Renderer) {
    check(renderer, DEGENERATE);
}

fn slivers(renderer: &mut Renderer) {
    check(renderer, SLIVER);
}

fn vertices_on_pixel_centres(renderer: &mut Renderer) {
    check(renderer, ON_CENTRES);
}

fn any_signs_of_w(renderer: &mut Renderer) {
    check(renderer, ANY_SIGNS);
}

fn vertices_at_w_zero(renderer: &mut Renderer) {
    check(renderer, W_ZERO);
}

fn extreme_magnitudes(renderer: &mut Renderer) {
    check(renderer, EXTREME);
}

fn the_longest_frames(renderer: &mut Renderer) {
    for (seed, size) in (0..12).zip([[16_384, 3], [3, 16_384]].into_iter().cycle()) {
        assert!(check_frame(renderer, ANY_KIND, seed, size, 24) > 0);
    }
}

/// The edge functions of a triangle some 2,000 pixels across no longer fit 32 bits.
fn edges_around_the_32_bit_limit(renderer: &mut Renderer) {
    let across: Kind = |rng, size| {
        let reach = size * (0.2 + 0.3 * rng.f64());
        let corners = [(-1.0, -1.0), (1.0, signed(rng)), (signed(rng), 1.0)].map(DVec2::from);
        let flip = offset(rng, 1.0).signum();
        in_front(rng, size, corners.map(|corner| size / 2.0 + corner * flip * reach))
    };
    assert!(check_frame(renderer, across, 2, [3_000, 2_200], 6) > 1_000_000);
}

fn spans_alone_and_edge_tests_alone(renderer: &mut Renderer) {
    for threshold in [0, u32::MAX] {
        let renderer = &mut variant(renderer, |config| config.span_threshold = Some(threshold));
        ALL_KINDS.into_iter().for_each(|kind| check(renderer, kind));
        the_longest_frames(renderer);
    }
}

/// A square from the centre of pixel (1, 1) to that of (5, 5), whose diagonal is the left edge of
/// its upper right half.
fn the_top_and_left_edges_win(renderer: &mut Renderer) {
    let positions = [(1.5, 1.5), (5.5, 1.5), (5.5, 5.5), (1.5, 5.5)].map(|point| {
        let [x, y, w] = at(point.into(), DVec2::splat(8.0), 1.0);
        [x as f32, y as f32, 0.5, w as f32]
    });
    for indices in [[[0, 1, 2], [0, 2, 3]], [[2, 1, 0], [3, 2, 0]]] {
        let frame = renderer.rasterize(&Triangles::new(&positions, &indices), &Options::new(8, 8));
        assert_ids(&frame.unwrap(), "square", |column, row| match (column, row) {
            (1..5, 1..5) => u32::from(column < row),
            _ => EMPTY,
        });
    }
}

/// Also where vertices lie on the near and the far plane, which must then cut nothing.
fn depth_keys_lie_on_the_plane(renderer: &mut Renderer) {
    let (size, mut fragments) = ([61, 47], 0);
    for (seed, kind) in (0..300).zip([ORDINARY, SLIVER, ON_CENTRES, SUB_PIXEL].iter().cycle()) {
        let rng = &mut Rng::with_seed(seed);
        let positions = kind(rng, size.map(f64::from).into()).map(|[x, y, w]| {
            let depth = (2.0 * rng.f64() - 0.5).clamp(0.0, 1.0);
            [x, y, depth * w, w].map(|value| value as f32)
        });
        let input = Triangles::new(&positions, &[[0, 1, 2]]);
        let frame = renderer.rasterize(&input, &Options::new(size[0], size[1])).unwrap();

        let triangle = Triangle::new(positions.map(|it| snap(it, size, YAxis::Up)));
        let keys = positions.map(|[.., z, w]| f64::from(z) / f64::from(w) * f64::from(u32::MAX));
        let plane = |sample| {
            let terms =
                triangle.edges.iter().zip(keys).map(|(&edge, key)| dot(edge, sample) as f64 * key);
            terms.sum::<f64>() / triangle.determinant.abs() as f64
        };
        let margin = 2.0 + (plane([1, 0, 0]).abs() + plane([0, 1, 0]).abs()).max(0.0);
        let found: Vec<_> = (frame.ids().iter().zip(frame.depth_keys()))
            .map(|(&id, &key)| (id != EMPTY).then_some(f64::from(key)))
            .collect();
        let expected =
            |column, row| Some(centre(column, row)).filter(|&it| triangle.covers(it)).map(plane);
        assert_each((&frame, &found), &format!("{positions:?}"), expected, |a, b| {
            a.zip(b).map_or(a == b, |(a, b)| (a - b).abs() <= margin)
        });
        fragments += found.iter().flatten().count();
    }
    assert!(fragments > 5_000, "{fragments}");
}

fn the_manuals_triangle(renderer: &mut Renderer) {
    let manual = include_str!("../../docs/algorithm.md");
    let clip = [[-0.75, 0.75, 0.25, 1.0], [1.5, 1.0, 1.0, 2.0], [-2.0, -3.0, 3.0, 4.0]];
    let mut options = Options::new(8, 8);
    options.outputs.barycentrics = true;
    let frame = renderer.rasterize(&Triangles::new(&clip, &[[0, 1, 2]]), &options).unwrap();
    let (weights, depth) = (frame.barycentrics().unwrap()[2 * 8 + 3], frame.depth()[2 * 8 + 3]);

    let snapped = clip.map(|[x, y, _, w]| [x / w, -y / w].map(|it| (1024.0 * it + 896.0) as i32));
    let (mut determinant, mut weighted) = (0, 0.0);
    for (vertex, [x, y, z, w]) in clip.into_iter().enumerate() {
        let [[u, v], p, q] = [0, 1, 2].map(|step| snapped[(vertex + step) % 3]);
        let [a, b, c] = [p[1] - q[1], q[0] - p[0], p[0] * q[1] - p[1] * q[0]];
        let (s, weight) = (a * 768 + b * 512 + c, weights[vertex]);
        let row =
            format!("({x}, {y}, {z}, {w}) | ({u}, {v}) | ({a}, {b}, {c}) | {s} | {weight:.4} |");
        assert!(manual.contains(&row), "{row}");
        (determinant, weighted) = (determinant + s, weighted + s as f32 * z / w);
    }
    assert!((depth - weighted / determinant as f32).abs() < 1e-6);
    assert!(
        manual.contains(&format!("{determinant}, and weight the vertices' `z/w` to {depth:.6}"))
    );
}
