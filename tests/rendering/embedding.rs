//! The renderer inside a program that owns the device, and golden images.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use adjugate::glam::{DMat4, DVec3, Vec3};
use adjugate::{
    Backend, Config, DepthAtomics, EMPTY, Error, Frame, GpuFrame, Material, Options, Renderer,
    TextureMap, Triangles, wgpu,
};
use libtest_mimic::Trial;

use crate::common::device::Gpu;
use crate::common::sampler::noise;
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, CPU, GPU, adapter, embedded, on, plain_cpu, variant};
use crate::kit::compare::{assert_colors, assert_each, assert_same, lookup};
use crate::kit::shot::{Shot, paint, picture, rectangle};
use crate::kit::showcase::showcase;
use crate::support::trials;

pub fn trials() -> Vec<Trial> {
    let gpu = on![GPU =>
           recording_leaves_results_on_the_callers_device,
           several_frames_in_one_encoder,
           a_dropped_encoder_does_no_harm,
    any_pattern_of_dropped_and_submitted_encoders,
    a_frame_holds_the_last_recording_that_was_submitted,
           readback_is_asynchronous,
           only_what_changed_is_uploaded_again,
       ];
    let both = on![BOTH => edits_to_a_scene_show, hashes_and_comparisons_find_a_change, many_views_are_the_frames_of_single_ones];
    (gpu.chain(both).chain(on![CPU => the_cpu_backend_has_no_device]))
        .chain(trials![a_device_with_default_limits_and_no_features: Gpu])
        .collect()
}

fn record(
    renderer: &mut Renderer,
    encoder: &mut wgpu::CommandEncoder,
    shot: &Shot,
    frame: &mut GpuFrame,
) {
    let stats = renderer.record(encoder, &shot.scene, &shot.camera, &shot.options, frame).unwrap();
    assert_eq!([stats.submissions, stats.waits], [0; 2], "recording must leave the queue alone");
}

fn a_device_with_default_limits_and_no_features() {
    let gpu = Gpu::new(adapter().wgpu(), wgpu::Features::empty(), wgpu::Limits::default());
    let mut config = Config::default();
    let mut renderer = Renderer::with_device(&gpu.device, &gpu.queue, &config).unwrap();
    assert_eq!(
        (renderer.backend(), renderer.depth_atomics()),
        (Backend::Gpu, Some(DepthAtomics::Bits32))
    );
    let mut shot = showcase(96, 54);
    shot.options.samples = 4;
    assert_same(&shot.render(&mut renderer), &shot.render(&mut plain_cpu()), "a plain device");
    assert_eq!(renderer.fallback_cause(), None);

    config.depth_atomics = DepthAtomics::Bits64;
    let refusal = Renderer::with_device(&gpu.device, &gpu.queue, &config).err().unwrap();
    assert!(matches!(refusal, Error::Unsupported(_)), "{refusal}");
}

/// Reads each buffer and texture as a caller's own commands would.
fn recording_leaves_results_on_the_callers_device(renderer: &mut Renderer) {
    let (gpu, mut renderer) = embedded(renderer, wgpu::Limits::default());
    let (shot, mut frame, mut encoder) =
        (showcase(75, 41), GpuFrame::with_textures(), gpu.encoder());
    record(&mut renderer, &mut encoder, &shot, &mut frame);
    gpu.finish(encoder);

    let (expected, count) = (shot.render(&mut plain_cpu()), 75 * 41);
    assert_eq!(
        gpu.read_buffer::<u64>(frame.visibility_buffer().unwrap())[..count],
        expected.visibility()
    );
    assert_eq!(
        &gpu.read_buffer::<u32>(frame.overdraw_buffer().unwrap())[..count],
        expected.overdraw().unwrap()
    );
    let host = frame.read_blocking().unwrap();
    assert_same(&host, &expected, "recorded");
    for (buffer, values) in [
        (frame.barycentrics_buffer(), host.barycentrics()),
        (frame.normals_buffer(), host.normals()),
    ] {
        let found: Vec<[f32; 4]> = gpu.read_buffer(buffer.unwrap());
        let value = lookup(&host, values.unwrap());
        let padded = |column, row| Vec3::from(value(column, row)).extend(0.0).to_array();
        assert_each((&host, &found[..count]), "a buffer of vectors", padded, |a, b| a == b);
    }
    let from_buffer: Vec<[u8; 4]> = gpu.read_buffer(frame.color_buffer().unwrap());
    assert_colors(&host, "the colour buffer", lookup(&host, &from_buffer));
    assert_eq!(gpu.read_texture::<[u8; 4]>(frame.color_texture().unwrap()), from_buffer[..count]);
    let depth: Vec<f32> = gpu.read_texture(frame.depth_texture().unwrap());
    let key = lookup(&expected, expected.depth_keys());
    let z_over_w = |column, row| (f64::from(key(column, row)) / f64::from(u32::MAX)) as f32;
    assert_each((&host, &depth), "the depth texture", z_over_w, |a, b| (a - b).abs() < 2e-7);
}

