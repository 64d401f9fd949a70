//! Bad input gets a typed error that names its cause, or a counted skip, alike on both backends.

use std::fmt::Debug;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use adjugate::glam::{DMat3, DMat4, DVec3};
use adjugate::{
    Backend, Camera, Config, EMPTY, Error, GpuFrame, Instance, Light, Material, Mesh, Options,
    Rect, Renderer, Scene, Texture, TextureMap, Triangles, limits,
};
use libtest_mimic::Trial;

use crate::common::sampler::noise;
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, BOTH_ALONE, GPU, config_of, on, plain_cpu, variant};
use crate::kit::compare::{assert_ids, assert_same, drawn_share};
use crate::kit::shot::{Shot, material, paint, picture, rectangle};

pub fn trials() -> Vec<Trial> {
    let both = on![BOTH =>
        non_finite_triangles_are_skipped_and_counted,
        nothing_to_draw_gives_an_empty_frame,
        extreme_values_draw_alike,
        bad_settings_are_refused,
    ];
    let capped = on![BOTH_ALONE =>
        bad_input_is_refused_at_once,
        a_frame_too_large_for_memory_is_an_error,
        only_the_renderers_threads_are_used,
    ];
    both.chain(capped).chain(on![GPU => a_frame_of_another_renderer_is_refused]).collect()
}

/// Checks that a call fails within a second, with the given variant of `Error` and words.
#[track_caller]
fn refused<T>(variant: &str, words: &str, call: impl FnOnce() -> Result<T, Error>) {
    let start = Instant::now();
    let Err(error) = call() else { panic!("accepted what should be refused for `{words}`") };
    assert!(start.elapsed() < Duration::from_secs(1), "`{error}` took {:?}", start.elapsed());
    assert!(format!("{error:?}").starts_with(variant), "{error:?} is not {variant}");
    assert!(error.to_string().contains(words), "`{error}` does not say `{words}`");
}

fn square() -> Shot {
    let mut shot = Shot::flat(8, 8);
    shot.add(shot.backdrop(1.0), Material::default());
    shot
}

fn bad_input_is_refused_at_once(renderer: &mut Renderer) {
    bad_triangles(renderer);
    bad_options(renderer);
    bad_cameras(renderer);
    bad_scenes();
    assert_eq!(drawn_share(&square().render(renderer)), 1.0, "the renderer still works");
}

fn bad_triangles(renderer: &mut Renderer) {
    let (positions, options) = ([[0.0; 4]; 3], Options::new(8, 8));
    let mut draw = |input| renderer.rasterize(&input, &options);
    refused("IndexOutOfRange", "triangle 1 uses vertex 3", || {
        draw(Triangles::new(&positions, &[[0, 1, 2], [0, 3, 1]]))
    });
    refused("IndexOutOfRange", "4294967295", || draw(Triangles::new(&positions, &[[u32::MAX; 3]])));
    refused("IndexOutOfRange", "only 0 vertices", || draw(Triangles::new(&[], &[[0; 3]])));
    let input = Triangles::new(&positions, &[[0, 1, 2]]);
    refused("LengthMismatch", "expected 6", || draw(input.with_attributes(2, &[0.0; 5])));
    refused("LengthMismatch", "attribute", || draw(input.with_attributes(usize::MAX, &[])));
}

type Change<T> = fn(&mut T);

