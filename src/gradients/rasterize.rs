//! Visibility from the exact rasterizer, and barycentrics from the unsnapped vertices.

use std::ops::Range;

use glam::DVec3;

use super::rays::{Ray, Rays};
use super::scatter::{run, scatter, share_pixels, tasks};
use super::{Geometry, Images, add_to_vertex, check_optional, edges_of, parts, triangle_of};
use crate::error::{Error, Result, check_length};
use crate::frame::{EMPTY, Frame};
use crate::options::Options;
use crate::renderer::Renderer;
use crate::scene::{DepthRange, Triangles, YAxis};

/// Finds the nearest triangle at each pixel. No face is culled, and ties go to the edges on the side
/// of row 0 and column 0.
///
/// A pixel of `rast` is `(u, v, z/w, ID + 1)`, or zero where it is empty. `u` and `v` weight
/// vertices 0 and 1. A pixel of `rast_db` is `(du/dX, du/dY, dv/dX, dv/dY)`, per pixel.
#[derive(Clone, Copy, Debug)]
pub struct Rasterize<'a> {
    /// The triangles to draw.
    pub geometry: Geometry<'a>,
    /// For each image, the first of its triangles and their number. `None` draws all in each.
    pub ranges: Option<&'a [[u32; 2]]>,
    /// The number and size of the images.
    pub images: Images,
}

/// A triangle of one image.
#[derive(Clone, Copy)]
pub(super) struct Triangle {
    index: usize,
    vertices: [usize; 3],
    points: [DVec3; 3],
    z: DVec3,
    edges: [DVec3; 3],
    /// The sum of `edges`.
    total: DVec3,
}

impl Triangle {
    pub(super) fn new(geometry: &Geometry<'_>, image: usize, index: usize) -> Self {
        let vertices =
            geometry.triangles[index].map(|it| geometry.first_vertex(image) + it as usize);
        let points = vertices.map(|vertex| geometry.point(vertex));
        let z = DVec3::from(vertices.map(|vertex| geometry.positions[vertex][2].into()));
        let edges = edges_of(points);
        Self { index, vertices, points, z, edges, total: edges.iter().sum() }
    }

    /// The barycentrics at a pixel's centre, and the reciprocal of their unnormalized sum. Snapping
    /// may leave the centre just outside the triangle. The reciprocal is zero, which stops
    /// gradients, if a weight is under −1 or not finite.
    #[inline(always)]
    fn weights(&self, centre: DVec3) -> (DVec3, f64) {
        let [p, q, r] = self.edges;
        let scale = self.total.dot(centre).recip();
        let weights = DVec3::new(p.dot(centre), q.dot(centre), r.dot(centre)) * scale;
        match weights.cmpge(DVec3::NEG_ONE).all() && scale.is_finite() {
            true => (weights, scale),
            false if weights.is_finite() => (weights, 0.0),
            false => (DVec3::splat(1.0 / 3.0), 0.0),
        }
    }

    /// `u`, `v` and the depth of [`Rays::depth_axis`], clamped to the triangle.
    #[inline(always)]
    fn clamped(&self, mut weights: DVec3, depth_axis: Option<usize>) -> DVec3 {
        if weights.min_element() < 0.0 {
            weights = weights.max(DVec3::ZERO) / weights.max(DVec3::ZERO).element_sum();
        }
        if let Some(axis) = depth_axis {
            return weights.with_z(weights.dot(self.along(axis)));
        }
        let depth = weights.dot(self.z) / weights.dot(self.along(3));
        weights.with_z(if depth.is_nan() { 0.0 } else { depth.clamp(-1.0, 1.0) })
    }

    /// A coordinate of the three positions, which is their z or their w.
    #[inline(always)]
    fn along(&self, axis: usize) -> DVec3 {
        if axis == 2 { self.z } else { DVec3::from(self.points.map(|point| point.z)) }
    }

    pub(super) fn depth(&self, centre: DVec3) -> f64 {
        self.clamped(self.weights(centre).0, None).z
    }

    /// Adds to the gradient of one coordinate of each position, unless `scale` stops gradients.
    fn add_along(&self, axis: usize, gradients: DVec3, scale: f64, sums: &mut [f64]) {
        if scale != 0.0 && gradients.is_finite() {
            (0..3).for_each(|corner| sums[4 * self.vertices[corner] + axis] += gradients[corner]);
        }
    }

