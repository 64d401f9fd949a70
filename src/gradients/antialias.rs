//! Blends colours across silhouettes, which gives visibility a gradient.

use glam::DVec3;
use rayon::prelude::*;

use super::scatter::{scatter, tasks};
use super::{
    Geometry, Images, Neighbours, TASK_PIXELS, add_to_vertex, check_optional, edges_of, triangle_of,
};
use crate::error::{Result, check_length};

/// The tolerance in pixels for a crossing just past a pixel's centre. Snapping moves a crossing by
/// up to 1/256 pixel.
const SLACK: f64 = 1.0 / 128.0;

/// Finds the silhouette edges that pass between two neighbouring pixel centres.
///
/// Of two pixels with different IDs it takes the nearer one's triangle. An edge is a silhouette
/// unless a neighbour on it lies on its other side on screen. Pixels side by side take edges that
/// are steeper than 45°, and pixels above each other the rest.
#[derive(Clone, Copy, Debug)]
pub struct Antialias<'a> {
    /// The triangles that were rasterized.
    pub geometry: Geometry<'a>,
    /// The adjacency of `geometry`'s triangles.
    pub neighbours: &'a Neighbours,
    /// The size of `rast`.
    pub images: Images,
    /// From [`Rasterize`](super::Rasterize).
    pub rast: &'a [[f32; 4]],
}

#[derive(Clone, Copy, Debug)]
struct Crossing {
    /// The pixel of the edge's triangle, and the other one.
    pixels: [usize; 2],
    /// The crossing's offset from the midpoint of the two centres, towards the second: −½ to ½
    /// pixel.
    past_middle: f32,
    vertices: [usize; 2],
    /// The change of `past_middle` with each vertex's x, y and w.
    slopes: [DVec3; 2],
}

impl Crossing {
    /// The pixel that the crossing lies in.
    fn target(&self) -> usize {
        self.pixels[usize::from(self.past_middle > 0.0)]
    }
}

/// The silhouettes of a batch of images, from [`Antialias::crossings`].
#[derive(Clone, Debug)]
pub struct Crossings {
    list: Vec<Crossing>,
    pixels: usize,
    positions: usize,
}

impl Antialias<'_> {
    /// Finds the crossings. They can be reused for any number of colour images, forwards and
    /// backwards.
    pub fn crossings(&self) -> Result<Crossings> {
        let Self { geometry, images, rast, .. } = self;
        geometry.validate(images)?;
        check_length("pixels in rast", images.pixels(), rast.len())?;
        self.neighbours.check(geometry.triangles)?;
        let width = images.width;
        let find = |(pixels, _): (std::ops::Range<usize>, _)| {
            let mut list = Vec::new();
            for first in pixels.step_by(width) {
                let (image, row) = (first / images.area(), first % images.area() / width);
                for (column, pixel) in (first..first + width).enumerate() {
                    triangle_of(&rast[pixel], geometry.triangles.len())?;
                    let differs = |other: usize| rast[other][3] != rast[pixel][3];
                    if column + 1 < width && differs(pixel + 1) {
                        let centres = [column, column + 1].map(|column| images.centre(column, row));
                        list.extend(self.crossing(image, [pixel, pixel + 1], centres)?);
                    }
                    if row + 1 < images.height && differs(pixel + width) {
                        let centres = [row, row + 1].map(|row| images.centre(column, row));
                        list.extend(self.crossing(image, [pixel, pixel + width], centres)?);
                    }
                }
            }
            Ok(list)
        };
        let lists: Vec<Result<_>> =
            tasks(rast.len(), images.task_pixels(), 0..).into_par_iter().map(find).collect();
        let list = lists.into_iter().collect::<Result<Vec<_>>>()?.concat();
        Ok(Crossings { list, pixels: rast.len(), positions: geometry.positions.len() })
    }

    /// The silhouette crossing between two pixels, if any. The arithmetic is homogeneous, so it
    /// holds for triangles that pass behind the eye too.
    #[inline]
    fn crossing(
        &self,
        image: usize,
        mut pixels: [usize; 2],
        mut centres: [DVec3; 2],
    ) -> Result<Option<Crossing>> {
        let (geometry, [first, second]) = (&self.geometry, pixels.map(|pixel| self.rast[pixel]));
        if first[3] == 0.0 || second[3] != 0.0 && second[2] <= first[2] {
            pixels.reverse();
            centres.reverse();
        }
        let Some(triangle) = triangle_of(&self.rast[pixels[0]], geometry.triangles.len())? else {
            return Ok(None);
        };
        let first_vertex = geometry.first_vertex(image);
        let vertices = geometry.triangles[triangle].map(|vertex| first_vertex + vertex as usize);
        let points = vertices.map(|vertex| geometry.point(vertex));
        let (edges, way) = (edges_of(points), centres[1] - centres[0]);
        let inside = edges[0].dot(points[0]);
        // The first edge through which the segment to the other centre leaves the triangle.
        let leaving = (0..3).filter(|&corner| edges[corner].dot(way) * inside < 0.0);
        let places =
            leaving.map(|corner| (-edges[corner].dot(centres[0]) / edges[corner].dot(way), corner));
        let Some((place, corner)) = places.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(None);
        };

        let normal = (edges[corner] * self.images.steps()).abs();
        let (from, to) = ((corner + 1) % 3, (corner + 2) % 3);
        // A degenerate neighbour has its third vertex on an end of the edge. Rule that out first,
        // or rounding would decide its side.
        let is_beyond = |&vertex: &u32| {
            let third = geometry.point(first_vertex + vertex as usize);
            third != points[from] && third != points[to] && edges[corner].dot(third) * inside < 0.0
        };
        if !(-SLACK..=1.0 + SLACK).contains(&place)
            || (normal.x > normal.y) != (way.y == 0.0)
            || self.neighbours.opposite(triangle, corner).iter().any(is_beyond)
        {
            return Ok(None);
        }
        let of_edge = (centres[0] + place * way) / -edges[corner].dot(way);
        Ok(Some(Crossing {
            pixels,
            past_middle: (place.clamp(0.0, 1.0) - 0.5) as f32,
            vertices: [vertices[from], vertices[to]],
            slopes: [points[to].cross(of_edge), of_edge.cross(points[from])],
        }))
    }
}