fn bad_options(renderer: &mut Renderer) {
    let cases: [(&str, &str, Change<Options>); 13] = [
        ("ZeroSize", "frame", |it| it.width = 0),
        ("ZeroSize", "frame", |it| it.height = 0),
        ("ZeroSize", "viewport", |it| it.viewport = Some(Rect::new(0, 0, 0, 4))),
        ("LimitExceeded", "width", |it| it.width = limits::MAX_FRAME_SIZE + 1),
        ("LimitExceeded", "16384", |it| (it.width, it.height) = (u32::MAX, u32::MAX)),
        ("LimitExceeded", "layer", |it| it.layer = u32::MAX),
        ("LimitExceeded", "clip planes", |it| it.clip_planes = vec![[1.0; 4]; 9]),
        ("LimitExceeded", "uniforms", |it| it.uniforms = vec![[0.0; 4]; 65]),
        ("LimitExceeded", "lights", |it| it.lighting.lights = vec![it.lighting.lights[0]; 17]),
        ("InvalidValue", "not 2", |it| it.samples = 2),
        ("InvalidValue", "clip plane", |it| it.clip_planes = vec![[f64::NAN; 4]]),
        ("InvalidValue", "ambient", |it| it.lighting.sky[1] = f32::INFINITY),
        ("InvalidValue", "direction", |it| {
            it.lighting.lights[0] = Light::directional(DVec3::ZERO, [1.0; 3])
        }),
    ];
    for (variant, words, change) in cases {
        let Shot { scene, camera, mut options } = square();
        change(&mut options);
        refused(variant, words, || renderer.render(&scene, &camera, &options));
        refused(variant, words, || renderer.rasterize(&Triangles::new(&[], &[]), &options));
    }
}

fn bad_cameras(renderer: &mut Renderer) {
    let cases: [(&str, Change<Camera>); 9] = [
        ("K is singular", |it| it.intrinsics.x_axis.x = 0.0),
        ("K holds NaN", |it| it.intrinsics.z_axis.x = f64::NAN),
        ("transposed", |it| it.intrinsics = DMat3::transpose(&it.intrinsics)),
        ("pose is singular", |it| it.camera_from_world.y_axis = it.camera_from_world.x_axis),
        ("pose holds NaN", |it| it.camera_from_world.w_axis.z = f64::INFINITY),
        ("less than far", |it| it.near = it.far),
        ("far is inf", |it| it.far = Some(f64::INFINITY)),
        ("near is NaN", |it| it.near = Some(f64::NAN)),
        ("must be positive", |it| it.projection = adjugate::Projection::Perspective),
    ];
    for (words, change) in cases {
        let Shot { scene, mut camera, options } = square();
        change(&mut camera);
        refused("InvalidCamera", words, || renderer.render(&scene, &camera, &options));
        refused("InvalidCamera", words, || camera.clip_from_world(&scene));
    }
    let look = |target, fov, size| Camera::look_at(DVec3::ZERO, target, DVec3::Y, fov, size);
    refused("InvalidCamera", "same point", || look(DVec3::ZERO, 40.0, [8, 8]));
    refused("InvalidCamera", "up direction", || look(DVec3::Y, 40.0, [8, 8]));
    refused("InvalidCamera", "field of view", || look(DVec3::Z, 180.0, [8, 8]));
    refused("ZeroSize", "camera", || look(DVec3::Z, 40.0, [8, 0]));
}

fn bad_scenes() {
    let mesh = || rectangle([0.0; 2], [1.0; 2], 1.0);
    refused("IndexOutOfRange", "vertex 1", || Mesh::new(vec![[0.0; 3]], vec![[0, 0, 1]]));
    refused("LengthMismatch", "normals", || mesh().with_normals(vec![[0.0; 3]; 3]));
    refused("LengthMismatch", "tangents", || mesh().with_tangents(Vec::new()));
    refused("LengthMismatch", "colours", || mesh().with_colors(vec![[0.0; 4]; 5]));
    refused("LengthMismatch", "texture coordinates", || mesh().with_uvs(Vec::new()));
    refused("LengthMismatch", "attribute", || mesh().with_attributes(2, vec![0.0; 7]));
    refused("LengthMismatch", "positions", || mesh().set_positions(&[]));
    refused("ZeroSize", "texture", || Texture::new(0, 1, Vec::new()));
    refused("LengthMismatch", "texture bytes", || Texture::new(2, 2, vec![0; 12]));
    refused("LimitExceeded", "texture", || Texture::new(u32::MAX, u32::MAX, Vec::new()));

    let (mut scene, mut other) = (Scene::new(), square().scene);
    let own = Instance::new(scene.add_mesh(mesh()));
    let (foreign_id, foreign) = other.instances().next().map(|(id, it)| (id, *it)).unwrap();
    refused("ForeignHandle", "mesh", || scene.add_instance(foreign));
    refused("ForeignHandle", "material", || {
        scene.add_instance(own.with_material(foreign.material.unwrap()))
    });
    refused("ForeignHandle", "instance", || scene.set_transform(foreign_id, DMat4::IDENTITY));
    refused("InvalidValue", "transform", || other.set_transform(foreign_id, DMat4::NAN));
    refused("InvalidValue", "1e30", || {
        other.set_transform(foreign_id, DMat4::from_scale(DVec3::MAX))
    });
    refused("InvalidValue", "affine", || other.set_transform(foreign_id, DMat4::ZERO));
    refused("InvalidValue", "base colour", || {
        scene.add_material(material(|it| it.base_color[0] = f32::NAN))
    });

    let million = Mesh::new(vec![[0.0; 3]], vec![[0; 3]; 1 << 20]).unwrap();
    let million = Instance::new(scene.add_mesh(million));
    refused("LimitExceeded", "triangles", || {
        (0..1 << 11).try_for_each(|_| scene.add_instance(million).map(drop))
    });
}

