//! Shadows: that they are the same everywhere, and what they cost. `accuracy` has that they are right.

mod accuracy;
mod casters;
pub mod yard;

use adjugate::glam::DVec3;
use adjugate::{
    Background, Config, Error, Frame, GpuFrame, Light, Lighting, Options, Rect, Renderer, Shader,
    Shadows, SimdLevel, Triangles, wgpu,
};
use libtest_mimic::Trial;

use self::yard::{PLAIN, Yard, overcast};
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, CPU, GPU, embedded, on, plain_cpu, variant};
use crate::kit::compare::{assert_same_bytes, assert_same_data, color_distance, lookup};
use crate::kit::shot::{Shot, material, pixels};
use crate::kit::showcase::showcase;

pub fn trials() -> Vec<Trial> {
    let cpu = on![CPU =>
        the_bytes_depend_on_nothing_but_the_request,
        the_cost_follows_the_picture,
        a_lamp_is_added_to_the_studio,
        clip_space_has_no_shadows,
    ];
    let own = on![GPU => the_backends_agree, a_recorded_frame_has_its_shadows]
        .chain(on![BOTH => tiles_and_a_scissor_change_nothing]);
    own.chain(cpu).chain(accuracy::trials()).chain(casters::trials()).collect()
}

/// The showcase with glass, a custom shader, the studio's lamps, a point lamp, and all that goes behind it.
fn everything() -> Shot {
    let mut shot = showcase(112, 72);
    let ball = Shape::closed(5, |at| DVec3::new(-0.8, -0.7, 1.6) + 0.45 * at.normalize());
    shot.add(
        ball.into_mesh(),
        material(|it| (it.transmission, it.thickness, it.clearcoat) = (1.0, 0.5, 0.5)),
    );
    let source = "fn shade(fragment: Fragment) -> vec4f { return fragment.color.bgra; }";
    let shader = Shader::wgsl("swap.wgsl", source).unwrap().with_closure(|fragment| {
        let [red, green, blue, alpha] = fragment.color.into();
        [blue, green, red, alpha]
    });
    // The floor ends in sight, where the ground goes on.
    shot.options.clip_planes.push([-1.0, 0.0, 0.0, 1.4]);
    shot.options = (shot.options.with_samples(4).with_shader(shader).with_linear_color())
        .with_lighting(
            Lighting::default().with_light(Light::point(DVec3::new(0.5, 1.0, 2.0), [3.0; 3])),
        )
        .with_shadows(Shadows::All)
        .with_ground(true)
        .with_background_source(Background::Environment)
        .with_environment_rotation(40.0);
    shot
}

/// Within 2 in 255 on 99.9% of the pixels, in colour and in linear colour.
#[track_caller]
fn assert_agree(frame: &Frame, expected: &Frame, what: &str) {
    assert_same_data(frame, expected, what);
    let colors = frame.color().unwrap().iter().zip(expected.color().unwrap());
    let linear = frame.linear_color().unwrap().iter().zip(expected.linear_color().unwrap());
    let differs = |(a, b): (&[f32; 4], &[f32; 4])| {
        (0..4).any(|it| (a[it] - b[it]).abs() > 0.008 * b[it].max(1.0))
    };
    let counts = [
        colors.filter(|(a, b)| color_distance(**a, **b) > 2).count(),
        linear.filter(|&it| differs(it)).count(),
    ];
    println!("{what}: {counts:?} of {} pixels differ", frame.ids().len());
    assert!(
        counts.iter().all(|count| 1000 * count <= frame.ids().len()),
        "{what}: {counts:?} differ"
    );
}

fn the_backends_agree(renderer: &mut Renderer) {
    let (mut shot, mut cpu) = (everything(), Renderer::new(&Config::cpu()).unwrap());
    assert_agree(&shot.render(renderer), &shot.render(&mut cpu), "a pinhole");
    shot.camera = scenes::lenses(&shot.camera.resized([112, 72]))[2].1.clone();
    shot.options.samples = 1;
    assert_agree(&shot.render(renderer), &shot.render(&mut cpu), "a fisheye");

    let mut yard = Yard::seeded(5, PLAIN, [160, 120]);
    yard.shot.options.lighting = overcast(0.3).with_lights(yard.lamps(5));
    yard.shot.options = yard.shot.options.with_color().with_shadows(Shadows::All);
    assert_agree(&yard.shot.render(renderer), &yard.shot.render(&mut cpu), "a yard");
}

/// Two frames in one encoder each keep their own shadows.
fn a_recorded_frame_has_its_shadows(renderer: &mut Renderer) {
    let (gpu, mut renderer) = embedded(renderer, wgpu::Limits::default());
    let (mut encoder, mut cpu) = (gpu.encoder(), Renderer::new(&Config::cpu()).unwrap());
    let recorded = [6, 8].map(|seed| {
        let (Yard { mut shot, .. }, mut frame) =
            (Yard::seeded(seed, PLAIN, [64, 48]), GpuFrame::new());
        shot.options = shot.options.with_color().with_shadows(Shadows::All).with_ground(true);
        let stats = renderer
            .record(&mut encoder, &shot.scene, &shot.camera, &shot.options, &mut frame)
            .unwrap();
        assert_eq!([stats.submissions, stats.waits], [0; 2]);
        (shot, frame)
    });
    gpu.finish(encoder);
    for (shot, frame) in recorded {
        let read = frame.read_blocking().unwrap();
        assert_agree(&read, &shot.render(&mut cpu), "recorded");
        assert_eq!(
            gpu.read_buffer::<[f32; 4]>(frame.linear_color_buffer().unwrap()),
            read.linear_color().unwrap()
        );
    }
}

