//! What a caller asks for: a renderer, what a frame should hold, and how it is drawn. Plain data.

mod builders;
mod config;
mod fast_paths;
mod faults;
pub(crate) mod shader;
mod simd;
mod surroundings;

use glam::DVec3;

pub(crate) use self::config::Tuning;
pub use self::config::{Backend, Config, DepthAtomics};
pub use self::fast_paths::{FastPath, FastPaths};
pub use self::faults::Faults;
pub use self::shader::{Fragment, Shader};
pub use self::simd::SimdLevel;
pub use self::surroundings::{Background, Shadows};
use crate::error::{Error, Result, check_finite, check_limit};
use crate::limits::{
    MAX_ANISOTROPY, MAX_CLIP_PLANES, MAX_EXPOSURE, MAX_FRAME_SIZE, MAX_LAYER, MAX_POINT_SIZE,
    MAX_UNIFORMS, SAMPLE_COUNTS,
};
use crate::scene::Lighting;

/// A rectangle of whole pixels, measured from the frame's top left.
///
/// ```
/// let mut options = adjugate::Options::new(640, 480);
/// options.scissor = Some(adjugate::Rect::new(0, 0, 320, 480));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    /// The first column.
    pub x: i32,
    /// The first row.
    pub y: i32,
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

impl Rect {
    /// A rectangle from its top-left pixel and its size.
    pub const fn new(x: i32, y: i32, width: u32, height: u32) -> Self {
        Self { x, y, width, height }
    }
}

/// Which faces are left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cull {
    /// The back faces of materials that are not double-sided. Nothing, for clip-space triangles.
    #[default]
    Auto,
    /// Nothing.
    None,
    /// Back faces.
    Back,
    /// Front faces.
    Front,
}

/// How colour is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shading {
    /// The material under the lights.
    #[default]
    Lit,
    /// The base colour alone.
    Unlit,
    /// The world-space shading normal `n`, as the sRGB colour `(n + 1) / 2`.
    Normals,
    /// The lit surface, with an antialiased line along every triangle's edges.
    Wireframe,
}

/// What becomes of light that is brighter than white.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ToneMap {
    /// Each channel is clamped.
    #[default]
    None,
    /// Khronos's PBR Neutral, which keeps base colours and their hue, and rolls highlights off.
    Neutral,
}

/// The axes that [`Frame::normals`](crate::Frame::normals) are given in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NormalSpace {
    /// The world's.
    #[default]
    World,
    /// The camera's: x right, y down and z forward, so that a surface which faces it has `z < 0`.
    Camera,
}

/// Which normal [`Frame::normals`](crate::Frame::normals) holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NormalSource {
    /// That of the vertices, interpolated.
    #[default]
    Vertex,
    /// That of the triangle's plane, on its front. Points and lines have that of their vertices.
    Face,
    /// That of the vertices after the normal map, as shading has it.
    Mapped,
}

/// What a frame holds besides triangle IDs and depth, which it always has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outputs {
    /// [`Frame::color`](crate::Frame::color).
    pub color: bool,
    /// [`Frame::barycentrics`](crate::Frame::barycentrics).
    pub barycentrics: bool,
    /// [`Frame::normals`](crate::Frame::normals).
    pub normals: bool,
    /// [`Frame::attributes`](crate::Frame::attributes).
    pub attributes: bool,
    /// [`Frame::overdraw`](crate::Frame::overdraw).
    pub overdraw: bool,
    /// [`Frame::linear_color`](crate::Frame::linear_color).
    pub linear_color: bool,
    /// [`Frame::uv`](crate::Frame::uv).
    pub uv: bool,
    /// [`Frame::model_positions`](crate::Frame::model_positions).
    pub model_positions: bool,
}

