//! No capacity that a scene can overflow: small devices, crowded pixels and long runs.

use adjugate::glam::DVec3;
use adjugate::{
    Error, Frame, GpuFrame, Options, Renderer, Shading, Stats, TextureMap, Triangles, wgpu,
};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::common::process::resident_mebibytes;
use crate::common::sampler::noise;
use crate::common::scenes::{self, View};
use crate::common::shapes::Shape;
use crate::depth::from_outside;
use crate::kit::backends::{BOTH, BOTH_ALONE, GPU, GPU_ALONE, embedded, on, plain_cpu};
use crate::kit::compare::{assert_colors, assert_ids, assert_overdraw, assert_same, drawn_share};
use crate::kit::shot::{Shot, cloud, paint, picture, rectangle, uvs};
use crate::kit::showcase::showcase;

pub fn trials() -> Vec<Trial> {
    let gpu = on![GPU =>
        small_bindings,
        small_buffers,
        few_workgroups,
        small_textures,
        every_limit_small_at_once,
        a_device_frame_that_cannot_fit_is_refused,
        a_row_that_cannot_fit_is_refused,
    ];
    let gpu = gpu.chain(on![GPU_ALONE => no_program_is_compiled_again_for_each_dispatch]);
    let both = on![BOTH =>
        two_hundred_thousand_triangles_on_one_pixel,
        translucent_layers_past_the_limit_are_refused_unless_hidden,
        the_longest_texture,
    ];
    gpu.chain(both).chain(on![BOTH_ALONE => ten_thousand_frames_in_flat_memory]).collect()
}

const SMALL: u64 = 64 << 10;

/// Draws scenes whose frames, meshes, textures and work are each several times the small limits.
/// Returns the counts of the shaded frame, on the small device and on an ordinary one.
fn check_device(renderer: &mut Renderer, change: impl FnOnce(&mut wgpu::Limits)) -> [Stats; 2] {
    let mut limits = wgpu::Limits::default();
    change(&mut limits);
    let (_, mut small) = embedded(renderer, limits);
    let mut shaded = showcase(200, 112);
    shaded.options.samples = 4;
    let poster = Shape::sheet([1, 1], |u, v| DVec3::new(1.2 + u, 0.9 - v, -0.5)).into_mesh();
    shaded.add(
        poster.with_uvs(uvs(0.4, 0.55)).unwrap(),
        picture(TextureMap::new(noise(300, 200, 6))),
    );
    let mut peeled = showcase(120, 68);
    peeled.options.layer = 2;
    let plain = [
        (scenes::large(30), [300, 170]),
        (scenes::hall(), [1_000, 20]),
        (scenes::filling(Shape::blob(60)), [320, 180]),
    ];
    let shots = [shaded, peeled].into_iter().chain(plain.map(|(view, size)| Shot::of(view, size)));
    let compare = |(index, shot): (usize, Shot)| {
        let frames = [&mut small, &mut *renderer].map(|it| shot.render(it));
        assert_same(&frames[0], &frames[1], &format!("scene {index}"));
        frames.map(|frame| frame.stats())
    };
    shots.enumerate().map(compare).collect::<Vec<_>>()[0]
}

fn small_bindings(renderer: &mut Renderer) {
    let [small, whole] = check_device(renderer, |it| it.max_storage_buffer_binding_size = SMALL);
    assert!(small.tiles > whole.tiles, "{small:?}");
}

fn small_buffers(renderer: &mut Renderer) {
    let [small, whole] = check_device(renderer, |it| it.max_buffer_size = SMALL);
    assert!(small.tiles > whole.tiles, "{small:?}");
}

fn few_workgroups(renderer: &mut Renderer) {
    check_device(renderer, |it| it.max_compute_workgroups_per_dimension = 7);
}

fn small_textures(renderer: &mut Renderer) {
    check_device(renderer, |it| it.max_texture_dimension_2d = 64);
}

/// None of them is a power of two, so that no split falls on a convenient border.
fn every_limit_small_at_once(renderer: &mut Renderer) {
    check_device(renderer, |it| {
        (it.max_storage_buffer_binding_size, it.max_buffer_size) = (100_004, 150_000);
        (it.max_compute_workgroups_per_dimension, it.max_texture_dimension_2d) = (13, 100);
    });
}

fn a_device_frame_that_cannot_fit_is_refused(renderer: &mut Renderer) {
    let limits = wgpu::Limits {
        max_buffer_size: 1 << 20,
        max_texture_dimension_2d: 128,
        ..Default::default()
    };
    let (_, mut small) = embedded(renderer, limits);
    for (size, mut frame) in [([640, 360], GpuFrame::new()), ([129, 64], GpuFrame::with_textures())]
    {
        let Shot { scene, camera, options } = Shot::of(scenes::hall(), size);
        let error = small.render_on_device(&scene, &camera, &options, &mut frame).unwrap_err();
        assert!(matches!(error, Error::LimitExceeded { .. }), "{error}");
        let shot = Shot::of(scenes::hall(), [128, 64]);
        small.render_on_device(&shot.scene, &shot.camera, &shot.options, &mut frame).unwrap();
        assert_same(&frame.read_blocking().unwrap(), &shot.render(renderer), "a frame that fits");
    }
}

/// Tiles are whole rows. The widest takes 128 KiB of visibility, where WebGPU promises 128 MiB.
fn a_row_that_cannot_fit_is_refused(renderer: &mut Renderer) {
    let limits = wgpu::Limits { max_storage_buffer_binding_size: SMALL, ..Default::default() };
    let (_, mut small) = embedded(renderer, limits);
    let Shot { scene, camera, options } = Shot::of(scenes::hall(), [16_384, 3]);
    let error = small.render(&scene, &camera, &options).unwrap_err();
    assert!(matches!(error, Error::LimitExceeded { .. }), "{error}");
}

