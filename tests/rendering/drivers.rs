//! Drivers that miscompile, lose work or have other limits are found out. Their faults are injected.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, Ordering::SeqCst};
use std::task::{Context, Wake, Waker};

use adjugate::{
    AlphaMode, Backend, Config, DepthAtomics, EMPTY, Error, Faults, Frame, GpuFrame, Renderer,
    TextureMap, wgpu,
};
use libtest_mimic::Trial;

use crate::common::sampler::texture;
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::backends::{
    BOTH, GPU, adapter, config_of, device_for, embedded, on, plain_cpu, variant,
};
use crate::kit::compare::assert_same;
use crate::kit::shot::{Shot, paint, picture, uvs};
use crate::kit::showcase::showcase;

pub fn trials() -> Vec<Trial> {
    let gpu = on![GPU =>
        any_lost_pass_is_a_lost_device,
        a_lost_pass_shows_in_frames_that_stay_on_the_device,
        each_miscompiled_class_of_block_is_found_on_first_use,
        each_miscompiled_class_for_all_samples_is_found_on_first_use,
        a_wrong_driver_is_left_for_the_next_best,
        later_programs_are_checked_on_their_first_use,
        verifying_finds_what_the_first_use_does_not,
        our_own_bugs_are_not_hidden,
        a_dropped_renderers_threads_have_ended,
        a_refused_frame_keeps_the_pipelines,
        recording_stays_under_metals_command_buffers,
        empty_depth_is_one_however_floats_round,
        a_device_with_too_little_is_passed_over_or_refused_by_name,
        a_device_with_just_enough_draws_everything,
        listed_samples_need_no_count_of_workgroups,
        dropping_a_renderer_waits_for_its_frames,
        the_last_owner_of_a_readback_waits_for_its_thread,
    ];
    gpu.chain(on![BOTH => a_right_frame_verifies]).collect()
}

#[derive(Debug, Default)]
struct Driver {
    /// In programs that hold the first text, the second becomes the third.
    miscompiles: Option<[String; 3]>,
    /// The programs that are miscompiled before the driver behaves.
    wrong_programs: AtomicI64,
    /// Counts down to the pass that is lost.
    passes: AtomicI64,
    pass_count: AtomicU32,
    panics: AtomicU32,
}

impl Faults for Driver {
    fn compile(&self, source: String) -> String {
        match &self.miscompiles {
            Some([mark, from, to])
                if source.contains(mark) && self.wrong_programs.fetch_sub(1, SeqCst) > 0 =>
            {
                assert!(source.contains(from), "no program has `{from}` any more");
                source.replace(from, to)
            }
            _ => source,
        }
    }

    fn loses_pass(&self) -> bool {
        assert_eq!(self.panics.swap(0, SeqCst), 0, "a bug in the renderer");
        self.pass_count.fetch_add(1, SeqCst);
        self.passes.fetch_sub(1, SeqCst) == 1
    }

    fn is_metal(&self) -> bool {
        true
    }
}

fn miscompiling(mark: &str, from: &str, to: &str) -> Arc<Driver> {
    let miscompiles = Some([mark, from, to].map(Into::into));
    Arc::new(Driver { miscompiles, wrong_programs: i64::MAX.into(), ..Driver::default() })
}

/// One bit of depth is wrong in the programs that hold `mark`.
fn off_by_one(mark: &str) -> Arc<Driver> {
    miscompiling(mark, "let depth_key = evaluate_depth", "let depth_key = 1u ^ evaluate_depth")
}

fn config(like: &Renderer, backend: Backend, driver: &Arc<Driver>) -> Config {
    let mut config = config_of(like);
    config.backend = backend;
    config.faults = Some(driver.clone());
    config
}

fn open(like: &Renderer, backend: Backend, driver: &Arc<Driver>) -> Result<Renderer, Error> {
    Renderer::with_adapter(&adapter(), &config(like, backend, driver))
}

fn hall() -> Shot {
    Shot::of(scenes::hall(), [64, 36])
}

fn draw(renderer: &mut Renderer, shot: &Shot) -> Result<Frame, Error> {
    renderer.render(&shot.scene, &shot.camera, &shot.options)
}

#[track_caller]
fn assert_unfinished<T>(result: Result<T, Error>) {
    let error = result.err();
    assert!(
        matches!(&error, Some(Error::DeviceLost(cause)) if cause.contains("finish")),
        "{error:?}"
    );
}

