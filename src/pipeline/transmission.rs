//! What glass shows: a picture of the rest of the scene, drawn first, with a chain of blurred levels.
//!
//! Glass reads it where its refracted ray comes out, at a level that its roughness chooses. The
//! picture is of the camera's whole image, so neither tiles nor a scissor change what glass shows.

use bytemuck::{Pod, Zeroable};
use glam::{DVec2, DVec3, UVec2, UVec4, Vec2, Vec4};

use crate::options::{Options, Outputs, Rect, ToneMap};
use crate::scene::{Camera, Projection};

/// A larger picture is scaled down. This holds 1920×1080, and with all levels takes 45 MB.
const MAX_PIXELS: u64 = 1 << 21;
/// The columns and the rows of places at which the camera's magnification is measured.
pub(crate) const GRID: [usize; 2] = [13, 9];

/// The `Transmission` of `transmission.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Transmission {
    /// A place in the frame is at `place · scale + offset` in the picture.
    pub scale: Vec2,
    pub offset: Vec2,
    /// One over the number of samples, since the picture holds each pixel's sum.
    pub sample_weight: f32,
    pub last_level: u32,
    pub unused: UVec2,
    /// Each level's width, height and first texel.
    pub levels: [UVec4; 16],
    /// For each place of the grid, the change of the picture's x and then of its y as the ray moves
    /// sideways along the world's axes: per radian, or per unit where rays are parallel.
    pub gradients: [Vec4; 2 * GRID[0] * GRID[1]],
}

impl Transmission {
    pub(super) fn new(behind: &Options, camera: &Camera, viewport: Rect) -> Self {
        let mut size = UVec2::new(behind.width, behind.height);
        let scale = size.as_vec2() / UVec2::new(viewport.width, viewport.height).as_vec2();
        let mut transmission = Self {
            scale,
            offset: -scale * Vec2::new(viewport.x as f32, viewport.y as f32),
            sample_weight: 1.0 / behind.samples as f32,
            last_level: size.max_element().next_power_of_two().ilog2(),
            ..Self::zeroed()
        };
        let camera = camera.resized(size.into());
        let world_from_camera = camera.camera_from_world.inverse();
        let spacing = size.as_dvec2() / DVec2::new((GRID[0] - 1) as f64, (GRID[1] - 1) as f64);
        for (index, pair) in transmission.gradients.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let place = DVec2::new((index % GRID[0]) as f64, (index / GRID[0]) as f64) * spacing;
            let pixel = (place - 0.5).min(size.as_dvec2() - 1.5).max(DVec2::splat(0.5));
            *pair = gradients(&camera, pixel).unwrap_or_default().map(|gradient| {
                let turned = world_from_camera.transform_vector3(gradient).normalize_or_zero();
                (turned * gradient.length()).as_vec3().extend(0.0)
            });
        }
        let mut first = 0;
        for level in &mut transmission.levels {
            *level = size.extend(first).extend(0);
            (first, size) = (first + size.element_product(), (size + 1) / 2);
        }
        transmission
    }

    /// The number of texels in all levels. The last level has one.
    pub(crate) fn texels(&self) -> usize {
        self.levels[self.last_level as usize].z as usize + 1
    }
}

/// The gradients of a pixel's x and y as its ray moves, in camera space. `None` if it has no ray.
fn gradients(camera: &Camera, pixel: DVec2) -> Option<[DVec3; 2]> {
    if camera.projection == Projection::Orthographic {
        return Some([0, 1].map(|row| camera.intrinsics.row(row).with_z(0.0)));
    }
    const STEP: f64 = 0.25;
    let ray = camera.ray(pixel)?;
    let [right, down] =
        [DVec2::X, DVec2::Y].map(|way| Some((camera.ray(pixel + way * STEP)? - ray) / STEP));
    let (right, down) = (right?, down?);
    let area = right.cross(down).dot(ray);
    area.is_normal().then(|| [down.cross(ray) / area, ray.cross(right) / area])
}

/// The options of the picture behind a frame's glass, and the frame's pixels that it stands for.
pub(super) fn options_behind_glass(own: &Options) -> (Options, Rect) {
    let viewport = own.viewport.unwrap_or(Rect::new(0, 0, own.width, own.height));
    let size = |step: u32| [viewport.width, viewport.height].map(|side| side.div_ceil(step));
    let fits = |[width, height]: [u32; 2]| {
        u64::from(width) * u64::from(height) <= MAX_PIXELS && width.max(height) <= 1 << 14
    };
    let step = (0..31).map(|shift| 1 << shift).find(|&step| fits(size(step))).unwrap_or(1 << 31);
    let options = Options {
        outputs: Outputs { color: true, ..Outputs::default() },
        tone_map: ToneMap::None,
        ..own.scaled_down(size(step), step)
    };
    (options, viewport)
}
