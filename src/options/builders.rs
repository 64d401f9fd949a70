//! Constructors and `with_*` methods, so that [`Options`] and [`Config`] fit in one expression.
//!
//! They only set fields. Values are checked when a renderer is made or a frame is drawn.

use glam::DVec3;

use super::{
    Backend, Background, Config, Cull, DepthAtomics, NormalSource, NormalSpace, Options, Outputs,
    Rect, Shader, Shading, Shadows, SimdLevel, ToneMap,
};
use crate::scene::{Camera, Lighting};

/// Defines `method(field: Type)` for each entry. A field of `Option<Type>` is set to `Some`.
macro_rules! setters {
    ($($method:ident($field:ident: $type:ty),)*) => {$(
        #[doc = concat!("Sets [`", stringify!($field), "`](Self::", stringify!($field), ").")]
        #[must_use]
        pub fn $method(mut self, $field: $type) -> Self {
            self.$field = $field.into();
            self
        }
    )*};
}

/// Defines a `method()` for each entry, which turns that field of [`Outputs`] on.
macro_rules! output_setters {
    ($($method:ident => $output:ident,)*) => {$(
        #[doc = concat!("Adds [`", stringify!($output), "`](Outputs::", stringify!($output), ")")]
        #[doc = "to the outputs."]
        #[must_use]
        pub fn $method(mut self) -> Self {
            self.outputs.$output = true;
            self
        }
    )*};
}

impl Options {
    /// A frame of IDs and depth alone, of the size of the camera's image.
    ///
    /// ```
    /// use adjugate::{Camera, Options, glam::DVec3};
    ///
    /// let camera = Camera::look_at(DVec3::Z, DVec3::ZERO, DVec3::Y, 45.0, [640, 480])?;
    /// let options = Options::for_camera(&camera).with_color().with_samples(4);
    /// assert_eq!((options.width, options.height, options.samples), (640, 480, 4));
    /// assert!(options.outputs.color && !options.outputs.normals);
    /// # Ok::<(), adjugate::Error>(())
    /// ```
    pub fn for_camera(camera: &Camera) -> Self {
        Self::new(camera.width, camera.height)
    }

    /// Sets [`width`](Self::width) and [`height`](Self::height).
    #[must_use]
    pub fn with_size(self, width: u32, height: u32) -> Self {
        Self { width, height, ..self }
    }

    /// Adds one plane to [`clip_planes`](Self::clip_planes).
    ///
    /// ```
    /// let slab = adjugate::Options::new(64, 64)
    ///     .with_clip_plane([0.0, 1.0, 0.0, 0.0]) // keep y ≥ 0
    ///     .with_clip_plane([0.0, -1.0, 0.0, 0.5]); // and y ≤ 0.5
    /// assert_eq!(slab.clip_planes.len(), 2);
    /// ```
    #[must_use]
    pub fn with_clip_plane(mut self, plane: [f64; 4]) -> Self {
        self.clip_planes.push(plane);
        self
    }

    output_setters! {
        with_color => color,
        with_barycentrics => barycentrics,
        with_normals => normals,
        with_attributes => attributes,
        with_overdraw => overdraw,
        with_linear_color => linear_color,
        with_uv => uv,
        with_model_positions => model_positions,
    }

    setters! {
        with_outputs(outputs: Outputs),
        with_cull(cull: Cull),
        with_clip_planes(clip_planes: impl Into<Vec<[f64; 4]>>),
        with_viewport(viewport: Rect),
        with_scissor(scissor: Rect),
        with_layer(layer: u32),
        with_normal_space(normal_space: NormalSpace),
        with_normal_source(normal_source: NormalSource),
        with_orient_normals(orient_normals: bool),
        with_samples(samples: u32),
        with_supersample(supersample: bool),
        with_shading(shading: Shading),
        with_shader(shader: Shader),
        with_uniforms(uniforms: impl Into<Vec<[f32; 4]>>),
        with_lighting(lighting: Lighting),
        with_exposure(exposure: f32),
        with_tone_map(tone_map: ToneMap),
        with_anisotropy(anisotropy: u32),
        with_point_size(point_size: f32),
        with_line_width(line_width: f32),
        with_background(background: [u8; 4]),
        with_background_source(background_source: Background),
        with_shadows(shadows: Shadows),
        with_ground(ground: bool),
        with_ground_up(ground_up: DVec3),
        with_environment_rotation(environment_rotation: f64),
    }
}

impl Config {
    /// The defaults on [`Backend::Cpu`], which starts no graphics driver.
    ///
    /// ```
    /// use adjugate::{Backend, Config, Renderer};
    ///
    /// let renderer = Renderer::new(&Config::cpu().with_threads(2))?;
    /// assert_eq!((renderer.backend(), renderer.threads()), (Backend::Cpu, 2));
    /// # Ok::<(), adjugate::Error>(())
    /// ```
    pub fn cpu() -> Self {
        Self::default().with_backend(Backend::Cpu)
    }

    /// The defaults on [`Backend::Gpu`], which draws every frame on an adapter, even a software one.
    ///
    /// ```
    /// let config = adjugate::Config::gpu().with_adapter("radeon").with_verify(true);
    /// assert_eq!(config.adapter.as_deref(), Some("radeon"));
    /// ```
    pub fn gpu() -> Self {
        Self::default().with_backend(Backend::Gpu)
    }

    /// Sets [`adapter`](Self::adapter).
    #[must_use]
    pub fn with_adapter(self, name: impl Into<String>) -> Self {
        Self { adapter: Some(name.into()), ..self }
    }

    setters! {
        with_backend(backend: Backend),
        with_depth_atomics(depth_atomics: DepthAtomics),
        with_threads(threads: usize),
        with_simd(simd: SimdLevel),
        with_batch_triangles(batch_triangles: u32),
        with_tile_pixels(tile_pixels: u32),
        with_span_threshold(span_threshold: u32),
        with_verify(verify: bool),
        with_fast_paths(fast_paths: bool),
    }
}
