//! Differentiable rendering on slices, after Laine et al., "Modular Primitives for High-Performance
//! Differentiable Rendering", 2020.
//!
//! [`Rasterize`], [`RasterizeCamera`], [`Project`], [`Interpolate`], [`Sample`], [`Antialias`] and
//! [`EdgeGradients`] each hold an operation's inputs.
//! `forward` writes its outputs, and `backward` the gradients of its inputs, to slices of the
//! caller's. An empty slice is an output that is not wanted, or a gradient that is zero. All results
//! have the same bits at any number of threads.
//!
//! ```
//! use adjugate::gradients::{Geometry, Images, Rasterize};
//! use adjugate::{Config, Renderer};
//!
//! let positions = [[-0.8, -0.8, 0.0, 1.0], [0.8, -0.8, 0.0, 1.0], [-0.8, 0.8, 0.0, 1.0]];
//! let geometry = Geometry { positions: &positions, vertices: 3, triangles: &[[0, 1, 2]] };
//! let images = Images { count: 1, height: 256, width: 256 };
//! let rasterize = Rasterize { geometry, ranges: None, images };
//!
//! let mut rast = vec![[0.0; 4]; images.pixels()];
//! rasterize.forward(&mut Renderer::new(&Config::default())?, &mut rast, &mut [])?;
//! assert_eq!(rast.iter().filter(|pixel| pixel[3] == 1.0).count(), 20_706);
//!
//! // The gradient of the sum of u.
//! let (of_rast, mut of_positions) = (vec![[1.0, 0.0, 0.0, 0.0]; rast.len()], [[0.0; 4]; 3]);
//! rasterize.backward(&rast, &of_rast, &[], &mut of_positions)?;
//! assert!(of_positions[0][0] > 0.0);
//! # Ok::<(), adjugate::Error>(())
//! ```

mod antialias;
mod blend;
mod camera;
mod cube;
mod edges;
mod interpolate;
mod level;
mod lookup;
mod mipmaps;
mod peel;
mod rasterize;
mod rays;
mod sample;
mod scatter;
mod taps;
mod topology;
mod walk;

use glam::{DVec3, Vec4, Vec4Swizzles};

pub use self::antialias::{Antialias, Crossings};
pub use self::camera::{CameraGeometry, Project, RasterizeCamera};
pub use self::edges::EdgeGradients;
pub use self::interpolate::{Interpolate, InterpolateGradients};
pub use self::mipmaps::Pyramid;
pub use self::peel::Peeler;
pub use self::rasterize::Rasterize;
pub use self::rays::CameraRays;
pub use self::sample::{Boundary, Filtering, Sample, SampleGradients};
pub use self::topology::Neighbours;
use crate::error::{Error, Result, check_length, check_limit};

/// IDs are stored as `f32`, which holds every integer up to 2^24.
const MAX_TRIANGLES: u64 = 1 << 24;
/// The pixels that a thread takes at a time.
const TASK_PIXELS: usize = 1 << 13;

/// The size of a batch of images. Their pixels lie image by image and row by row, and row 0 is at
/// y = −1, or through a camera at the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Images {
    /// The number of images.
    pub count: usize,
    /// The height of each image.
    pub height: usize,
    /// The width of each image.
    pub width: usize,
}

impl Images {
    /// The number of pixels in all images together.
    pub fn pixels(&self) -> usize {
        self.count.saturating_mul(self.area())
    }

    fn area(&self) -> usize {
        self.height.saturating_mul(self.width)
    }

    /// The change of clip-space x and y per pixel.
    fn steps(&self) -> DVec3 {
        DVec3::new(2.0 / self.width as f64, 2.0 / self.height as f64, 0.0)
    }

    /// A pixel's centre as clip-space x, y and w.
    #[inline(always)]
    fn centre(&self, column: usize, row: usize) -> DVec3 {
        DVec3::new(column as f64 + 0.5, row as f64 + 0.5, 0.0) * self.steps()
            + DVec3::new(-1.0, -1.0, 1.0)
    }

    /// [`TASK_PIXELS`], rounded up to whole rows.
    fn task_pixels(&self) -> usize {
        TASK_PIXELS.next_multiple_of(self.width.max(1))
    }
}