#[track_caller]
fn assert_wrong<T>(result: Result<T, Error>, what: &str) {
    let (error, name) = (result.err(), adapter().info().name);
    let names_it = matches!(&error, Some(Error::WrongResult(cause)) if cause.contains(&name));
    assert!(names_it, "{what}: {error:?}");
}

/// The first, a middle and the last pass of a frame, after a frame that filled every buffer.
fn any_lost_pass_is_a_lost_device(like: &mut Renderer) {
    let mut shot = Shot::flat(16, 8);
    shot.add(shot.backdrop(1.0), paint([0.2, 0.4, 0.6, 1.0]));
    for (backend, sixths) in [(Backend::Gpu, 0), (Backend::Auto, 3), (Backend::Gpu, 6)] {
        let driver = Arc::default();
        let mut renderer = open(like, backend, &driver).unwrap();
        driver.pass_count.store(0, SeqCst);
        let expected = shot.render(&mut renderer);
        let passes = i64::from(driver.pass_count.load(SeqCst));
        driver.passes.store(1 + (passes - 1) * sixths / 6, SeqCst);
        if backend == Backend::Auto {
            assert_same(&shot.render(&mut renderer), &expected, "on the CPU");
            assert_unfinished(renderer.fallback_cause().cloned().map_or(Ok(()), Err));
        } else {
            assert_unfinished(draw(&mut renderer, &shot));
            assert_unfinished(draw(&mut renderer, &shot));
        }
    }
}

fn a_lost_pass_shows_in_frames_that_stay_on_the_device(like: &mut Renderer) {
    for is_recorded in [false, true] {
        let (gpu, driver) = (device_for(like, Default::default()), Arc::default());
        let config = config(like, Backend::Gpu, &driver);
        let mut renderer = Renderer::with_device(&gpu.device, &gpu.queue, &config).unwrap();
        let (Shot { scene, camera, options }, mut frame) = (hall(), GpuFrame::new());
        renderer.render_on_device(&scene, &camera, &options, &mut frame).unwrap();
        frame.wait().unwrap();
        driver.passes.store(1, SeqCst);
        if is_recorded {
            let mut encoder = gpu.encoder();
            renderer.record(&mut encoder, &scene, &camera, &options, &mut frame).unwrap();
            gpu.queue.submit([encoder.finish()]);
            assert_unfinished(frame.read_blocking());
        } else {
            renderer.render_on_device(&scene, &camera, &options, &mut frame).unwrap();
            assert_unfinished(frame.wait());
        }
    }
}

fn each_miscompiled_class_of_block_is_found_on_first_use(like: &mut Renderer) {
    for class in 0..6 {
        let driver = off_by_one(&format!("const CLASS = {class}u;"));
        assert_wrong(open(like, Backend::Gpu, &driver), &format!("class {class}"));
    }
}

fn each_miscompiled_class_for_all_samples_is_found_on_first_use(like: &mut Renderer) {
    let mut shot = Shot::of(scenes::filling(Shape::blob(20)), [16, 9]);
    (shot.options.outputs.color, shot.options.samples) = (true, 4);
    let from = "let depth_key = evaluate_depth";
    for class in 0..6 {
        let to = format!("let depth_key = u32(CLASS == {class}u) ^ evaluate_depth");
        let mut renderer =
            open(like, Backend::Gpu, &miscompiling("const POSITIONS", from, &to)).unwrap();
        assert_wrong(draw(&mut renderer, &shot), &format!("class {class}"));
    }
}

fn a_wrong_driver_is_left_for_the_next_best(like: &mut Renderer) {
    let expected = hall().render(&mut plain_cpu());
    let mut renderer = open(like, Backend::Auto, &off_by_one("const CLASS")).unwrap();
    assert_eq!(renderer.backend(), Backend::Cpu);
    assert_wrong(renderer.fallback_cause().cloned().map_or(Ok(()), Err), "under Auto");
    assert_same(&hall().render(&mut renderer), &expected, "on the CPU");

    // Only the first of two adapters is wrong.
    let driver = off_by_one("const CLASS");
    driver.wrong_programs.store(6, SeqCst);
    let adapters = [adapter(), adapter()];
    let mut renderer =
        Renderer::with_adapters(&adapters, &config(like, Backend::Gpu, &driver)).unwrap();
    assert!(matches!(renderer.warnings(), [only] if only.contains("passed over")));
    assert_same(&hall().render(&mut renderer), &expected, "on the second adapter");

    if like.depth_atomics() == Some(DepthAtomics::Bits64) {
        let mut config = config(like, Backend::Gpu, &off_by_one("atomic<u64>"));
        config.depth_atomics = DepthAtomics::Auto;
        let mut renderer = Renderer::with_adapter(&adapter(), &config).unwrap();
        assert_eq!(renderer.depth_atomics(), Some(DepthAtomics::Bits32));
        assert!(matches!(renderer.warnings(), [only] if only.contains("64-bit")));
        assert_same(&hall().render(&mut renderer), &expected, "on the 32-bit path");
    }
}

