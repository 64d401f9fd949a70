//! Assembles the files of `shaders/` into whole programs, and checks them with naga.

use naga::valid::{Capabilities, ModuleInfo, ValidationError, ValidationFlags, Validator};

use super::effects::Effects;
use crate::error::{Error, Result};
use crate::gpu::binning::class::Class;
use crate::limits::MAX_LIGHTS;
use crate::pipeline::{Stage, positions_from_centre};

/// The most lamps of a view in a batch. The `Globals` of 64 such views fit 64 KiB of uniforms.
pub(crate) const MAX_BATCH_LIGHTS: u32 = 8;

macro_rules! shaders {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),*)
    };
}

/// What a raster program does with a covered sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Emit {
    Depth64,
    Depth32,
    Ids32,
    Overdraw,
    Winners,
}

/// What a raster program does besides the edge tests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    pub lens: bool,
    pub peel: bool,
    pub cutoff: bool,
    /// Whether a record may be followed by fine weights, in 64 bits.
    pub fine_weights: bool,
    /// Set if each record serves all MSAA samples. The other fields are then false.
    pub shared: Option<Samples>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Samples {
    pub count: u32,
    /// True if every sample is shaded by itself, as with `supersample`.
    pub shades_each: bool,
}

impl Samples {
    fn constants(self) -> String {
        format!("const SAMPLES = {}u;\nconst SHADES_EACH = {};\n", self.count, self.shades_each)
    }
}

/// The shading stage for the samples that `reuse.wgsl` has listed. The other stages of
/// `samples.wgsl` are those of [`Stage`].
pub(crate) const LISTED: u32 = Stage::Centre as u32 + 1;

/// Where the MSAA resolve writes the colours of a pixel's samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Gathering {
    /// Writes sRGB8 for the listed pixels. Shading has already written the others.
    Srgb8,
    Sums,
    /// Stores one sample's colour as the backdrop of its translucent layers.
    Backdrop,
}

/// The limits of a device that are compiled into every program.
#[derive(Clone, Copy)]
pub(crate) struct DeviceConstants {
    pub workgroup_size: u64,
    /// log2 of the longest side of a texture.
    pub texture_bits: u32,
}

impl DeviceConstants {
    /// WebGPU's default limits.
    pub(crate) const DEFAULT: Self = Self { workgroup_size: 256, texture_bits: 13 };
}

/// A compute program. Its variants differ in constants, so that a driver compiles only what runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Program {
    Raster {
        class: Class,
        emit: Emit,
        variant: Variant,
    },
    /// `custom` is a custom shader's stamp.
    Shade {
        effects: Effects,
        custom: Option<u64>,
    },
    Reuse {
        samples: Samples,
    },
    Gather {
        samples: u32,
        into: Gathering,
    },
    Blur,
    Transmittance,
    Checksum,
    Composite,
    Underlay,
    Encode,
    Linear,
    Barycentrics,
    /// `batch` is as in [`Effects`].
    Attributes {
        batch: Option<u32>,
    },
    Export {
        color: bool,
    },
}

impl Program {
    /// `custom` is the text of a custom shader, for [`Program::Shade`]. It comes first, so that its
    /// line numbers are the user's own.
    pub(crate) fn source(self, device: DeviceConstants, custom: Option<&str>) -> String {
        let (views, lights) = match self {
            Self::Shade { effects: Effects { batch: Some(views), .. }, .. }
            | Self::Attributes { batch: Some(views) } => (views, MAX_BATCH_LIGHTS),
            _ => (1, MAX_LIGHTS),
        };
        let common = format!(
            "const WORKGROUP_SIZE = {}u;\nconst TEXTURE_BITS = {}u;\n\
             const VIEWS = {views}u;\nconst LIGHTS = {lights}u;\n{}",
            device.workgroup_size,
            device.texture_bits,
            shaders!("common/dispatch")
        );
        let body = match self {
            Self::Raster { class, emit, variant } => raster(class, emit, variant),
            Self::Shade { effects, .. } => {
                let custom = custom
                    .unwrap_or("fn shade(fragment: Fragment) -> vec4f { return fragment.color; }");
                return format!("{custom}\n{common}{}", shade(effects));
            }
            Self::Reuse { samples } => {
                samples.constants() + shaders!("shade/samples", "shade/sources", "shade/reuse")
            }
            Self::Gather { samples, into } => format!(
                "const SAMPLES = {samples}u;\nconst INTO = {}u;\n{}",
                into as u32,
                shaders!(
                    "common/globals",
                    "common/srgb",
                    "shade/srgb8",
                    "shade/samples",
                    "shade/sources",
                    "shade/gather"
                )
            ),
            Self::Blur => shaders!("common/transmission", "shade/blur").into(),
            Self::Transmittance => shaders!("common/globals", "shade/transmittance").into(),
            Self::Checksum => shaders!("resolve/checksum").into(),
            Self::Composite => shaders!("common/globals", "shade/composite").into(),
            Self::Underlay => shaders!("common/globals", "shade/underlay").into(),
            Self::Linear => shaders!("common/globals", "shade/linear").into(),
            Self::Encode => {
                shaders!("common/globals", "common/srgb", "shade/srgb8", "shade/encode").into()
            }
            Self::Barycentrics => shaders!("common/weights", "resolve/barycentrics").into(),
            Self::Attributes { .. } => shaders!(
                "common/weights",
                "common/surface",
                "common/globals",
                "common/facing",
                "resolve/attributes"
            )
            .into(),
            Self::Export { color } => {
                format!("const HAS_COLOR = {color};\n{}", shaders!("resolve/export"))
            }
        };
        common + &body
    }
}

