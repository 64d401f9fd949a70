//! Which fast paths a frame takes. One unusual object costs the others none of theirs.

use adjugate::glam::{DMat4, DVec3};
use adjugate::{
    AlphaMode, Backend, Environment, EnvironmentMap, FastPath, Frame, GpuFrame, Instance, Material,
    Options, Rect, Renderer, TextureMap,
};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::common::cases::{self, Case};
use crate::common::sampler::texture;
use crate::common::scenes::{self, View};
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, CPU, GPU, adapter, config_of, on, plain_cpu, variant};
use crate::kit::compare::{assert_same, assert_same_bytes, assert_took, drawn_share};
use crate::kit::shot::{Shot, in_cube, material, paint, picture, rectangle, uvs};
use crate::kit::showcase::showcase;

pub fn trials() -> Vec<Trial> {
    let both = on![BOTH =>
        the_plain_path_takes_no_shortcut,
        a_cutout_is_solid_only_without_a_hole,
        collapsed_instances_are_skipped,
        small_instances_are_set_up_together,
        an_affine_fit_bounds_small_triangles_through_a_lens,
    ];
    let cpu = on![CPU =>
        an_unusual_object_leaves_the_others_their_paths,
        translucent_objects_are_blended_in_their_own_boxes,
        many_small_draws_go_into_a_buffer_for_each_thread,
        a_small_scissor_is_drawn_as_a_small_frame,
        samples_in_one_cell_of_an_environment_share_their_loads,
    ];
    let gpu = on![GPU => auto_draws_data_on_the_cpu, large_triangles_hide_the_blocks_behind_them];
    both.chain(cpu).chain(gpu).collect()
}

/// Draws a frame that takes `path`, and compares it with the plain path's.
#[track_caller]
fn check(renderer: &mut Renderer, shot: &Shot, path: FastPath) -> Frame {
    let (frame, expected) = (shot.render(renderer), shot.render(&mut plain_cpu()));
    assert_took(&frame, path);
    match renderer.backend() {
        Backend::Cpu => assert_same_bytes(&frame, &expected, path.name()),
        _ => assert_same(&frame, &expected, path.name()),
    }
    frame
}

fn the_plain_path_takes_no_shortcut(like: &mut Renderer) {
    let mut shot = showcase(64, 36);
    (shot.options.samples, shot.options.scissor) = (4, Some(Rect::new(20, 9, 20, 20)));
    let plain = shot.render(&mut variant(like, |config| config.fast_paths = false));
    assert!(plain.stats().fast_paths.is_empty(), "{:?}", plain.stats());
    assert_same(&check(like, &shot, FastPath::FrustumCulling), &plain, "the plain path");
}

/// Balls in a row that leads away from the camera.
fn queue() -> Case {
    let (ball, mut queue) = (Shape::blob(24), Shape::default());
    for place in 0..12 {
        let transform = DMat4::from_translation(DVec3::NEG_Z * 0.2 * f64::from(place));
        queue.append(&ball.positions, &ball.triangles, transform);
    }
    cases::filling(queue, [96, 72])
}

fn an_unusual_object_leaves_the_others_their_paths(renderer: &mut Renderer) {
    let ground = Shape::sheet([1, 1], |u, v| DVec3::new(2e6 * u - 1e6, -1.3, 2e6 * v - 1e6));
    let grounded = queue().with(ground.into_mesh(), Material::default());
    for case in [queue().with_line(2.0), queue().with_pane(2.0), grounded] {
        let mut shot = Shot::of_case(case);
        let stats = check(renderer, &shot, FastPath::OcclusionBands).stats();
        assert!(2 * stats.triangles_set_up < stats.triangles, "{stats:?}");
        shot.options = shot.options.with_color().with_samples(4);
        assert_took(&check(renderer, &shot, FastPath::SharedMsaaSetup), FastPath::OcclusionBands);
    }
}