fn later_programs_are_checked_on_their_first_use(like: &mut Renderer) {
    let mut cutout = Shot::flat(8, 8);
    let mut leaf = picture(TextureMap::new(texture(2, 1, |x, _| [255 * x as u8; 4])));
    (leaf.alpha_mode, cutout.options.outputs.color) = (AlphaMode::Cutoff(0.5), false);
    cutout.add(cutout.backdrop(1.0).with_uvs(uvs(0.0, 1.0)).unwrap(), leaf);
    let mut distorted = hall();
    distorted.camera.lens = Some(adjugate::Lens::opencv(&[0.1, 0.0, 0.0, 0.0]).unwrap());
    for (mark, shot) in [("fn filter_alpha", cutout), ("var lens_samples", distorted)] {
        let mut renderer = open(like, Backend::Gpu, &off_by_one(mark)).unwrap();
        hall().render(&mut renderer);
        assert_wrong(draw(&mut renderer, &shot), mark);
    }
}

/// The fault needs a column that the first scene lacks.
fn verifying_finds_what_the_first_use_does_not(like: &mut Renderer) {
    let from = "let depth_key = evaluate_depth";
    let driver =
        miscompiling("const CLASS", from, "let depth_key = u32(xy.x == 90u) ^ evaluate_depth");
    let (mut shot, mut config) =
        (Shot::of(scenes::hall(), [96, 54]), config(like, Backend::Auto, &driver));
    shot.options.outputs.color = true;
    config.verify = true;
    let mut renderer = Renderer::with_adapter(&adapter(), &config).unwrap();
    hall().render(&mut renderer);
    assert_wrong(draw(&mut renderer, &shot), "on the host");
    let (Shot { scene, camera, options }, mut frame) = (shot, GpuFrame::new());
    assert_wrong(renderer.render_on_device(&scene, &camera, &options, &mut frame), "on the device");
    let mut encoder = device_for(like, Default::default()).encoder();
    let refusal = renderer.record(&mut encoder, &scene, &camera, &options, &mut frame);
    assert!(matches!(refusal, Err(Error::Unsupported(cause)) if cause.contains("verified")));
}

fn a_right_frame_verifies(like: &mut Renderer) {
    let mut shot = showcase(48, 27);
    (shot.options.outputs, shot.options.layer) = (Default::default(), 1);
    let frame = shot.render(&mut variant(like, |config| config.verify = true));
    assert_same(&frame, &shot.render(like), "verified");
}

fn our_own_bugs_are_not_hidden(like: &mut Renderer) {
    let driver = miscompiling("const HAS_COLOR", "let xy", "let yx");
    let mut renderer = open(like, Backend::Auto, &driver).unwrap();
    let Shot { scene, camera, options } = hall();
    let invalid =
        renderer.render_on_device(&scene, &camera, &options, &mut GpuFrame::with_textures());
    assert!(matches!(invalid, Err(Error::Backend(_))), "{invalid:?}");
    driver.panics.store(1, SeqCst);
    let mut colored = hall();
    colored.options.outputs.color = true;
    let panicked = draw(&mut renderer, &colored);
    assert!(matches!(&panicked, Err(Error::Backend(cause)) if cause.contains("a bug")));
    assert_eq!((renderer.backend(), renderer.fallback_cause()), (Backend::Gpu, None));
    assert_same(&colored.render(&mut renderer), &colored.render(&mut plain_cpu()), "afterwards");

    let invalid = open(like, Backend::Auto, &miscompiling("const CLASS", "let edges", "let e"));
    assert!(matches!(invalid, Err(Error::Backend(_))), "{invalid:?}");
}

fn a_refused_frame_keeps_the_pipelines(renderer: &mut Renderer) {
    let (mut shot, mut frame) = (hall(), GpuFrame::new());
    shot.render(renderer);
    (shot.options.width, shot.options.height) = (16_384, 16_384);
    let refusal = renderer.render_on_device(&shot.scene, &shot.camera, &shot.options, &mut frame);
    assert!(matches!(refusal, Err(Error::LimitExceeded { .. })), "{refusal:?}");
    assert_eq!(hall().render(renderer).stats().resources_created, 0);
}