fn tiles_and_a_scissor_change_nothing(renderer: &mut Renderer) {
    let mut yard = Yard::seeded(4, PLAIN, [64, 48]);
    let shot = &mut yard.shot;
    shot.options = shot.options.clone().with_color().with_shadows(Shadows::All).with_ground(true);
    let whole = shot.render(renderer);
    let tiled = shot.render(&mut variant(renderer, |it| it.tile_pixels = Some(1000)));
    assert!(
        tiled.stats().tiles > 2
            && tiled.color() == whole.color()
            && tiled.linear_color() == whole.linear_color()
    );

    shot.options.scissor = Some(Rect::new(20, 24, 16, 8));
    let part = shot.render(renderer);
    let [found, expected] = [&part, &whole].map(|it| lookup(it, it.color().unwrap()));
    for [x, y] in pixels(64, 48) {
        let is_inside = (20..36).contains(&x) && (24..32).contains(&y);
        assert_eq!(found(x, y), if is_inside { expected(x, y) } else { [0; 4] }, "at {x}, {y}");
    }
}

fn the_bytes_depend_on_nothing_but_the_request(renderer: &mut Renderer) {
    let shot = everything();
    let expected = shot.render(&mut plain_cpu());
    let check = |frame: &Frame, what: &str| {
        assert_same_bytes(frame, &expected, what);
        assert!(frame.linear_color() == expected.linear_color(), "{what}: linear colour");
    };
    for (threads, level) in [1, 3, 8].into_iter().cycle().zip(SimdLevel::available()) {
        let mut own = variant(renderer, |it| (it.threads, it.simd) = (Some(threads), Some(level)));
        check(&shot.render(&mut own), &format!("{threads} threads with {level:?}"));
    }
    // Other views have left maps of other sizes.
    let cameras =
        [3.0, 0.4, 1.0, 1.0].map(|it| scenes::zoomed(&shot.camera, it).resized([112, 72]));
    let mut frames = vec![Frame::default(); 4];
    renderer.render_views(&shot.scene, &cameras, &shot.options, &mut frames).unwrap();
    check(&shot.render(renderer), "after other views");
    assert_same_bytes(
        &frames[3],
        &renderer.render(&shot.scene, &cameras[3], &shot.options).unwrap(),
        "many views",
    );

    let mut plain = shot.clone();
    (plain.options.shadows, plain.options.ground) = (Shadows::None, false);
    let unshadowed = plain.render(renderer);
    assert_same_data(&unshadowed, &expected, "without shadows");
    assert!(unshadowed.color() != expected.color());
}

fn the_cost_follows_the_picture(renderer: &mut Renderer) {
    let mut texels = |shot: &Shot| shot.render(renderer).stats().shadow_texels;
    for size in [[84, 84], [640, 480]] {
        let mut yard = Yard::seeded(7, PLAIN, size);
        let (sun, pixels) = (yard.lamps(7)[0], u64::from(size[0] * size[1]));
        let shot = &mut yard.shot;
        shot.options.lighting = overcast(1.0).with_light(sun);
        assert_eq!(texels(shot), 0);
        shot.options.shadows = Shadows::Lamps;
        assert!((pixels / 4..13 * pixels).contains(&texels(shot)));
        assert_eq!(texels(shot), 0, "a lamp in the world keeps its maps");
        shot.options.outputs = Default::default();
        shot.options.shadows = Shadows::All;
        assert_eq!(texels(shot), 0, "data outputs need no shadows");
    }
    let Yard { mut shot, .. } = Yard::seeded(8, PLAIN, [84, 84]);
    (shot.options.lighting, shot.options.shadows) = (overcast(1.0), Shadows::All);
    let first = texels(&shot);
    (shot.options.lighting, shot.options.environment_rotation) = (overcast(0.5), 30.0);
    assert!(
        (1..2048 * 2048).contains(&first) && texels(&shot) == 0,
        "another sky has the same maps"
    );
}

fn a_lamp_is_added_to_the_studio(renderer: &mut Renderer) {
    let mut shot = showcase(48, 32);
    let expected = shot.render(renderer);
    shot.options.lighting = Lighting::default().with_light(Light::directional(DVec3::Y, [0.0; 3]));
    assert_same_bytes(&shot.render(renderer), &expected, "with a black lamp");
}

fn clip_space_has_no_shadows(renderer: &mut Renderer) {
    let (triangles, color) = (Triangles::new(&[], &[]), Options::new(4, 4).with_color());
    let cases = [
        (color.clone().with_shadows(Shadows::Lamps), "shadows"),
        (color.clone().with_ground(true), "ground"),
        (color.with_background_source(Background::Environment), "environment"),
    ];
    for (options, word) in cases {
        let error = renderer.rasterize(&triangles, &options).unwrap_err();
        assert!(matches!(&error, Error::Unsupported(cause) if cause.contains(word)), "{error}");
    }
}
