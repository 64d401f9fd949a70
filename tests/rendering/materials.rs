//! Each part of a material, against its definition or against another way to get the same picture.

use adjugate::glam::{DVec3, DVec4, Vec3};
use adjugate::{
    AlphaMode, EMPTY, Frame, Light, Material, Mesh, Renderer, Shading, TextureMap, Wrap,
};
use libtest_mimic::Trial;

use crate::common::sampler::{linear, solid, srgb, texture};
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::{
    assert_colors, assert_each, assert_overdraw, assert_same_colors, color_distance, lookup,
};
use crate::kit::shot::{Shot, material, paint, picture, rectangle, uvs};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        base_colour_is_the_product_of_factor_map_and_vertices,
        the_metallic_roughness_map_scales_the_factors,
        the_normal_map_tilts_the_normal,
        emission_needs_no_light,
        occlusion_dims_ambient_light_alone,
        one_texture_can_be_colour_and_data,
        a_cutoff_makes_holes_in_ids_and_depth,
        a_cutoff_compares_the_whole_alpha,
        normals_as_colour,
        the_wireframe_follows_the_edges,
    ]
    .collect()
}

/// A square that faces the camera and fills a frame of 8×8.
fn square() -> Mesh {
    rectangle([0.0; 2], [8.0; 2], 1.0).with_uvs(uvs(0.0, 1.0)).unwrap()
}

fn shot_of(mesh: Mesh, material: Material) -> Shot {
    let mut shot = Shot::flat(8, 8);
    shot.add(mesh, material);
    shot
}

#[track_caller]
fn assert_differs(frame: &Frame, other: &Frame) {
    let [a, b] = [frame, other].map(|it| it.color().unwrap()[0]);
    assert!(color_distance(a, b) > 3, "{a:?} and {b:?} are too alike to show anything");
}

/// An opaque material ignores all three alphas.
fn base_colour_is_the_product_of_factor_map_and_vertices(renderer: &mut Renderer) {
    let (factor, texel) = (DVec4::new(0.9, 0.5, 1.0, 0.3), [200, 255, 90, 40]);
    let (left, right) = (DVec4::new(1.0, 0.0, 0.5, 0.0), DVec4::new(0.1, 1.0, 0.5, 1.0));
    let colors = [left, right, left, right].map(|color| color.as_vec4().to_array());
    for (unlit, shading) in [(true, Shading::Lit), (false, Shading::Unlit)] {
        let mut material = picture(solid(texel));
        (material.base_color, material.unlit) = (factor.as_vec4().into(), unlit);
        let mut shot = shot_of(square().with_colors(colors.into()).unwrap(), material);
        shot.options.shading = shading;
        assert_colors(&shot.render(renderer), &format!("{shading:?}"), |column, _| {
            let vertex = left.lerp(right, (f64::from(column) + 0.5) / 8.0);
            srgb((factor * linear(texel) * vertex).with_w(1.0))
        });
    }
}

fn the_metallic_roughness_map_scales_the_factors(renderer: &mut Renderer) {
    let mut render = |metallic, roughness, map| {
        let material = material(|it| {
            (it.metallic, it.roughness, it.metallic_roughness_map) = (metallic, roughness, map)
        });
        let mut shot = shot_of(square(), material);
        shot.options.lighting.lights =
            vec![Light::directional(DVec3::new(0.2, 0.0, -1.0), [0.1; 3])];
        shot.render(renderer)
    };
    let mapped = render(0.9, 0.8, Some(solid([7, 102, 204, 9])));
    assert_same_colors(&mapped, &render(0.9 * 0.8, 0.8 * 0.4, None), "green 0.4 and blue 0.8");
    assert_differs(&mapped, &render(0.9 * 0.8, 0.8, None));
    assert_differs(&mapped, &render(0.0, 0.8 * 0.4, None));
}