/// Frames that wait in encoders count together, and dropped ones do not count.
fn recording_stays_under_metals_command_buffers(like: &mut Renderer) {
    let (gpu, driver) = (device_for(like, Default::default()), Arc::default());
    let config = config(like, Backend::Gpu, &driver);
    let mut renderer = Renderer::with_device(&gpu.device, &gpu.queue, &config).unwrap();
    let mut shot = Shot::flat(4, 4);
    shot.add(shot.backdrop(1.0), paint([1.0; 4]));
    (shot.options.outputs.color, shot.options.layer) = (false, 600);
    let mut record = |encoder: &mut _| {
        renderer.record(encoder, &shot.scene, &shot.camera, &shot.options, &mut GpuFrame::new())
    };
    let mut encoder = gpu.encoder();
    driver.pass_count.store(0, SeqCst);
    record(&mut encoder).unwrap();
    let refusal = record(&mut encoder).unwrap_err();
    assert!(matches!(refusal, Error::LimitExceeded { what, .. } if what.contains("Metal")));
    assert!(3 * driver.pass_count.load(SeqCst) < 4096);
    drop(encoder);
    record(&mut gpu.encoder()).unwrap();
    assert_eq!(shot.render(&mut renderer).ids(), [EMPTY; 16]);
}

fn empty_depth_is_one_however_floats_round(like: &mut Renderer) {
    let gpu = device_for(like, Default::default());
    let driver = miscompiling("const HAS_COLOR", "f32(depth_key)", "f32(depth_key & 0xffffff00u)");
    let config = config(like, Backend::Gpu, &driver);
    let mut renderer = Renderer::with_device(&gpu.device, &gpu.queue, &config).unwrap();
    let (Shot { scene, camera, options }, mut frame) =
        (Shot::flat(4, 4), GpuFrame::with_textures());
    renderer.render_on_device(&scene, &camera, &options, &mut frame).unwrap();
    assert_eq!(gpu.read_texture::<f32>(frame.depth_texture().unwrap()), [1.0; 16]);
}

/// A driver's clean-up of a thread must not overlap its clean-up of the process.
fn a_dropped_renderers_threads_have_ended(like: &mut Renderer) {
    static ENDED: AtomicU32 = AtomicU32::new(0);
    struct SlowToEnd;
    impl Drop for SlowToEnd {
        fn drop(&mut self) {
            std::thread::sleep(std::time::Duration::from_millis(50));
            ENDED.fetch_add(1, SeqCst);
        }
    }
    thread_local!(static STATE: SlowToEnd = const { SlowToEnd });
    let (renderer, before) = (variant(like, |_| {}), ENDED.load(SeqCst));
    renderer.install(|| STATE.with(|_| {}));
    drop(renderer);
    assert_eq!(ENDED.load(SeqCst), before + 1);
}

