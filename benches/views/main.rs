//! Times the command as a user runs it, from start to the last file, on the CPU backend.
//!
//! It takes `bunny.obj` from `ADJUGATE_MODELS`, and without it the project's knot. Files go to the
//! temporary folder, which `TMPDIR` chooses.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

const RUNS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    // `cargo test --all-targets` runs this too, and only checks that it works.
    let is_timed = std::env::args().any(|argument| argument == "--bench");
    let (views, runs) = if is_timed { (200, RUNS) } else { (2, 1) };
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let models =
        std::env::var_os("ADJUGATE_MODELS").map_or(root.join("../shared/models"), PathBuf::from);
    let model = models.join("bunny.obj").canonicalize().unwrap_or_else(|_| {
        println!("bunny.obj was not found, so the knot stands in and the goals do not apply");
        root.join("assets/knot.obj")
    });

    let many =
        format!("--size 640x480 --turntable {views} --depth d{{view}}.npy --ids i{{view}}.npy");
    let threads = rayon::current_num_threads();
    println!(
        "{}, {threads} threads, the median of {runs} runs\n",
        model.file_name().unwrap_or_default().display()
    );
    println!(
        "| Job | Seconds | Goal | MB written | Seconds to write the bytes alone |\n|---|--:|--:|--:|--:|"
    );
    for (job, options, files, goal) in [
        ("one lit 1024×768 PNG".into(), "", 1, 0.2),
        (format!("{views} views of 640×480, depth and IDs"), &many, 2 * views, 3.0),
    ] {
        let (mut times, mut floors, mut bytes) = (Vec::new(), Vec::new(), 0);
        for _ in 0..runs {
            let folder = tempfile::tempdir()?;
            let mut command = Command::new(env!("CARGO_BIN_EXE_adjugate"));
            command.args(["render", "--quiet", "--backend", "cpu"]).arg(&model);
            command.args(options.split_whitespace()).current_dir(&folder);
            let start = Instant::now();
            assert!(command.status()?.success());
            times.push(start.elapsed().as_secs_f64());

            let sizes = std::fs::read_dir(&folder)?.map(|entry| Ok(entry?.metadata()?.len()));
            let sizes = sizes.collect::<std::io::Result<Vec<u64>>>()?;
            assert_eq!(sizes.len(), files);
            bytes = sizes.iter().sum();
            drop(folder);
            floors.push(time_writing(&sizes)?);
        }
        let (time, floor, megabytes) = (median(times), median(floors), bytes as f64 / 1e6);
        println!("| {job} | {time:.3} | {goal} | {megabytes:.1} | {floor:.3} |");
    }
    Ok(())
}

/// What the file system alone takes for files of these sizes.
fn time_writing(sizes: &[u64]) -> std::io::Result<f64> {
    let folder = tempfile::tempdir()?;
    let bytes = vec![1; sizes.iter().max().map_or(0, |&size| size as usize)];
    let start = Instant::now();
    for (index, &size) in sizes.iter().enumerate() {
        std::fs::write(folder.path().join(index.to_string()), &bytes[..size as usize])?;
    }
    Ok(start.elapsed().as_secs_f64())
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}