/// Red points along u, and green towards the image's top. The square's own normal is −z.
fn the_normal_map_tilts_the_normal(renderer: &mut Renderer) {
    let texel = [190, 160, 230, 255];
    let [x, y, z, _] = texel.map(|code| f32::from(code) / 127.5 - 1.0);
    let plain = || rectangle([0.0; 2], [8.0; 2], 1.0);
    let mirrored = plain().with_uvs(vec![[1.0, 0.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0]]).unwrap();
    let with_tangent = |tangent| square().with_tangents(vec![tangent; 4]).unwrap();
    for (what, mesh, scale, normal) in [
        ("from UVs", square(), 1.0, [x, -y, -z]),
        ("scaled", square(), 0.4, [0.4 * x, -0.4 * y, -z]),
        ("mirrored UVs", mirrored, 1.0, [-x, -y, -z]),
        ("tangents", with_tangent([0.0, 1.0, 0.0, 1.0]), 1.0, [y, x, -z]),
        ("left-handed tangents", with_tangent([1.0, 0.0, 0.0, -1.0]), 1.0, [x, y, -z]),
    ] {
        let bumpy = material(|it| (it.normal_map, it.normal_scale) = (Some(solid(texel)), scale));
        let mut render = |mesh, material| {
            let mut shot = shot_of(mesh, material).with_data();
            shot.options.lighting.lights =
                vec![Light::directional(DVec3::new(1.0, 0.3, -0.7), [1.0; 3])];
            shot.render(renderer)
        };
        let frame = render(mesh, bumpy);
        let tilted = plain().with_normals(vec![normal; 4]).unwrap();
        assert_same_colors(&frame, &render(tilted, Material::default()), what);
        assert_differs(&frame, &render(plain(), Material::default()));
        assert!(Vec3::NEG_Z.abs_diff_eq(frame.normals().unwrap()[0].into(), 1e-6), "{what}");
    }
}

fn emission_needs_no_light(renderer: &mut Renderer) {
    let texel = [255, 128, 30, 0];
    for (map, factor) in [(None, DVec4::ONE), (Some(solid(texel)), linear(texel))] {
        let mut shot = shot_of(
            square(),
            material(|it| (it.emissive, it.emissive_map) = ([0.2, 0.7, 3.0], map)),
        );
        let lighting = &mut shot.options.lighting;
        (lighting.lights, lighting.sky, lighting.ground) = (Vec::new(), [0.0; 3], [0.0; 3]);
        let expected = srgb((DVec4::new(0.2, 0.7, 3.0, 0.0) * factor).with_w(1.0));
        assert_colors(&shot.render(renderer), "emission", |_, _| expected);
    }
}

fn occlusion_dims_ambient_light_alone(renderer: &mut Renderer) {
    for strength in [1.0, 0.5] {
        let map = Some(solid([51, 255, 0, 255]));
        let occluded = material(|it| (it.occlusion_map, it.occlusion_strength) = (map, strength));
        let [plain, mut dimmed] = [occluded, Material::default()].map(|material| {
            let mut shot = shot_of(square(), material);
            shot.options.lighting.environment = adjugate::Environment::Gradient;
            shot
        });
        let frame = plain.render(renderer);
        assert_differs(&frame, &dimmed.render(renderer));
        let lighting = &mut dimmed.options.lighting;
        for channel in lighting.sky.iter_mut().chain(&mut lighting.ground) {
            *channel *= 1.0 + strength * (0.2 - 1.0);
        }
        assert_same_colors(&frame, &dimmed.render(renderer), &format!("strength {strength}"));
    }
}

/// Black and white stripes average to a half either way, but that is code 188 in sRGB and 128 as data.
fn one_texture_can_be_colour_and_data(renderer: &mut Renderer) {
    let stripes = || Some(TextureMap::new(texture(64, 64, |x, _| [255 * (x % 2) as u8; 4])));
    let shared = stripes();
    let [once, twice] = [(shared.clone(), shared), (stripes(), stripes())].map(|maps| {
        shot_of(square(), material(|it| (it.base_color_map, it.occlusion_map) = maps))
            .render(renderer)
    });
    assert_same_colors(&once, &twice, "one texture in two roles");
}

