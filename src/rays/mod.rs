//! A lens as integers: each sample's ray is a position on a pinhole face.
//!
//! An edge test is linear in the ray, and needs no grid of rays. So triangles are set up once for
//! each face, as for any pinhole, and tested at these positions (Johnson et al., "The Irregular
//! Z-Buffer", 2005). Each sample belongs to one face, which keeps seams watertight.

mod boxes;
mod cache;
mod faces;
mod grid;
mod positions;
mod survey;
mod table;

pub(crate) use self::boxes::{BLOCK_SIZES, FaceBox};
pub(crate) use self::cache::LensCache;
pub(crate) use self::faces::{FACE_BITS, LensFaces, LensImage, NO_RAY, face_of};
pub(crate) use self::positions::Positions;
pub(crate) use self::table::SampleTable;
