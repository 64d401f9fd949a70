//! A frame taken apart.

use super::Frame;

/// The lists that a [`Frame`] held, from [`Frame::into_lists`]. Those that were not asked for are
/// empty.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FrameLists {
    /// [`Frame::ids`].
    pub ids: Vec<u32>,
    /// [`Frame::color`].
    pub color: Vec<[u8; 4]>,
    /// [`Frame::linear_color`].
    pub linear_color: Vec<[f32; 4]>,
    /// [`Frame::barycentrics`].
    pub barycentrics: Vec<[f32; 3]>,
    /// [`Frame::normals`].
    pub normals: Vec<[f32; 3]>,
    /// [`Frame::attributes`].
    pub attributes: Vec<f32>,
    /// [`Frame::overdraw`].
    pub overdraw: Vec<u32>,
}

impl Frame {
    /// Hands over the frame's memory, without a copy. Take what it computes first, such as
    /// [`depth`](Self::depth).
    ///
    /// ```
    /// let frame = adjugate::Frame::from_visibility(2, 1, &[5 << 32 | 7, 3])?;
    /// let address = frame.ids().as_ptr();
    /// let ids = frame.into_lists().ids;
    /// assert!(ids == [7, 3] && ids.as_ptr() == address);
    /// # Ok::<(), adjugate::Error>(())
    /// ```
    pub fn into_lists(self) -> FrameLists {
        let Self { ids, color, linear_color, barycentrics, normals, attributes, overdraw, .. } =
            self;
        FrameLists { ids, color, linear_color, barycentrics, normals, attributes, overdraw }
    }
}