/// Later recordings must not overwrite what earlier ones still need, even of the same scene.
fn several_frames_in_one_encoder(renderer: &mut Renderer) {
    let (gpu, mut renderer) = embedded(renderer, wgpu::Limits::default());
    let mut shots = vec![showcase(64, 36), Shot::of(scenes::hall(), [120, 70])];
    let mut moved = shots[0].clone();
    let (instance, mesh) = moved.scene.instances().nth(1).map(|(id, it)| (id, it.mesh)).unwrap();
    moved.scene.set_transform(instance, DMat4::from_translation(DVec3::X)).unwrap();
    let squashed: Vec<_> = moved
        .scene
        .mesh(mesh)
        .unwrap()
        .positions()
        .iter()
        .map(|&[x, y, z]| [x, 0.5 * y, z])
        .collect();
    moved.scene.set_positions(mesh, &squashed).unwrap();
    moved.options.lighting.sky = [0.9, 0.1, 0.1];
    shots.push(moved);
    let positions = [[-1.0, -1.0, 0.2, 1.0], [1.0, -1.0, 0.4, 1.0], [0.0, 2.0, 0.6, 2.0]];
    let (triangle, options) = (Triangles::new(&positions, &[[0, 1, 2]]), Options::new(20, 20));

    let (mut frames, mut last) = ([(); 3].map(|()| GpuFrame::new()), GpuFrame::new());
    for round in 0..3 {
        let mut encoder = gpu.encoder();
        for (shot, frame) in shots.iter().zip(&mut frames) {
            record(&mut renderer, &mut encoder, shot, frame);
        }
        renderer.record_triangles(&mut encoder, &triangle, &options, &mut last).unwrap();
        gpu.queue.submit([encoder.finish()]);
        for (index, (shot, frame)) in shots.iter().zip(&mut frames).enumerate() {
            let what = format!("frame {index} of round {round}");
            assert_same(&frame.read_blocking().unwrap(), &shot.render(&mut plain_cpu()), &what);
        }
        let expected = plain_cpu().rasterize(&triangle, &options).unwrap();
        assert_same(&last.read_blocking().unwrap(), &expected, "clip-space triangles");
        shots.rotate_left(1);
    }
}

/// The first recording is the one that would have uploaded the scene.
fn a_dropped_encoder_does_no_harm(renderer: &mut Renderer) {
    let (gpu, mut renderer) = embedded(renderer, wgpu::Limits::default());
    let (shot, mut frame) = (showcase(64, 36), GpuFrame::new());
    record(&mut renderer, &mut gpu.encoder(), &shot, &mut frame);
    let mut encoder = gpu.encoder();
    record(&mut renderer, &mut encoder, &shot, &mut frame);
    gpu.finish(encoder);
    assert_same(&frame.read_blocking().unwrap(), &shot.render(&mut plain_cpu()), "the second try");
}

/// Four frames are recorded before any is submitted: one scene twice, the same with a mesh that has
/// moved, and another. Frames in between give unused meshes time to be evicted.
fn any_pattern_of_dropped_and_submitted_encoders(renderer: &mut Renderer) {
    let (gpu, mut renderer) = embedded(renderer, wgpu::Limits::default());
    let textured = |seed: u64, cells: u32| {
        let mut shot = Shot::flat(16, 12);
        let shape = Shape::sheet([cells; 2], |u, v| DVec3::new(16.0 * u, 12.0 * v, 1.0 + u));
        let uvs = shape.positions.iter().map(|&[x, y, _]| [x / 16.0, y / seed as f32]).collect();
        shot.add(
            shape.into_mesh().with_uvs(uvs).unwrap(),
            picture(TextureMap::new(noise(8, 8, seed))),
        );
        shot
    };
    for pattern in 0..16 {
        let first = textured(20 + pattern, 3);
        let mut moved = first.clone();
        let mesh = moved.scene.instances().next().unwrap().1.mesh;
        let positions = moved.scene.mesh(mesh).unwrap().positions();
        let halved: Vec<_> = positions.iter().map(|&[x, y, z]| [0.5 * x, y, z]).collect();
        moved.scene.set_positions(mesh, &halved).unwrap();
        let shots = [first, moved, textured(50 + pattern, 5)];

        let recordings = [0, 0, 1, 2].map(|index| {
            let (mut encoder, mut frame) = (gpu.encoder(), GpuFrame::new());
            record(&mut renderer, &mut encoder, &shots[index], &mut frame);
            (index, encoder, frame)
        });
        for seed in (1..12).filter(|_| pattern % 5 == 0) {
            textured(seed, 3).render(&mut renderer);
        }
        for (bit, (index, encoder, frame)) in recordings.into_iter().enumerate() {
            if pattern >> bit & 1 == 1 {
                gpu.queue.submit([encoder.finish()]);
                let (found, what) =
                    (frame.read_blocking().unwrap(), format!("{bit} of {pattern:04b}"));
                assert_same(&found, &shots[index].render(&mut plain_cpu()), &what);
            }
        }
    }
}

