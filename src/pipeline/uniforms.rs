//! The numbers that shading needs, worked out once and read by both backends.
//!
//! Shading happens along the world's axes with the eye at the origin, so that map coordinates in
//! the millions cost no precision.

use bytemuck::{Pod, Zeroable};
use glam::{DAffine2, DMat3, DVec2, DVec3, IVec2, UVec2, Vec2, Vec3, Vec4};

use super::request::{FrameRequest, Product};
use crate::frame::DepthScale;
use crate::limits::{MAX_LIGHTS, MAX_UNIFORMS};
use crate::options::{NormalSpace, Shading};
use crate::region::Region;
use crate::scene::Material;
use crate::scene::srgb::LINEAR_FROM_CODE;
use crate::view::draw::Draw;
use crate::view::transform::{mirrors, normal_matrix};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct LightParams {
    /// A unit direction with `w = 0`, or a position with `w = 1`.
    pub vector: Vec4,
    /// The colour, with one over the square of the light's range in `w`.
    pub color: Vec4,
    /// A spot light's falloff is the square of `cone · (direction from the light, 1)`, clamped to 0..1.
    pub cone: Vec4,
}

/// The camera, the lights and the colour options of a frame.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Globals {
    /// The eye in world space.
    pub eye: Vec3,
    pub is_perspective: u32,
    pub forward: Vec3,
    pub shading: u32,
    /// Towards the top of the picture.
    pub up: Vec3,
    pub light_count: u32,
    pub sky: Vec3,
    /// One over the number of samples.
    pub sample_weight: f32,
    pub ground: Vec3,
    /// The background as the frame stores it.
    pub background_srgb8: u32,
    /// Linear and premultiplied.
    pub background: Vec4,
    /// Depth, or in perspective its reciprocal, at the near plane and at the far plane.
    pub depth_ends: Vec4,
    /// The camera's z axis. `w` is 1 if depth keys do not give camera-space z, so that this axis must.
    pub depth_axis: Vec4,
    /// The columns of the matrix from world space to the space of the normal output. Each `w` is 1
    /// if the normals of back faces are flipped.
    pub normal_axes: [Vec4; 3],
    /// The columns of the rotation from world space to the environment's own axes.
    pub environment_axes: [Vec4; 3],
    /// The factor on colour: 2 to the power of the stops.
    pub exposure: f32,
    /// One over the square of [`Options::anisotropy`](crate::Options::anisotropy).
    pub min_aspect: f32,
    /// What colour is clamped to: 1, unless it is linear.
    pub brightest: f32,
    /// The width of a pinhole's pixel, in perspective at a distance of 1. It is huge through a lens.
    pub pixel_size: f32,
    /// Times a pixel's `(x, y, 1)`: the direction of a pinhole's ray, or where an orthographic one starts.
    pub pixel_rays: [Vec4; 3],
    /// A pixel `(x, y)` lies at `(x, y) · xy + zw` in the grids of sky probes.
    pub probes_from_pixel: Vec4,
    pub lights: [LightParams; MAX_LIGHTS as usize],
}