/// The panes' edges lie between the samples of a pixel. One lies partly behind a wall.
fn translucent_objects_are_blended_in_their_own_boxes(renderer: &mut Renderer) {
    let mut shot = Shot::flat(160, 120);
    shot.add(rectangle([0.0; 2], [20.0, 120.0], 30.0), paint([0.9, 0.1, 0.1, 1.0]));
    for (corner, depth) in [([10.3, 9.8], 40.0), ([14.9, 12.1], 20.0), ([150.2, 111.7], 20.0)] {
        let pane = rectangle(corner, corner.map(|it| it + 15.5), depth);
        shot.add(pane, paint([0.2, 0.6, 0.9, 0.5]));
    }
    for samples in [1, 4, 8] {
        shot.options.samples = samples;
        check(renderer, &shot, FastPath::TranslucentWindow);
    }
}

fn a_small_scissor_is_drawn_as_a_small_frame(renderer: &mut Renderer) {
    let mut shot = showcase(96, 54);
    for (samples, scissor) in [(1, Rect::new(47, 26, 1, 1)), (4, Rect::new(-3, 31, 40, 50))] {
        (shot.options.samples, shot.options.scissor) = (samples, Some(scissor));
        assert!(drawn_share(&check(renderer, &shot, FastPath::Cropping)) > 0.0);
    }
}

/// The showcase has flat and curved surfaces, smooth and rough ones, and a map of roughness.
fn samples_in_one_cell_of_an_environment_share_their_loads(renderer: &mut Renderer) {
    let map = |pixels: Vec<[f32; 3]>| Environment::Map(EnvironmentMap::new(4, 2, pixels).unwrap());
    let uniform = map(vec![[0.3, 0.5, 0.7]; 8]);
    let graded = map(Vec::from_iter((0..8).map(|index| [0.1 * index as f32, 0.4, 0.2])));
    let mut shot = showcase(96, 54);
    for environment in [uniform, graded, Environment::Studio] {
        shot.options.lighting.environment = environment;
        check(renderer, &shot, FastPath::CoherentLookups);
    }
    shot.options.lighting.environment = Environment::Gradient;
    assert!(!shot.render(renderer).stats().fast_paths.contains(FastPath::CoherentLookups));
}

/// The cutoff of 0.5 lies between the alphas 127 and 128.
fn a_cutout_is_solid_only_without_a_hole(renderer: &mut Renderer) {
    for (texel, factor, vertex, is_solid) in [
        (255, 1.0, 1.0, true),
        (128, 1.0, 1.0, true),
        (127, 1.0, 1.0, false),
        (255, 0.49, 1.0, false),
        (255, 1.0, 0.2, false),
        (200, 0.8, 0.9, true),
        (200, 0.8, 0.7, false),
    ] {
        let mut leaf =
            picture(TextureMap::new(texture(4, 4, |x, _| [if x < 2 { texel } else { 255 }; 4])));
        (leaf.alpha_mode, leaf.base_color[3]) = (AlphaMode::Cutoff(0.5), factor);
        let mut shot = Shot::flat(16, 16);
        let colors = [vertex, 1.0, vertex, vertex].map(|alpha| [1.0, 1.0, 1.0, alpha]);
        let mesh = shot.backdrop(9.0).with_uvs(uvs(0.0, 1.0)).unwrap();
        shot.add(mesh.with_colors(colors.into()).unwrap(), leaf);
        let (frame, what) = (shot.render(renderer), format!("{texel}, {factor}, {vertex}"));
        assert_eq!(frame.stats().fast_paths.contains(FastPath::SolidCutouts), is_solid, "{what}");
        assert_eq!(drawn_share(&frame) == 1.0, is_solid, "{what}");
        assert_same(&frame, &shot.render(&mut plain_cpu()), &what);
    }
}

fn collapsed_instances_are_skipped(renderer: &mut Renderer) {
    let mut shot = Shot::of(scenes::filling(Shape::blob(10)), [64, 36]);
    let mesh = shot.scene.instances().next().unwrap().1.mesh;
    let collapsed = Instance::new(mesh).with_transform(DMat4::from_scale(DVec3::ZERO));
    (0..50).for_each(|_| _ = shot.scene.add_instance(collapsed).unwrap());
    let stats = check(renderer, &shot, FastPath::FrustumCulling).stats();
    assert_eq!((stats.triangles, stats.triangles_set_up), (51 * 1_200, 1_200));
}