fn a_frame_holds_the_last_recording_that_was_submitted(renderer: &mut Renderer) {
    let (gpu, mut renderer) = embedded(renderer, wgpu::Limits::default());
    let (first, mut frame) = (Shot::of(scenes::hall(), [32, 18]), GpuFrame::new());
    let mut second = first.clone();
    second.camera.near = Some(0.7);
    let mut encoders = [gpu.encoder(), gpu.encoder()];
    record(&mut renderer, &mut encoders[0], &first, &mut frame);
    record(&mut renderer, &mut encoders[1], &second, &mut frame);
    record(&mut renderer, &mut gpu.encoder(), &first, &mut frame);
    assert!(
        matches!(frame.read_blocking(), Err(Error::InvalidValue(it)) if it.contains("submitted"))
    );
    let reads = encoders.map(|encoder| {
        gpu.queue.submit([encoder.finish()]);
        frame.read()
    });
    for (read, shot) in reads.into_iter().zip([first, second]) {
        assert_eq!(
            pollster::block_on(read).unwrap().depth(),
            shot.render(&mut plain_cpu()).depth()
        );
    }
}

/// A callback of the caller's holds up whichever thread waits for the device, so a read that waited
/// on this one would be found out. An executor that knows nothing of wgpu must be enough, and a read
/// may be abandoned.
fn readback_is_asynchronous(renderer: &mut Renderer) {
    let (gpu, mut renderer) = embedded(renderer, wgpu::Limits::default());
    let (shot, mut frame) = (Shot::of(scenes::large(400), [1280, 720]), GpuFrame::new());
    let expected = shot.render(&mut plain_cpu());
    let (reader, mut was_pending) = (std::thread::current().id(), false);
    // A driver that works inside `submit` runs the callback there, and the attempt shows nothing.
    for _ in 0..5 {
        let (release, gate) = std::sync::mpsc::channel::<()>();
        renderer.render_on_device(&shot.scene, &shot.camera, &shot.options, &mut frame).unwrap();
        let mut read = pin!(frame.read());
        gpu.queue.on_submitted_work_done(move || {
            if std::thread::current().id() != reader {
                gate.recv().ok();
            }
        });
        let first_poll = read.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        drop(release);
        was_pending = first_poll.is_pending();
        let found =
            if let Poll::Ready(early) = first_poll { early } else { pollster::block_on(read) };
        assert_same(&found.unwrap(), &expected, "read");
        if was_pending {
            break;
        }
    }
    assert!(was_pending, "the read had finished before it was first polled");
    drop(frame.read());
    renderer.render_on_device(&shot.scene, &shot.camera, &shot.options, &mut frame).unwrap();
    assert_same(&pollster::block_on(frame.read()).unwrap(), &expected, "after an abandoned read");
}

fn many_views_are_the_frames_of_single_ones(renderer: &mut Renderer) {
    let mut shot = showcase(40, 24);
    let cameras: Vec<_> = (0..7)
        .map(|view| {
            scenes::zoomed(&shot.camera, 1.0 + 0.2 * f64::from(view)).resized([40 + view, 24])
        })
        .collect();
    let mut frames = vec![Frame::default(); 7];
    renderer.render_views(&shot.scene, &cameras, &shot.options, &mut frames).unwrap();
    let refusal = renderer.render_views(&shot.scene, &cameras[1..], &shot.options, &mut frames);
    assert!(matches!(refusal, Err(Error::LengthMismatch { .. })));
    for (camera, frame) in cameras.into_iter().zip(frames) {
        (shot.options.width, shot.camera) = (camera.width, camera);
        assert_same(&frame, &shot.render(renderer), "one of many");
    }
}