fn translucent_layers_past_the_limit_are_refused_unless_hidden(renderer: &mut Renderer) {
    let pile = |alpha: f64| {
        let corners = [(0.0, 0.0), (0.0, 1.5), (1.5, 0.0)].map(|(x, y)| DVec3::new(x, y, 1.0));
        let layers = adjugate::limits::MAX_TRANSLUCENT_LAYERS as usize + 1;
        let mut shot = Shot::flat(1, 1);
        shot.add(Shape::soup(vec![corners; layers]).into_mesh(), paint([1.0, 1.0, 1.0, alpha]));
        shot
    };
    assert_colors(&pile(0.5).render(renderer), "a dense pile", |_, _| [255; 4]);
    let Shot { scene, camera, options } = pile(1e-4);
    let error = renderer.render(&scene, &camera, &options).unwrap_err();
    assert!(matches!(error, Error::LimitExceeded { .. }), "{error}");
}

fn two_hundred_thousand_triangles_on_one_pixel(renderer: &mut Renderer) {
    let mut depths: Vec<u32> = (1..=200_000).collect();
    Rng::with_seed(2).shuffle(&mut depths);
    let nearest = depths.iter().position(|&depth| depth == 1).unwrap() as u32;
    let corners = |&depth: &u32| {
        [(-0.1, -0.1), (0.1, -0.1), (0.0, 0.1)].map(|(x, y)| [x, y, depth as f32 / 262_144.0, 1.0])
    };
    let positions: Vec<_> = depths.iter().flat_map(corners).collect();
    let indices: Vec<_> = (0..200_000).map(|id| [3 * id, 3 * id + 1, 3 * id + 2]).collect();
    let mut options = Options::new(5, 5);
    options.outputs.overdraw = true;
    let frame = renderer.rasterize(&Triangles::new(&positions, &indices), &options).unwrap();
    assert_ids(&frame, "the pile", |x, y| if (x, y) == (2, 2) { nearest } else { adjugate::EMPTY });
    assert_overdraw(&frame, "the pile", |x, y| if (x, y) == (2, 2) { 200_000 } else { 0 });
}

/// Twice what WebGPU promises for a texture. Each pixel reads one of the last texels.
fn the_longest_texture(renderer: &mut Renderer) {
    let texture = noise(adjugate::limits::MAX_TEXTURE_SIZE, 1, 8);
    let last: &[[u8; 4]] = &texture.rgba().as_chunks().0[16_376..];
    let mut map = TextureMap::new(texture.clone());
    (map.mag_filter, map.min_filter, map.mipmaps) =
        (adjugate::Filter::Nearest, adjugate::Filter::Nearest, false);
    let mut shot = Shot::flat(8, 1);
    shot.add(shot.backdrop(1.0).with_uvs(uvs(1.0 - 8.0 / 16_384.0, 1.0)).unwrap(), picture(map));
    assert_colors(&shot.render(renderer), "the last texels", |column, _| last[column as usize]);
}

/// Every frame has a new size and a new scene. A leak of 1 KiB a frame would show.
fn ten_thousand_frames_in_flat_memory(renderer: &mut Renderer) {
    let (rng, mut frame, mut resident) = (&mut Rng::with_seed(10), Frame::default(), Vec::new());
    for index in 0..10_000 {
        let (count, size) = (rng.usize(1..30), [rng.u32(1..40), rng.u32(1..30)]);
        let mut shot =
            Shot::of(View { shape: cloud(rng, count, DVec3::ZERO), camera: from_outside() }, size);
        if index % 8 == 0 {
            let mesh = rectangle([-1.0; 2], [1.0; 2], 0.0).with_uvs(uvs(0.0, 1.0)).unwrap();
            shot.add(mesh, picture(TextureMap::new(noise(rng.u32(40..80), 64, index))));
            (shot.options.outputs.color, shot.options.samples) = (true, [1, 4][rng.usize(..2)]);
        }
        renderer.render_into(&shot.scene, &shot.camera, &shot.options, &mut frame).unwrap();
        if index % 1_000 == 992 {
            assert_same(&frame, &shot.render(&mut plain_cpu()), &format!("frame {index}"));
            assert!(drawn_share(&frame) > 0.0);
            resident.push(resident_mebibytes().unwrap());
        }
    }
    assert!(resident[9] - resident[1] < 7.0, "MiB after each thousand frames: {resident:?}");
}

/// lavapipe 22 does that to some programs, and leaks megabytes each time.
fn no_program_is_compiled_again_for_each_dispatch(renderer: &mut Renderer) {
    let mut shot =
        Shot::of(View { shape: Shape::blob(2), camera: from_outside() }, [16, 9]).with_data();
    shot.add(
        shot.backdrop(0.0).with_uvs(uvs(0.0, 1.0)).unwrap(),
        picture(TextureMap::new(noise(8, 8, 1))),
    );
    (shot.options.outputs.color, shot.options.samples) = (true, 4);
    let through_a_lens = scenes::lenses(&shot.camera)[0].1.clone();
    for (shading, camera) in [(Shading::Unlit, shot.camera.clone()), (Shading::Lit, through_a_lens)]
    {
        (shot.options.shading, shot.camera) = (shading, camera);
        let resident = [(); 2].map(|()| {
            (0..20).for_each(|_| _ = shot.render(renderer));
            resident_mebibytes().unwrap()
        });
        assert!(resident[1] - resident[0] < 7.0, "{shading:?}: {resident:?} MiB");
    }
}
