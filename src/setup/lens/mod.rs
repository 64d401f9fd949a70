//! Setup through a lens, where samples lie on no regular grid.

pub(crate) mod blocks;
mod depth;
mod quad;
pub(crate) mod reach;
pub(crate) mod small;