    /// Backpropagates the gradients of the first two edges and of `total` to the vertices.
    fn add_gradient(&self, [first, second, total]: [DVec3; 3], sums: &mut [f64]) {
        let of_edges = [first + total, second + total, total];
        for corner in 0..3 {
            let (next, last) = ((corner + 1) % 3, (corner + 2) % 3);
            let gradient =
                self.points[next].cross(of_edges[last]) + of_edges[next].cross(self.points[last]);
            add_to_vertex(sums, self.vertices[corner], gradient);
        }
    }
}

impl Rasterize<'_> {
    /// Draws the nearest surface.
    pub fn forward(
        &self,
        renderer: &mut Renderer,
        rast: &mut [[f32; 4]],
        rast_db: &mut [[f32; 4]],
    ) -> Result<()> {
        let mut frame = Frame::default();
        self.for_each_image(rast, rast_db, |image, rast, rast_db| {
            let first = self.draw(renderer, image, 0, &mut frame)?;
            renderer
                .install(|| self.resolve(&self.images, image, (frame.ids(), first), rast, rast_db))
        })
    }

    /// Backpropagates the gradients of `rast` and `rast_db` to the positions, whose z gets none.
    /// The derivatives are those of `u` and `v` before clamping.
    pub fn backward(
        &self,
        rast: &[[f32; 4]],
        of_rast: &[[f32; 4]],
        of_rast_db: &[[f32; 4]],
        of_positions: &mut [[f32; 4]],
    ) -> Result<()> {
        self.backward_along(&self.images, [rast, of_rast, of_rast_db], of_positions)
    }

    pub(super) fn backward_along(
        &self,
        rays: &impl Rays,
        [rast, of_rast, of_rast_db]: [&[[f32; 4]]; 3],
        of_positions: &mut [[f32; 4]],
    ) -> Result<()> {
        let Self { geometry, images, .. } = self;
        self.validate(rast.len())?;
        check_optional("pixels in the gradient of rast", rast.len(), of_rast.len())?;
        check_optional("pixels in the gradient of rast_db", rast.len(), of_rast_db.len())?;
        check_length("gradients of pos", geometry.positions.len(), of_positions.len())?;
        let target = of_positions.as_flattened_mut();
        let each = share_pixels(rast.len(), images.width, 4, target.len());
        scatter(target, tasks(rast.len(), each, 0..), |(pixels, _), sums: &mut [f64]| {
            for first in pixels.step_by(images.width) {
                let (image, row) = (first / images.area(), first % images.area() / images.width);
                let mut column = 0;
                for run in rast[first..][..images.width].chunk_by(|a, b| a[3] == b[3]) {
                    let columns = column..column + run.len();
                    column = columns.end;
                    let Some(index) = triangle_of(&run[0], geometry.triangles.len())? else {
                        continue;
                    };
                    let (triangle, mut of_edges) =
                        (Triangle::new(geometry, image, index), [DVec3::ZERO; 3]);
                    let Triangle { edges, total, .. } = triangle;
                    for column in columns {
                        let read = |list: &[[f32; 4]]| {
                            list.get(first + column).map_or([0.0; 4], |it| it.map(f64::from))
                        };
                        let ([mut of_u, mut of_v, of_depth, _], [ux, uy, vx, vy]) =
                            (read(of_rast), read(of_rast_db));
                        let Ray { at: centre, steps: [right, down] } = rays.ray(column, row);
                        let (weights @ DVec3 { x: u, y: v, .. }, scale) = triangle.weights(centre);
                        if let Some(axis) = rays.depth_axis().filter(|_| of_depth != 0.0) {
                            let depths = triangle.along(axis);
                            of_u += of_depth * (depths.x - depths.z);
                            of_v += of_depth * (depths.y - depths.z);
                            triangle.add_along(axis, weights * of_depth, scale, sums);
                        }
                        // u = e·c / t·c, and its slope is (e − u·t) / t·c.
                        let (of_du, of_dv) =
                            ((right * ux + down * uy) * scale, (right * vx + down * vy) * scale);
                        let (of_u, of_v) = (of_u - of_du.dot(total), of_v - of_dv.dot(total));
                        let slopes =
                            of_du.dot(edges[0] - u * total) + of_dv.dot(edges[1] - v * total);
                        of_edges[0] += of_du + centre * (of_u * scale);
                        of_edges[1] += of_dv + centre * (of_v * scale);
                        of_edges[2] -= u * of_du
                            + v * of_dv
                            + centre * ((of_u * u + of_v * v + slopes) * scale);
                    }
                    triangle.add_gradient(of_edges, sums);
                }
            }
            Ok(())
        })
    }

    fn validate(&self, pixels: usize) -> Result<()> {
        self.geometry.validate(&self.images)?;
        check_length("pixels in rast", self.images.pixels(), pixels)?;
        let (Some(ranges), triangles) = (self.ranges, self.geometry.triangles.len()) else {
            return Ok(());
        };
        check_length("ranges", self.images.count, ranges.len())?;
        match ranges.iter().position(|&[first, count]| first as usize + count as usize > triangles)
        {
            Some(at) => Err(Error::InvalidValue(format!(
                "ranges[{at}] is {:?}, but tri has only {triangles} triangles",
                ranges[at].map(u32::cast_signed)
            ))),
            None => Ok(()),
        }
    }

    pub(super) fn for_each_image(
        &self,
        rast: &mut [[f32; 4]],
        rast_db: &mut [[f32; 4]],
        mut draw: impl FnMut(usize, &mut [[f32; 4]], &mut [[f32; 4]]) -> Result<()>,
    ) -> Result<()> {
        self.validate(rast.len())?;
        check_optional("pixels in rast_db", rast.len(), rast_db.len())?;
        let area = self.images.area().max(1);
        let images = rast.chunks_mut(area).zip(parts(rast_db, area, 1));
        images.enumerate().try_for_each(|(image, (rast, rast_db))| draw(image, rast, rast_db))
    }

    /// Rasterizes one layer of one image. Returns the triangle that the frame's IDs count from.
    pub(super) fn draw(
        &self,
        renderer: &mut Renderer,
        image: usize,
        layer: u32,
        frame: &mut Frame,
    ) -> Result<u32> {
        let Self { geometry, images, .. } = self;
        let [first, count] =
            self.ranges.map_or([0, geometry.triangles.len() as u32], |it| it[image]);
        let positions = &geometry.positions[geometry.first_vertex(image)..][..geometry.vertices];
        let mut triangles =
            Triangles::new(positions, &geometry.triangles[first as usize..][..count as usize]);
        (triangles.depth_range, triangles.y_axis) = (DepthRange::MinusOneToOne, YAxis::Down);
        let [width, height] =
            [images.width, images.height].map(|it| it.try_into().unwrap_or(u32::MAX));
        let options = Options { layer, ..Options::new(width, height) };
        renderer.rasterize_into(&triangles, &options, frame).map(|()| first)
    }

    /// Fills an image from its IDs, which count from the triangle `first_id`.
    pub(super) fn resolve(
        &self,
        rays: &impl Rays,
        image: usize,
        (ids, first_id): (&[u32], u32),
        rast: &mut [[f32; 4]],
        rast_db: &mut [[f32; 4]],
    ) -> Result<()> {
        let (images, each) = (&self.images, self.images.task_pixels());
        let outputs = parts(rast, each, 1).zip(parts(rast_db, each, 1));
        run(tasks(ids.len(), each, outputs), |(pixels, (rast, rast_db)): (Range<usize>, _)| {
            let mut last = None::<Triangle>;
            rast.fill([0.0; 4]);
            rast_db.fill([0.0; 4]);
            for (down, ids) in ids[pixels.clone()].chunks(images.width).enumerate() {
                let row = pixels.start / images.width + down;
                for (column, &id) in ids.iter().enumerate().filter(|&(_, &id)| id != EMPTY) {
                    let (index, pixel) = ((first_id + id) as usize, down * images.width + column);
                    let triangle = match &last {
                        Some(triangle) if triangle.index == index => triangle,
                        _ => last.insert(Triangle::new(&self.geometry, image, index)),
                    };
                    let Ray { at, steps } = rays.ray(column, row);
                    let (weights, scale) = triangle.weights(at);
                    rast[pixel] = triangle
                        .clamped(weights, rays.depth_axis())
                        .as_vec3()
                        .extend((index + 1) as f32)
                        .into();
                    if let Some(slot) = rast_db.get_mut(pixel) {
                        let slope = |i: usize, way: usize| {
                            let rise = triangle.edges[i] - weights[i] * triangle.total;
                            (rise.dot(steps[way]) * scale) as f32
                        };
                        *slot = [slope(0, 0), slope(0, 1), slope(1, 0), slope(1, 1)];
                    }
                }
            }
            Ok(())
        })
    }
}