impl Globals {
    pub(crate) fn new(request: &FrameRequest<'_>) -> Self {
        let (options, world_from_camera) =
            (request.options, request.view.camera_from_world.inverse());
        let axis =
            |axis: DVec3| world_from_camera.transform_vector3(axis).normalize_or_zero().as_vec3();
        let [red, green, blue, _] =
            options.background.map(|code| LINEAR_FROM_CODE[usize::from(code)]);
        let ends = match request.view.depth_scale {
            DepthScale::Linear { near, far } => [near, far],
            DepthScale::Reciprocal { near, far } => [1.0 / near, 1.0 / far],
        };
        let camera_from_world = request.view.camera_from_world;
        let is_cube = request.view.lens.as_ref().is_some_and(|lens| lens.is_cube);
        let normal_axes = match options.normal_space {
            NormalSpace::World => DMat3::IDENTITY,
            NormalSpace::Camera => {
                let axes = DMat3::from_mat4(world_from_camera).transpose();
                axes / axes.x_axis.length()
            }
        };
        let lighting = options.lighting.resolved();
        let environment_axes = environment_axes(request);
        let pixel_rays = pixel_rays(request);
        let mut globals = Self {
            eye: eye(request).as_vec3(),
            is_perspective: request.view.is_perspective.into(),
            forward: axis(DVec3::Z),
            shading: match options.shading {
                Shading::Lit => 0,
                Shading::Unlit => 1,
                Shading::Normals => 2,
                Shading::Wireframe => 3,
            },
            up: axis(DVec3::NEG_Y),
            light_count: lighting.lights.len() as u32,
            sky: lighting.sky.into(),
            sample_weight: 1.0 / options.samples as f32,
            ground: lighting.ground.into(),
            background_srgb8: u32::from_le_bytes(options.background),
            background: Vec4::new(red, green, blue, 1.0)
                * (f32::from(options.background[3]) / 255.0),
            depth_ends: Vec4::new(ends[0] as f32, ends[1] as f32, 0.0, 0.0),
            depth_axis: camera_from_world.row(2).as_vec4().with_w(is_cube.into()),
            normal_axes: [0, 1, 2]
                .map(|axis| normal_axes.col(axis).as_vec3().extend(options.orient_normals.into())),
            environment_axes: [0, 1, 2]
                .map(|axis| environment_axes.col(axis).as_vec3().extend(0.0)),
            exposure: libm::exp2f(options.exposure),
            min_aspect: 1.0 / options.anisotropy.pow(2) as f32,
            brightest: if request.is_linear { 1e30 } else { 1.0 },
            pixel_size: match request.view.lens {
                Some(_) => 1e20,
                None => pixel_rays.x_axis.length() as f32,
            },
            pixel_rays: [0, 1, 2].map(|axis| pixel_rays.col(axis).as_vec3().extend(0.0)),
            probes_from_pixel: probes_from_pixel(request),
            ..Self::zeroed()
        };
        for (params, light) in globals.lights.iter_mut().zip(&lighting.lights) {
            let vector = match (light.on_camera, light.is_point) {
                (true, _) => world_from_camera.transform_vector3(light.vector),
                (false, true) => light.vector - eye(request),
                (false, false) => light.vector,
            };
            let vector = if light.is_point {
                vector.extend(1.0)
            } else {
                vector.normalize_or_zero().extend(0.0)
            };
            let cone = light.cone.map_or(Vec4::W, |(direction, angles)| {
                let [inner, outer] = angles.map(|degrees| libm::cos(degrees.to_radians()));
                let turned = world_from_camera.transform_vector3(direction);
                let axis = if light.on_camera { turned } else { direction }.normalize_or_zero();
                // A harder edge would lie differently on each device.
                (axis.extend(-outer) / (inner - outer).max(1e-3)).as_vec4()
            });
            let reach =
                if light.is_point { (light.range * light.range).recip().min(1e30) } else { 0.0 };
            *params = LightParams {
                vector: vector.as_vec4(),
                color: light.color.extend(reach as f32),
                cone,
            };
        }
        globals
    }
}

/// A custom shader's uniforms, with zeros after those that were given.
pub(crate) fn uniforms(request: &FrameRequest<'_>) -> [Vec4; MAX_UNIFORMS as usize] {
    std::array::from_fn(|index| {
        request.options.uniforms.get(index).map_or(Vec4::ZERO, |&it| it.into())
    })
}

/// The rotation from world space to the environment's own axes.
pub(crate) fn environment_axes(request: &FrameRequest<'_>) -> DMat3 {
    let environment = &request.options.lighting.resolved().environment;
    let axes = environment.axes(DMat3::from_mat4(request.view.camera_from_world));
    let axes = axes / axes.x_axis.length();
    match request.options.environment_rotation % 360.0 {
        0.0 => axes,
        degrees => DMat3::from_rotation_y(-degrees.to_radians()) * axes,
    }
}

fn pixel_rays(request: &FrameRequest<'_>) -> DMat3 {
    let view = &request.view;
    let mut on_plane =
        DMat3::from(view.plane_from_frame * DAffine2::from_translation(DVec2::splat(0.5)));
    on_plane.z_axis.z = f64::from(view.is_perspective);
    DMat3::from_mat4(view.camera_from_world.inverse()) * on_plane
}

