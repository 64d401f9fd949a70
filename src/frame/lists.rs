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
    /// [`Frame::uv`].
    pub uv: Vec<[f32; 2]>,
    /// [`Frame::model_positions`].
    pub model_positions: Vec<[f32; 3]>,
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
        FrameLists {
            ids: self.ids,
            color: self.color,
            linear_color: self.linear_color,
            barycentrics: self.barycentrics,
            normals: self.normals,
            uv: self.uv,
            model_positions: self.model_positions,
            attributes: self.attributes,
            overdraw: self.overdraw,
        }
    }
}
