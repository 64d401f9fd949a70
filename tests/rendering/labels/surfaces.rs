//! The outputs that lead onto the mesh, and the mesh in texture space.

use adjugate::glam::{DMat4, DQuat, DVec3, Vec2, Vec3};
use adjugate::{AtlasOptions, EMPTY, NormalSource, Renderer, Scene, Texture, TextureMap};
use libtest_mimic::Trial;

use crate::kit::backends::{BOTH, CPU, on};
use crate::kit::shot::{Shot, material, pixels, rectangle, uvs};

pub fn trials() -> impl Iterator<Item = Trial> {
    let both = on![BOTH => a_pixel_leads_onto_its_mesh, an_atlas_is_padded];
    both.chain(on![CPU => an_atlas_counts_what_is_covered_twice, an_atlas_needs_uvs])
}

fn a_pixel_leads_onto_its_mesh(renderer: &mut Renderer) {
    let (mut shot, tilted) = (Shot::flat(24, 16), Vec3::new(0.6, 0.0, -0.8));
    let mesh = rectangle([0.0; 2], [1.0; 2], 0.0).with_uvs(uvs(0.0, 2.0)).unwrap();
    // The map's normal is the tangent.
    let map = TextureMap::new(Texture::new(1, 1, vec![255, 128, 128, 255]).unwrap());
    let sheet = shot.add(
        mesh.with_normals(vec![tilted.into(); 4]).unwrap(),
        material(|it| it.normal_map = Some(map)),
    );
    let place = DMat4::from_scale_rotation_translation(
        DVec3::splat(16.0),
        DQuat::IDENTITY,
        DVec3::new(4.0, 0.0, 5.0),
    );
    shot.scene.set_transform(sheet, place).unwrap();
    let outputs = &mut shot.options.outputs;
    (outputs.color, outputs.uv, outputs.model_positions, outputs.normals) =
        (false, true, true, true);

    let sources = [
        (NormalSource::Vertex, tilted),
        (NormalSource::Face, Vec3::NEG_Z),
        (NormalSource::Mapped, Vec3::new(0.8, 0.0, 0.6)),
    ];
    for (source, normal) in sources {
        shot.options.normal_source = source;
        let frame = shot.render(renderer);
        for (index, [x, y]) in pixels(24, 16).enumerate() {
            let inside = f32::from((4..20).contains(&x));
            let own = Vec2::new(x as f32 - 3.5, y as f32 + 0.5) / 16.0 * inside;
            assert!(Vec2::from(frame.uv().unwrap()[index]).abs_diff_eq(2.0 * own, 1e-5));
            assert!(
                Vec3::from(frame.model_positions().unwrap()[index])
                    .abs_diff_eq(own.extend(0.0), 1e-5)
            );
            let found = Vec3::from(frame.normals().unwrap()[index]);
            assert!(found.abs_diff_eq(normal * inside, 0.01), "{source:?}: {found} at {x}, {y}");
        }
    }
}

/// A square of 8 for each range of texture coordinates.
fn squares(ranges: &[[f32; 2]]) -> Scene {
    let mut shot = Shot::flat(1, 1);
    for &[min, max] in ranges {
        let mesh = rectangle([0.0; 2], [8.0; 2], 0.0).with_uvs(uvs(min, max)).unwrap();
        let square = shot.add(mesh, Default::default());
        shot.scene.set_transform(square, DMat4::from_translation(DVec3::Z)).unwrap();
    }
    shot.scene
}

fn an_atlas_is_padded(renderer: &mut Renderer) {
    let atlas = renderer
        .render_uv(&squares(&[[0.25, 0.75]]), &AtlasOptions::new(16, 16).with_padding(2))
        .unwrap();
    for (index, texel) in pixels(16, 16).enumerate() {
        assert_eq!(atlas.mask[index], texel.iter().all(|it| (4..12).contains(it)));
        if !texel.iter().all(|it| (2..14).contains(it)) {
            assert_eq!((atlas.ids[index], atlas.positions[index]), (EMPTY, [0.0; 3]));
            continue;
        }
        let nearest = Vec2::from(texel.map(|it| it.clamp(4, 11) as f32 - 3.5));
        assert!(Vec3::from(atlas.positions[index]).abs_diff_eq(nearest.extend(1.0), 1e-5));
        assert!(Vec3::from(atlas.model_positions[index]).abs_diff_eq(nearest.extend(0.0), 1e-5));
        assert_eq!((atlas.instances[index], atlas.normals[index]), (0, [0.0, 0.0, -1.0]));
    }
    assert_eq!(atlas.covered_twice, 0);
}

fn an_atlas_counts_what_is_covered_twice(renderer: &mut Renderer) {
    // The second square repeats into all four corners.
    let atlas = renderer
        .render_uv(&squares(&[[0.0, 0.5], [0.75, 1.25]]), &AtlasOptions::new(16, 16))
        .unwrap();
    assert_eq!((atlas.covered_twice, atlas.instances[0], atlas.instances[255]), (16, 0, 1));
    assert_eq!(atlas.mask.iter().filter(|&&it| it).count(), 64 + 48);
}

fn an_atlas_needs_uvs(renderer: &mut Renderer) {
    let scene = Scene::from(rectangle([0.0; 2], [1.0; 2], 0.0));
    let error = renderer.render_uv(&scene, &AtlasOptions::new(4, 4)).unwrap_err();
    assert!(error.to_string().contains("instance 0 has a mesh without UVs"), "{error}");
}
