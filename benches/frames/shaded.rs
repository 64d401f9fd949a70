//! A textured, lit scene, beside a render pipeline that does the same shading.

use std::f64::consts::{PI, TAU};

use adjugate::glam::{DMat4, DVec2, DVec3, Vec3};
use adjugate::wgpu::util::{BufferInitDescriptor, DeviceExt};
use adjugate::{Frame, Instance, Light, Material, Options, Scene, Texture, TextureMap, wgpu};

use crate::common::device::Gpu;
use crate::common::pipeline::{Drawing, Pipeline, texture_descriptor};
use crate::common::sampler::{Sampler, srgb, texture};
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::common::timing::{grouped, header, row};
use crate::contenders::{Bench, Contender, Kind, Task};
use crate::sections::timed;

const EYE: DVec3 = DVec3::new(0.0, 5.0, 7.5);
/// The direction to each light in world space, and its colour.
const LIGHTS: [([f64; 3], [f32; 3]); 3] = [
    ([-0.5, 0.8, 0.4], [0.78, 0.75, 0.70]),
    ([0.8, 0.2, 0.5], [0.17, 0.19, 0.23]),
    ([0.4, 0.7, -0.6], [0.28, 0.28, 0.30]),
];

/// Fifteen balls on a floor that fills the frame, as one mesh with one texture.
#[derive(Default)]
struct Model {
    shape: Shape,
    normals: Vec<[f32; 3]>,
    uvs: Vec<[f32; 2]>,
}

impl Model {
    fn new() -> Self {
        let mut model = Self::default();
        model.add([16, 16], 4.0, |u, v| {
            (DVec3::new(48.0 * u - 24.0, -1.0, 40.0 * v - 32.0), DVec3::Y)
        });
        for ball in 0..15 {
            let centre = 2.4 * DVec3::new(f64::from(ball % 5 - 2), 0.0, f64::from(ball / 5 - 1));
            model.add([64, 32], 1.0, |u, v| {
                let (around, down) = (DVec2::from_angle(TAU * u), DVec2::from_angle(PI * v));
                let normal = DVec3::new(-around.y * down.y, down.x, -around.x * down.y);
                (centre + normal, normal)
            });
        }
        model
    }

    /// Adds a grid over `surface(u, v)`, which gives a position and a normal.
    fn add(&mut self, cells: [u32; 2], repeats: f64, surface: impl Fn(f64, f64) -> (DVec3, DVec3)) {
        let sheet = Shape::sheet(cells, |u, v| {
            let (position, normal) = surface(u, v);
            self.normals.push(normal.as_vec3().into());
            self.uvs.push([(repeats * u) as f32, (repeats * v) as f32]);
            position
        });
        self.shape.append(&sheet.positions, &sheet.triangles, DMat4::IDENTITY);
    }

    fn task(&self, image: &Texture, [width, height]: [u32; 2], samples: u32) -> Task {
        let mesh = self.shape.clone().into_mesh().with_normals(self.normals.clone()).unwrap();
        let (mut scene, mut material) = (Scene::new(), Material::default());
        (material.base_color, material.base_color_map) =
            ([1.0; 4], Some(TextureMap::new(image.clone())));
        let instance = Instance::new(scene.add_mesh(mesh.with_uvs(self.uvs.clone()).unwrap()));
        let material = scene.add_material(material).unwrap();
        scene.add_instance(instance.with_material(material)).unwrap();
        let mut options = Options::new(width, height);
        (options.outputs.color, options.samples) = (true, samples);
        // As the pipeline: trilinear, under the gradient.
        (options.anisotropy, options.lighting.environment) = (1, adjugate::Environment::Gradient);
        options.lighting.lights =
            LIGHTS.map(|(to, color)| Light::directional(to.into(), color)).into();
        let camera = scenes::camera(EYE, DVec3::ZERO, 40.0, [0.5, 60.0]);
        Task { shape: self.shape.clone(), scene, camera, options }
    }

    /// `rate` is WGSL's word for where the inputs are interpolated, which decides how often it shades.
    fn pipeline(&self, gpu: &Gpu, task: &Task, image: &Texture, rate: &str) -> Pipeline {
        let vertices: Vec<f32> = (self.shape.positions.iter().zip(&self.normals).zip(&self.uvs))
            .flat_map(|((position, normal), uv)| [&position[..], normal, uv].concat())
            .collect();
        let look = gpu.device.create_buffer_init(&BufferInitDescriptor {
            label: None,
            contents: bytemuck::cast_slice(&look(task)),
            usage: wgpu::BufferUsages::UNIFORM,
        });
        let trilinear = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
            address_mode_u: wgpu::AddressMode::Repeat,
            address_mode_v: wgpu::AddressMode::Repeat,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            mipmap_filter: wgpu::MipmapFilterMode::Linear,
            ..Default::default()
        });
        let shader = concat!(
            include_str!("../../shaders/shade/lighting.wgsl"),
            include_str!("../../shaders/shade/gradient.wgsl"),
            include_str!("shaded.wgsl")
        );
        let drawing = Drawing {
            shader: &shader.replace("RATE", rate),
            resources: &[
                look.as_entire_binding(),
                wgpu::BindingResource::TextureView(&upload(gpu, image)),
                wgpu::BindingResource::Sampler(&trilinear),
            ],
            vertices: bytemuck::cast_slice(&vertices),
            attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x2],
            triangles: &self.shape.triangles,
            clip_from_world: task.camera.clip_from_world(&task.scene).unwrap(),
            size: [task.options.width, task.options.height],
            format: wgpu::TextureFormat::Rgba8UnormSrgb,
            samples: task.options.samples,
        };
        Pipeline::new(gpu, &drawing)
    }
}

