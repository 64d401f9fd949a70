//! What the keys switch, and the render options that follow from it.

use std::fmt;

use adjugate::{Cull, Options, Scene, Shading};

/// The clip plane's stops across the model.
const CLIP_STEPS: u32 = 50;

/// In the order of the keys 1 to 6, and of the cases in `views.wgsl`.
#[derive(Clone, Copy, PartialEq)]
pub enum View {
    Lit,
    Wireframe,
    Depth,
    Ids,
    Barycentrics,
    Overdraw,
}

pub struct Settings {
    pub view: View,
    samples: u32,
    clip_axis: Option<usize>,
    clip_step: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self { view: View::Lit, samples: 1, clip_axis: None, clip_step: CLIP_STEPS / 2 }
    }
}

impl Settings {
    /// Returns whether the key is one of the settings'.
    pub fn press(&mut self, key: char) -> bool {
        match key {
            '1' => self.view = View::Lit,
            '2' => self.view = View::Wireframe,
            '3' => self.view = View::Depth,
            '4' => self.view = View::Ids,
            '5' => self.view = View::Barycentrics,
            '6' => self.view = View::Overdraw,
            'm' => self.samples = [4, 8, 1][self.samples as usize / 4],
            'c' => self.clip_axis = self.clip_axis.map_or(Some(0), |it| (it < 2).then_some(it + 1)),
            ',' | '.' => {
                self.clip_axis.get_or_insert(0);
                let step = self.clip_step.saturating_add_signed(if key == ',' { -1 } else { 1 });
                self.clip_step = step.min(CLIP_STEPS);
            }
            _ => return false,
        }
        true
    }

    pub fn options(&self, scene: &Scene, [width, height]: [u32; 2]) -> Options {
        let mut options = Options::new(width, height);
        options.outputs.color = self.has_color();
        options.outputs.barycentrics = self.view == View::Barycentrics;
        options.outputs.overdraw = self.view == View::Overdraw;
        options.samples = self.samples;
        options.background = [32, 35, 42, 255];
        if self.view == View::Wireframe {
            options.shading = Shading::Wireframe;
        }
        if let (Some(axis), Some([min, max])) = (self.clip_axis, scene.bounds()) {
            let share = f64::from(self.clip_step) / f64::from(CLIP_STEPS);
            let mut plane = [0.0, 0.0, 0.0, min.lerp(max, share)[axis]];
            plane[axis] = -1.0;
            options.clip_planes.push(plane);
            // A cut shows the inside.
            options.cull = Cull::None;
        }
        options
    }

    fn has_color(&self) -> bool {
        matches!(self.view, View::Lit | View::Wireframe)
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = ["lit", "wireframe", "depth", "IDs", "barycentrics", "overdraw"];
        formatter.write_str(names[self.view as usize])?;
        if self.has_color() && self.samples > 1 {
            write!(formatter, ", {} samples", self.samples)?;
        }
        if let Some(axis) = self.clip_axis {
            let percent = 100 * self.clip_step / CLIP_STEPS;
            write!(formatter, ", clipped at {percent}% of {}", ['x', 'y', 'z'][axis])?;
        }
        Ok(())
    }
}
