//! Frames to files: one output, or a run of many views.

mod atomic;
mod batch;
mod coco;
mod exr;
mod flow;
mod jpeg;
mod kind;
mod npy;
mod palette;
mod paths;
mod png;
mod save;
mod values;

pub(super) use atomic::write_atomically;
pub use batch::{Batch, Plan, Progress};
pub use coco::{CocoImage, save_coco};
pub use flow::save_flow;
pub use kind::Output;
pub use npy::{load_visibility, save_array};
pub use paths::check_destination;
pub use png::save_png;
pub use save::{SaveOptions, Saved, save_frame, save_frame_with};
pub use values::save_values;