/// The words of `Look` in `shaded.wgsl`.
fn look(task: &Task) -> Vec<[u32; 4]> {
    let words = |vector: Vec3, last: u32| {
        [vector.x.to_bits(), vector.y.to_bits(), vector.z.to_bits(), last]
    };
    let up = -task.camera.camera_from_world.row(1).truncate();
    let mut look = vec![
        words(EYE.as_vec3(), Material::default().roughness.to_bits()),
        words(up.as_vec3(), LIGHTS.len() as u32),
        words(task.options.lighting.sky.into(), 0),
        words(task.options.lighting.ground.into(), 0),
    ];
    for (to, color) in LIGHTS {
        let to = DVec3::from(to).normalize().as_vec3();
        look.extend([words(to, 0), words(color.into(), 0), [0; 4]]);
    }
    look
}

fn upload(gpu: &Gpu, image: &Texture) -> wgpu::TextureView {
    let levels = Sampler::new(&TextureMap::new(image.clone())).levels;
    let bytes: Vec<u8> =
        levels.iter().flat_map(|(_, texels)| texels).flat_map(|&it| srgb(it)).collect();
    let descriptor = wgpu::TextureDescriptor {
        mip_level_count: levels.len() as u32,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        ..texture_descriptor(image.width(), image.height(), wgpu::TextureFormat::Rgba8UnormSrgb)
    };
    let texture =
        gpu.device.create_texture_with_data(&gpu.queue, &descriptor, Default::default(), &bytes);
    texture.create_view(&Default::default())
}

/// Panics unless nearly all colours are within `margin` of the expected ones.
fn check_colors(name: &str, colors: &[[u8; 4]], expected: &Frame, margin: u8, least_share: f64) {
    let close = |(a, b): &(&[u8; 4], &[u8; 4])| (0..4).all(|i| a[i].abs_diff(b[i]) <= margin);
    let share = colors.iter().zip(expected.color().unwrap()).filter(close).count() as f64
        / colors.len() as f64;
    assert!(share >= least_share, "{name}: only {share} of the colours are within {margin}");
}

pub fn run(bench: &Bench) {
    let (model, ours) = (Model::new(), bench.kinds(&Kind::OURS));
    let image = texture(1024, 1024, |x, y| {
        let wave = |at: u32, length: f64| (TAU * f64::from(at) / length).sin();
        let channel = |value: f64| (150.0 + 90.0 * value) as u8;
        [
            channel(wave(x, 128.0) * wave(y, 128.0)),
            channel(wave(x + y, 512.0)),
            channel(wave(y, 256.0)),
            255,
        ]
    });
    let gpu = (!bench.kinds(&[Kind::Pipeline]).is_empty()).then(|| bench.gpu());
    let rates = if gpu.is_some() { &[("Render pipeline", "center")][..] } else { &[] };
    println!(
        "{} triangles with a trilinear texture and three lights, in milliseconds, and in brackets \
         the ratio to the render pipeline's. All shade a triangle once in a pixel.",
        grouped(model.shape.triangles.len() as u64)
    );
    let titles = rates.iter().map(|(title, _)| *title).chain(ours.iter().map(|kind| kind.title()));
    header(["Samples"].into_iter().chain(titles));
    for samples in [1, 4] {
        let task = model.task(&image, bench.arguments.size(), samples);
        let (expected, mut contenders) = (task.expected(), Vec::new());
        for (title, rate) in rates {
            let pipeline = model.pipeline(gpu.as_ref().unwrap(), &task, &image, rate);
            pipeline.draw();
            // Hardware takes derivatives from neighbouring pixels, and filters with fewer bits.
            check_colors(title, &pipeline.pixels(), &expected, 4, 0.95);
            contenders.push(Contender::Pipeline(Box::new(pipeline)).warmed());
        }
        for &kind in &ours {
            let mut contender = bench.contender(kind, &task);
            contender.check(&expected);
            let Contender::Ours(drawn) = &mut contender else { unreachable!() };
            check_colors(kind.title(), drawn.frame().color().unwrap(), &expected, 1, 1.0);
            contenders.push(contender);
        }
        let times = bench.time(&mut contenders);
        let cells = times.iter().map(|&time| timed(time, gpu.as_ref().map(|_| times[0])));
        row([samples.to_string()].into_iter().chain(cells));
    }
}