/// The attributes alone would take 64 GiB.
fn a_frame_too_large_for_memory_is_an_error(renderer: &mut Renderer) {
    let input = Triangles::new(&[[0.0; 4]], &[[0; 3]]).with_attributes(4_096, &[0.0; 4_096]);
    let mut options = Options::new(2_048, 2_048);
    options.outputs.attributes = true;
    let mut auto = variant(renderer, |config| {
        config.backend = if config.backend == Backend::Gpu { Backend::Auto } else { Backend::Cpu };
    });
    refused("OutOfMemory", "MiB", || auto.rasterize(&input, &options));
    assert_eq!(drawn_share(&square().render(&mut auto)), 1.0, "the renderer still works");
    assert_eq!((auto.backend(), auto.fallback_cause()), (renderer.backend(), None));
}

fn only_the_renderers_threads_are_used(renderer: &mut Renderer) {
    let shot = Shot::of(scenes::filling(Shape::blob(60)), [1_280, 1_024]);
    assert!(shot.scene.bounds().is_some());
    assert!(shot.render(renderer).depth().iter().any(|&depth| depth > 0.0));
    // Rayon's global pool, which takes all cores, can be built only if nothing has used it.
    static IS_UNUSED: LazyLock<bool> =
        LazyLock::new(|| rayon::ThreadPoolBuilder::new().build_global().is_ok());
    assert!(*IS_UNUSED);
}

fn bad_settings_are_refused(renderer: &mut Renderer) {
    let cases: [(&str, Change<Config>); 3] = [
        ("thread", |it| it.threads = Some(0)),
        ("batch", |it| it.batch_triangles = Some(0)),
        ("tile", |it| it.tile_pixels = Some(0)),
    ];
    for (words, change) in cases {
        let mut config = config_of(renderer);
        change(&mut config);
        refused("InvalidValue", words, || Renderer::new(&config));
    }
}

fn a_frame_of_another_renderer_is_refused(renderer: &mut Renderer) {
    let (Shot { scene, camera, options }, mut frame) = (square(), GpuFrame::new());
    renderer.render_on_device(&scene, &camera, &options, &mut frame).unwrap();
    let mut other = variant(renderer, |_| {});
    refused("ForeignHandle", "renderer", || {
        other.render_on_device(&scene, &camera, &options, &mut frame)
    });
    assert_eq!(drawn_share(&frame.read_blocking().unwrap()), 1.0);
}

/// Three bad triangles come before one that fills the frame, which must keep ID 3.
fn non_finite_triangles_are_skipped_and_counted(renderer: &mut Renderer) {
    let indices = [[3, 1, 2], [0, 3, 2], [3, 3, 3], [0, 1, 2]];
    for (axis, bad) in
        (0..4).flat_map(|axis| [f32::NAN, f32::INFINITY, f32::NEG_INFINITY].map(|bad| (axis, bad)))
    {
        let mut positions =
            [[-1.0, -1.0], [40.0, -1.0], [-1.0, 40.0], [-2.0, -2.0]].map(|[x, y]| [x, y, 0.5, 1.0]);
        positions[3][axis] = bad;
        let mut shot = Shot::flat(8, 8).with_data();
        let mut frames =
            vec![renderer.rasterize(&Triangles::new(&positions, &indices), &shot.options).unwrap()];
        if axis < 3 {
            shot.scene = Mesh::new(positions.map(|[x, y, z, _]| [x, y, z]).into(), indices.into())
                .unwrap()
                .into();
            (shot.camera.near, shot.camera.far) = (None, None);
            frames.push(shot.render(renderer));
        }
        for frame in frames {
            assert_ids(&frame, &format!("{bad} on axis {axis}"), |_, _| 3);
            assert_eq!((frame.stats().triangles, frame.stats().triangles_skipped), (4, 3));
            assert!(frame.normals().unwrap().as_flattened().iter().all(|value| value.is_finite()));
        }
    }
}