fn only_what_changed_is_uploaded_again(renderer: &mut Renderer) {
    let (mut renderer, mut shot) = (variant(renderer, |_| {}), showcase(64, 36));
    let mut uploaded = |shot: &Shot| shot.render(&mut renderer).stats().scene_upload_bytes;
    let all = uploaded(&shot);
    assert!(all > 200_000, "{all}");
    assert_eq!(uploaded(&shot), 0, "nothing changed");

    let (instance, mesh) = shot.scene.instances().nth(3).map(|(id, it)| (id, it.mesh)).unwrap();
    shot.scene.set_transform(instance, DMat4::from_translation(DVec3::Y)).unwrap();
    shot.camera = scenes::zoomed(&shot.camera, 1.1);
    assert_eq!(uploaded(&shot), 0, "an instance and the camera moved");

    // This mesh has 300 of the scene's 11,872 triangles.
    let wider: Vec<_> = shot
        .scene
        .mesh(mesh)
        .unwrap()
        .positions()
        .iter()
        .map(|&[x, y, z]| [2.0 * x, y, z])
        .collect();
    shot.scene.set_positions(mesh, &wider).unwrap();
    let again = uploaded(&shot);
    assert!(again > 0 && again < all / 10, "{again} of {all} bytes");
    assert_eq!(uploaded(&shot), 0, "nothing changed since");
}

/// Each frame is compared with that of a renderer which has seen nothing before.
fn edits_to_a_scene_show(renderer: &mut Renderer) {
    let mut shot = showcase(64, 36);
    let instances: Vec<_> = shot.scene.instances().map(|(id, it)| (id, *it)).collect();
    let mut last = shot.render(renderer);
    for edit in 0..5 {
        let (scene, (id, instance)) = (&mut shot.scene, instances[1]);
        match edit {
            0 => scene.set_transform(id, DMat4::from_rotation_y(1.0)).unwrap(),
            1 => {
                let positions = scene.mesh(instance.mesh).unwrap().positions();
                let sheared: Vec<_> = positions.iter().map(|&[x, y, z]| [x + y, y, z]).collect();
                scene.set_positions(instance.mesh, &sheared).unwrap();
            }
            2 => {
                scene.set_material(instance.material.unwrap(), paint([0.2, 0.9, 0.1, 0.8])).unwrap()
            }
            3 => scene.set_mesh(instance.mesh, rectangle([-1.0; 2], [1.0; 2], 0.0)).unwrap(),
            _ => _ = shot.add(rectangle([0.0; 2], [0.5; 2], 2.0), Material::default()),
        }
        let frame = shot.render(renderer);
        assert_ne!(frame.color(), last.color(), "edit {edit}");
        assert_same(&frame, &shot.render(&mut plain_cpu()), &format!("edit {edit}"));
        last = frame;
    }
}

fn hashes_and_comparisons_find_a_change(renderer: &mut Renderer) {
    let mut shot = Shot::flat(4, 1);
    let instance = shot.add(rectangle([0.0, 0.0], [2.0, 9.0], 0.0), Material::default());
    let golden = shot.render(renderer);
    // Triangle 1 lies on the near plane, so all of the hashed bytes are known.
    assert_eq!(golden.visibility(), [1, 1, u64::MAX, u64::MAX]);
    let bytes = [[4_u32, 1], [1, 0], [1, 0], [EMPTY; 2], [EMPTY; 2]].concat();
    let bytes: Vec<u8> = bytes.into_iter().flat_map(u32::to_le_bytes).collect();
    assert_eq!(golden.hash(), xxhash_rust::xxh3::xxh3_64(&bytes));
    let stored = Frame::from_visibility(4, 1, &golden.visibility()).unwrap();
    assert_eq!((stored.hash(), golden.compare(&stored).unwrap().differing()), (golden.hash(), 0));

    shot.scene
        .set_transform(instance, DMat4::from_translation(DVec3::new(1.0, 0.0, 1e-6)))
        .unwrap();
    let moved = shot.render(renderer);
    let comparison = moved.compare(&stored).unwrap();
    assert_ne!(moved.hash(), stored.hash());
    assert_eq!((comparison.coverage, comparison.ids, comparison.depths), (2, 0, 1));
    let marked: Vec<_> = comparison.picture.iter().map(|&[r, g, b, _]| r != g || g != b).collect();
    assert_eq!(marked, [true, true, true, false]);
}

fn the_cpu_backend_has_no_device(renderer: &mut Renderer) {
    let (Shot { scene, camera, options }, mut frame) = (Shot::flat(4, 4), GpuFrame::new());
    let refusal = renderer.render_on_device(&scene, &camera, &options, &mut frame).unwrap_err();
    assert!(matches!(refusal, Error::Unsupported(_)), "{refusal}");
    assert!(renderer.adapter_info().is_none() && frame.visibility_buffer().is_none());
    assert!(frame.read_blocking().is_err());
}
