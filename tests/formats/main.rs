//! Model files: what they mean, as people save them, and when they are broken or hostile.

mod bad_files;
mod files;
mod gltf;
mod looks;
mod mutations;
mod obj;
mod ply;
mod polygons;
mod public_models;
mod readers;
mod references;
mod refusals;
mod saved_forms;
mod stl;
#[path = "../support/mod.rs"]
mod support;

fn main() -> std::process::ExitCode {
    if let Some(path) = std::env::var_os(refusals::CHILD_MODEL) {
        return refusals::load_as_child(path.as_ref());
    }
    support::run([
        gltf::trials(),
        looks::trials(),
        mutations::trials(),
        obj::trials(),
        ply::trials(),
        polygons::trials(),
        public_models::trials(),
        references::trials(),
        refusals::trials(),
        saved_forms::trials(),
        stl::trials(),
    ])
}
