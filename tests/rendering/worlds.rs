//! Each world of a call has the bytes of drawing it alone, and small views share the GPU's work.

use adjugate::glam::{DMat4, DVec3};
use adjugate::{
    AlphaMode, Backend, Background, Camera, Error, Frame, Instance, Lens, Light, NormalSource,
    Options, Rect, Renderer, Scene, Shadows, Stats, TextureMap, Worlds, wgpu,
};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::common::sampler::noise;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, GPU, config_of, device_for, embedded, on, plain_cpu, variant};
use crate::kit::compare::{assert_same, assert_same_bytes, drawn_share};
use crate::kit::shot::{in_cube, material, rectangle, uvs};

pub fn trials() -> Vec<Trial> {
    on![BOTH => each_has_the_bytes_of_drawing_it_alone, wrong_lists_are_refused]
        .chain(on![GPU => small_views_share_their_dispatches, a_small_device_takes_fewer_at_once])
        .chain(on![GPU => after_a_loss_auto_draws_them_on_the_cpu])
        .collect()
}

const OBJECTS: usize = 4;

/// A scene with worlds in which all that can differ does.
struct Batch {
    scene: Scene,
    cameras: Vec<Camera>,
    transforms: Vec<DMat4>,
    colors: Vec<[f32; 4]>,
    visible: Vec<bool>,
    lights: Vec<Vec<Light>>,
}

impl Batch {
    /// The balls have `12 · cells²` triangles each. A textured wall passes behind the eye.
    fn new(count: usize, cells: i32, size: [u32; 2]) -> Self {
        let (rng, mut scene) = (&mut Rng::with_seed(count as u64), Scene::new());
        let textured = material(|it| it.base_color_map = Some(TextureMap::new(noise(16, 16, 1))));
        let wall = rectangle([-9.0; 2], [9.0; 2], -2.0).with_uvs(uvs(0.0, 3.0)).unwrap();
        let wall = Instance::new(scene.add_mesh(wall));
        let wall = wall.with_material(scene.add_material(textured).unwrap());
        let ball = Instance::new(scene.add_mesh(Shape::blob(cells).into_mesh()));
        for instance in [wall, ball, ball, ball] {
            scene.add_instance(instance).unwrap();
        }
        let camera = |rng: &mut Rng| {
            let eye = DVec3::new(2.0, 0.0, 4.0) + in_cube(rng);
            Camera::look_at(eye, DVec3::ZERO, DVec3::Y, 50.0, size).unwrap()
        };
        let place = |rng: &mut Rng| {
            let turned = DMat4::from_translation(in_cube(rng)) * DMat4::from_rotation_y(rng.f64());
            turned * DMat4::from_scale(DVec3::splat(0.2 + rng.f64()))
        };
        let lamp =
            |rng: &mut Rng| Light::point(DVec3::Z * 4.0 + in_cube(rng), [9.0 * rng.f32(); 3]);
        let items = 0..count * OBJECTS;
        Self {
            scene,
            cameras: (0..count).map(|_| camera(rng)).collect(),
            transforms: items.clone().map(|_| place(rng)).collect(),
            colors: items.clone().map(|_| [rng.f32(), rng.f32(), rng.f32(), 0.5]).collect(),
            // The second world is empty.
            visible: items.map(|index| index / OBJECTS != 1 && rng.u8(..5) > 0).collect(),
            lights: (0..count).map(|world| (0..world % 3).map(|_| lamp(rng)).collect()).collect(),
        }
    }

    fn together(&self, renderer: &mut Renderer, options: &Options) -> Vec<Frame> {
        let worlds = (Worlds::new(&self.cameras).with_transforms(&self.transforms))
            .with_colors(&self.colors)
            .with_visible(&self.visible)
            .with_lights(&self.lights);
        let mut frames = vec![Frame::default(); self.lights.len()];
        renderer.render_worlds(&self.scene, &worlds, options, &mut frames).unwrap();
        frames
    }

