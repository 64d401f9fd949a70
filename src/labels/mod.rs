//! Exact labels: masks and boxes, flow, what any ray or point sees, and the way onto a texture.
//!
//! All of it is worked out on the host, so it is the same bits whichever backend a renderer has.

pub(crate) mod annotate;
mod annotations;
pub(crate) mod atlas;
pub(crate) mod cast;
pub(crate) mod flow;
mod matching;
mod padding;
mod scattered;
pub(crate) mod sight;

pub use self::annotations::{Annotation, Annotations, Mask};
pub use self::atlas::{Atlas, AtlasOptions};
pub use self::cast::Hits;
pub use self::flow::Flow;
