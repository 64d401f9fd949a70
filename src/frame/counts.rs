//! [`Stats`] by name, for `adjugate bench` and Python's `frame.stats`.

use super::Stats;
use crate::options::Backend;

impl Stats {
    /// Every count, under the name of its field. It is not public API.
    #[doc(hidden)]
    pub fn counts(&self) -> Vec<(&'static str, u64)> {
        macro_rules! named {
            ($($count:ident)*) => {{
                // No `..`, so that a new field must be listed here.
                let Self { $($count,)* fast_paths: _, backend: _ } = *self;
                vec![$((stringify!($count), $count)),*]
            }};
        }
        named!(
            triangles triangles_skipped triangles_imprecise pixels_without_ray triangles_set_up
            triangles_kept tiles invocations upload_bytes scene_upload_bytes resident_bytes dispatches
            submissions waits resources_created shadow_texels
        )
    }

    /// The names of the fast paths that the frame took. It is not public API.
    #[doc(hidden)]
    pub fn fast_path_names(&self) -> Vec<&'static str> {
        self.fast_paths.iter().map(|path| path.name()).collect()
    }

    /// `gpu` or `cpu`. It is not public API.
    #[doc(hidden)]
    pub fn backend_name(&self) -> &'static str {
        if self.backend == Backend::Gpu { "gpu" } else { "cpu" }
    }
}