    fn alone(&self, renderer: &mut Renderer, options: &Options, world: usize) -> Frame {
        let (mut scene, camera) = (self.scene.clone(), &self.cameras[world]);
        for (index, object) in (world * OBJECTS..).zip(self.scene.objects()) {
            scene.set_transforms([(object, self.transforms[index])]).unwrap();
            scene.edit_materials(object, |it| it.base_color = self.colors[index]).unwrap();
            scene.set_visible(object, self.visible[index]).unwrap();
        }
        let mut options = options.clone().with_size(camera.width, camera.height);
        options.lighting.lights.clone_from(&self.lights[world]);
        renderer.render(&scene, camera, &options).unwrap()
    }

    /// Returns the dispatches of the batch.
    #[track_caller]
    fn assert_as_alone(&self, renderer: &mut Renderer, options: &Options, what: &str) -> u64 {
        let frames = self.together(renderer, options);
        assert!(frames.iter().map(drawn_share).sum::<f64>() > 0.1 * frames.len() as f64, "{what}");
        for (world, frame) in frames.iter().enumerate() {
            let alone = self.alone(renderer, options, world);
            assert_same_bytes(frame, &alone, &format!("{what}, world {world}"));
            assert_eq!(frame.instances(), alone.instances());
            assert_eq!(frame.stats().pixels_without_ray, alone.stats().pixels_without_ray);
        }
        total(&frames, |it| it.dispatches)
    }
}

fn total(frames: &[Frame], count: impl Fn(Stats) -> u64) -> u64 {
    frames.iter().map(|frame| count(frame.stats())).sum()
}

fn lit(samples: u32) -> Options {
    let mut options = Options::new(1, 1).with_color();
    options.samples = samples;
    options
}

fn each_has_the_bytes_of_drawing_it_alone(renderer: &mut Renderer) {
    type Change = fn(&mut Batch, &mut Options);
    // Whether the GPU backend draws the views together, and the case.
    let cases: [(bool, &str, Change); 13] = [
        (true, "plain", |_, _| {}),
        (true, "one sample", |_, it| it.samples = 1),
        (true, "dense", |batch, _| *batch = Batch::new(7, 16, [41, 30])),
        (true, "dense data", |batch, it| {
            *batch = Batch::new(7, 16, [41, 30]);
            (it.outputs.color, it.outputs.normals, it.outputs.barycentrics) = (false, true, true);
        }),
        (true, "dense IDs", |batch, it| {
            (*batch, it.outputs.color) = (Batch::new(7, 16, [41, 30]), false)
        }),
        (true, "a layer", |_, it| (it.layer, it.outputs.overdraw) = (1, true)),
        (true, "a scissor", |_, it| it.scissor = Some(Rect::new(3, 5, 30, 20))),
        (true, "a sky", |_, it| it.background_source = Background::Environment),
        (true, "host outputs", |_, it| {
            (it.outputs.uv, it.outputs.normals, it.normal_source) = (true, true, NormalSource::Face)
        }),
        (true, "a lens", |batch, _| {
            let lens = Lens::opencv(&[-0.6, 0.0, 0.01, 0.0]).unwrap();
            batch.cameras.iter_mut().for_each(|it| it.lens = Some(lens.clone()));
        }),
        (false, "unlike views", |batch, _| {
            batch.cameras[2] = batch.cameras[2].resized([20, 50]);
            batch.cameras[4].lens = Some(Lens::opencv(&[0.1, 0.0, 0.0, 0.0]).unwrap());
            batch.lights[5] = vec![Light::directional(DVec3::ONE, [0.1; 3]); 9];
        }),
        (false, "shadows", |_, it| it.shadows = Shadows::Lamps),
        (false, "translucency", |batch, _| {
            let last = batch.scene.objects().last().unwrap();
            batch.scene.edit_materials(last, |it| it.alpha_mode = AlphaMode::Blend).unwrap();
        }),
    ];
    for (is_joint, what, change) in cases {
        let (mut batch, mut options) = (Batch::new(7, 2, [41, 30]), lit(4));
        change(&mut batch, &mut options);
        let dispatches = batch.assert_as_alone(renderer, &options, what);
        if is_joint && renderer.backend() == Backend::Gpu {
            let alone = (0..7).map(|world| batch.alone(renderer, &options, world));
            assert!(2 * dispatches < total(&Vec::from_iter(alone), |it| it.dispatches), "{what}");
        }
    }
    // A batch is cut into several rounds of setup, and verified.
    let mut cut = variant(renderer, |it| (it.batch_triangles, it.verify) = (Some(2000), true));
    Batch::new(5, 16, [41, 30]).assert_as_alone(&mut cut, &lit(4), "small batches");
}

