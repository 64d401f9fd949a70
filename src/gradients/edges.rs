//! The gradient of every visible boundary, after Pidhorskyi et al., "Rasterized Edge Gradients: Handling
//! Discontinuities Differentiably", 2024.
//!
//! A boundary between the neighbouring pixels A and B that moves one pixel towards B changes the loss by
//! `½(∂L/∂A + ∂L/∂B)·(A − B)`. What moves it depends on how far each pixel's surface reaches towards the
//! other pixel:
//!
//! - If they are one surface, or do not overlap, nothing does.
//! - If one ends in front of the other, or beside an empty pixel, its outline does.
//! - Otherwise they intersect, and the seam moves with both planes.
//!
//! The paper tests each centre against the other pixel's triangle. Here the surfaces are followed across
//! their triangles, so that the answer stays right where those are smaller than a pixel.

use glam::DVec3;

use super::camera::CameraGeometry;
use super::rays::{Ray, Rays};
use super::scatter::{scatter, share_pixels, tasks};
use super::walk::{Facet, Reach, Surfaces};
use super::{Geometry, Images, Neighbours, add_to_vertex, triangle_of};
use crate::error::{Result, check_length};

/// How far past the other centre a surface is followed, in pixels. It is more than snapping moves an
/// edge, and tells a surface that goes on from one that ends on that centre.
const OVERSHOOT: f64 = 1.0 / 32.0;
/// Depths that differ by less than this share of their size are one: `f32` vertices cannot do better.
const SAME_DEPTH: f64 = 4.0 * f32::EPSILON as f64;

/// A picture that stays as it is, and whose boundaries give its triangles a gradient: silhouettes,
/// overlaps and intersections. It has no forward pass.
#[derive(Clone, Copy, Debug)]
pub struct EdgeGradients<'a> {
    /// The size of `rast`.
    pub images: Images,
    /// From [`Rasterize`](super::Rasterize) or [`RasterizeCamera`](super::RasterizeCamera).
    pub rast: &'a [[f32; 4]],
    /// The picture, with `channels` values for each pixel.
    pub color: &'a [f32],
    /// The number of values per pixel.
    pub channels: usize,
}

impl EdgeGradients<'_> {
    /// Backpropagates the gradient of the picture to positions in clip space.
    pub fn backward(
        &self,
        geometry: &Geometry<'_>,
        of_color: &[f32],
        of_positions: &mut [[f32; 4]],
    ) -> Result<()> {
        self.backward_along(&self.images, geometry, of_color, of_positions)
    }

    /// Backpropagates the gradient of the picture to points in camera space.
    pub fn backward_through_camera(
        &self,
        geometry: &CameraGeometry<'_>,
        of_color: &[f32],
        of_points: &mut [[f32; 3]],
    ) -> Result<()> {
        let rays = geometry.rays;
        rays.check(&self.images)?;
        rays.back_to_points(of_points, |of_positions| {
            geometry.in_clip_space(|it| self.backward_along(rays, &it, of_color, of_positions))
        })
    }

    fn backward_along(
        &self,
        rays: &impl Rays,
        geometry: &Geometry<'_>,
        of_color: &[f32],
        of_positions: &mut [[f32; 4]],
    ) -> Result<()> {
        let Self { images, rast, color, channels } = *self;
        geometry.validate(&images)?;
        check_length("pixels in rast", images.pixels(), rast.len())?;
        check_length("values of color", rast.len().saturating_mul(channels), color.len())?;
        check_length("values in the gradient of color", color.len(), of_color.len())?;
        check_length("gradients of pos", geometry.positions.len(), of_positions.len())?;
        let neighbours = &Neighbours::by_position(geometry);
        let target = of_positions.as_flattened_mut();
        let each = share_pixels(rast.len(), images.width, 4, target.len());
        scatter(target, tasks(rast.len(), each, 0..), |(pixels, _), sums: &mut [f64]| {
            for first in pixels.step_by(images.width) {
                let (image, row) = (first / images.area(), first % images.area() / images.width);
                let surfaces = Surfaces { geometry, neighbours, image };
                let below = if row + 1 < images.height { images.width } else { 0 };
                // Each pixel is paired with the next in its row, and with the one under it.
                for (axis, stride, count) in [(0, 1, images.width - 1), (1, images.width, below)] {
                    for (column, a) in (first..first + count).enumerate() {
                        let b = a + stride;
                        let weight = if rast[a][3] == rast[b][3] {
                            0.0
                        } else {
                            self.weight(of_color, a, b)
                        };
                        if weight == 0.0 {
                            continue;
                        }
                        let shown =
                            |pixel: usize| triangle_of(&rast[pixel], geometry.triangles.len());
                        let rays = [rays.ray(column, row), rays.ray(column + 1 - axis, row + axis)];
                        Pair { surfaces, rays, axis, weight }.add([shown(a)?, shown(b)?], sums);
                    }
                }
            }
            Ok(())
        })
    }

    /// The change of the loss as the boundary between two pixels moves one pixel from `a` to `b`.
    #[inline]
    fn weight(&self, of_color: &[f32], a: usize, b: usize) -> f64 {
        let values = |list, pixel: usize| {
            <[f32]>::iter(list).skip(pixel * self.channels).take(self.channels)
        };
        let gradients = values(of_color, a).zip(values(of_color, b)).map(|(a, b)| a + b);
        let contrasts = values(self.color, a).zip(values(self.color, b)).map(|(a, b)| a - b);
        0.5 * gradients.zip(contrasts).map(|(a, b)| f64::from(a) * f64::from(b)).sum::<f64>()
    }
}

