//! References, scenes and assertions. Nothing here uses the library's own arithmetic.

pub mod backends;
pub mod compare;
pub mod rays;
pub mod reference;
pub mod shot;
pub mod showcase;
