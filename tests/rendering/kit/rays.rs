//! An f64 ray caster (Möller and Trumbore, 1997), which knows nothing of edge functions or snapping.

use adjugate::glam::{DMat3, DVec2, DVec3};
use adjugate::{Camera, EMPTY, Frame, Projection};

use super::shot::pixels;
use crate::common::shapes::Shape;

/// Where a ray meets a triangle's plane.
#[derive(Clone, Copy, Debug)]
pub struct Hit {
    /// Camera-space z.
    pub depth: f64,
    pub weights: DVec3,
}

/// The least and the greatest value of something, over the rays near a pixel's centre.
#[derive(Clone, Copy, Debug)]
struct Range(f64, f64);

impl Range {
    fn of(values: [f64; 4]) -> Self {
        let [low, high] = [f64::min, f64::max].map(|pick| values.into_iter().reduce(pick).unwrap());
        Self(low, high)
    }

    fn holds(self, value: f32, margin: f64) -> bool {
        (self.0 - margin..=self.1 + margin).contains(&value.into())
    }
}

pub struct Caster {
    /// In camera space.
    triangles: Vec<[DVec3; 3]>,
    camera: Camera,
    camera_from_image: DMat3,
}

impl Caster {
    /// The camera must have a near and a far plane.
    pub fn new(shape: &Shape, camera: &Camera) -> Self {
        let points: Vec<_> =
            shape.points().map(|point| camera.camera_from_world.transform_point3(point)).collect();
        let triangles = shape.triangles.iter().map(|it| it.map(|i| points[i as usize])).collect();
        Self { triangles, camera: camera.clone(), camera_from_image: camera.intrinsics.inverse() }
    }

    /// A ray's origin and direction. Both have whole numbers in z, so that its parameter is depth.
    /// Through a lens the parameter is the range.
    fn ray(&self, pixel: DVec2) -> (DVec3, DVec3) {
        if self.camera.lens.is_some() {
            return (DVec3::ZERO, self.camera.ray(pixel).unwrap_or(DVec3::NAN));
        }
        let point = self.camera_from_image * pixel.extend(1.0);
        match self.camera.projection {
            Projection::Perspective => (DVec3::ZERO, point),
            _ => (point.with_z(0.0), DVec3::Z),
        }
    }

    pub fn meet(&self, triangle: usize, pixel: DVec2) -> Hit {
        meet(self.triangles[triangle], self.ray(pixel))
    }

    pub fn nearest(&self, pixel: DVec2) -> Option<Hit> {
        self.hits(pixel).map(|(_, hit)| hit).min_by(|a, b| a.depth.total_cmp(&b.depth))
    }

    /// Every triangle that the ray meets, with its index.
    pub fn hits(&self, pixel: DVec2) -> impl Iterator<Item = (u32, Hit)> {
        let (ray, range) = (self.ray(pixel), self.camera.near.unwrap()..=self.camera.far.unwrap());
        ((0..).zip(&self.triangles).map(move |(id, &triangle)| (id, meet(triangle, ray)))).filter(
            move |(_, hit)| hit.weights.cmpge(DVec3::ZERO).all() && range.contains(&hit.depth),
        )
    }

    /// Checks a frame's IDs, overdraw, barycentrics and depth. Each must be what some ray within
    /// `slack` pixels of the centre gives; for depth the slack is 1/256 pixel more.
    /// Returns the number of pixels that a triangle surely covers.
    pub fn check(&self, frame: &Frame, planes: &[[f64; 4]], slack: f64) -> usize {
        let (depths, mut covered) = (frame.depth(), 0);
        for (index, [column, row]) in pixels(frame.width(), frame.height()).enumerate() {
            let pixel = DVec2::new(column.into(), row.into());
            let verdicts: Vec<_> = (0..self.triangles.len())
                .map(|it| self.verdict(it, pixel, planes, slack))
                .collect();
            let sure = || verdicts.iter().filter(|it| it.surely_covers);
            let layers = sure().count()..=verdicts.iter().filter(|it| it.may_cover).count();
            let overdraw = frame.overdraw().unwrap()[index] as usize;
            assert!(layers.contains(&overdraw), "overdraw {overdraw} at {pixel}, not {layers:?}");
            covered += usize::from(*layers.start() > 0);

            let (id, weights) = (frame.ids()[index], frame.barycentrics().unwrap()[index]);
            if id == EMPTY {
                assert_eq!((overdraw, depths[index], weights), (0, 0.0, [0.0; 3]), "at {pixel}");
                continue;
            }
            let (winner, depth) = (&verdicts[id as usize], depths[index]);
            assert!(winner.may_cover, "triangle {id} is not at {pixel}");
            assert!(sure().all(|it| winner.depth.0 <= it.depth.1), "{id} is hidden at {pixel}");
            let margin = 1e-6 * f64::from(depth.abs()).max(1.0);
            assert!(winner.depth.holds(depth, margin), "depth {depth} at {pixel}: {winner:?}");
            let close = winner.weights.iter().zip(weights).all(|(range, it)| range.holds(it, 1e-5));
            assert!(close, "weights {weights:?} at {pixel}: {winner:?}");
        }
        covered
    }

    fn verdict(&self, triangle: usize, pixel: DVec2, planes: &[[f64; 4]], slack: f64) -> Verdict {
        // Each quantity is a ratio of linear functions, so its extremes lie at a square's corners.
        let corners = [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)].map(DVec2::from);
        let around = |slack: f64| corners.map(|corner| self.meet(triangle, pixel + slack * corner));
        let (close, wide) = (around(slack), around(slack + 1.0 / 256.0));
        let depth = Range::of(wide.map(|hit| hit.depth));
        if depth.0 < 0.0 && depth.1 > 0.0 && self.camera.projection == Projection::Perspective {
            // The square holds the plane's horizon, where anything can happen.
            let all = Range(f64::NEG_INFINITY, f64::INFINITY);
            return Verdict {
                may_cover: true,
                surely_covers: false,
                depth: all,
                weights: [all; 3],
            };
        }
        let weights = [0, 1, 2].map(|i| Range::of(close.map(|hit| hit.weights[i])));
        let (near, far) = (self.camera.near.unwrap(), self.camera.far.unwrap());
        let mut tests = weights.to_vec();
        tests.extend([Range(depth.0 - near, depth.1 - near), Range(far - depth.1, far - depth.0)]);
        for &plane in planes {
            let world_from_camera = self.camera.camera_from_world.inverse();
            let distance = |at: DVec3| (world_from_camera * at.extend(1.0)).dot(plane.into());
            let distances = DVec3::from(self.triangles[triangle].map(distance));
            tests.push(Range::of(wide.map(|hit| hit.weights.dot(distances))));
        }
        let may_cover = tests.iter().all(|range| range.1 >= 0.0);
        Verdict {
            may_cover,
            surely_covers: tests.iter().all(|range| range.0 > 0.0),
            depth,
            weights,
        }
    }
}

#[derive(Debug)]
struct Verdict {
    may_cover: bool,
    surely_covers: bool,
    depth: Range,
    weights: [Range; 3],
}

pub fn meet([a, b, c]: [DVec3; 3], (origin, direction): (DVec3, DVec3)) -> Hit {
    let (p, q) = (direction.cross(c - a), (origin - a).cross(b - a));
    let solution = DVec3::new(q.dot(c - a), p.dot(origin - a), q.dot(direction)) / p.dot(b - a);
    let [depth, u, v] = solution.to_array();
    Hit { depth, weights: DVec3::new(1.0 - u - v, u, v) }
}