/// Alpha rises from 0 to 1 between columns 8 and 24, in front of a second surface.
fn a_cutoff_makes_holes_in_ids_and_depth(renderer: &mut Renderer) {
    let mut map = TextureMap::new(texture(2, 1, |x, _| [255, 0, 0, 255 * x as u8]));
    map.wrap = [Wrap::Clamp; 2];
    let mut leaf = picture(map);
    leaf.alpha_mode = AlphaMode::Cutoff(0.25);
    let mut shot = Shot::flat(32, 4).with_data();
    shot.add(shot.backdrop(2.0).with_uvs(uvs(0.0, 1.0)).unwrap(), leaf);
    shot.add(shot.backdrop(6.0), paint([0.0, 0.0, 1.0, 1.0]));
    let pick = |column: u32| usize::from(column >= 12);
    for (color, samples) in [(false, 1), (true, 1), (true, 4)] {
        (shot.options.outputs.color, shot.options.samples) = (color, samples);
        let frame = shot.render(renderer);
        assert_each(
            (&frame, &frame.instances()),
            "instance",
            |x, _| [1, 0][pick(x)],
            |a, b| a == b,
        );
        assert_each(
            (&frame, &frame.depth()),
            "depth",
            |x, _| [6.0, 2.0][pick(x)],
            |a, b| (a - b).abs() < 1e-5,
        );
        assert_overdraw(&frame, "holes", |x, _| [1, 2][pick(x)]);
        if color {
            assert_colors(&frame, "holes", |x, _| [[0, 0, 255, 255], [255, 0, 0, 255]][pick(x)]);
        }
    }
    shot.options.layer = 1;
    let frame = shot.render(renderer);
    assert_each((&frame, &frame.instances()), "layer 1", |x, _| [EMPTY, 1][pick(x)], |a, b| a == b);
}

fn a_cutoff_compares_the_whole_alpha(renderer: &mut Renderer) {
    let fading =
        square().with_colors([0.0, 1.0, 0.0, 1.0].map(|alpha| [1.0, 1.0, 1.0, alpha]).into());
    let fading = fading.unwrap();
    // The first column that stays, of 8.
    for (mesh, factor, cutoff, first) in [
        (fading.clone(), 1.0, 0.5, 4),
        (fading.clone(), 0.5, 0.375, 6),
        (fading, 1.0, 0.0, 0),
        (square(), 0.5, 0.5, 0),
        (square(), 0.49, 0.5, 8),
    ] {
        let mut material = paint([1.0, 1.0, 1.0, factor]);
        material.alpha_mode = AlphaMode::Cutoff(cutoff);
        let frame = shot_of(mesh, material).with_data().render(renderer);
        let what = format!("factor {factor}, cutoff {cutoff}");
        assert_overdraw(&frame, &what, |column, _| (column >= first).into());
        assert_colors(&frame, &what, |column, _| [255 * u8::from(column >= first); 4]);
    }
}

fn normals_as_colour(renderer: &mut Renderer) {
    let normal = Vec3::new(2.0, -3.0, -6.0);
    let mut shot =
        shot_of(square().with_normals(vec![normal.into(); 4]).unwrap(), Material::default());
    shot.options.shading = Shading::Normals;
    let expected =
        ((normal / 7.0 + 1.0) * 127.5).extend(255.0).to_array().map(|it| it.round() as u8);
    assert_colors(&shot.render(renderer), "normals", |_, _| expected);
}

/// The left edge leans, so that pixel centres lie at every distance from it.
fn the_wireframe_follows_the_edges(renderer: &mut Renderer) {
    let mut shot = Shot::flat(16, 64);
    let corners = [(4.0, 0.0), (6.0, 64.0), (900.0, 32.0)].map(|(x, y)| DVec3::new(x, y, 1.0));
    shot.scene = Shape::soup([corners]).into_scene();
    let lit = shot.render(renderer);
    shot.options.shading = Shading::Wireframe;
    let frame = shot.render(renderer);
    let [wired, plain] = [&frame, &lit].map(|it| lookup(it, it.color().unwrap()));
    let mut strengths = Vec::new();
    for (column, row) in (4..16).flat_map(|column| (8..56).map(move |row| (column, row))) {
        let distance = f64::from(column) + 0.5 - (4.0 + (f64::from(row) + 0.5) / 32.0);
        let strength = color_distance(wired(column, row), plain(column, row));
        match distance {
            0.0..0.2 => assert!(strength > 30, "no line at {column}, {row}"),
            0.2..2.0 => strengths.push(strength),
            _ => assert!(strength <= 1, "a line at {column}, {row}"),
        }
    }
    strengths.sort_unstable();
    strengths.dedup();
    assert!(strengths.len() > 8, "the line is not antialiased: {strengths:?}");
}
