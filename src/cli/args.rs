//! The commands and their options. The doc comments are the help.

use std::path::PathBuf;

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, value_parser};

use super::values;
use crate::glam::DVec3;
use crate::io::{Intrinsics, Output, PoseAxes, PoseDirection, Primitives};
use crate::limits::{MAX_ANISOTROPY, MAX_THREADS};
use crate::{
    Backend, Background, Cull, DepthAtomics, NormalSource, NormalSpace, Shading, Shadows,
    SimdLevel, ToneMap,
};

const BY_HAND: [&str; 7] = ["eye", "target", "up", "fov", "ortho", "panorama", "turntable"];
const RENDER_EXAMPLES: &str = "\
With no output named, the picture goes to MODEL's name with .png, in the current folder.
With several views, a path holds {view} (0000, 0001, ...) or {name} (the camera's name).
With several models, it holds {model}: the file's name without its extension.

Examples:
  adjugate render model.obj
  adjugate render model.glb --turntable 36 -o 'spin/{view}.png'
  adjugate render fox.glb --animation Run --fps 30 -o 'run/{view}.png'
  adjugate render models/*.glb -o 'pictures/{model}.png'
  adjugate render scan.ply --camera sparse/0 --depth 'depth/{name}.npy' --ids 'ids/{name}.npy'";

/// Renders pictures, depth, IDs and masks of 3D models, with the same bits on every GPU and CPU
#[derive(Parser)]
#[command(name = "adjugate", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Render one or many views to files
    #[command(after_help = RENDER_EXAMPLES)]
    Render(Box<Render>),
    /// Time frames of IDs and depth, and optionally of colour
    Bench(Box<Bench>),
    /// Test that every SIMD level and adapter here draws what the reference renderer does
    Check(Check),
    /// List adapters, their limits and their depth path
    Adapters {
        /// Print a JSON list
        #[arg(long)]
        json: bool,
    },
    /// Print the hash of each visibility file
    Hash {
        /// Files from --visibility
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Count the pixels in which two visibility files differ, and fail if there are any
    Compare {
        /// A file from --visibility
        first: PathBuf,
        /// A second file, of the same size
        second: PathBuf,
        /// Draw where they differ: red for coverage, yellow for the triangle, blue for depth
        #[arg(short, long, value_name = "FILE.png")]
        output: Option<PathBuf>,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Render {
    /// OBJ, STL, PLY, OFF, glTF, GLB, PCD, XYZ or PTS files, each rendered by itself
    #[arg(required = true, value_name = "MODEL")]
    pub models: Vec<PathBuf>,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub outputs: Outputs,
    #[command(flatten)]
    pub color: Color,
    #[command(flatten)]
    pub light: Light,
    /// Render the whole of --animation, with this many frames in each second
    #[arg(long, value_name = "N", requires = "animation", conflicts_with = "time", value_parser = values::positive, allow_hyphen_values = true, help_heading = "Animation")]
    pub fps: Option<f64>,
    /// Render the views whose index modulo N is K; each further model's indices count one higher
    #[arg(long, value_name = "K/N", value_parser = values::shard, help_heading = "Many views")]
    pub shard: Option<(u32, u32)>,
    /// Keep the files that exist, to resume a run
    #[arg(long, conflicts_with = "hash", help_heading = "Many views")]
    pub skip_existing: bool,
    #[command(flatten)]
    pub device: Device,
    /// Print only warnings and errors
    #[arg(short, long, help_heading = "Options")]
    pub quiet: bool,
}

#[derive(Args)]
pub struct Bench {
    /// An OBJ, STL, PLY, OFF, glTF, GLB, PCD, XYZ or PTS file
    pub model: PathBuf,
    /// The number of frames to time
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub frames: u32,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Time colour too, with this shading [default with --msaa: lit]
    #[arg(long, value_parser = shading())]
    pub shading: Option<Shading>,
    /// Time colour too, with this many samples [default with --shading: 4]
    #[arg(long, value_parser = samples())]
    pub msaa: Option<u32>,
    /// Time colour too, shaded once per sample
    #[arg(long)]
    pub supersample: bool,
    /// Time colour too, with these shadows
    #[arg(long, value_parser = shadows())]
    pub shadows: Option<Shadows>,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub device: Device,
}

#[derive(Args)]
pub struct Check {
    /// cpu checks no adapter, and gpu fails if there is none
    #[arg(long, default_value = "auto", value_parser = backend())]
    pub backend: Backend,
    /// Check only the adapters with this in their name
    #[arg(long, value_name = "NAME")]
    pub adapter: Option<String>,
}

/// The pose, camera and surface options that `render` and `bench` share.
#[derive(Args)]
pub struct Input {
    /// Refuse a model or camera file that refers to a file outside DIR
    #[arg(long, value_name = "DIR")]
    pub confine: Option<PathBuf>,
    /// Pose a glTF model by this clip; a clip without a name has its index
    #[arg(long, value_name = "NAME", help_heading = "Animation")]
    pub animation: Option<String>,
    /// The time in --animation; one outside the clip holds its end [default: 0]
    #[arg(long, value_name = "SECONDS", requires = "animation", value_parser = values::number, allow_hyphen_values = true, help_heading = "Animation")]
    pub time: Option<f64>,
    #[command(flatten)]
    pub view: View,
    #[command(flatten)]
    pub surfaces: Surfaces,
}

#[derive(Args)]
#[command(next_help_heading = "Camera (what is left out is fitted to the model)")]
pub struct View {
    /// The frame's size; rescales a camera file's intrinsics [default: 1024x768, or 2048x1024 for a panorama]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    pub size: Option<[u32; 2]>,
    /// A camera file; the cameras of COLMAP, NeRF, Metashape, OpenCV, ROS and others; or poses as text
    #[arg(long, value_name = "FILE", conflicts_with_all = BY_HAND)]
    pub camera: Option<PathBuf>,
    /// The intrinsics for a file that holds only poses: a calibration file, or FX,FY,CX,CY[,K1,K2,P1,P2,...] with --size
    #[arg(long, value_name = "FILE|NUMBERS", requires = "camera", value_parser = OsStringValueParser::new().try_map(values::intrinsics), allow_hyphen_values = true)]
    pub intrinsics: Option<Intrinsics>,
    /// The direction of the transforms in a text file of poses [default: camera-to-world]
    #[arg(long, value_name = "WAY", requires = "camera", conflicts_with_all = BY_HAND, conflicts_with = "model_camera", value_parser = one_of(&[
        ("camera-to-world", PoseDirection::CameraToWorld), ("world-to-camera", PoseDirection::WorldToCamera),
    ]))]
    pub pose_direction: Option<PoseDirection>,
    /// The camera's x, y and z axes in a text file of poses: opencv is right, down, forward; opengl is right, up, backward; ros-body is forward, left, up [default: opencv]
    #[arg(long, value_name = "AXES", requires = "camera", conflicts_with_all = BY_HAND, conflicts_with = "model_camera", value_parser = one_of(&[
        ("opencv", PoseAxes::OpenCv), ("opengl", PoseAxes::OpenGl), ("ros-body", PoseAxes::RosBody),
    ]))]
    pub pose_axes: Option<PoseAxes>,
    /// Draw cameras with lens distortion as if they had none
    #[arg(long)]
    pub ignore_distortion: bool,
    /// One of a glTF file's own cameras, by index or name, or all
    #[arg(long, value_name = "WHICH", conflicts_with_all = BY_HAND, conflicts_with = "camera")]
    pub model_camera: Option<String>,
    /// The camera's position
    #[arg(long, value_name = "X,Y,Z", value_parser = values::point, allow_hyphen_values = true)]
    pub eye: Option<DVec3>,
    /// The point that the camera looks at
    #[arg(long, value_name = "X,Y,Z", value_parser = values::point, allow_hyphen_values = true)]
    pub target: Option<DVec3>,
    /// The direction that is up [default: 0,1,0]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::point, allow_hyphen_values = true)]
    pub up: Option<DVec3>,
    /// The vertical field of view
    #[arg(long, value_name = "DEGREES", value_parser = values::degrees, allow_hyphen_values = true)]
    pub fov: Option<f64>,
    /// Use an orthographic projection
    #[arg(long)]
    pub ortho: bool,
    /// See all around --eye: an equirectangular panorama, centred on --target
    #[arg(long, conflicts_with_all = ["fov", "ortho"])]
    pub panorama: bool,
    /// The near plane's depth; for a lens that sees past 80 degrees from its axis, the least distance along the ray
    #[arg(long, value_name = "N", value_parser = values::number, allow_hyphen_values = true)]
    pub near: Option<f64>,
    /// The far plane's depth; for such a lens, the greatest distance along the ray
    #[arg(long, value_name = "F", value_parser = values::number, allow_hyphen_values = true)]
    pub far: Option<f64>,
    /// N views around the model
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub turntable: Option<u32>,
}

#[derive(Args)]
#[command(next_help_heading = "Surfaces")]
pub struct Surfaces {
    /// The faces to leave out; auto follows glTF's doubleSided, and culls nothing in other formats
    #[arg(long, default_value = "auto", value_parser = one_of(&[
        ("auto", Cull::Auto), ("none", Cull::None), ("back", Cull::Back), ("front", Cull::Front),
    ]))]
    pub cull: Cull,
    /// Keep Ax + By + Cz + D >= 0 in world space; repeatable, up to 8
    #[arg(long, value_name = "A,B,C,D", value_parser = values::numbers::<4>, allow_hyphen_values = true)]
    pub clip_plane: Vec<[f64; 4]>,
    /// Make the data outputs describe the K-th surface along each ray, from 0
    #[arg(long, value_name = "K", default_value_t = 0)]
    pub layer: u32,
    /// What is drawn; auto draws points and lines only in a model without triangles
    #[arg(long, default_value = "auto", value_parser = one_of(&[
        ("auto", Primitives::Auto), ("triangles", Primitives::Triangles), ("all", Primitives::All),
    ]))]
    pub primitives: Primitives,
    /// The side of a point's square
    #[arg(long, value_name = "PIXELS", default_value = "1", value_parser = values::positive, allow_hyphen_values = true)]
    pub point_size: f64,
    /// The width of a line
    #[arg(long, value_name = "PIXELS", default_value = "1", value_parser = values::positive, allow_hyphen_values = true)]
    pub line_width: f64,
}

#[derive(Args)]
#[command(next_help_heading = "Outputs")]
pub struct Outputs {
    /// The picture: .png or .jpg, or .exr for linear colour before tone mapping and clamping
    #[arg(short, long, value_name = "FILE")]
    pub output: Vec<PathBuf>,
    /// Camera-space z in model units: .npy, .exr or 16-bit .png
    #[arg(long, value_name = "FILE")]
    pub depth: Vec<PathBuf>,
    /// The distance along the ray in model units: .npy, .exr or 16-bit .png
    #[arg(long, value_name = "FILE")]
    pub range: Vec<PathBuf>,
    /// The point in world space: .npy or .exr
    #[arg(long, value_name = "FILE")]
    pub positions: Vec<PathBuf>,
    /// The factor that depth and range are multiplied by in a .png
    #[arg(long, value_name = "SCALE", default_value = "1000", value_parser = values::positive, allow_hyphen_values = true)]
    pub depth_scale: f64,
    /// The triangle's index: .npy or .png
    #[arg(long, value_name = "FILE")]
    pub ids: Vec<PathBuf>,
    /// The index of the object or node: .npy or .png
    #[arg(long, value_name = "FILE")]
    pub instances: Vec<PathBuf>,
    /// The index of the object or node plus 1, and 0 where it is empty: 16-bit .png
    #[arg(long, value_name = "FILE.png")]
    pub labels: Vec<PathBuf>,
    /// The point in its object's own space: .npy or .exr
    #[arg(long, value_name = "FILE")]
    pub model_positions: Vec<PathBuf>,
    /// Texture coordinates: .npy or .exr
    #[arg(long, value_name = "FILE")]
    pub uv: Vec<PathBuf>,
    /// Each pixel's motion to the next view, in pixels: .npy or .flo
    #[arg(long, value_name = "FILE")]
    pub flow: Vec<PathBuf>,
    /// The pixels that show in the next view too: .npy or .png
    #[arg(long, value_name = "FILE")]
    pub flow_visible: Vec<PathBuf>,
    /// The masks and boxes of all objects in all views, in COCO's format
    #[arg(long, value_name = "FILE.json")]
    pub coco: Option<PathBuf>,
    /// Barycentric weights: .npy or .png
    #[arg(long, value_name = "FILE")]
    pub bary: Vec<PathBuf>,
    /// Unit normals: .npy, .exr or .png
    #[arg(long, value_name = "FILE")]
    pub normals: Vec<PathBuf>,
    /// The axes of --normals; the camera's are x right, y down and z forward
    #[arg(long, default_value = "world", value_parser = one_of(&[
        ("world", NormalSpace::World), ("camera", NormalSpace::Camera),
    ]))]
    pub normal_space: NormalSpace,
    /// Which normal --normals holds; mapped is after the normal map
    #[arg(long, default_value = "vertex", value_parser = one_of(&[
        ("vertex", NormalSource::Vertex), ("face", NormalSource::Face), ("mapped", NormalSource::Mapped),
    ]))]
    pub normal_source: NormalSource,
    /// Flip the normals of back faces, as shading does
    #[arg(long)]
    pub orient_normals: bool,
    /// The pixels that the model covers: .npy or .png
    #[arg(long, value_name = "FILE")]
    pub mask: Vec<PathBuf>,
    /// The number of triangles on each pixel: .npy or .png
    #[arg(long, value_name = "FILE")]
    pub overdraw: Vec<PathBuf>,
    /// The visibility buffer, depth32 << 32 | triangle: .npy
    #[arg(long, value_name = "FILE")]
    pub visibility: Vec<PathBuf>,
    /// Print each view's visibility hash
    #[arg(long)]
    pub hash: bool,
    /// The cameras of all views, as a camera file
    #[arg(long, value_name = "FILE.json")]
    pub save_cameras: Option<PathBuf>,
}

impl Outputs {
    pub fn files(&self) -> Vec<(Output, PathBuf)> {
        let lists = [
            (Output::Color, &self.output),
            (Output::Depth, &self.depth),
            (Output::Range, &self.range),
            (Output::Positions, &self.positions),
            (Output::Ids, &self.ids),
            (Output::Instances, &self.instances),
            (Output::Labels, &self.labels),
            (Output::ModelPositions, &self.model_positions),
            (Output::Uv, &self.uv),
            (Output::Flow, &self.flow),
            (Output::FlowVisible, &self.flow_visible),
            (Output::Barycentrics, &self.bary),
            (Output::Normals, &self.normals),
            (Output::Mask, &self.mask),
            (Output::Overdraw, &self.overdraw),
            (Output::Visibility, &self.visibility),
        ];
        let file = |output: Output, path: &PathBuf| {
            let is_exr = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("exr"));
            let is_linear = output == Output::Color && is_exr;
            (if is_linear { Output::LinearColor } else { output }, path.clone())
        };
        let lists = lists.into_iter();
        lists.flat_map(|(output, paths)| paths.iter().map(move |path| file(output, path))).collect()
    }
}

#[derive(Args)]
#[command(next_help_heading = "Colour")]
pub struct Color {
    /// The shading mode
    #[arg(long, default_value = "lit", value_parser = shading())]
    pub shading: Shading,
    /// A shading function of your own; needs a graphics adapter
    #[arg(long, value_name = "FILE.wgsl")]
    pub shader: Option<PathBuf>,
    /// The shader's next uniform, of one to four numbers; repeatable
    #[arg(long, value_name = "X,Y,Z,W", requires = "shader", value_parser = values::uniform, allow_hyphen_values = true)]
    pub uniform: Vec<[f32; 4]>,
    /// Samples per pixel
    #[arg(long, default_value = "4", value_parser = samples())]
    pub msaa: u32,
    /// Shade once per sample, instead of once per triangle in each pixel
    #[arg(long)]
    pub supersample: bool,
    /// #rrggbb, #rrggbbaa, transparent, or environment for that of --environment
    #[arg(long, value_name = "COLOUR", default_value = "transparent", value_parser = values::background)]
    pub background: ([u8; 4], Background),
    /// Add a floor under the model that shows only the shadows on it
    #[arg(long)]
    pub ground: bool,
    /// The largest ratio of anisotropic texture filtering; 1 is trilinear
    #[arg(long, value_name = "N", default_value_t = MAX_ANISOTROPY)]
    pub anisotropy: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lamps {
    Studio,
    Model,
    None,
}

#[derive(Args)]
#[command(next_help_heading = "Light")]
pub struct Light {
    /// The environment lighting; a file is an equirectangular .hdr, .exr, PNG or JPEG, with its top towards --up
    #[arg(long, value_name = "studio|gradient|FILE", default_value = "studio")]
    pub environment: PathBuf,
    /// Turn the environment about its up axis, counter-clockwise as seen from above
    #[arg(long, value_name = "DEGREES", default_value = "0", value_parser = values::number, allow_hyphen_values = true)]
    pub environment_rotation: f64,
    /// The light that the model blocks; all adds the environment's to that of the lamps
    #[arg(long, default_value = "none", value_parser = shadows())]
    pub shadows: Shadows,
    /// The lamps; model takes a glTF file's own [default: studio, or none in an environment from a file]
    #[arg(long, value_parser = one_of(&[
        ("studio", Lamps::Studio), ("model", Lamps::Model), ("none", Lamps::None),
    ]))]
    pub lights: Option<Lamps>,
    /// The exposure; each stop doubles the brightness of all surfaces
    #[arg(long, value_name = "STOPS", default_value = "0", value_parser = values::number, allow_hyphen_values = true)]
    pub exposure: f64,
    /// The tone map: none clamps at white, and neutral is Khronos's PBR Neutral
    #[arg(long, default_value = "none", value_parser = one_of(&[
        ("none", ToneMap::None), ("neutral", ToneMap::Neutral),
    ]))]
    pub tone_map: ToneMap,
}

#[derive(Args)]
#[command(next_help_heading = "Backend")]
pub struct Device {
    /// auto draws colour on a hardware GPU if there is one, and all else on the CPU; gpu always uses an adapter, even a software one
    #[arg(long, default_value = "auto", value_parser = backend())]
    pub backend: Backend,
    /// The adapter with this in its name; WGPU_BACKEND chooses the graphics API
    #[arg(long, value_name = "NAME")]
    pub adapter: Option<String>,
    /// Force the two-pass (32) or the one-pass (64) depth resolve
    #[arg(long, default_value = "auto", value_parser = one_of(&[
        ("auto", DepthAtomics::Auto), ("32", DepthAtomics::Bits32), ("64", DepthAtomics::Bits64),
    ]))]
    pub depth_atomics: DepthAtomics,
    /// The threads that load, set up and rasterize [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=i64::from(MAX_THREADS)))]
    pub threads: Option<u16>,
    /// The SIMD instructions: scalar, sse2, sse42, avx2, avx512 or neon [default: the widest that this processor has]
    #[arg(long, value_name = "LEVEL", value_parser = values::simd)]
    pub simd: Option<SimdLevel>,
    /// Take no fast path: the same outputs, more slowly, as a reference
    #[arg(long)]
    pub no_fast_paths: bool,
    /// Draw each view's visibility on the CPU too, and fail if a bit differs
    #[arg(long)]
    pub verify: bool,
}

fn backend() -> impl TypedValueParser<Value = Backend> {
    one_of(&[("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu)])
}

fn shading() -> impl TypedValueParser<Value = Shading> {
    one_of(&[
        ("lit", Shading::Lit),
        ("unlit", Shading::Unlit),
        ("normals", Shading::Normals),
        ("wireframe", Shading::Wireframe),
    ])
}

fn shadows() -> impl TypedValueParser<Value = Shadows> {
    one_of(&[("none", Shadows::None), ("lamps", Shadows::Lamps), ("all", Shadows::All)])
}

fn samples() -> impl TypedValueParser<Value = u32> {
    one_of(&[("1", 1), ("4", 4), ("8", 8)])
}

/// A parser from each word in `choices` to its value. Help and completions list the words.
fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(|word| {
        choices
            .iter()
            .find(|choice| choice.0 == word)
            .map(|choice| choice.1)
            .ok_or("no such choice")
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_options_are_consistent() {
        <super::Arguments as clap::CommandFactory>::command().debug_assert();
    }
}
