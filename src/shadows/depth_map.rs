//! Draws one map of a light, with the rasterizer that draws frames.

use glam::{DMat3, DMat4, DVec2};

use super::Maker;
use super::casters::Passing;
use super::face::LightFace;
use super::quadtree::Leaf;
use crate::error::Result;
use crate::frame::{EMPTY, Frame};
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
    let picture =
        |draws: Vec<Draw<'_>>, options: &Options, read: &dyn Fn(&Frame) -> Result<DepthMap>| {
            let scene = request.scene.with_draws(draws, request.scene.materials.clone());
            // The other threads have maps of their own.
            let tuning = Tuning { is_serial: true, ..request.tuning };
            let draw = |picture: &mut FrameRequest<'_>| maker.cache.draw(picture, read);
            request.derived((&scene, Some(&camera)), (options, tuning), draw)
        };
    let options = Options::for_camera(&camera)
        .with_cull(Cull::None)
        .with_clip_planes(request.options.clip_planes.clone());
    picture(opaque, &options, &|solid| {
        if translucent.is_empty() {
            return Ok(cropped(solid, None));
        }
        let shader = opacity_shader(&translucent, solid);
        let options = options.clone().with_color().with_shading(Shading::Unlit).with_shader(shader);
        let draws = translucent.iter().map(|(draw, _)| *draw).collect();
        picture(draws, &options, &|layers| Ok(cropped(solid, Some(layers))))
    })
}

/// The map of the part of the pictures that shows anything. An empty border stays around it, which a
/// lookup outside the map is clamped to.
fn cropped(solid: &Frame, layers: Option<&Frame>) -> DepthMap {
    let (width, height) = (solid.width() as usize, solid.height() as usize);
    // For each column, the bits that all of its IDs have.
    let (mut columns, mut rows) = (vec![EMPTY; width], vec![false; height]);
    for frame in [solid].into_iter().chain(layers) {
        for (ids, is_drawn) in frame.ids.chunks(width).zip(&mut rows) {
            columns.iter_mut().zip(ids).for_each(|(bits, id)| *bits &= id);
            *is_drawn |= ids.iter().fold(EMPTY, |bits, id| bits & id) != EMPTY;
        }
    }
    let with_border = |drawn: Vec<bool>| {
        let (first, last) = (drawn.iter().position(|&it| it)?, drawn.iter().rposition(|&it| it)?);
        Some(first.saturating_sub(1)..drawn.len().min(last + 2))
    };
    let columns = with_border(columns.into_iter().map(|bits| bits != EMPTY).collect());
    let Some((columns, rows)) = columns.zip(with_border(rows)) else { return DepthMap::default() };

    let lines = || rows.clone().map(|row| row * width + columns.start..row * width + columns.end);
    let mut texels = Vec::with_capacity(columns.len() * rows.len() * layers.map_or(1, |_| 3));
    for frame in [solid].into_iter().chain(layers) {
        lines().for_each(|line| texels.extend(frame.keys[line].iter().map(|key| !key >> 1)));
    }
    for line in layers.iter().flat_map(|frame| lines().map(|line| &frame.color[line])) {
        texels.extend(line.iter().map(|&[.., alpha]| (f32::from(!alpha) / 255.0).to_bits()));
    }
    let skipped = [columns.start, rows.start].map(|it| it as u32);
    DepthMap { columns: columns.len() as u32, rows: rows.len() as u32, skipped, texels }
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