/// Triangles in OpenGL's clip space, where z/w runs from −1 to 1.
#[derive(Clone, Copy, Debug)]
pub struct Geometry<'a> {
    /// One list of vertices that all images share, or a list for each.
    pub positions: &'a [[f32; 4]],
    /// The number of vertices in a list.
    pub vertices: usize,
    /// Indices into a list.
    pub triangles: &'a [[u32; 3]],
}

impl Geometry<'_> {
    fn validate(&self, images: &Images) -> Result<()> {
        check_lists("values of pos", self.positions.len(), self.vertices, images)?;
        check_triangles(self.triangles, self.vertices)
    }

    /// The index of an image's first vertex in `positions`.
    #[inline(always)]
    fn first_vertex(&self, image: usize) -> usize {
        if self.positions.len() == self.vertices { 0 } else { image * self.vertices }
    }

    /// A vertex's clip-space x, y and w.
    #[inline(always)]
    fn point(&self, vertex: usize) -> DVec3 {
        Vec4::from(self.positions[vertex]).xyw().as_dvec3()
    }
}

/// The rows of the adjugate: each edge's function, opposite its vertex.
#[inline(always)]
fn edges_of([p, q, r]: [DVec3; 3]) -> [DVec3; 3] {
    [q.cross(r), r.cross(p), p.cross(q)]
}

/// Adds to the gradient of a vertex's x, y and w, unless that is not finite.
#[inline(always)]
fn add_to_vertex(sums: &mut [f64], vertex: usize, gradient: DVec3) {
    if gradient.is_finite() {
        let sums = &mut sums[4 * vertex..][..4];
        (sums[0], sums[1], sums[3]) =
            (sums[0] + gradient.x, sums[1] + gradient.y, sums[3] + gradient.z);
    }
}

/// There must be one list of `each` values, or one for each image.
fn check_lists(what: &'static str, found: usize, each: usize, images: &Images) -> Result<()> {
    if found == each {
        Ok(())
    } else {
        check_length(what, each.saturating_mul(images.count), found)
    }
}

/// Checks the length of a list that may be left empty.
fn check_optional(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if found == 0 { Ok(()) } else { check_length(what, expected, found) }
}

fn check_triangles(triangles: &[[u32; 3]], vertices: usize) -> Result<()> {
    check_limit("the number of triangles in tri", triangles.len() as u64, MAX_TRIANGLES)?;
    match triangles.iter().position(|corners| corners.iter().any(|&it| it as usize >= vertices)) {
        Some(at) => Err(Error::InvalidValue(format!(
            "tri[{at}] is {:?}, but there are only {vertices} vertices",
            triangles[at].map(u32::cast_signed)
        ))),
        None => Ok(()),
    }
}

/// The triangle that a pixel of `rast` shows, if any. Callers may edit `rast`, so each use checks
/// the ID.
#[inline(always)]
fn triangle_of(pixel: &[f32; 4], triangles: usize) -> Result<Option<usize>> {
    #[cold]
    fn refuse(id: f32, triangles: usize) -> Error {
        Error::InvalidValue(format!(
            "rast holds the ID {id}, which must be a whole number from 0 to the {triangles} triangles of tri"
        ))
    }
    let id = pixel[3] as u32;
    match id as f32 == pixel[3] && id as usize <= triangles {
        true => Ok((id as usize).checked_sub(1)),
        false => Err(refuse(pixel[3], triangles)),
    }
}

/// Splits a list into chunks of `pixels · per_pixel` values. An empty list gives empty chunks.
fn parts<T>(list: &mut [T], pixels: usize, per_pixel: usize) -> impl Iterator<Item = &mut [T]> {
    list.chunks_mut((pixels * per_pixel).max(1)).chain(std::iter::repeat_with(Default::default))
}

/// Compiles `$body` for each of the usual numbers of channels, so that its loops over them become
/// vector operations.
macro_rules! with_channels {
    ($count:expr, $channels:ident => $body:expr) => {
        match $count {
            1 => with_channels!(@ 1, $channels => $body),
            2 => with_channels!(@ 2, $channels => $body),
            3 => with_channels!(@ 3, $channels => $body),
            4 => with_channels!(@ 4, $channels => $body),
            $channels => $body,
        }
    };
    (@ $count:literal, $channels:ident => $body:expr) => {{
        let $channels: usize = $count;
        $body
    }};
}
use with_channels;
