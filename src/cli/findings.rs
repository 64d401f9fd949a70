//! What the frames of a run show to be amiss, and the warnings that say so.

use super::args::Render;
use super::input::Loaded;
use super::terminal::counted;
use crate::io::Progress;
use crate::{Cull, EMPTY};

#[derive(Default)]
pub struct Findings {
    views: usize,
    empty_views: usize,
    lost_depths: u64,
}

impl Findings {
    pub fn add(&mut self, done: &Progress) {
        self.views += 1;
        self.empty_views += usize::from(done.frame.ids().iter().all(|&id| id == EMPTY));
        self.lost_depths += done.saved.depths_out_of_range;
    }

    pub fn warnings(&self, loaded: &Loaded, arguments: &Render) -> Vec<String> {
        let warnings = [self.emptiness(loaded, arguments), self.lost_depths(arguments)];
        warnings.into_iter().flatten().collect()
    }

    fn emptiness(&self, loaded: &Loaded, arguments: &Render) -> Option<String> {
        let (views, empty, input) = (self.views, self.empty_views, &arguments.input);
        if empty == 0 || input.surfaces.layer > 0 {
            return None;
        }
        if empty < views {
            return Some(format!("no triangle is visible in {empty} of {views} views"));
        }
        let which =
            if views == 1 { "the view".into() } else { format!("any of the {views} views") };
        let mut warning = format!("no triangle is visible in {which}");
        if input.view.camera.is_some() {
            warning += ": the model and the poses may have different units (millimetres and \
                metres), or the poses may go in the other direction (camera to world, or world to \
                camera)";
            warning += &whereabouts(loaded).unwrap_or_default();
        }
        let cameras = &loaded.views.cameras;
        let limits = [
            ("near", cameras.iter().any(|camera| camera.near.is_some())),
            ("far", cameras.iter().any(|camera| camera.far.is_some())),
            ("--clip-plane", !input.surfaces.clip_plane.is_empty()),
            ("--cull", matches!(input.surfaces.cull, Cull::Back | Cull::Front)),
        ];
        let given = Vec::from_iter(limits.iter().filter(|limit| limit.1).map(|limit| limit.0));
        if !given.is_empty() {
            warning += &format!("; {} may cut it away", given.join(" or "));
        }
        Some(warning)
    }

    fn lost_depths(&self, arguments: &Render) -> Option<String> {
        let (pixels, scale) =
            (counted(self.lost_depths as usize, "pixel"), arguments.outputs.depth_scale);
        let (least, most) = (0.5 / scale, 65_535.0 / scale);
        (self.lost_depths > 0).then(|| format!(
            "the depth of {pixels} overflows or underflows a 16-bit PNG, which holds {least} to \
             {most}, and is written as 0: change --depth-scale, or use .npy or .exr"
        ))
    }
}

/// The figures that tell wrong units from a wrong direction.
fn whereabouts(loaded: &Loaded) -> Option<String> {
    let [min, max] = loaded.scene.bounds()?;
    let pose = loaded.views.cameras.first()?.camera_from_world;
    let round = |value: f64| format!("{value:.2e}").parse().unwrap_or(value) + 0.0;
    let [x, y, z] = pose.transform_point3(min.midpoint(max)).to_array().map(round);
    Some(format!(
        "; the model is {} across, and its middle is at ({x}, {y}, {z}) from the first camera, \
         which looks along +z",
        round(min.distance(max))
    ))
}
