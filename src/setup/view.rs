//! A frame's geometry: what is drawn, and the transforms that put it on screen.

use std::sync::LazyLock;

use glam::{DMat3, DMat4, DVec4};

use super::depth_range::fit_depth_range;
use super::record::Region;
use crate::error::{Error, Result};
use crate::frame::DepthScale;
use crate::limits::MAX_CLIP_PLANES;
use crate::options::{Cull, Options, Rect};
use crate::scene::{
    Camera, DepthRange, Material, Mesh, Projection, Scene, Triangles, Winding, YAxis,
};

#[derive(Clone, Copy)]
pub(crate) enum Geometry<'a> {
    Mesh(&'a Mesh),
    /// Its model space and its world space are clip space.
    ClipSpace(&'a Triangles<'a>),
}

/// One instance.
#[derive(Clone, Copy)]
pub(crate) struct Draw<'a> {
    pub geometry: Geometry<'a>,
    pub material: &'a Material,
    pub material_index: usize,
    pub world_from_model: &'a DMat4,
    pub first_triangle: u32,
    pub object: u32,
}

impl<'a> Draw<'a> {
    /// Clip-space triangles are white and unlit.
    pub(crate) fn of_triangles(triangles: &'a Triangles<'a>) -> Self {
        static WHITE: LazyLock<Material> =
            LazyLock::new(|| Material { base_color: [1.0; 4], unlit: true, ..Material::default() });
        Self {
            geometry: Geometry::ClipSpace(triangles),
            material: &WHITE,
            material_index: 0,
            world_from_model: &DMat4::IDENTITY,
            first_triangle: 0,
            object: 0,
        }
    }
}

/// The camera and the options that decide coverage.
///
/// Screen space is homogeneous: `x/w` and `y/w` are subpixels from the frame's top-left corner, and
/// `z/w` runs from 0 at the near plane to 1 at the far plane.
pub(crate) struct View<'a> {
    screen_from_camera: DMat4,
    pub camera_from_world: DMat4,
    pub is_perspective: bool,
    pub depth_scale: DepthScale,
    /// The pixels inside the frame, the viewport and the scissor.
    pub region: Region,
    front_is_clockwise: bool,
    options: &'a Options,
}

impl<'a> View<'a> {
    pub(crate) fn of_scene(scene: &Scene, camera: &Camera, options: &'a Options) -> Result<Self> {
        let (clip_from_camera, depth_scale) = clip_from_camera(camera, scene)?;
        let is_mirrored =
            mirrors(&camera.camera_from_world) != (camera.intrinsics.determinant() < 0.0);
        Ok(Self {
            screen_from_camera: screen_from_clip(options, YAxis::Up) * clip_from_camera,
            camera_from_world: camera.camera_from_world,
            is_perspective: camera.projection == Projection::Perspective,
            depth_scale,
            region: drawn_region(options),
            front_is_clockwise: is_mirrored,
            options,
        })
    }

    pub(crate) fn of_triangles(triangles: &Triangles<'_>, options: &'a Options) -> Self {
        let mut screen_from_camera = screen_from_clip(options, triangles.y_axis);
        let mut near = 0.0;
        if triangles.depth_range == DepthRange::MinusOneToOne {
            (screen_from_camera.z_axis.z, screen_from_camera.w_axis.z, near) = (0.5, 0.5, -1.0);
        }
        Self {
            screen_from_camera,
            camera_from_world: DMat4::IDENTITY,
            is_perspective: false,
            depth_scale: DepthScale::Linear { near, far: 1.0 },
            region: drawn_region(options),
            front_is_clockwise: triangles.front_face == Winding::Clockwise,
            options,
        }
    }

    pub(crate) fn transform(&self, draw: &Draw<'_>) -> Transform {
        // Camera and model first: both may hold map coordinates in the millions, which cancel.
        let screen_from_model =
            self.screen_from_camera * (self.camera_from_world * *draw.world_from_model);
        let mut planes = [DVec4::ZERO; MAX_CLIP_PLANES as usize];
        for (in_model, &in_world) in planes.iter_mut().zip(&self.options.clip_planes) {
            // A power of two brings the plane near 1 without rounding, so that no product
            // overflows.
            let exponent = libm::frexp(DVec4::from(in_world).abs().max_element()).1;
            let in_world = DVec4::from(in_world.map(|value| libm::scalbn(value, -exponent)));
            *in_model = draw.world_from_model.transpose() * in_world;
        }
        Transform {
            rows: [0, 1, 2, 3].map(|row| screen_from_model.row(row)),
            planes,
            plane_count: self.options.clip_planes.len(),
            front_is_clockwise: self.front_is_clockwise != mirrors(draw.world_from_model),
            cull: match self.options.cull {
                Cull::Auto if draw.material.double_sided => Cull::None,
                Cull::Auto => Cull::Back,
                cull => cull,
            },
        }
    }
}

