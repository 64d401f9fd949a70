//! The sections that measure peak memory, for which each frame gets a process of its own.

use std::io::Write;
use std::process::{Command, Stdio};
use std::time::Instant;

use adjugate::glam::DVec3;
use adjugate::{Frame, Options, limits};

use crate::arguments::HUGE_SCENES;
use crate::common::process::peak_mebibytes;
use crate::common::scenes::{self, View};
use crate::common::shapes::Shape;
use crate::common::timing::{grouped, header, row};
use crate::contenders::{Bench, Kind};

const COLUMNS: [&str; 8] = [
    "Scene",
    "Backend",
    "Triangles",
    "Frame",
    "First frame, s",
    "Next frame, s",
    "Peak MiB",
    "Hash",
];

/// What a child reports: the cells of its row from "Triangles" on, and a sample of its colours.
struct Report {
    cells: Vec<String>,
    colors: Vec<u8>,
}

fn ask_child(bench: &Bench, words: &[&str]) -> Report {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--child", "--shrink", &bench.arguments.shrink.to_string()]).args(words);
    command.args(bench.arguments.adapter.iter().flat_map(|name| ["--adapter", name]));
    let output = command.stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success(), "measuring {words:?} failed: {}", output.status);
    let end = output.stdout.iter().position(|&byte| byte == b'\n').unwrap();
    let line = std::str::from_utf8(&output.stdout[..end]).unwrap();
    let cells = line.split('\t').map(String::from).collect();
    Report { cells, colors: output.stdout[end + 1..].to_vec() }
}

/// Prints a row for each backend, and panics unless their pictures agree.
fn rows(bench: &Bench, kinds: &[Kind], label: &str, words: &[&str]) {
    let mut first: Option<Report> = None;
    for kind in bench.kinds(kinds) {
        let report = ask_child(bench, &[words, &[kind.word()]].concat());
        row([label, kind.title()].into_iter().chain(report.cells.iter().map(String::as_str)));
        let Some(first) = &first else {
            first = Some(report);
            continue;
        };
        assert_eq!(first.cells.last(), report.cells.last(), "the backends' bits differ");
        let close = first.colors.iter().zip(&report.colors).all(|(a, b)| a.abs_diff(*b) <= 1);
        assert!(close, "the backends' colours differ by more than 1");
    }
}

pub fn memory(bench: &Bench) {
    println!("The whole process, with the mesh. The first frame also groups it into clusters.");
    header(COLUMNS);
    rows(bench, &[Kind::Cpu], "crowd", &["memory"]);
}

pub fn huge(bench: &Bench) {
    println!("Each frame is read back to the host. A software adapter's memory is the process's.");
    header(COLUMNS);
    for name in bench.arguments.among(&HUGE_SCENES) {
        let label = if name == "pixels" { "bunny" } else { "terrain" };
        rows(bench, &Kind::OURS, &format!("{label}, IDs and depth"), &["huge", name]);
        rows(bench, &Kind::OURS, &format!("{label}, lit"), &["huge", name, "shaded"]);
    }
}

/// Hills of 50 million triangles, all in view, over 25 million distinct vertices.
fn terrain(shrink: u32) -> View {
    let shape = Shape::sheet([5_000 / shrink; 2], |u, v| {
        let wave = |scale: f64| (scale * u + 3.0 * v).sin() * (scale * v - 2.0 * u).cos() / scale;
        DVec3::new(16.0 * u, -9.0 * v, 6.0 * (wave(11.0) + wave(47.0) + wave(301.0)))
    });
    scenes::filling(shape)
}

/// The child's side: draws the frame that the arguments name twice, and reports on standard output.
pub fn child(bench: &Bench) {
    /// About how many pixels' colours are compared between backends. It is all of a 1920×1080 frame.
    const SAMPLED_PIXELS: usize = 1 << 21;
    let arguments = &bench.arguments;
    let (View { shape, camera }, size) = if arguments.has("pixels") {
        (scenes::named("bunny"), [limits::MAX_FRAME_SIZE / arguments.shrink; 2])
    } else if arguments.has("triangles") {
        (terrain(arguments.shrink), arguments.size())
    } else {
        (scenes::named("crowd"), arguments.size())
    };
    let scene = shape.into_scene();
    let mut options = Options::new(size[0], size[1]);
    options.outputs.color = arguments.has("shaded");
    let mut renderer = bench.renderer(bench.kinds(&Kind::OURS)[0]);
    let mut frame = Frame::default();
    let mut cells =
        vec![grouped(scene.triangle_count().into()), format!("{}×{}", size[0], size[1])];
    for _ in 0..2 {
        let start = Instant::now();
        renderer.render_into(&scene, &camera, &options, &mut frame).unwrap();
        cells.push(format!("{:.2}", start.elapsed().as_secs_f64()));
    }
    cells.push(peak_mebibytes().map_or("unknown".into(), |peak| grouped(peak.ceil() as u64)));
    cells.push(format!("{:016x}", frame.hash()));
    println!("{}", cells.join("\t"));
    let colors = frame.color().unwrap_or_default();
    let sampled = colors.iter().step_by(colors.len() / SAMPLED_PIXELS + 1);
    std::io::stdout().write_all(&sampled.flatten().copied().collect::<Vec<u8>>()).unwrap();
}