fn nothing_to_draw_gives_an_empty_frame(renderer: &mut Renderer) {
    let mut shot = Shot::flat(5, 3).with_data();
    (shot.options.background, shot.options.samples) = ([10, 20, 30, 40], 4);
    (shot.camera.near, shot.camera.far) = (None, None);
    let mut frames = vec![
        renderer.rasterize(&Triangles::new(&[], &[]), &shot.options).unwrap(),
        shot.render(renderer),
    ];
    for (positions, triangles) in
        [(vec![], vec![]), (vec![[f32::NAN; 3]], vec![[0; 3]]), (vec![[1.0; 3]], vec![[0; 3]])]
    {
        shot.add(Mesh::new(positions, triangles).unwrap(), paint([1.0, 1.0, 1.0, 0.5]));
        frames.push(shot.render(renderer));
    }
    for frame in frames {
        assert_eq!((frame.ids(), frame.depth_keys()), (&[EMPTY; 15][..], &[u32::MAX; 15][..]));
        assert_eq!(
            (frame.overdraw().unwrap(), frame.color().unwrap()),
            (&[0; 15][..], &[[10, 20, 30, 40]; 15][..])
        );
    }
}

/// Values that are allowed but absurd. Whatever they look like, the backends must agree.
fn extreme_values_draw_alike(renderer: &mut Renderer) {
    let mut check = |what: &dyn Debug, shot: Shot| {
        let shot = shot.with_data();
        assert_same(&shot.render(renderer), &shot.render(&mut plain_cpu()), &format!("{what:?}"));
    };
    for scale in
        [[0.0; 3], [1.0, 1.0, 0.0], [1e30, 1e30, 1.0], [1e30; 3], [1e-300; 3], [1e30, 1e30, 1e-30]]
    {
        let mut shot = square();
        let (instance, _) = shot.scene.instances().next().unwrap();
        shot.scene.set_transform(instance, DMat4::from_scale(scale.into())).unwrap();
        check(&("scale", scale), shot);
    }
    for value in [f32::NAN, f32::INFINITY, f32::MAX, -1e20, 0.0] {
        let mut shot = Shot::flat(8, 8);
        let mesh = shot.backdrop(1.0).with_uvs(vec![[value; 2]; 4]).unwrap();
        let mesh = mesh
            .with_normals(vec![[value; 3]; 4])
            .unwrap()
            .with_tangents(vec![[value; 4]; 4])
            .unwrap();
        let mut textured = picture(TextureMap::new(noise(1, 1, 1)));
        (textured.unlit, textured.normal_map) = (false, Some(TextureMap::new(noise(1, 1, 2))));
        shot.add(mesh, textured);
        check(&("UVs, normals and tangents", value), shot);
    }
    for value in [-1.0, 0.0, 1e30] {
        let mut shot = Shot::flat(8, 8);
        let odd =
            material(|it| (it.base_color, it.metallic, it.roughness) = ([value; 4], value, value));
        shot.add(shot.backdrop(1.0), odd);
        shot.add(shot.backdrop(0.5), paint([0.5, value.into(), 0.5, value.min(0.5).into()]));
        check(&("material", value), shot);
    }
    for viewport in
        [Rect::new(i32::MIN, i32::MIN, u32::MAX, u32::MAX), Rect::new(i32::MAX, 0, 1, 1)]
    {
        let mut shot = square();
        shot.options.viewport = Some(viewport);
        check(&viewport, shot);
    }
}
