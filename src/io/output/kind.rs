//! The outputs of a frame, and the file formats that each can have.

use std::path::Path;

use crate::Outputs;
use crate::io::{Error, Result};

/// Something in a [`Frame`](crate::Frame) that can be saved. A path's extension chooses the format.
///
/// ```
/// use adjugate::io::Output;
///
/// let mut options = adjugate::Options::new(640, 480);
/// Output::Normals.request(&mut options.outputs);
/// assert!(options.outputs.normals);
/// assert_eq!(Output::Normals.extensions(), ["npy", "exr", "png"]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Output {
    /// An sRGB PNG with straight alpha, or a JPEG laid over white.
    Color,
    /// `float32 (H, W)`, both the `Y` and the `Z` channel of an EXR, or a scaled 16-bit PNG.
    Depth,
    /// `int32 (H, W)`, or a PNG in false colour.
    Ids,
    /// `int32 (H, W)`, or a PNG in false colour.
    Instances,
    /// `float32 (H, W, 3)`, or a PNG of the weights times 255.
    Barycentrics,
    /// `float32 (H, W, 3)`, an RGB EXR, or a PNG of `(n + 1) / 2`.
    Normals,
    /// `bool (H, W)`, or a black and white PNG.
    Mask,
    /// `uint32 (H, W)`, or a PNG heat map.
    Overdraw,
    /// `uint64 (H, W)`, which [`load_visibility`](crate::io::load_visibility) reads back.
    Visibility,
    /// The distance along the ray, in the formats of [`Depth`](Self::Depth).
    Range,
    /// The position in world space: `float32 (H, W, 3)`, or an RGB EXR.
    Positions,
    /// Linear colour: `float32 (H, W, 4)` with straight alpha, or an RGBA EXR, which is premultiplied as
    /// that format prescribes.
    LinearColor,
    /// Texture coordinates: `float32 (H, W, 2)`, or the red and the green of an RGB EXR.
    Uv,
    /// The position in its object's space, in the formats of [`Positions`](Self::Positions).
    ModelPositions,
    /// `float32 (H, W, C)`.
    Attributes,
    /// The instances as a 16-bit grey PNG: 0 where it is empty, and otherwise one more than the number.
    Labels,
    /// `float32 (H, W, 2)`, or Middlebury's `.flo`. It is in no frame: [`save_flow`](crate::io::save_flow)
    /// saves it, and a [`Batch`](crate::io::Batch) that from each view to the next.
    Flow,
    /// Where that flow's point shows later, in the formats of [`Mask`](Self::Mask).
    FlowVisible,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Npy,
    Png,
    Exr,
    Jpeg,
    Flo,
}

impl Output {
    /// The extensions that a file of this output may have, in any letter case.
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Color => &["png", "jpg", "jpeg"],
            Self::Depth | Self::Range | Self::Normals => &["npy", "exr", "png"],
            Self::Positions | Self::ModelPositions | Self::Uv | Self::LinearColor => {
                &["npy", "exr"]
            }
            Self::Labels => &["png"],
            Self::Flow => &["npy", "flo"],
            Self::Visibility | Self::Attributes => &["npy"],
            _ => &["npy", "png"],
        }
    }

    /// Turns on the flags of `outputs` that this output needs.
    pub fn request(self, outputs: &mut Outputs) {
        outputs.color |= self == Self::Color;
        outputs.linear_color |= self == Self::LinearColor;
        outputs.barycentrics |= self == Self::Barycentrics;
        outputs.normals |= self == Self::Normals;
        outputs.overdraw |= self == Self::Overdraw;
        outputs.uv |= self == Self::Uv;
        outputs.model_positions |= self == Self::ModelPositions;
        outputs.attributes |= self == Self::Attributes;
    }

    /// Whether it needs two views.
    pub(super) fn is_flow(self) -> bool {
        matches!(self, Self::Flow | Self::FlowVisible)
    }

    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Color => "colour",
            Self::LinearColor => "linear colour",
            Self::Depth => "depth",
            Self::Ids => "IDs",
            Self::Instances => "instances",
            Self::Barycentrics => "barycentrics",
            Self::Normals => "normals",
            Self::Mask => "mask",
            Self::Overdraw => "overdraw",
            Self::Visibility => "visibility",
            Self::Range => "range",
            Self::Positions => "positions",
            Self::Uv => "UVs",
            Self::ModelPositions => "model positions",
            Self::Attributes => "attributes",
            Self::Labels => "labels",
            Self::Flow => "flow",
            Self::FlowVisible => "the flow's visibility",
        }
    }

    pub(super) fn format(self, path: &Path) -> Result<Format> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match self.extensions().iter().find(|known| extension == **known) {
            Some(&"npy") => Ok(Format::Npy),
            Some(&"png") => Ok(Format::Png),
            Some(&"exr") => Ok(Format::Exr),
            Some(&"flo") => Ok(Format::Flo),
            Some(_) => Ok(Format::Jpeg),
            None => {
                let (noun, known) = (self.noun(), self.extensions().join(" or ."));
                let cause = format!("a file of {noun} must have the extension .{known}");
                Err(Error::unsupported(cause).in_file(path))
            }
        }
    }
}
