//! What shows behind the scene, pixel by pixel: a picture or the environment, and the ground's shadows.
//!
//! None of it depends on what the passes draw, so the host makes it for both backends.

use fearless_simd::{f32x8, prelude::*};
use glam::{DVec2, DVec3, Vec3, Vec4};
use rayon::prelude::*;

use super::ground::Floor;
use super::lanes::{LANES, Vector, quads_from_lanes};
use super::shade::environment::Maps;
use super::shade::lighting::Lights;
use super::shade::tone::toned;
use crate::options::Background;
use crate::pipeline::FrameRequest;
use crate::pipeline::uniforms::{Globals, environment_axes};
use crate::region::Region;
use crate::scene::srgb::LINEAR_FROM_CODE;
use crate::scene::{Environment, Texture};
use crate::simd::with_lanes;
use crate::view::projection::unit_from_frame;

/// Fills `pixels` with the underlay of a tile: linear, and premultiplied.
pub(crate) fn fill(request: &FrameRequest<'_>, tile: Region, pixels: &mut [Vec4]) {
    let (globals, shown) = (&Globals::new(request), request.view.region);
    let rows = pixels.par_chunks_mut(tile.width() as usize).zip(tile.y0..tile.y1);
    rows.for_each(|(row, y)| {
        row.fill(Vec4::ZERO);
        if !(shown.y0..shown.y1).contains(&y) {
            return;
        }
        let row = &mut row[shown.x0 as usize..shown.x1 as usize];
        let columns = shown.x0..shown.x1;
        let rays = || Vec::from_iter(columns.clone().map(|x| request.metadata.rays.in_world(x, y)));
        match &request.options.background_source {
            Background::Color => {}
            Background::Environment => add_environment(request, globals, &rays(), row),
            Background::Image(image) => {
                let unit_from_frame = unit_from_frame(request.options);
                for (pixel, x) in row.iter_mut().zip(columns.clone()) {
                    let centre = DVec2::new(x.into(), y.into()) + 0.5;
                    *pixel = image_at(image, unit_from_frame.transform_point2(centre));
                }
            }
        }
        if let Some(shadows) = request.shadows.as_deref()
            && let Some(ground) = &shadows.ground
        {
            let floor = Floor { request, globals, shadows, ground };
            floor.add_shadows([shown.x0, y], &rays(), row);
        }
    });
}

/// The picture at a place from 0 to 1, interpolated between its four nearest pixels.
fn image_at(image: &Texture, place: DVec2) -> Vec4 {
    let size = DVec2::new(image.width().into(), image.height().into());
    let centred = (place * size - 0.5).clamp(DVec2::ZERO, size - 1.0);
    // In steps of 1/4096 pixel, so that a picture of the frame's size is taken as it is.
    let steps = (centred * 4096.0 + 0.5).as_uvec2();
    let (first, blend) = (steps / 4096, (steps % 4096).as_vec2() / 4096.0);
    let texel = |right: u32, below: u32| {
        let (x, y) =
            ((first.x + right).min(image.width() - 1), (first.y + below).min(image.height() - 1));
        let [red, green, blue, alpha] =
            image.rgba().as_chunks().0[y as usize * image.width() as usize + x as usize];
        let color = [red, green, blue].map(|code| LINEAR_FROM_CODE[usize::from(code)]);
        Vec3::from(color).extend(1.0) * (f32::from(alpha) / 255.0)
    };
    let mix = |from: Vec4, to: Vec4, share: f32| from + (to - from) * share;
    let along = |below: u32| mix(texel(0, below), texel(1, below), blend.x);
    mix(along(0), along(1), blend.y)
}

fn add_environment(
    request: &FrameRequest<'_>,
    globals: &Globals,
    rays: &[[DVec3; 2]],
    row: &mut [Vec4],
) {
    /// The angle of a cell of a large map's sharpest prefiltered level, in radians.
    const CELL_ANGLE: f64 = 0.006;
    let (environment, axes) =
        (&request.options.lighting.resolved().environment, environment_axes(request));
    let pixel_angle =
        request.view.lens.as_ref().map_or(globals.pixel_size.into(), |it| it.pixel_angle);
    // Single pixels of a far finer panorama would flicker.
    let is_minified = request.view.is_perspective
        && pixel_angle > CELL_ANGLE
        && matches!(environment, Environment::Map(map) if map.size()[0] > 1024);
    let is_direct = !is_minified && environment.light(Vec3::Y).is_some();
    let radiance = if is_direct { None } else { environment.radiance().map(Maps::plain) };
    with_lanes!(request.tuning.simd, simd => {
        for (pixels, rays) in row.chunks_mut(LANES).zip(rays.chunks(LANES)) {
            let mut lanes = [Vec3::ZERO; LANES];
            for (lane, [_, way]) in lanes.iter_mut().zip(rays) {
                let own = is_direct.then(|| environment.light((axes * *way).as_vec3())).flatten();
                *lane = own.unwrap_or(way.as_vec3());
            }
            let mut light = Vector::from_lanes(simd, &lanes);
            if !is_direct {
                let lights = Lights { globals, radiance, sunless: None, shares: None };
                light = lights.light_from(light, f32x8::splat(simd, 0.0));
            }
            let Vector([red, green, blue]) =
                toned(light, globals.exposure, request.options.tone_map).clamped(globals.brightest);
            let colors = quads_from_lanes([red, green, blue, f32x8::splat(simd, 1.0)]);
            for ((pixel, color), [_, way]) in pixels.iter_mut().zip(colors).zip(rays) {
                *pixel = if *way == DVec3::ZERO { Vec4::ZERO } else { color };
            }
        }
    });
}
