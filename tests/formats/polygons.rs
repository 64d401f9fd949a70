//! How polygons become triangles.

use std::collections::HashMap;
use std::f64::consts::TAU;

use crate::files::*;
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    trials![
        a_convex_polygon_is_a_fan_around_its_first_corner,
        concave_polygons_are_covered_once_from_any_corner,
        a_tangled_polygon_keeps_its_count_and_its_outline,
    ]
}

/// The triangles of a polygon in a tilted plane, whose z is x.
fn cut(points: &[[f64; 2]]) -> Vec<[[f64; 3]; 3]> {
    let vertices: String = points.iter().map(|[x, y]| format!("v {x} {y} {x}\n")).collect();
    let corners: String = (1..=points.len()).map(|index| format!(" {index}")).collect();
    let found = triangles(&load("a.obj", format!("{vertices}f{corners}\n")));
    assert_eq!(found.len(), points.len() - 2);

    // Each inner edge is used once in each direction, and what remains is the outline.
    let mut edges = HashMap::new();
    let mut count = |from: &[f64], to: &[f64], step: i32| {
        let [from, to] = [from, to].map(|point| [point[0] as i64, point[1] as i64]);
        *edges.entry((from, to)).or_insert(0) += step;
        *edges.entry((to, from)).or_insert(0) -= step;
    };
    found
        .iter()
        .for_each(|corners| (0..3).for_each(|at| count(&corners[at], &corners[(at + 1) % 3], 1)));
    (0..points.len()).for_each(|at| count(&points[at], &points[(at + 1) % points.len()], -1));
    assert!(edges.values().all(|&uses| uses == 0), "{points:?}");
    found
}

fn a_convex_polygon_is_a_fan_around_its_first_corner() {
    let points = [[0.0, 0.0], [2.0, 0.0], [3.0, 1.0], [2.0, 2.0], [0.0, 2.0]];
    let fan = [[0, 1, 2], [0, 2, 3], [0, 3, 4]];
    assert_eq!(
        cut(&points),
        fan.map(|corners| corners.map(|at: usize| points[at]).map(|[x, y]| [x, y, x]))
    );
}

fn concave_polygons_are_covered_once_from_any_corner() {
    let dart = vec![[0, 0], [2, 1], [4, 0], [2, 4]];
    let corners_in_line = vec![
        [0, 0],
        [1, 0],
        [2, 0],
        [3, 0],
        [3, 2],
        [2, 2],
        [2, 1],
        [1, 1],
        [1, 2],
        [0, 2],
        [0, 1],
    ];
    let keyhole =
        vec![[0, 0], [4, 0], [4, 4], [0, 4], [0, 0], [1, 1], [1, 3], [3, 3], [3, 1], [1, 1]];
    let mut random = fastrand::Rng::with_seed(1);
    let star = (0..100).map(|at| {
        let (angle, radius) = (TAU * f64::from(at) / 100.0, f64::from(random.u32(200..1000)));
        [(radius * angle.cos()) as i32, (radius * angle.sin()) as i32]
    });
    for shape in [dart, corners_in_line, keyhole, star.collect()] {
        let mut points: Vec<[f64; 2]> = shape.iter().map(|point| point.map(f64::from)).collect();
        for facing in [1.0, -1.0] {
            for _ in 0..points.len().min(12) {
                points.rotate_left(1);
                // With the outline whole, a triangle that faces the other way is the only way to overlap.
                assert!(
                    cut(&points).iter().all(|triangle| facing * area(triangle).z >= 0.0),
                    "{points:?}"
                );
            }
            points.reverse();
        }
    }
}

fn a_tangled_polygon_keeps_its_count_and_its_outline() {
    let mut random = fastrand::Rng::with_seed(2);
    for corners in 4..60 {
        let points: Vec<_> =
            (0..corners).map(|_| [(); 2].map(|()| f64::from(random.u8(..6)))).collect();
        cut(&points);
    }
}