/// A view of one draw, in its model space.
pub(crate) struct Transform {
    /// The rows of `screen_from_model`.
    pub rows: [DVec4; 4],
    planes: [DVec4; MAX_CLIP_PLANES as usize],
    plane_count: usize,
    pub front_is_clockwise: bool,
    cull: Cull,
}

impl Transform {
    /// A dot product in the order that the SIMD form keeps too.
    #[inline(always)]
    pub(super) fn row(row: DVec4, at: DVec4) -> f64 {
        at.x * row.x + at.y * row.y + at.z * row.z + at.w * row.w
    }

    #[inline(always)]
    pub(crate) fn screen(&self, model: DVec4) -> DVec4 {
        DVec4::from_array(self.rows.map(|row| Self::row(row, model)))
    }

    #[inline(always)]
    pub(super) fn planes(&self) -> &[DVec4] {
        &self.planes[..self.plane_count]
    }

    pub(super) fn keeps(&self, is_clockwise: bool) -> bool {
        let is_front = is_clockwise == self.front_is_clockwise;
        self.cull != if is_front { Cull::Front } else { Cull::Back }
    }
}

pub(crate) fn mirrors(affine: &DMat4) -> bool {
    DMat3::from_mat4(*affine).determinant() < 0.0
}

impl Camera {
    /// The matrix into WebGPU's clip space (y up, `z/w` from 0 to 1), with the near and far planes
    /// that a render of `scene` uses. A render pipeline that draws with it lines up with that
    /// frame.
    pub fn clip_from_world(&self, scene: &Scene) -> Result<DMat4> {
        Ok(clip_from_camera(self, scene)?.0 * self.camera_from_world)
    }
}

fn clip_from_camera(camera: &Camera, scene: &Scene) -> Result<(DMat4, DepthScale)> {
    camera.validate()?;
    let (width, height) = (f64::from(camera.width), f64::from(camera.height));
    let image = camera.image_from_camera();
    // The image's corners are half a pixel outside the centres (0, 0) and (width − 1, height − 1).
    let w = image.row(3);
    let x = (image.row(0) * 2.0 + w * (1.0 - width)) / width;
    let y = (image.row(1) * 2.0 + w * (1.0 - height)) / -height;
    let (near, far) = fit_depth_range(scene, camera, [w + x, w - x, w + y, w - y]);
    let (slope, scale) = match camera.projection {
        Projection::Perspective => (far / (far - near), DepthScale::Reciprocal { near, far }),
        Projection::Orthographic => (1.0 / (far - near), DepthScale::Linear { near, far }),
    };
    let matrix = DMat4::from_cols(x, y, DVec4::new(0.0, 0.0, slope, -slope * near), w).transpose();
    if !(matrix.is_finite() && slope > 0.0) {
        let cause = format!("its projection overflows, with near {near:e} and far {far:e}");
        return Err(Error::InvalidCamera(cause));
    }
    Ok((matrix, scale))
}

fn screen_from_clip(options: &Options, y_axis: YAxis) -> DMat4 {
    let viewport = options.viewport.unwrap_or(Rect::new(0, 0, options.width, options.height));
    let [half_width, half_height] = [viewport.width, viewport.height].map(|n| 128.0 * f64::from(n));
    let [left, top] = [viewport.x, viewport.y].map(|n| 256.0 * f64::from(n));
    DMat4::from_cols(
        DVec4::X * half_width,
        DVec4::Y * if y_axis == YAxis::Up { -half_height } else { half_height },
        DVec4::Z,
        DVec4::new(left + half_width, top + half_height, 0.0, 1.0),
    )
}

fn drawn_region(options: &Options) -> Region {
    let region = |Rect { x, y, width, height }: Rect| Region {
        x0: x,
        y0: y,
        x1: x.saturating_add_unsigned(width),
        y1: y.saturating_add_unsigned(height),
    };
    let frame = region(Rect::new(0, 0, options.width, options.height));
    let limits = options.viewport.into_iter().chain(options.scissor);
    let drawn = limits.fold(frame, |drawn, rect| drawn.intersect(&region(rect)));
    if drawn.is_empty() { Region::default() } else { drawn }
}
