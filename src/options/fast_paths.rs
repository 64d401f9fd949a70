//! The names of the shortcuts that a frame can take.

use std::fmt;

macro_rules! fast_paths {
    ($($(#[$doc:meta])* $path:ident = $name:literal,)*) => {
        /// A shortcut that makes a frame faster, and changes none of its IDs and depth keys. Later
        /// releases may add some, and may stop taking others.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum FastPath {
            $($(#[$doc])* $path,)*
        }

        impl FastPath {
            /// Every fast path.
            pub const ALL: &[Self] = &[$(Self::$path),*];

            /// Its name in the docs, in `adjugate bench` and in Python.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$path => $name,)*
                }
            }
        }
    };
}

fast_paths! {
    /// Skips instances and clusters whose box is out of sight.
    FrustumCulling = "frustum_culling",
    /// Skips clusters whose triangles would all be culled for their facing.
    ConeCulling = "cone_culling",
    /// Draws bands of rows from front to back, and skips the clusters that are hidden. CPU only.
    OcclusionBands = "occlusion_bands",
    /// Sets up several instances of few triangles together, as one cluster.
    InstanceBundles = "instance_bundles",
    /// Drops the triangles of a dense cluster that cover no sample, before their setup.
    MicroTriangleCulling = "micro_triangle_culling",
    /// Keeps only the nearest of a cluster's points on each pixel.
    NearestPoints = "nearest_points",
    /// Drops points that another of their cluster hides.
    HiddenPoints = "hidden_points",
    /// Bounds small triangles by an affine fit of the lens around their cluster.
    AffineLensBounds = "affine_lens_bounds",
    /// Writes the samples of tiny triangles and points without a record. CPU only.
    DirectFragments = "direct_fragments",
    /// Gives each thread a visibility buffer of its own, in place of bands. CPU only.
    ThreadBuffers = "thread_buffers",
    /// Fills large triangles by scanline spans. CPU only.
    Spans = "spans",
    /// Packs tiny triangles and points into 16 or 32 bytes. GPU only.
    TinyRecords = "tiny_records",
    /// Leaves out the blocks that lie behind an opaque triangle. GPU only.
    CoarseDepth = "coarse_depth",
    /// Draws a cut-out material as opaque where no alpha is under its cutoff.
    SolidCutouts = "solid_cutouts",
    /// Sets up a triangle once for all MSAA samples.
    SharedMsaaSetup = "shared_msaa_setup",
    /// Sets up translucent triangles once for all their layers.
    LayerReuse = "layer_reuse",
    /// Peels and blends only within the box of what is translucent. CPU only.
    TranslucentWindow = "translucent_window",
    /// Draws a small scissor or viewport as a frame of its own size. CPU only.
    Cropping = "cropping",
    /// Reads an environment's cell once for neighbouring samples that all lie in it. CPU only.
    CoherentLookups = "coherent_lookups",
}

/// A set of [`FastPath`]s.
///
/// ```
/// use adjugate::{FastPath, FastPaths};
///
/// let paths = FastPaths::from_iter([FastPath::Spans]);
/// assert!(paths.contains(FastPath::Spans));
/// assert_eq!(Vec::from_iter(paths.iter().map(FastPath::name)), ["spans"]);
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct FastPaths(pub(crate) u32);

impl FastPaths {
    /// Whether it holds `path`.
    #[inline]
    pub fn contains(self, path: FastPath) -> bool {
        self.0 & Self::from(path).0 != 0
    }

    /// Whether it holds none.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Its paths, in the order of [`FastPath::ALL`].
    pub fn iter(self) -> impl Iterator<Item = FastPath> {
        FastPath::ALL.iter().copied().filter(move |&path| self.contains(path))
    }
}

impl From<FastPath> for FastPaths {
    #[inline]
    fn from(path: FastPath) -> Self {
        const { assert!(FastPath::ALL.len() <= u32::BITS as usize) };
        Self(1 << path as u32)
    }
}

impl FromIterator<FastPath> for FastPaths {
    fn from_iter<I: IntoIterator<Item = FastPath>>(paths: I) -> Self {
        Self(paths.into_iter().fold(0, |bits, path| bits | Self::from(path).0))
    }
}

impl fmt::Debug for FastPaths {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.iter()).finish()
    }
}