/// Two neighbouring pixels with different IDs. A share of 0 is at the first centre, and 1 at the second.
struct Pair<'a> {
    surfaces: Surfaces<'a>,
    rays: [Ray; 2],
    /// 0 if they lie side by side, and 1 if the second is in the next row.
    axis: usize,
    weight: f64,
}

impl Pair<'_> {
    /// Adds the gradient of the boundary between the pixels, which show these triangles.
    fn add(&self, shown: [Option<usize>; 2], sums: &mut [f64]) {
        // Where a lens has no ray, the picture ends and no surface does.
        if !(self.rays[0].at.is_finite() && self.rays[1].at.is_finite()) {
            return;
        }
        match shown {
            [Some(a), Some(b)] => _ = self.add_between([a, b], sums),
            [Some(triangle), None] | [None, Some(triangle)] => {
                // Snapping moves an edge that runs along the way by much more than `OVERSHOOT`. Without
                // any outline, the near or the far plane has cut the surface.
                let reach = self.walk(usize::from(shown[0].is_none()), triangle, 2.0, None);
                reach.filter(|it| it.is_outline).inspect(|it| self.add_outline(it, sums));
            }
            [None, None] => {}
        }
    }

    /// `None` if there is no boundary between the two triangles.
    fn add_between(&self, triangles: [usize; 2], sums: &mut [f64]) -> Option<()> {
        let reach = |side: usize| {
            self.walk(side, triangles[side], 1.0 + OVERSHOOT, Some(triangles[1 - side]))
        };
        let reaches = [reach(0)?, reach(1)?];
        // Both surfaces lie under the shares from `start` to `end`.
        let [end, start] = reaches.map(|it| it.share);
        if end - start < OVERSHOOT / 2.0 {
            return None;
        }
        let facet_at = |side: usize, share: f64| {
            Some(self.walk(side, triangles[side], [share, 1.0 - share][side], None)?.facet)
        };
        // How far the second surface is behind the first, and what counts as no distance.
        let gap_at = |share: f64| {
            let ray = self.ray_at(share).at;
            let depth = |side| Some(self.surfaces.depth_plane(&facet_at(side, share)?).dot(ray));
            let depths = [depth(0)?, depth(1)?];
            Some((depths[1] - depths[0], SAME_DEPTH * depths[0].abs()))
        };
        let shares = [end.clamp(0.0, 1.0), start.clamp(0.0, 1.0)];
        let gaps = [gap_at(shares[0])?, gap_at(shares[1])?];
        for (side, sign) in [(0, 1.0), (1, -1.0)] {
            let (gap, slack) = gaps[side];
            if reaches[side].is_outline && sign * gap >= -slack {
                self.add_outline(&reaches[side], sums);
                return Some(());
            }
        }
        // At a seam the gap falls through zero. It does not between surfaces that coincide.
        let [(at_end, slack), (at_start, _)] = gaps;
        let fall = Some(at_start - at_end).filter(|&fall| fall > slack)?;
        let share = shares[1] + (shares[0] - shares[1]) * (at_start / fall).clamp(0.0, 1.0);
        self.add_seam([facet_at(0, share)?, facet_at(1, share)?], share, sums);
        Some(())
    }

    /// Walks from one side's centre towards the other. The result's share counts from the first centre.
    #[inline]
    fn walk(&self, side: usize, start: usize, limit: f64, goal: Option<usize>) -> Option<Reach> {
        let reach =
            self.surfaces.walk(start, [self.rays[side].at, self.rays[1 - side].at], limit, goal)?;
        Some(Reach { share: [reach.share, 1.0 - reach.share][side], ..reach })
    }

    fn ray_at(&self, share: f64) -> Ray {
        let [a, b] = self.rays;
        Ray {
            at: a.at.lerp(b.at, share),
            steps: [0, 1].map(|way| a.steps[way].lerp(b.steps[way], share)),
        }
    }

    /// The boundary moves as the outline's own point does on screen.
    fn add_outline(&self, Reach { share, facet, .. }: &Reach, sums: &mut [f64]) {
        let Ray { at, steps } = self.ray_at(share.clamp(0.0, 1.0));
        // The ray is this sum of the three points. A change of that sum moves the pixel by its part
        // along the pixel's step, in the basis of the two steps and the ray.
        let amounts = facet.rows.map(|row| row.dot(at).max(0.0));
        let across = steps[1 - self.axis].cross(at);
        let gradient = across * (self.weight / across.dot(steps[self.axis]));
        // Snapping may have put the ray beside a thin triangle, where the amounts grow without bound.
        let nearest: DVec3 = (0..3).map(|corner| facet.points[corner] * amounts[corner]).sum();
        let scale = at.length() / nearest.length();
        for (vertex, amount) in facet.vertices.into_iter().zip(amounts) {
            add_to_vertex(sums, vertex, gradient * (amount * scale));
        }
    }

    /// The seam is where the difference `g` of the two depths is zero, so it moves by `−δg / |∇g|` along
    /// its normal. Pairs in rows and pairs in columns each take their own part of that motion.
    fn add_seam(&self, facets: [Facet; 2], share: f64, sums: &mut [f64]) {
        let Ray { at, steps } = self.ray_at(share);
        let planes = facets.each_ref().map(|facet| self.surfaces.depth_plane(facet));
        let slopes = steps.map(|step| (planes[0] - planes[1]).dot(step));
        let of_gap =
            -self.weight * slopes[self.axis] / (slopes[0] * slopes[0] + slopes[1] * slopes[1]);
        for ((facet, plane), sign) in facets.iter().zip(planes).zip([1.0, -1.0]) {
            for (vertex, row) in facet.vertices.into_iter().zip(facet.rows) {
                // A depth is `z · M⁻¹ ray`, whose change with a point is `−plane` times its amount.
                let of_z = sign * of_gap * row.dot(at);
                if of_z.is_finite() {
                    sums[4 * vertex + 2] += of_z;
                    add_to_vertex(sums, vertex, -plane * of_z);
                }
            }
        }
    }
}