fn wrong_lists_are_refused(renderer: &mut Renderer) {
    let Batch { scene, cameras, mut transforms, colors, visible, lights } =
        Batch::new(3, 1, [8, 8]);
    transforms[9].x_axis.x = f64::NAN;
    let all = Worlds::new(&cameras);
    for (worlds, cause) in [
        (Worlds::new(&cameras[1..]), "cameras"),
        (all.with_transforms(&transforms[1..]), "transforms"),
        (all.with_colors(&colors[1..]), "colors"),
        (all.with_visible(&visible[1..]), "visibility"),
        (all.with_lights(&lights[1..]), "lights"),
        (all.with_transforms(&transforms), "world 2"),
    ] {
        let mut frames = vec![Frame::default(); 3];
        let error = renderer.render_worlds(&scene, &worlds, &lit(1), &mut frames).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    Batch::new(3, 1, [8, 8]).assert_as_alone(renderer, &lit(1), "after the errors");
}

fn small_views_share_their_dispatches(renderer: &mut Renderer) {
    for cells in [2, 32] {
        let frames = Batch::new(64, cells, [84, 84]).together(renderer, &lit(4));
        // `waits` leaves out the one for the result.
        let Stats { submissions, waits, dispatches, .. } = frames[0].stats();
        assert!(
            submissions <= 4 && waits == 0 && dispatches <= 200,
            "{submissions} {waits} {dispatches}"
        );
        assert!(frames[1..].iter().all(|frame| frame.stats().submissions == 0));
    }
    // Several batches follow each other.
    let batch = Batch::new(200, 1, [12, 9]);
    batch.assert_as_alone(renderer, &lit(4), "four batches");
    assert_eq!(total(&batch.together(renderer, &lit(4)), |it| u64::from(it.submissions > 0)), 4);
}

fn a_small_device_takes_fewer_at_once(renderer: &mut Renderer) {
    let limits = wgpu::Limits {
        max_uniform_buffer_binding_size: 16 << 10,
        max_storage_buffer_binding_size: 1 << 20,
        ..wgpu::Limits::default()
    };
    let (_gpu, mut small) = embedded(renderer, limits);
    Batch::new(30, 2, [12, 9]).assert_as_alone(&mut small, &lit(4), "few uniforms");
    Batch::new(9, 2, [60, 50]).assert_as_alone(&mut small, &lit(4), "small buffers");
    Batch::new(3, 2, [120, 100]).assert_as_alone(&mut small, &lit(4), "several tiles");
}

fn after_a_loss_auto_draws_them_on_the_cpu(renderer: &mut Renderer) {
    let (gpu, mut config) = (device_for(renderer, wgpu::Limits::default()), config_of(renderer));
    config.backend = Backend::Auto;
    let mut renderer = Renderer::with_device(&gpu.device, &gpu.queue, &config).unwrap();
    let (batch, mut reference) = (Batch::new(5, 2, [20, 20]), plain_cpu());
    gpu.device.destroy();
    for (world, frame) in batch.together(&mut renderer, &lit(4)).iter().enumerate() {
        assert_same(frame, &batch.alone(&mut reference, &lit(4), world), "after the loss");
    }
    assert!(matches!(renderer.fallback_cause(), Some(Error::DeviceLost(_))));
}
