//! A frame's draws, by the passes that they take part in.

use super::request::FrameRequest;
use crate::scene::AlphaMode;
use crate::view::draw::Draw;

pub(crate) struct Selections<'a> {
    /// In the order of their IDs.
    pub(super) all: Vec<&'a Draw<'a>>,
    pub translucent: Vec<&'a Draw<'a>>,
    /// The draws that are not translucent. `None` if that is all of them, to save a copy.
    opaque: Option<Vec<&'a Draw<'a>>>,
}

impl<'a> Selections<'a> {
    pub(crate) fn new(request: &'a FrameRequest<'a>) -> Self {
        let is_translucent = |draw: &Draw<'_>| draw.material.alpha_mode == AlphaMode::Blend;
        let (mut all, mut translucent) =
            (Vec::with_capacity(request.scene.draws.len()), Vec::new());
        for draw in &request.scene.draws {
            if request.leaves_out(draw) {
                continue;
            }
            if is_translucent(draw) {
                // A translucent draw that is out of sight would still cost the passes of its layers.
                if request.plan.culls_by_frustum() && !request.view.sees(draw) {
                    continue;
                }
                translucent.push(draw);
            }
            all.push(draw);
        }
        let opaque = || all.iter().copied().filter(|draw| !is_translucent(draw)).collect();
        Self { opaque: (!translucent.is_empty()).then(opaque), all, translucent }
    }

    /// Some draws, for a picture without colour.
    pub(crate) fn of(all: Vec<&'a Draw<'a>>) -> Self {
        Self { all, translucent: Vec::new(), opaque: None }
    }

    pub(crate) fn opaque(&self) -> &[&'a Draw<'a>] {
        self.opaque.as_deref().unwrap_or(&self.all)
    }

    pub(crate) fn has_translucent(&self) -> bool {
        !self.translucent.is_empty()
    }

    pub(crate) fn without_translucent(&self) -> Self {
        Self::of(self.opaque().to_vec())
    }
}
