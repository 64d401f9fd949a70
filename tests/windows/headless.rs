//! The examples without a display.

use std::path::Path;

use adjugate::glam::DVec3;
use adjugate::{EMPTY, Framing, Options};
use libtest_mimic::Trial;

use crate::picture::{Picture, gap};
use crate::support::trials;

pub fn trials() -> Vec<Trial> {
    trials![
        the_viewer_names_a_missing_model,
        the_windows_point_to_the_command: Tool("test $(uname) = Linux"),
        embed_hides_and_is_hidden: Gpu,
        fog_is_the_same_both_ways: Gpu,
    ]
}

/// Runs an example, checks its exit code, and returns all that it printed.
fn run(name: &str, arguments: &[&str], folder: &Path, code: i32) -> String {
    let output = crate::example(name, folder).args(arguments).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{text}");
    text
}

fn the_viewer_names_a_missing_model() {
    let folder = tempfile::tempdir().unwrap();
    assert!(run("viewer", &["absent.obj"], folder.path(), 1).contains("absent.obj"));
    assert!(run("viewer", &["a.obj", "b.obj"], folder.path(), 2).contains("usage"));
}

fn the_windows_point_to_the_command() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["viewer", "edges"] {
        let text = run(name, &[], folder.path(), 1);
        assert!(text.contains("no display") && text.contains("adjugate render"), "{text}");
    }
}

/// Casts a ray at the ball through each pixel, and compares with the knot's depth there.
fn embed_hides_and_is_hidden() {
    let folder = tempfile::tempdir().unwrap();
    run("embed", &[], folder.path(), 0);
    let picture = Picture::load(&folder.path().join("embed.png"));
    picture.keep("embed");

    let scene = crate::knot();
    let camera = Framing::default().camera(&scene, picture.size).unwrap();
    let mut options = Options::new(picture.size[0], picture.size[1]);
    (options.outputs.color, options.background) = (true, [244, 244, 240, 255]);
    let frame = crate::render(&scene, &camera, &options);
    let (knot, depths) = (Picture::of_color(&frame), frame.depth());
    let [min, max] = scene.bounds().unwrap();
    let centre = camera.camera_from_world.transform_point3(min.midpoint(max));
    let radius = 0.16 * min.distance(max);

    let (mut hiding, mut hidden) = (0, 0);
    for (index, &color) in picture.pixels.iter().enumerate() {
        let [x, y] = [index as u32 % picture.size[0], index as u32 / picture.size[0]];
        let ray = (camera.intrinsics.inverse() * DVec3::new(x.into(), y.into(), 1.0)).normalize();
        // NaN where the ray misses.
        let depth = |radius: f64| {
            (ray.dot(centre) - (radius * radius - ray.cross(centre).length_squared()).sqrt())
                * ray.z
        };
        let is_covered = frame.ids()[index] != EMPTY;
        let knot_depth = if is_covered { depths[index].into() } else { f64::INFINITY };
        // The ball's flat faces lie between these two spheres.
        let [inner, outer] = [0.995, 1.005].map(|scale| depth(scale * radius) < knot_depth);
        if inner {
            assert!(color[0] == 0 && color[1] > color[2], "no ball at {x}, {y}: {color:?}");
            hiding += usize::from(is_covered);
        } else if !outer {
            assert!(gap(color, knot.pixels[index]) <= 2, "no knot at {x}, {y}: {color:?}");
            hidden += usize::from(depth(radius).is_finite());
        }
    }
    assert!(hiding > 1000 && hidden > 1000, "the ball hides {hiding}, and {hidden} are hidden");
}

fn fog_is_the_same_both_ways() {
    let folder = tempfile::tempdir().unwrap();
    let text = run("custom_shader", &["out"], folder.path(), 0);
    let [cpu, gpu] =
        ["out/fog-cpu.png", "out/fog-gpu.png"].map(|name| Picture::load(&folder.path().join(name)));
    gpu.keep("fog");
    assert_eq!(cpu.difference(&gpu, 1), 0.0);
    let differing = (cpu.difference(&gpu, 0) * cpu.pixels.len() as f64).round();
    assert!(text.contains("IDs and depth differ in 0 pixels"), "{text}");
    assert!(text.contains(&format!("colour differs in {differing} of")), "{text}");

    // The row recedes to the right, so there its strongest contrast with the fog has faded.
    let [width, height] = gpu.size;
    let contrast = |x| (0..height).map(|y| gap(gpu.at([x, y]), gpu.pixels[0])).max().unwrap();
    let columns: Vec<u8> = (0..width).map(contrast).filter(|&contrast| contrast > 0).collect();
    let most = |columns: &[u8]| *columns.iter().max().unwrap();
    let (near, far) = (most(&columns[..columns.len() / 2]), most(&columns[columns.len() - 20..]));
    assert!(near > 150 && far < 40, "the contrast goes from {near} to {far}");
}