/// A limit's name, the least that the backend needs of it, and how to set it.
type Need = (&'static str, u32, fn(&mut wgpu::Limits, u32));

/// The default limits, without those of other stages, which would raise the ones for compute.
fn compute_limits() -> wgpu::Limits {
    wgpu::Limits {
        max_storage_buffers_in_vertex_stage: 0,
        max_storage_buffers_in_fragment_stage: 0,
        max_storage_textures_in_vertex_stage: 0,
        max_storage_textures_in_fragment_stage: 0,
        ..Default::default()
    }
}

fn needs() -> Vec<Need> {
    macro_rules! needs {
        ($($limit:ident: $least:expr),* $(,)?) => {
            vec![$((stringify!($limit), $least, |it, to| it.$limit = (to as u16).into())),*]
        };
    }
    needs![
        max_bind_groups: 1,
        max_bindings_per_bind_group: 29,
        max_storage_buffers_per_shader_stage: 8,
        max_uniform_buffers_per_shader_stage: 4,
        max_buffers_and_acceleration_structures_per_shader_stage: 12,
        max_storage_textures_per_shader_stage: 4,
        max_sampled_textures_per_shader_stage: 1,
        max_uniform_buffer_binding_size: 16 << 10,
        max_buffer_size: 4096,
        max_storage_buffer_binding_size: 4096,
        max_texture_dimension_2d: 64,
        max_compute_invocations_per_workgroup: 64,
        max_compute_workgroup_size_x: 64,
        max_compute_workgroups_per_dimension: 4,
    ]
}

fn a_device_with_too_little_is_passed_over_or_refused_by_name(like: &mut Renderer) {
    let (expected, name) = (hall().render(&mut plain_cpu()), like.adapter_info().unwrap().name);
    for (limit, least, set) in needs() {
        let mut limits = compute_limits();
        set(&mut limits, least - 1);
        let (gpu, mut config) = (device_for(like, limits), config_of(like));
        let names_it = |error: Option<&Error>| matches!(error, Some(Error::Unsupported(it)) if it.contains(limit) && it.contains(&name));
        let refusal = Renderer::with_device(&gpu.device, &gpu.queue, &config).err();
        assert!(names_it(refusal.as_ref()), "{limit}: {refusal:?}");

        config.backend = Backend::Auto;
        let mut renderer = Renderer::with_device(&gpu.device, &gpu.queue, &config).unwrap();
        assert!(renderer.backend() == Backend::Cpu && names_it(renderer.fallback_cause()));
        assert_same(&hall().render(&mut renderer), &expected, limit);
    }
}

fn a_device_with_just_enough_draws_everything(renderer: &mut Renderer) {
    // Both depth paths bind the same, and every program must be compiled anew for these limits.
    if renderer.depth_atomics() == Some(DepthAtomics::Bits64) {
        return;
    }
    let mut limits = compute_limits();
    needs().into_iter().for_each(|(_, least, set)| set(&mut limits, least));
    // A row of a frame must fit too.
    (limits.max_buffer_size, limits.max_storage_buffer_binding_size) = (16 << 10, 16 << 10);
    let mut shot = showcase(16, 9);
    shot.options.samples = 4;
    let found = shot.render(&mut embedded(renderer, limits).1);
    assert_same(&found, &shot.render(renderer), "at the least limits");
}

/// DirectX 12 gives an indirect dispatch a `num_workgroups` of zero, unless wgpu checks it.
fn listed_samples_need_no_count_of_workgroups(like: &mut Renderer) {
    let mut shot = Shot::of(scenes::filling(Shape::blob(20)), [96, 54]);
    (shot.options.outputs.color, shot.options.samples) = (true, 4);
    // These zeros are not constants, so that the driver cannot fold `hidden_zero` away.
    let driver = miscompiling("LISTED", "at.workgroups", "vec3u(at.workgroups == vec3u())");
    let found = shot.render(&mut open(like, Backend::Gpu, &driver).unwrap());
    assert!(driver.wrong_programs.load(SeqCst) < i64::MAX);
    assert_same(&found, &shot.render(like), "without the count");
}

/// The device is the caller's, so nothing but the renderer's own drop can have waited.
fn dropping_a_renderer_waits_for_its_frames(like: &mut Renderer) {
    let (gpu, mut renderer) = embedded(like, Default::default());
    let Shot { scene, camera, options } = Shot::of(scenes::large(100), [640, 360]);
    let (mut frame, is_done) = (GpuFrame::new(), Arc::new(AtomicBool::new(false)));
    renderer.render_on_device(&scene, &camera, &options, &mut frame).unwrap();
    let flag = is_done.clone();
    gpu.queue.on_submitted_work_done(move || flag.store(true, SeqCst));
    drop(renderer);
    assert!(is_done.load(SeqCst));
}

/// The waker runs on the thread that reads back, and is slow.
fn the_last_owner_of_a_readback_waits_for_its_thread(like: &mut Renderer) {
    struct Slow(AtomicBool);
    impl Wake for Slow {
        fn wake(self: Arc<Self>) {
            std::thread::sleep(std::time::Duration::from_millis(200));
            self.0.store(true, SeqCst);
        }
    }
    let Shot { scene, camera, options } = Shot::of(scenes::large(100), [640, 360]);
    for outlives_the_renderer in [false, true] {
        let (_gpu, mut renderer) = embedded(like, Default::default());
        let mut frame = GpuFrame::new();
        renderer.render_on_device(&scene, &camera, &options, &mut frame).unwrap();
        let renderer = (!outlives_the_renderer).then_some(renderer);
        let slow = Arc::new(Slow(false.into()));
        let waker = Waker::from(slow.clone());
        // A read that has finished before its first poll wakes nobody.
        let is_pending = |_: &u32| {
            let read = std::pin::pin!(frame.read());
            read.poll(&mut Context::from_waker(&waker)).is_pending()
        };
        (0..100).find(is_pending).expect("every read had finished before its first poll");
        match renderer {
            Some(renderer) => drop(renderer),
            None => drop(frame),
        }
        assert!(slow.0.load(SeqCst), "outliving the renderer: {outlives_the_renderer}");
    }
}
