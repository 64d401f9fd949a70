//! What each fast path gains where it is best: time on the CPU backend, and counts on the GPU's.

use adjugate::glam::{DMat4, DVec3};
use adjugate::{
    AlphaMode, Backend, Config, Cull, FastPath, Frame, Mesh, Rect, Renderer, Scene, Stats,
};

use crate::common::cases::{self, Case};
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::common::timing::{header, medians, row};
use crate::contenders::{Bench, Kind};

/// A count of the GPU backend, and its name.
type Count = (&'static str, fn(&Stats) -> u64);

const SET_UP: Option<Count> = Some(("triangles set up", |stats| stats.triangles_set_up));
const UPLOADS: Option<Count> = Some(("bytes uploaded", |stats| stats.upload_bytes));
const INVOCATIONS: Option<Count> = Some(("invocations", |stats| stats.invocations));

/// The frame that suits a path best, its description, and the count that the path lowers on the GPU.
fn best_case(path: FastPath, shrink: u32) -> (&'static str, Case, Option<Count>) {
    let (small, large) = ([640 / shrink, 480 / shrink], scenes::SIZE.map(|side| side / shrink));
    let grid = [10_u32.div_ceil(shrink), 6_u32.div_ceil(shrink)];
    let crowd = |size| Case::new(scenes::bunnies(grid), size);
    let queue = || cases::queue(grid, small);
    let ball = |cells: u32, size| {
        cases::filling(Shape::closed((cells / shrink) as i32, DVec3::normalize), size)
    };
    let cloud = |point_size: f32| {
        let shape = Shape::blob((900 / shrink) as i32);
        let scene = Scene::from(Mesh::from_points(shape.positions.clone()).unwrap());
        Case { scene, ..cases::filling(shape, small) }
            .changed(|it| it.options.point_size = point_size)
    };
    match path {
        FastPath::FrustumCulling => {
            let close = crowd(small).changed(|it| it.camera = scenes::zoomed(&it.camera, 24.0));
            ("the crowd, magnified 24 times", close, SET_UP)
        }
        FastPath::ConeCulling => {
            let culled = ball(200, small).changed(|it| it.options.cull = Cull::Front);
            ("the inside of a ball", culled, SET_UP)
        }
        FastPath::OcclusionBands => ("the queue", queue(), None),
        FastPath::InstanceBundles | FastPath::ThreadBuffers => {
            let [copies, _] = cases::boxes([250 / shrink, 200 / shrink], small);
            ("50,000 copies of a box", copies, None)
        }
        FastPath::MicroTriangleCulling => ("the crowd at 96×54", crowd([96, 54]), None),
        FastPath::NearestPoints => ("a cloud of 1-pixel points", cloud(1.0), None),
        FastPath::HiddenPoints => ("a cloud of 4.5-pixel points", cloud(4.5), UPLOADS),
        FastPath::AffineLensBounds => {
            let lens = |it: &mut Case| it.camera = scenes::lenses(&it.camera)[0].1.clone();
            ("the crowd through an OPENCV lens", crowd(large).changed(lens), None)
        }
        FastPath::DirectFragments => ("the crowd", crowd(large), None),
        FastPath::Spans => ("slivers", Case::new(scenes::named("slivers"), large), None),
        FastPath::TinyRecords => ("the crowd", crowd(large), UPLOADS),
        FastPath::CoarseDepth => {
            ("large triangles", Case::new(scenes::named("large"), large), INVOCATIONS)
        }
        FastPath::SolidCutouts => {
            ("a ball", cases::textured_ball(76, AlphaMode::Cutoff(0.5), small), UPLOADS)
        }
        FastPath::SharedMsaaSetup => ("the queue, lit with 4 samples", queue().colored(4), SET_UP),
        FastPath::LayerReuse => ("five translucent shells", shells(shrink), SET_UP),
        FastPath::TranslucentWindow => {
            ("the queue with a pane, lit with 4 samples", queue().with_pane(0.1).colored(4), None)
        }
        FastPath::Cropping => {
            let [x, y] = large.map(|side| side as i32 / 2);
            let scissor = |it: &mut Case| it.options.scissor = Some(Rect::new(x, y, 8, 8));
            (
                "a lit ball through a scissor of 8×8",
                ball(8, large).colored(1).changed(scissor),
                None,
            )
        }
        FastPath::CoherentLookups => {
            ("large triangles, lit", Case::new(scenes::named("large"), large).colored(1), None)
        }
        _ => panic!("{path:?} has no case"),
    }
}

fn shells(shrink: u32) -> Case {
    let (shell, mut onion) = (Shape::blob((40 / shrink).max(2) as i32), Shape::default());
    for layer in 1..=5 {
        let scale = DMat4::from_scale(DVec3::splat(0.5 + 0.1 * f64::from(layer)));
        onion.append(&shell.positions, &shell.triangles, scale);
    }
    let empty = Case { scene: Scene::new(), ..cases::filling(onion.clone(), [160, 120]) };
    empty.with(onion.into_mesh(), cases::translucent()).colored(1)
}

/// A renderer with all paths, and one without `path`.
fn renderers(bench: &Bench, backend: Backend, path: FastPath) -> [Renderer; 2] {
    let all = Config::default().with_backend(backend);
    let mut others = all.clone();
    others.disabled_paths = path.into();
    [all, others].map(|config| match backend {
        Backend::Cpu => Renderer::new(&config).unwrap(),
        _ => Renderer::with_adapter(bench.adapter.as_ref().unwrap(), &config).unwrap(),
    })
}

/// The second frame of each renderer, which must be the same picture. `None` if the path is not taken.
fn checked(renderers: &mut [Renderer; 2], case: &Case, path: FastPath) -> Option<[Frame; 2]> {
    let [with, without] = renderers.each_mut().map(|renderer| {
        let [_, second] =
            [(); 2].map(|()| renderer.render(&case.scene, &case.camera, &case.options));
        second.unwrap()
    });
    assert!(
        with.hash() == without.hash() && !without.stats().fast_paths.contains(path),
        "{path:?}"
    );
    with.stats().fast_paths.contains(path).then_some([with, without])
}

pub fn run(bench: &Bench) {
    println!("The time or the count without each path, over that with it.");
    header(["Path", "Scene", "CPU time", "GPU"]);
    let on_gpu = !bench.kinds(&[Kind::Gpu64, Kind::Gpu32]).is_empty();
    for &path in FastPath::ALL {
        let (name, case, count) = best_case(path, bench.arguments.shrink);
        let mut cpus = renderers(bench, Backend::Cpu, path);
        let time = checked(&mut cpus, &case, path).map(|mut frames| {
            let times = medians(bench.arguments.rounds, 2, |index| {
                cpus[index]
                    .render_into(&case.scene, &case.camera, &case.options, &mut frames[index])
                    .unwrap();
            });
            format!("{:.2}", times[1] / times[0])
        });
        let count = count.filter(|_| on_gpu).and_then(|(unit, count)| {
            let frames = checked(&mut renderers(bench, Backend::Gpu, path), &case, path)?;
            let [with, without] = frames.map(|frame| count(&frame.stats()) as f64);
            Some(format!("{:.2} in {unit}", without / with))
        });
        row([
            format!("`{}`", path.name()),
            name.into(),
            time.unwrap_or_default(),
            count.unwrap_or_default(),
        ]);
    }
}
