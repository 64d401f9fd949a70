//! Frame times of both backends beside a wgpu render pipeline and the `euc` crate, as Markdown.
//!
//! A frame runs from the call until the device has finished, with transform, setup and upload, and
//! without readback. Every contender's picture is checked before it is timed.

mod alone;
mod arguments;
mod changes;
mod colour;
#[path = "../common/mod.rs"]
mod common;
mod contenders;
mod edits;
mod euc_peer;
mod host;
mod lenses;
mod paths;
mod points;
mod sections;
mod shaded;
mod shadows;

use std::process::ExitCode;

use arguments::{Arguments, USAGE};
use contenders::{Bench, Kind};

fn main() -> ExitCode {
    match Arguments::parse().and_then(Bench::new) {
        Ok(bench) if bench.arguments.is_child => alone::child(&bench),
        Ok(bench) => report(&bench),
        Err(cause) => {
            eprintln!("error: {cause}\n\n{USAGE}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

fn report(bench: &Bench) {
    describe(bench);
    let section = |word, title, kinds: &[Kind], run: fn(&Bench)| {
        if bench.arguments.wants_section(word) && !bench.kinds(kinds).is_empty() {
            println!("\n## {title}\n");
            run(bench);
        }
    };
    section("frames", "IDs and depth", &Kind::ALL, sections::frames);
    section("counts", "GPU work", &[Kind::Gpu64, Kind::Gpu32], sections::counts);
    section("threads", "Threads", &[Kind::Cpu], sections::threads);
    section("scaling", "Scaling", &Kind::OURS, sections::scaling);
    if !bench.arguments.scenes(&["crowd"]).is_empty() {
        section("closeup", "Close-up", &Kind::OURS, sections::closeup);
        section("memory", "Memory", &[Kind::Cpu], alone::memory);
    }
    let shaders = [&Kind::OURS[..], &[Kind::Pipeline]].concat();
    section("shaded", "Textured and lit", &shaders, shaded::run);
    section("samples", "Samples", &[Kind::Cpu], colour::samples);
    section("shadows", "Shadows", &Kind::OURS, shadows::run);
    section("moving", "Moving vertices", &[Kind::Cpu], colour::moving);
    section("points", "Points", &Kind::OURS, points::run);
    section("host", "The host's share", &[Kind::Gpu64, Kind::Gpu32], host::run);
    section("lenses", "Through a lens", &Kind::OURS, lenses::run);
    section("changes", "One unusual thing", &[Kind::Cpu], changes::run);
    section("edits", "Edits and animation", &Kind::OURS, edits::run);
    section("churn", "A long run of edits", &Kind::OURS, edits::churn);
    section("paths", "Fast paths", &Kind::OURS, paths::run);
    section("huge", "Huge frames and scenes", &Kind::OURS, alone::huge);
}

fn describe(bench: &Bench) {
    let ([width, height], rounds) = (bench.arguments.size(), bench.arguments.rounds);
    let cpu = contenders::cpu_renderer(None);
    println!("- Frames: {width}×{height}, the median of {rounds} interleaved rounds");
    let (processor, threads, simd) = (common::process::processor(), cpu.threads(), cpu.simd());
    println!("- Processor: {processor}, {threads} threads, {simd:?}");
    match &bench.adapter {
        Some(adapter) => {
            let info = adapter.info();
            let kind = if adapter.is_hardware() { "hardware" } else { "a software adapter" };
            println!("- Adapter: {}, {}, {} ({kind})", info.name, info.backend, info.driver_info);
        }
        None => println!("- Adapter: none, so only the CPU contenders run"),
    }
    if !common::scenes::has_models() {
        println!("- Models: generated stand-ins. Set ADJUGATE_MODELS to use the real ones");
    }
    if cfg!(development) {
        println!("- Build: not optimized, so the times mean nothing");
    }
}
