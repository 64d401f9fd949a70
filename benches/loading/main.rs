//! Times `load_model` on OBJ, binary PLY and binary STL files of 4M triangles.
//!
//! `cargo bench --bench loading` writes the files to a temporary folder, so they are read from the page
//! cache. With `-- --keep DIR` they are written to DIR and stay there.

use std::error::Error;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::Instant;

/// The grid has twice this many triangles squared: 4,004,450.
const CELLS: u32 = 1415;
const RUNS: usize = 5;

type Writer = fn(&Terrain, &mut dyn Write) -> io::Result<()>;

fn main() -> Result<(), Box<dyn Error>> {
    let temporary = tempfile::tempdir()?;
    let kept = std::env::args().skip_while(|argument| argument != "--keep").nth(1);
    let folder = kept.map_or(temporary.path().into(), PathBuf::from);
    // `cargo test --all-targets` runs this too, and only checks that it works.
    let is_timed = std::env::args().any(|argument| argument == "--bench");
    let terrain = Terrain::new(if is_timed { CELLS } else { 16 });
    let files: [(&str, Writer, u32); 4] = [
        ("plain.obj", write_obj, 150),
        ("textured.obj", write_textured_obj, 150),
        ("binary.ply", write_ply, 500),
        ("binary.stl", write_stl, 500),
    ];
    let (triangles, threads) = (terrain.triangles.len(), rayon::current_num_threads());
    println!("{triangles} triangles, {threads} threads, the median of {RUNS} runs\n");
    println!("| File | MB | ms | MB/s | Goal |\n|---|--:|--:|--:|--:|");
    for (name, write, goal) in files {
        let path = folder.join(name);
        let mut file = BufWriter::new(File::create(&path)?);
        write(&terrain, &mut file)?;
        // Writing back to the disk would compete with the timed runs.
        file.into_inner()?.sync_all()?;
        let mut times = Vec::new();
        for _ in 0..RUNS {
            let start = Instant::now();
            let model = adjugate::io::load_model(&path)?;
            times.push(start.elapsed().as_secs_f64());
            assert_eq!(model.scene.triangle_count() as usize, triangles);
        }
        times.sort_by(f64::total_cmp);
        let (megabytes, seconds) = (path.metadata()?.len() as f64 / 1e6, times[RUNS / 2]);
        let (milliseconds, rate) = (1e3 * seconds, megabytes / seconds);
        println!("| {name} | {megabytes:.0} | {milliseconds:.0} | {rate:.0} | {goal} |");
    }
    Ok(())
}

struct Terrain {
    positions: Vec<[f32; 3]>,
    triangles: Vec<[u32; 3]>,
}

impl Terrain {
    fn new(cells: u32) -> Self {
        let grid = |side: u32| (0..side * side).map(move |at| (at % side, at / side));
        let positions = grid(cells + 1).map(|(x, z)| {
            let [x, z] = [x, z].map(|at| 2.0 * at as f32 / cells as f32 - 1.0);
            [x, 0.1 * (9.0 * x).sin() * (7.0 * z).cos(), z]
        });
        let triangles = grid(cells).flat_map(|(x, z)| {
            let (near, far) = (z * (cells + 1) + x, (z + 1) * (cells + 1) + x);
            [[near, far, near + 1], [near + 1, far, far + 1]]
        });
        Self { positions: positions.collect(), triangles: triangles.collect() }
    }

    fn write_points(&self, keyword: &str, out: &mut dyn Write) -> io::Result<()> {
        self.positions
            .iter()
            .try_for_each(|[x, y, z]| writeln!(out, "{keyword} {x:.6} {y:.6} {z:.6}"))
    }

    fn counted_from_one(&self) -> impl Iterator<Item = [u32; 3]> {
        self.triangles.iter().map(|triangle| triangle.map(|index| index + 1))
    }
}

fn write_obj(terrain: &Terrain, out: &mut dyn Write) -> io::Result<()> {
    terrain.write_points("v", out)?;
    terrain.counted_from_one().try_for_each(|[a, b, c]| writeln!(out, "f {a} {b} {c}"))
}

/// Its texture coordinates are in an order of their own, so the loader has to pair them with positions.
fn write_textured_obj(terrain: &Terrain, out: &mut dyn Write) -> io::Result<()> {
    terrain.write_points("v", out)?;
    terrain.write_points("vn", out)?;
    for [x, _, z] in terrain.positions.iter().rev() {
        writeln!(out, "vt {x:.6} {z:.6}")?;
    }
    terrain.counted_from_one().try_for_each(|[a, b, c]| {
        let [s, t, u] = [a, b, c].map(|index| terrain.positions.len() as u32 + 1 - index);
        writeln!(out, "f {a}/{s}/{a} {b}/{t}/{b} {c}/{u}/{c}")
    })
}

fn write_ply(terrain: &Terrain, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "ply\nformat binary_little_endian 1.0\nelement vertex {}",
        terrain.positions.len()
    )?;
    writeln!(out, "property float x\nproperty float y\nproperty float z")?;
    writeln!(out, "element face {}", terrain.triangles.len())?;
    writeln!(out, "property list uchar int vertex_indices\nend_header")?;
    for value in terrain.positions.as_flattened() {
        out.write_all(&value.to_le_bytes())?;
    }
    terrain.triangles.iter().try_for_each(|triangle| {
        out.write_all(&[3])?;
        out.write_all(triangle.map(u32::to_le_bytes).as_flattened())
    })
}

fn write_stl(terrain: &Terrain, out: &mut dyn Write) -> io::Result<()> {
    out.write_all(&[0; 80])?;
    out.write_all(&(terrain.triangles.len() as u32).to_le_bytes())?;
    terrain.triangles.iter().try_for_each(|triangle| {
        let [a, b, c] = triangle.map(|index| terrain.positions[index as usize]);
        let floats = [[0.0, 1.0, 0.0], a, b, c].map(|point| point.map(f32::to_le_bytes));
        out.write_all(floats.as_flattened().as_flattened())?;
        out.write_all(&[0; 2])
    })
}