fn probes_from_pixel(request: &FrameRequest<'_>) -> Vec4 {
    let Some(shadows) = &request.shadows else { return Vec4::ZERO };
    let on_ground = shadows.ground.iter().flat_map(|it| &it.sky);
    let Some(grid) = shadows.sky.iter().chain(on_ground).next() else { return Vec4::ZERO };
    // The picture behind glass has pixels of its own.
    let (own_scale, own_offset) = match &request.transmission {
        Some(it) if request.product == Product::BehindGlass => (it.scale, it.offset),
        _ => (Vec2::ONE, Vec2::ZERO),
    };
    let Region { x0, y0, x1, y1 } = shadows.region;
    let scale = UVec2::from(grid.size).as_vec2() / IVec2::new(x1 - x0, y1 - y0).as_vec2();
    let first_centre = (0.5 - own_offset) / own_scale - IVec2::new(x0, y0).as_vec2();
    let (step, offset) = (scale / own_scale, first_centre * scale - 0.5);
    Vec4::new(step.x, step.y, offset.x, offset.y)
}

/// The eye in world space.
pub(crate) fn eye(request: &FrameRequest<'_>) -> DVec3 {
    request.view.camera_from_world.inverse().w_axis.truncate()
}

/// Takes an instance's positions, tangents and normals to where shading happens.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Placement {
    /// The columns of the transform. The last is the model's origin from the eye, and its `w` is −1
    /// if the transform mirrors and 1 if not.
    pub axes: [Vec4; 4],
    /// The columns of the inverse transpose, up to a positive factor.
    pub normal_axes: [Vec4; 3],
}

impl Placement {
    pub(crate) fn new(request: &FrameRequest<'_>, draw: &Draw<'_>) -> Self {
        let DMat3 { x_axis: x, y_axis: y, z_axis: z } = DMat3::from_mat4(*draw.world_from_model);
        let handedness = if mirrors(draw.world_from_model) { -1.0 } else { 1.0 };
        let normal_axes = normal_matrix(draw.world_from_model);
        let origin = draw.world_from_shaded.w_axis.truncate() - eye(request);
        Self {
            axes: [x.extend(0.0), y.extend(0.0), z.extend(0.0), origin.extend(handedness)]
                .map(|axis| axis.as_vec4()),
            normal_axes: [0, 1, 2].map(|axis| normal_axes.col(axis).extend(0.0).as_vec4()),
        }
    }
}

/// The `Lobes` of `lobes.wgsl`: what a material has beyond metallic-roughness.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Lobes {
    /// What a dielectric reflects head-on, before `specular`.
    pub reflectance: Vec3,
    pub specular: f32,
    pub sheen_color: Vec3,
    pub sheen_roughness: f32,
    /// Absorption per unit of distance in the glass, in halvings of the light.
    pub absorption: Vec3,
    /// One over the index of refraction, or 1 for a thin wall.
    pub eta: f32,
    pub transmission: f32,
    pub thickness: f32,
    pub clearcoat: f32,
    pub clearcoat_roughness: f32,
    pub clearcoat_normal_scale: f32,
    /// How much roughness blurs what lies behind: not at all at an index of 1.
    pub blur: f32,
    pub unused: [u32; 2],
}

impl Lobes {
    pub(crate) fn new(material: &Material) -> Self {
        let ior = if material.ior == 0.0 { 1e6 } else { material.ior.clamp(1.0, 1e6) };
        let (head_on, thickness) = ((ior - 1.0) / (ior + 1.0), material.thickness.clamp(0.0, 1e30));
        let halvings = material.attenuation_color.map(|share| -libm::log2f(share.clamp(1e-6, 1.0)));
        Self {
            reflectance: Vec3::from(material.specular_color).max(Vec3::ZERO) * head_on * head_on,
            specular: material.specular.clamp(0.0, 1.0),
            sheen_color: Vec3::from(material.sheen_color).max(Vec3::ZERO),
            sheen_roughness: material.sheen_roughness,
            absorption: Vec3::from(halvings) / material.attenuation_distance.max(1e-30),
            eta: if thickness > 0.0 { 1.0 / ior } else { 1.0 },
            transmission: material.transmission.clamp(0.0, 1.0),
            thickness,
            clearcoat: material.clearcoat.clamp(0.0, 1.0),
            clearcoat_roughness: material.clearcoat_roughness,
            clearcoat_normal_scale: material.clearcoat_normal_scale,
            blur: (2.0 * ior - 2.0).min(1.0),
            unused: [0; 2],
        }
    }
}