fn shade(effects: Effects) -> String {
    let shared = shaders!(
        "common/weights",
        "common/surface",
        "common/srgb",
        "common/material",
        "common/globals",
        "common/facing",
        "shade/texture",
        "shade/normal_map",
        "shade/lighting",
        "shade/tone",
        "shade/samples",
        "shade/shade",
        "shade/fragment"
    );
    let ambient = match effects.has_environment {
        true => shaders!("shade/environment"),
        false => shaders!("shade/gradient"),
    };
    let lobes = match (effects.has_lobes, effects.has_glass) {
        (_, true) => shaders!("shade/lobes", "common/transmission", "shade/glass"),
        (true, false) => shaders!("shade/lobes", "shade/no_glass"),
        (false, false) => shaders!("shade/plain"),
    };
    let shadows = match effects.has_shadows {
        true => shaders!("shade/shadow_map", "shade/sky_probes", "shade/shadows"),
        false => shaders!("shade/no_shadows"),
    };
    let output = if effects.adds_up {
        shaders!("shade/add")
    } else {
        shaders!("shade/srgb8", "shade/sources", "shade/keep")
    };
    let uvs = match effects.has_fine_uvs {
        true => shaders!("common/int64", "shade/fine_uv"),
        false => shaders!("shade/float_uv"),
    };
    [&effects.constants(), shared, uvs, ambient, lobes, shadows, output].concat()
}

fn raster(class: Class, emit: Emit, variant: Variant) -> String {
    let Variant { lens, peel, cutoff, fine_weights, .. } = variant;
    let (index, [width, height]) = (class as u32, class.block());
    let pass = match emit {
        Emit::Depth64 | Emit::Depth32 => "DEPTH",
        Emit::Ids32 => "IDS",
        Emit::Overdraw => "OVERDRAW",
        Emit::Winners => "WEIGHTS",
    };
    let constants = format!(
        "const CLASS = {index}u;\nconst BLOCK = vec2u({width}u, {height}u);\n\
         const PASS = {pass};\nconst PEEL = {peel};\nconst MAPS = 1u;\n"
    );
    let depth =
        if emit == Emit::Depth64 { shaders!("raster/depth64") } else { shaders!("raster/depth32") };
    let common =
        [&constants, shaders!("common/weights", "raster/blocks", "raster/normalize"), depth]
            .concat();
    if let Some(samples) = variant.shared {
        return common + &multisample(class, samples);
    }
    let format = match class {
        Class::WideSmall | Class::WideLarge => shaders!("raster/wide", "raster/terms"),
        _ if class.is_listed(lens) => {
            shaders!("raster/narrow", "raster/edges32", "raster/terms")
        }
        Class::Single => shaders!("raster/tiny", "raster/single", "raster/edges32", "raster/terms"),
        _ => shaders!("raster/tiny", "raster/quad", "raster/edges32", "raster/terms"),
    };
    let camera = if lens { shaders!("raster/lens") } else { shaders!("raster/pinhole") };
    let holes = match cutoff {
        true => shaders!("common/surface", "common/srgb", "common/material", "raster/cutout"),
        false => shaders!("raster/solid"),
    };
    let refinement = match fine_weights {
        true => shaders!("raster/fine_weights"),
        false => shaders!("raster/float_weights"),
    };
    let body = shaders!("common/int64", "raster/linear64", "raster/raster");
    [&common, body, format, camera, holes, refinement].concat()
}

fn multisample(class: Class, samples: Samples) -> String {
    let [x, y] = [0, 1].map(|axis| {
        let each = (0..).step_by(4).zip(positions_from_centre(samples.count).skip(1));
        each.map(|(bit, position)| (position[axis] as u32 / 16) << bit).sum::<u32>()
    });
    let format = match class {
        Class::WideSmall | Class::WideLarge => shaders!("raster/shared_large"),
        _ => shaders!("raster/shared_small"),
    };
    let body = shaders!("raster/pinhole", "raster/shared", "raster/multisample");
    format!("{}const POSITIONS = vec2u({x}u, {y}u);\n{format}{body}", samples.constants())
}

/// What a custom shader may use, with stand-ins for the two private names behind it.
pub(crate) fn public_names() -> String {
    let stubs = "const shaded_surface = 0;\n\
                 fn read_attribute(point: i32, index: u32) -> vec3f { return vec3f(); }";
    [shaders!("shade/fragment"), stubs].concat()
}

/// Parses and validates a program. An error quotes the line, in a file called `name`.
pub(crate) fn check(
    name: &str,
    source: &str,
    capabilities: Capabilities,
) -> Result<(naga::Module, ModuleInfo)> {
    let module = naga::front::wgsl::parse_str(source)
        .map_err(|error| Error::Shader(error.emit_to_string_with_path(source, name)))?;
    let info = Validator::new(ValidationFlags::all(), capabilities)
        .validate(&module)
        .map_err(|error| Error::Shader(describe(name, source, &error)))?;
    Ok((module, info))
}

/// naga's own report is headed by the enclosing function, and this one by the expression at fault.
fn describe(name: &str, source: &str, error: &naga::WithSpan<ValidationError>) -> String {
    let outermost: &dyn std::error::Error = error.as_inner();
    let causes: Vec<String> = std::iter::successors(Some(outermost), |cause| cause.source())
        .map(ToString::to_string)
        .collect();
    let cause = causes.join(": ");
    let Some(at) = error.spans().last().map(|(span, _)| span.location(source)) else {
        return format!("{name}: {cause}");
    };
    let line = source.lines().nth(at.line_number as usize - 1).unwrap_or_default();
    format!("{name}:{}:{}: {cause}\n    {}", at.line_number, at.line_position, line.trim())
}