/// The size and the settings of a frame.
///
/// ```
/// let mut options = adjugate::Options::new(1024, 768);
/// options.outputs.color = true;
/// options.samples = 4;
/// options.clip_planes.push([0.0, -1.0, 0.0, 0.5]); // keep y ≤ 0.5
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The frame's width in pixels.
    pub width: u32,
    /// The frame's height in pixels.
    pub height: u32,
    /// What to compute besides IDs and depth. Nothing by default.
    pub outputs: Outputs,
    /// Which faces are left out.
    pub cull: Cull,
    /// Each `[A, B, C, D]` keeps `Ax + By + Cz + D ≥ 0` in world space,
    /// or `Ax + By + Cz + Dw ≥ 0` for clip-space triangles.
    pub clip_planes: Vec<[f64; 4]>,
    /// Where the camera's image, or −1..1 of clip space, lies in the frame. `None` is all of it.
    pub viewport: Option<Rect>,
    /// Pixels outside it stay empty, and those inside are as they would be without it.
    pub scissor: Option<Rect>,
    /// Which surface along each ray the data outputs describe, from 0 for the nearest. Surfaces at
    /// equal depth are ordered by ID. Colour and overdraw are not affected.
    pub layer: u32,
    /// The axes of the normal output.
    pub normal_space: NormalSpace,
    /// Which normal that output holds.
    pub normal_source: NormalSource,
    /// Turns the normal output over on back faces, and on points and lines whose normals look away
    /// from the eye, as shading does.
    pub orient_normals: bool,
    /// Colour samples per pixel: 1 (the default), 4 or 8. Data outputs stay at pixel centres.
    pub samples: u32,
    /// Shades each sample by itself, which smooths highlights too. By default a triangle is shaded
    /// once in a pixel.
    pub supersample: bool,
    /// How colour is made.
    pub shading: Shading,
    /// A function of your own that runs after `shading`, and replaces its colour.
    pub shader: Option<Shader>,
    /// Values for `shader`.
    pub uniforms: Vec<[f32; 4]>,
    /// The lights.
    pub lighting: Lighting,
    /// Each stop doubles the colour of all surfaces. From −64 to 64.
    pub exposure: f32,
    /// Applied after the exposure, to each sample.
    pub tone_map: ToneMap,
    /// The greatest ratio of anisotropic texture filtering: from 1, which is trilinear filtering,
    /// to the default of 16.
    pub anisotropy: u32,
    /// The side of a point's square in pixels, over 0 and up to 64.
    pub point_size: f32,
    /// The width of a line in pixels, over 0 and up to 64.
    pub line_width: f32,
    /// sRGB with straight alpha. Transparent by default.
    pub background: [u8; 4],
    /// What shows behind the scene, over `background`.
    pub background_source: Background,
    /// Which light the scene blocks. Only colour changes with it.
    pub shadows: Shadows,
    /// Adds a level floor under the scene's lowest point, which shows only the shadows on it. It has
    /// all of them if `shadows` is `None`, and is in no data output.
    pub ground: bool,
    /// The ground's normal. `None` is +y or +z, whichever is upright in the camera's picture.
    pub ground_up: Option<DVec3>,
    /// Turns the environment about its up axis, in degrees counter-clockwise as seen from above.
    /// Lamps stay where they are.
    pub environment_rotation: f64,
}

