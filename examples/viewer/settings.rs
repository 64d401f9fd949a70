//! What the keys switch, and the render options that follow from it.

use std::fmt;

use adjugate::glam::DVec3;
use adjugate::limits::{MAX_EXPOSURE, MAX_LIGHTS, MAX_POINT_SIZE};
use adjugate::{
    Background, Cull, Environment, Light, Lighting, Options, Scene, Shading, Shadows, ToneMap,
};

/// The number of steps in which the clip plane crosses the model.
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
    pub environment: Environment,
    /// The model's own lamps.
    pub lights: Vec<Light>,
    lamps: Lamps,
    shadows: Shadows,
    has_ground: bool,
    shows_environment: bool,
    /// In degrees.
    environment_rotation: u32,
    exposure: f32,
    is_neutral: bool,
    /// The point size and the line width, in pixels.
    size: f32,
}

#[derive(Clone, Copy, PartialEq)]
enum Lamps {
    /// The environment's default lamps.
    Usual,
    Model,
    None,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            view: View::Lit,
            samples: 1,
            clip_axis: None,
            clip_step: CLIP_STEPS / 2,
            environment: Environment::Studio,
            lights: Vec::new(),
            lamps: Lamps::Usual,
            shadows: Shadows::None,
            has_ground: false,
            shows_environment: false,
            environment_rotation: 0,
            exposure: 0.0,
            is_neutral: false,
            size: 1.0,
        }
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
            'g' if self.environment == Environment::Studio => {
                self.environment = Environment::Gradient
            }
            'g' => self.environment = Environment::Studio,
            'l' => self.lamps = [Lamps::Model, Lamps::None, Lamps::Usual][self.lamps as usize],
            'h' => {
                self.shadows = [Shadows::Lamps, Shadows::All, Shadows::None][self.shadows as usize]
            }
            'j' => self.has_ground ^= true,
            'k' => self.shows_environment ^= true,
            'r' => self.environment_rotation = (self.environment_rotation + 30) % 360,
            't' => self.is_neutral ^= true,
            '7' => self.exposure = (self.exposure - 1.0).max(-(MAX_EXPOSURE as f32)),
            '8' => self.exposure = (self.exposure + 1.0).min(MAX_EXPOSURE as f32),
            '9' => self.size = (self.size - 1.0).max(1.0),
            '0' => self.size = (self.size + 1.0).min(MAX_POINT_SIZE as f32),
            _ => return false,
        }
        true
    }

    pub fn options(&self, scene: &Scene, up: DVec3, [width, height]: [u32; 2]) -> Options {
        let mut options = Options::new(width, height);
        options.outputs.color = self.has_color();
        options.outputs.barycentrics = self.view == View::Barycentrics;
        options.outputs.overdraw = self.view == View::Overdraw;
        options.samples = self.samples;
        options.background = [32, 35, 42, 255];
        (options.point_size, options.line_width) = (self.size, self.size);
        options.exposure = self.exposure;
        options.tone_map = if self.is_neutral { ToneMap::Neutral } else { ToneMap::None };
        options.lighting = Lighting::of(self.environment.clone());
        (options.shadows, options.ground, options.ground_up) =
            (self.shadows, self.has_ground, Some(up));
        options.environment_rotation = self.environment_rotation.into();
        if self.shows_environment {
            options.background_source = Background::Environment;
        }
        match self.lamps {
            Lamps::Usual => {}
            Lamps::Model => options.lighting.lights = self.shown_lights().into(),
            Lamps::None => options.lighting.lights.clear(),
        }
        if self.view == View::Wireframe {
            options.shading = Shading::Wireframe;
        }
        if let (Some(axis), Some([min, max])) = (self.clip_axis, scene.bounds()) {
            let share = f64::from(self.clip_step) / f64::from(CLIP_STEPS);
            let mut plane = [0.0, 0.0, 0.0, min.lerp(max, share)[axis]];
            plane[axis] = -1.0;
            options.clip_planes.push(plane);
            // Keep back faces, so that the cut shows the inside.
            options.cull = Cull::None;
        }
        options
    }

    fn shown_lights(&self) -> &[Light] {
        &self.lights[..self.lights.len().min(MAX_LIGHTS as usize)]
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
        let own =
            format!(", {} of the model's {} lamps", self.shown_lights().len(), self.lights.len());
        let notes = [
            (self.environment == Environment::Gradient, ", gradient"),
            (self.lamps == Lamps::Model, &own),
            (self.lamps == Lamps::None, ", no lamps"),
            (self.shadows == Shadows::Lamps, ", lamps' shadows"),
            (self.shadows == Shadows::All, ", all shadows"),
            (self.has_ground, ", on the ground"),
            (self.environment_rotation != 0, &format!(", turned {}°", self.environment_rotation)),
            (self.exposure != 0.0, &format!(", {:+} stops", self.exposure)),
            (self.is_neutral, ", tone mapped"),
        ];
        notes
            .iter()
            .filter(|note| note.0 && self.has_color())
            .try_for_each(|note| formatter.write_str(note.1))?;
        if let Some(axis) = self.clip_axis {
            let percent = 100 * self.clip_step / CLIP_STEPS;
            write!(formatter, ", clipped at {percent}% of {}", ['x', 'y', 'z'][axis])?;
        }
        Ok(())
    }
}