impl Crossings {
    /// The number of channels of a colour image that holds `values` floats.
    fn channels(&self, values: usize) -> Result<usize> {
        let channels = values.checked_div(self.pixels).unwrap_or(0);
        check_length("values of color", channels * self.pixels, values).map(|()| channels)
    }

    /// Blends each pixel that holds a crossing with its neighbour across the edge, by the covered
    /// fraction.
    pub fn forward(&self, color: &[f32], blended: &mut [f32]) -> Result<()> {
        let channels = self.channels(color.len())?;
        check_length("antialiased values", color.len(), blended.len())?;
        copy(color, blended);
        for crossing in &self.list {
            let [own, other] = crossing.pixels.map(|pixel| &color[pixel * channels..][..channels]);
            for (at, value) in
                blended[crossing.target() * channels..][..channels].iter_mut().enumerate()
            {
                *value += crossing.past_middle * (own[at] - other[at]);
            }
        }
        Ok(())
    }

    /// Backpropagates the gradient of the blended image to `color` and to the positions. The
    /// positions' gradient is multiplied by `boost`.
    pub fn backward(
        &self,
        color: &[f32],
        of_blended: &[f32],
        boost: f32,
        of_color: &mut [f32],
        of_positions: &mut [[f32; 4]],
    ) -> Result<()> {
        let channels = self.channels(color.len())?;
        check_length("gradients of the antialiased values", color.len(), of_blended.len())?;
        check_optional("gradients of color", color.len(), of_color.len())?;
        check_optional("gradients of pos", self.positions, of_positions.len())?;
        copy(of_blended, of_color);
        scatter(of_positions.as_flattened_mut(), vec![of_color], |of_color, sums: &mut [f64]| {
            for crossing in &self.list {
                let ([own, other], mut of_place) =
                    (crossing.pixels.map(|pixel| pixel * channels), 0.0);
                for (at, &gradient) in
                    of_blended[crossing.target() * channels..][..channels].iter().enumerate()
                {
                    of_place += f64::from(gradient * (color[own + at] - color[other + at]));
                    if !of_color.is_empty() {
                        of_color[own + at] += crossing.past_middle * gradient;
                        of_color[other + at] -= crossing.past_middle * gradient;
                    }
                }
                if !sums.is_empty() {
                    for (vertex, slope) in crossing.vertices.into_iter().zip(crossing.slopes) {
                        add_to_vertex(sums, vertex, slope * (of_place * f64::from(boost)));
                    }
                }
            }
            Ok(())
        })
    }
}

fn copy(from: &[f32], to: &mut [f32]) {
    let parts = to.par_chunks_mut(4 * TASK_PIXELS).zip(from.par_chunks(4 * TASK_PIXELS));
    parts.for_each(|(to, from)| to.copy_from_slice(from));
}