impl Options {
    /// A frame of IDs and depth alone.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            width,
            height,
            outputs: Outputs::default(),
            cull: Cull::default(),
            clip_planes: Vec::new(),
            viewport: None,
            scissor: None,
            layer: 0,
            normal_space: NormalSpace::default(),
            normal_source: NormalSource::default(),
            orient_normals: false,
            samples: 1,
            supersample: false,
            shading: Shading::default(),
            shader: None,
            uniforms: Vec::new(),
            lighting: Lighting::default(),
            exposure: 0.0,
            tone_map: ToneMap::default(),
            anisotropy: MAX_ANISOTROPY,
            point_size: 1.0,
            line_width: 1.0,
            background: [0; 4],
            background_source: Background::default(),
            shadows: Shadows::default(),
            ground: false,
            ground_up: None,
            environment_rotation: 0.0,
        }
    }

    /// For a picture of `[width, height]` pixels that are each `step` of these wide, and that the
    /// camera's image fills.
    pub(crate) fn scaled_down(&self, [width, height]: [u32; 2], step: u32) -> Self {
        Self {
            width,
            height,
            viewport: None,
            scissor: None,
            layer: 0,
            point_size: (self.point_size / step as f32).max(self.point_size.min(1.0)),
            line_width: self.line_width / step as f32,
            ..self.clone()
        }
    }

    /// Whether the samples of a pixel that lie on one triangle share a colour.
    pub(crate) fn shades_once(&self) -> bool {
        self.outputs.color && self.samples > 1 && !self.supersample
    }

    /// Whether the frame has colour or linear colour.
    pub(crate) fn has_any_color(&self) -> bool {
        self.outputs.color || self.outputs.linear_color
    }

    /// Whether a backend can run the custom shader, if the frame needs one.
    pub(crate) fn runs_on(&self, backend: Backend) -> bool {
        let shader = self.shader.as_ref().filter(|_| self.has_any_color());
        shader.is_none_or(|shader| shader.runs_on(backend))
    }

    /// Whether any output reads the materials' textures.
    pub(crate) fn reads_maps(&self) -> bool {
        self.outputs.color || self.outputs.normals && self.normal_source == NormalSource::Mapped
    }

    /// Whether any output is derived from the IDs on the host, whichever backend draws.
    pub(crate) fn has_host_outputs(&self) -> bool {
        let Outputs { uv, model_positions, normals, .. } = self.outputs;
        uv || model_positions || normals && self.normal_source != NormalSource::Vertex
    }

    /// Whether colour depends on the lights.
    pub(crate) fn is_lit(&self) -> bool {
        self.outputs.color && matches!(self.shading, Shading::Lit | Shading::Wireframe)
    }

    /// Whether a data output needs barycentric weights.
    pub(crate) fn resolves(&self) -> bool {
        self.outputs.barycentrics || self.outputs.normals || self.outputs.attributes
    }

    /// Checks what every render checks, so that a program can refuse bad options before other work.
    pub fn validate(&self) -> Result<()> {
        if self.width == 0 || self.height == 0 {
            return Err(Error::ZeroSize { what: "frame" });
        }
        if self.viewport.is_some_and(|viewport| viewport.width == 0 || viewport.height == 0) {
            return Err(Error::ZeroSize { what: "viewport" });
        }
        check_limit("the frame's width", self.width.into(), MAX_FRAME_SIZE.into())?;
        check_limit("the frame's height", self.height.into(), MAX_FRAME_SIZE.into())?;
        check_limit("the layer", self.layer.into(), MAX_LAYER.into())?;
        let planes = self.clip_planes.len() as u64;
        check_limit("the number of clip planes", planes, MAX_CLIP_PLANES.into())?;
        check_finite("a clip plane", self.clip_planes.as_flattened())?;
        check_limit("the number of uniforms", self.uniforms.len() as u64, MAX_UNIFORMS.into())?;
        if !SAMPLE_COUNTS.contains(&self.samples) {
            let cause = format!("a pixel has 1, 4 or 8 samples, not {}", self.samples);
            return Err(Error::InvalidValue(cause));
        }
        let refuse = |name: &str, value: f32, range: String| {
            Err(Error::InvalidValue(format!("the {name} is {value}, and must be {range}")))
        };
        for (name, pixels) in [("point size", self.point_size), ("line width", self.line_width)] {
            if !(pixels > 0.0 && pixels <= MAX_POINT_SIZE as f32) {
                return refuse(name, pixels, format!("over 0 and at most {MAX_POINT_SIZE} pixels"));
            }
        }
        if !(1..=MAX_ANISOTROPY).contains(&self.anisotropy) {
            return refuse(
                "anisotropy",
                self.anisotropy as f32,
                format!("from 1 to {MAX_ANISOTROPY}"),
            );
        }
        if !(0.0..=MAX_EXPOSURE as f32).contains(&self.exposure.abs()) {
            return refuse(
                "exposure",
                self.exposure,
                format!("from -{MAX_EXPOSURE} to {MAX_EXPOSURE} stops"),
            );
        }
        check_finite("the environment's rotation", &[self.environment_rotation])?;
        if self.ground_up.is_some_and(|up| up.try_normalize().is_none()) {
            let cause = "the ground's up direction is zero, or not finite";
            return Err(Error::InvalidValue(cause.into()));
        }
        self.lighting.validate()
    }
}
