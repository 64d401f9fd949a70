//! The renderer's promises, one module each. `kit` holds what they are checked with.

#[path = "../../benches/common/mod.rs"]
mod common;
mod kit;
#[path = "../support/mod.rs"]
mod support;

mod antialiasing;
mod backgrounds;
mod clipping;
mod conventions;
mod coverage;
mod cutouts;
mod depth;
mod differential;
mod doubled_faces;
mod drivers;
mod edits;
mod embedding;
mod environments;
mod far_meshes;
mod faults;
mod glass;
mod huge_grounds;
mod inputs;
mod labels;
mod layers;
mod lenses;
mod lights;
mod limits;
mod loose;
mod materials;
mod parity;
mod plan;
mod points;
mod rejection;
mod residency;
mod scenes;
mod shaders;
mod shadows;
mod sharing;
mod textures;
mod translucency;
mod watertight;
mod work;
mod worlds;

fn main() -> std::process::ExitCode {
    support::run([
        coverage::trials(),
        watertight::trials(),
        far_meshes::trials(),
        depth::trials(),
        huge_grounds::trials(),
        doubled_faces::trials(),
        points::trials(),
        lenses::trials(),
        cutouts::trials(),
        conventions::trials(),
        parity::trials(),
        clipping::trials(),
        layers::trials(),
        textures::trials(),
        materials::trials(),
        lights::trials(),
        environments::trials(),
        glass::trials(),
        shadows::trials(),
        backgrounds::trials(),
        labels::trials(),
        loose::trials(),
        antialiasing::trials(),
        translucency::trials(),
        shaders::trials(),
        plan::trials(),
        differential::trials(),
        rejection::trials(),
        sharing::trials(),
        work::trials(),
        residency::trials(),
        edits::trials(),
        scenes::trials(),
        worlds::trials(),
        embedding::trials(),
        inputs::trials(),
        faults::trials(),
        drivers::trials(),
        limits::trials(),
    ])
}
