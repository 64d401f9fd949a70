//! Assembles the files of `shaders/` into whole programs, and checks them with naga.

use std::collections::HashSet;

use naga::valid::{Capabilities, ModuleInfo, ValidationError, ValidationFlags, Validator};

use crate::error::{Error, Result};
use crate::setup::blocks::{LARGE_BLOCK, SMALL_BLOCK};

macro_rules! shaders {
    ($($name:literal),*) => { concat!($(include_str!(concat!("../shaders/", $name, ".wgsl"))),*) };
}

/// A record format with a block size. The numbers index `Dispatch::classes`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    Single,
    Quad,
    NarrowSmall,
    NarrowLarge,
    WideSmall,
    WideLarge,
}

impl Class {
    pub(crate) const ALL: [Self; 6] = [
        Self::Single,
        Self::Quad,
        Self::NarrowSmall,
        Self::NarrowLarge,
        Self::WideSmall,
        Self::WideLarge,
    ];

    pub(crate) fn block(self) -> [i32; 2] {
        match self {
            Self::Single => [1, 1],
            Self::Quad => [2, 2],
            Self::NarrowSmall | Self::WideSmall => SMALL_BLOCK,
            Self::NarrowLarge | Self::WideLarge => LARGE_BLOCK,
        }
    }

    pub(crate) fn lanes(self) -> u64 {
        self.block().iter().product::<i32>() as u64
    }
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

/// The limits of a device that are compiled into every program.
#[derive(Clone, Copy)]
pub(crate) struct DeviceConstants {
    pub workgroup_size: u64,
    /// The longest side of a texture, as a shift.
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
        peel: bool,
        cutoff: bool,
    },
    /// `maps` has a bit for each kind of map in use, and `custom` is a custom shader's stamp.
    Shade {
        maps: u8,
        custom: Option<u64>,
    },
    Probe,
    Settle,
    Encode,
    Barycentrics,
    Attributes,
    Export {
        color: bool,
    },
}

impl Program {
    /// `custom` is the text of a custom shader, for [`Program::Shade`]. It comes first, so that its
    /// line numbers are the user's own.
    pub(crate) fn source(self, device: DeviceConstants, custom: Option<&str>) -> String {
        let common = format!(
            "const WORKGROUP_SIZE = {}u;\nconst TEXTURE_BITS = {}u;\n{}",
            device.workgroup_size,
            device.texture_bits,
            shaders!("dispatch")
        );
        let body = match self {
            Self::Raster { class, emit, peel, cutoff } => raster(class, emit, peel, cutoff),
            Self::Shade { maps, .. } => {
                let files =
                    shaders!("weights", "surface", "srgb", "texture", "look", "lighting", "shade");
                let private = format!("const MAPS = {maps}u;\n{common}{files}");
                let custom = custom
                    .unwrap_or("fn shade(fragment: Fragment) -> vec4f { return fragment.color; }");
                return format!("{custom}\n{}", hide_names(&private, shaders!("fragment")));
            }
            Self::Probe => shaders!("look", "probe").into(),
            Self::Settle => shaders!("look", "settle").into(),
            Self::Encode => shaders!("look", "srgb", "encode").into(),
            Self::Barycentrics => shaders!("weights", "barycentrics").into(),
            Self::Attributes => shaders!("weights", "surface", "attributes").into(),
            Self::Export { color } => format!("const HAS_COLOR = {color};\n{}", shaders!("export")),
        };
        common + &body
    }
}

fn raster(class: Class, emit: Emit, peel: bool, cutoff: bool) -> String {
    let (index, [width, height]) = (class as u32, class.block());
    let constants = format!(
        "const CLASS = {index}u;\nconst FORMAT = {}u;\nconst BLOCK = vec2u({width}u, {height}u);\n\
         const PEEL = {peel};\nconst FINDS_IDS = {};\nconst MAPS = 1u;\n",
        index / 2,
        emit == Emit::Ids32,
    );
    let emit = match emit {
        Emit::Depth64 => shaders!("depth64"),
        Emit::Depth32 | Emit::Ids32 => shaders!("depth32"),
        Emit::Overdraw => shaders!("overdraw"),
        Emit::Winners => shaders!("winners"),
    };
    let holes =
        if cutoff { shaders!("surface", "srgb", "texture", "cutoff") } else { shaders!("solid") };
    [&constants, shaders!("int64", "weights", "raster", "normalize"), emit, holes].concat()
}

/// Both texts, with a prefix on every name that `private` declares. A custom shader can then use
/// any name, and no later release can take one from it.
fn hide_names(private: &str, public: &str) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let declarations = private.lines().filter_map(|line| {
        let plain =
            ["fn ", "struct ", "const "].iter().find_map(|keyword| line.strip_prefix(keyword));
        let variable = || {
            let (_, rest) = line.split_once("var").filter(|_| line.starts_with(['@', 'v']))?;
            rest.split_once(':')?.0.rsplit(' ').next()
        };
        plain.or_else(variable)?.split(|c| !is_word(c)).next()
    });
    let hidden: HashSet<&str> = declarations.collect();
    let mut text = String::new();
    for piece in [private, public].iter().flat_map(|part| part.split_inclusive(|c| !is_word(c))) {
        if hidden.contains(piece.trim_end_matches(|c| !is_word(c))) {
            text.push_str("adjugate_");
        }
        text.push_str(piece);
    }
    text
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