/// Some boxes are mirrored, lie out of sight, reach behind the eye, or are culled by their material.
fn boxes() -> Shot {
    let camera = scenes::camera(DVec3::Z * 2.0, DVec3::ZERO, 60.0, [0.05, 4.5]);
    let mut shot = Shot::of(View { shape: Shape::default(), camera }, [96, 54]);
    let (scene, rng) = (&mut shot.scene, &mut Rng::with_seed(2));
    let mesh = scene.add_mesh(Shape::closed(1, |at| at).into_mesh());
    let materials = [true, false].map(|both| material(|it| it.double_sided = both));
    let materials = materials.map(|it| scene.add_material(it).unwrap());
    for index in 0..1_500 {
        let scale = DVec3::new(if index % 37 < 5 { -1.0 } else { 1.0 }, 1.0, 1.0);
        let transform = DMat4::from_translation(3.0 * in_cube(rng))
            * DMat4::from_rotation_y(rng.f64())
            * DMat4::from_scale(scale * (0.01 + 0.3 * rng.f64().powi(4)));
        let instance = Instance::new(mesh).with_material(materials[index / 50 % 2]);
        scene.add_instance(instance.with_transform(transform)).unwrap();
    }
    shot
}

fn many_small_draws_go_into_a_buffer_for_each_thread(like: &mut Renderer) {
    let mut shot = boxes();
    for (threads, layer) in [(1, 0), (2, 1), (4, 0)] {
        shot.options.layer = layer;
        check(&mut variant(like, |it| it.threads = Some(threads)), &shot, FastPath::ThreadBuffers);
    }
}

fn small_instances_are_set_up_together(renderer: &mut Renderer) {
    let mut shot = boxes();
    let stats = check(renderer, &shot, FastPath::InstanceBundles).stats();
    assert!(2 * stats.triangles_set_up < stats.triangles, "{stats:?}");
    check(renderer, &boxes().with_data(), FastPath::InstanceBundles);
    shot.options = Options::new(96, 54).with_color().with_samples(4);
    assert_took(&check(renderer, &shot, FastPath::InstanceBundles), FastPath::SharedMsaaSetup);
    shot.camera = scenes::lenses(&shot.camera)[3].1.clone();
    check(renderer, &shot, FastPath::InstanceBundles);
}

fn an_affine_fit_bounds_small_triangles_through_a_lens(renderer: &mut Renderer) {
    let mut shot = Shot::of(scenes::filling(Shape::blob(40)), [160, 90]);
    shot.camera = scenes::lenses(&shot.camera)[1].1.clone();
    check(renderer, &shot, FastPath::AffineLensBounds);
}

fn large_triangles_hide_the_blocks_behind_them(renderer: &mut Renderer) {
    let shot = Shot::of(scenes::large(60), [640, 360]);
    let fast = check(renderer, &shot, FastPath::CoarseDepth).stats();
    let plain = shot.render(&mut variant(renderer, |config| config.fast_paths = false)).stats();
    assert!(4 * fast.invocations < 3 * plain.invocations, "{fast:?} and {plain:?}");
}

fn auto_draws_data_on_the_cpu(like: &mut Renderer) {
    let config = config_of(like).with_backend(Backend::Auto);
    let mut auto = Renderer::with_adapter(&adapter(), &config).unwrap();
    let mut shot = Shot::of(scenes::hall(), [64, 36]);
    assert_eq!(shot.render(like).stats().backend, Backend::Gpu);
    let frame = shot.render(&mut auto);
    assert_eq!((frame.stats().backend, frame.stats().dispatches), (Backend::Cpu, 0));
    assert_eq!((auto.backend(), auto.fallback_cause()), (Backend::Gpu, None));

    let mut kept = GpuFrame::new();
    let stats = auto.render_on_device(&shot.scene, &shot.camera, &shot.options, &mut kept).unwrap();
    assert_eq!(stats.backend, Backend::Gpu);
    assert_same(&kept.read_blocking().unwrap(), &frame, "on the device");
    shot.options.outputs.color = true;
    assert_eq!(shot.render(&mut auto).stats().backend, Backend::Gpu);
}
