//! What colour and moving vertices cost, beside the frames that do without.

use adjugate::{Cull, Frame, Instance, Material, Scene, TextureMap};

use crate::common::sampler::noise;
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::common::timing::{header, medians, row};
use crate::contenders::{Bench, Contender, Kind, Task, cpu_renderer};
use crate::sections::timed;

/// A lumpy ball with all five maps.
fn mapped(size: [u32; 2]) -> Task {
    let mut task = Task::new(scenes::filling(Shape::blob(36)), size);
    let uvs = task.shape.positions.iter().map(|[x, y, z]| [0.4 * x + 0.1 * z, 0.4 * y]).collect();
    let (mut material, map) =
        (Material::default(), |seed| Some(TextureMap::new(noise(1024, 1024, seed))));
    (material.base_color_map, material.metallic_roughness_map) = (map(1), map(2));
    (material.normal_map, material.emissive_map, material.occlusion_map) = (map(3), map(4), map(5));
    task.scene = Scene::new();
    let mesh = task.scene.add_mesh(task.shape.clone().into_mesh().with_uvs(uvs).unwrap());
    let material = task.scene.add_material(material).unwrap();
    task.scene.add_instance(Instance::new(mesh).with_material(material)).unwrap();
    task
}

fn spot(size: [u32; 2]) -> Option<Task> {
    let scene = adjugate::io::load_model(scenes::model_path("spot/spot.obj")).ok()?.scene;
    Some(Task { scene: scene.clone(), ..Task::new(scenes::filling(Shape::of_scene(&scene)), size) })
}

pub fn samples(bench: &Bench) {
    println!("The CPU backend in milliseconds, and in brackets the ratio to one sample's.");
    header(["Model", "IDs", "1 sample", "4 samples", "4, supersampled"]);
    let size = bench.arguments.size();
    for (name, task) in [("spot", spot(size)), ("five maps", Some(mapped(size)))] {
        let Some(task) = task else { continue };
        let tasks =
            [(0, false), (1, false), (4, false), (4, true)].map(|(samples, supersample)| {
                let mut task = task.clone();
                (task.options.outputs.color, task.options.samples) = (samples > 0, samples.max(1));
                task.options.supersample = supersample;
                task
            });
        let mut contenders = tasks.each_ref().map(|task| bench.contender(Kind::Cpu, task));
        contenders.iter_mut().for_each(|it: &mut Contender<'_>| _ = it.check(&task.expected()));
        let times = bench.time(&mut contenders);
        row([name.into()].into_iter().chain(times.iter().map(|&time| timed(time, Some(times[1])))));
    }
}

pub fn moving(bench: &Bench) {
    println!("The CPU backend in milliseconds, with `set_positions` before each moving frame.");
    header(["Scene", "Frame", "Still", "Moving"]);
    let names = bench.arguments.scenes(&["bunny", "crowd"]).into_iter();
    for (name, is_lit) in names.flat_map(|name| [(name, false), (name, true)]) {
        let Task { shape, scene, camera, mut options } =
            Task::new(scenes::named(name), bench.arguments.size());
        (options.outputs.color, options.samples, options.cull) = (is_lit, 4, Cull::None);
        let [min, max] = shape.bounds();
        let height = (max - min).y as f32;
        let sway = |&[x, y, z]: &[f32; 3]| [x + 0.002 * height * (20.0 * y / height).sin(), y, z];
        let swayed = Vec::from_iter(shape.positions.iter().map(sway));
        let mesh = scene.instances().next().unwrap().1.mesh;
        let (mut scenes, mut frames) = ([scene.clone(), scene], [(); 2].map(|()| Frame::default()));
        let (mut renderer, mut poses) = (cpu_renderer(None), [&shape.positions, &swayed]);
        let mut draw = |index: usize, is_checked: bool| {
            if index == 1 {
                poses.swap(0, 1);
                scenes[1].set_positions(mesh, poses[0]).unwrap();
            }
            renderer.render_into(&scenes[index], &camera, &options, &mut frames[index]).unwrap();
            is_checked.then(|| frames[index].hash())
        };
        let [still, away, back] = [0, 1, 1].map(|index| draw(index, true));
        assert!(away != still && back == still);
        let times = medians(bench.arguments.rounds, 2, |index| _ = draw(index, false));
        // A refit builds on those before it, so both poses are checked again.
        let mut after = [1, 1].map(|index| draw(index, true));
        after.rotate_left(bench.arguments.rounds % 2);
        assert_eq!(after, [away, back]);
        let label = if is_lit { "lit, 4 samples" } else { "IDs and depth" };
        row([name.into(), label.into(), timed(times[0], None), timed(times[1], Some(times[0]))]);
    }
}
