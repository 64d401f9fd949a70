//! `adjugate._native`: the part of the Python package that calls the library.
//!
//! The package's Python modules are its public face. They check and convert arguments, so arrays
//! arrive here contiguous and of the one type that each function takes. `_native.pyi` has the types.

mod animation;
mod arrays;
mod calls;
mod camera;
mod errors;
mod exit;
mod files;
mod gradients;
mod labels;
mod lighting;
mod material;
mod mesh;
mod options;
mod outputs;
mod renderer;
mod scene;
mod scene_state;
mod usual;
mod worlds;

use pyo3::prelude::*;

// Scenes are shared, and forks are made safe, by holding the GIL.
#[pymodule(gil_used = true)]
mod _native {
    use std::ffi::OsString;

    use adjugate::limits;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        camera::{Camera, Lens, fit_cameras},
        exit::limit_wait_at_exit,
        files::{load_cameras, load_model, save_array, save_cameras, save_output},
        gradients::cameras::{Rays, project, rasterize_camera, rasterize_camera_backward},
        gradients::textures::{
            build_mipmaps, fold_mipmaps, mipmap_shape, texture, texture_backward,
        },
        gradients::{
            Crossings, Neighbours, Peeler, edge_gradients, interpolate, interpolate_backward,
            rasterize, rasterize_backward,
        },
        labels::{annotate, cast, flow, render_uv, save_coco, visible},
        lighting::{Panorama, move_light},
        material::Texture,
        mesh::{choose_origin, linear_from_srgb},
        options::{Options, Shader},
        outputs::{compare, hash_visibility},
        renderer::{Pending, Renderer, adapters},
        scene::Scene,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    // The library's limits. Python checks them too, so that its errors name the argument.
    #[pymodule_export]
    const MAX_ANISOTROPY: u32 = limits::MAX_ANISOTROPY;
    #[pymodule_export]
    const MAX_CLIP_PLANES: u32 = limits::MAX_CLIP_PLANES;
    #[pymodule_export]
    const MAX_EXPOSURE: u32 = limits::MAX_EXPOSURE;
    #[pymodule_export]
    const MAX_FRAME_SIZE: u32 = limits::MAX_FRAME_SIZE;
    #[pymodule_export]
    const MAX_LAYER: u32 = limits::MAX_LAYER;
    #[pymodule_export]
    const MAX_PADDING: u32 = limits::MAX_PADDING;
    #[pymodule_export]
    const MAX_POINT_SIZE: u32 = limits::MAX_POINT_SIZE;
    #[pymodule_export]
    const MAX_SHADER_BYTES: u32 = limits::MAX_SHADER_BYTES;
    #[pymodule_export]
    const MAX_TEXTURE_SIZE: u32 = limits::MAX_TEXTURE_SIZE;
    #[pymodule_export]
    const MAX_THREADS: u32 = limits::MAX_THREADS;
    #[pymodule_export]
    const MAX_VIEWS: u32 = limits::MAX_VIEWS;
    #[pymodule_export]
    const SAMPLE_COUNTS: &[u32] = limits::SAMPLE_COUNTS;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::exit::register(module.py());
        Ok(())
    }

    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| adjugate::cli::run(arguments))
    }
}
