//! Generates the models in `assets/`, or in another folder:
//!
//! ```sh
//! cargo run --release --example make_models -- assets
//! ```

mod fern;
mod gear;
mod glb;
mod icosahedron;
mod knot;
mod occlusion;
mod shape;
mod still_life;

use std::path::PathBuf;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).unwrap_or("assets".into()));
    std::fs::create_dir_all(&folder)?;
    for (name, bytes) in [
        ("knot.obj", knot::obj()?.into_bytes()),
        ("knot.mtl", knot::MTL.into()),
        ("fern.glb", fern::glb()?),
        ("icosahedron.glb", icosahedron::glb()),
        ("still_life.glb", still_life::glb()?),
        ("gear.stl", gear::stl()),
    ] {
        std::fs::write(folder.join(name), &bytes)?;
        println!("{name}: {} kB", bytes.len().div_ceil(1000));
    }
    Ok(())
}
