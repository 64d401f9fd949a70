//! Draws one map of a light, with the rasterizer that draws frames.

use glam::{DMat3, DMat4, DVec2};

use super::Maker;
use super::casters::Passing;
use super::face::LightFace;
use super::quadtree::Leaf;
use crate::error::Result;
use crate::frame::Frame;
use crate::options::{Cull, Options, Shader, Shading, Tuning};
use crate::pipeline::FrameRequest;
use crate::pipeline::shadows::DepthMap;
use crate::scene::{Camera, Projection};
use crate::view::draw::Draw;

pub(super) fn draw(maker: &Maker<'_>, face: &LightFace, leaf: &Leaf) -> Result<DepthMap> {
    let (mut opaque, mut translucent, [min, max]) = (Vec::new(), Vec::new(), leaf.rectangle());
    for caster in maker.casters.iter(face.skips_floor) {
        let touches = |own: [DVec2; 2]| own[0].cmple(max).all() && own[1].cmpge(min).all();
        if face.rectangle_of(caster.span).is_some_and(touches) {
            opaque.extend(caster.opaque);
            translucent.extend(caster.translucent);
        }
    }
    if opaque.is_empty() && translucent.is_empty() {
        return Ok(DepthMap::default());
    }
    let (request, camera) = (maker.request, camera_of(face, leaf)?);
    let picture = |draws: Vec<Draw<'_>>, options: &Options| {
        let scene = request.scene.with_draws(draws, request.scene.materials.clone());
        // The other threads have maps of their own.
        let tuning = Tuning { is_serial: true, ..request.tuning };
        let draw = |picture: &mut FrameRequest<'_>| maker.cache.draw(picture);
        request.derived((&scene, Some(&camera)), (options, tuning), draw)
    };
    let options = Options::for_camera(&camera)
        .with_cull(Cull::None)
        .with_clip_planes(request.options.clip_planes.clone());
    let solid = picture(opaque, &options)?;
    let mut layers = Frame::default();
    if !translucent.is_empty() {
        let shader = opacity_shader(&translucent, &solid);
        let options = options.with_color().with_shading(Shading::Unlit).with_shader(shader);
        layers = picture(translucent.into_iter().map(|(draw, _)| draw).collect(), &options)?;
    }

    let mut texels = solid.keys;
    texels.reserve_exact(2 * layers.keys.len());
    texels.extend(layers.keys);
    let mut any = 0;
    for texel in &mut texels {
        *texel = !*texel >> 1;
        any |= *texel;
    }
    if any == 0 {
        return Ok(DepthMap::default());
    }
    texels.extend(layers.color.iter().map(|&[.., alpha]| (f32::from(!alpha) / 255.0).to_bits()));
    Ok(DepthMap { columns: leaf.size.x, rows: leaf.size.y, texels })
}

fn camera_of(face: &LightFace, leaf: &Leaf) -> Result<Camera> {
    let scale = leaf.texel.recip();
    let intrinsics =
        DMat3::from_scale_angle_translation(DVec2::splat(scale), 0.0, -leaf.origin * scale);
    let pose = DMat4::from_mat3(face.rotation) * DMat4::from_translation(-face.anchor);
    Ok(Camera {
        projection: if face.is_perspective {
            Projection::Perspective
        } else {
            Projection::Orthographic
        },
        near: Some(face.near),
        far: Some(face.far),
        ..Camera::pinhole(intrinsics, pose, leaf.size.into())?
    })
}

/// Gives each translucent surface in front of `solid` the share of light that it stops as its alpha.
/// The picture's alpha is then what all of them stop together.
fn opacity_shader(translucent: &[(Draw<'_>, Passing)], solid: &Frame) -> Shader {
    let draws = Vec::from_iter(translucent.iter().map(|(draw, it)| (draw.first_triangle, *it)));
    let (scale, width) = (solid.metadata.depth_scale, solid.width());
    let depths = Vec::from_iter(solid.keys.iter().map(|&key| scale.depth(key) as f32));
    Shader::closure(move |fragment| {
        let (_, passing) = draws[draws.partition_point(|it| it.0 <= fragment.triangle) - 1];
        let alpha = if passing.has_alpha { fragment.base_color.w } else { 1.0 };
        let is_in_front =
            fragment.depth < depths[(fragment.pixel.y * width + fragment.pixel.x) as usize];
        [0.0, 0.0, 0.0, if is_in_front { alpha * (1.0 - passing.share) } else { 0.0 }]
    })
}
