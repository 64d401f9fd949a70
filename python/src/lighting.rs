//! Lamps and environments.

use std::path::PathBuf;

use adjugate::stored::Movable;
use adjugate::{Environment, EnvironmentMap, Light, Lighting};
use pyo3::prelude::*;

use crate::arrays::{Array, Rows4, from_vec, matrix, sides, to_vec};
use crate::calls::in_pool;
use crate::errors::{Result, Words};

const BUILT_IN: Words<bool> = Words(&[("studio", true), ("gradient", false)]);

/// The fields of Python's `Light`.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct LightState {
    position: Option<[f64; 3]>,
    /// The direction in which the light travels.
    direction: Option<[f64; 3]>,
    color: [f32; 3],
    angles: [f64; 2],
    range: Option<f64>,
    on_camera: bool,
    /// Older pickles lack it.
    #[pyo3(default = true)]
    shadow: bool,
}

impl LightState {
    pub fn of(light: &Light) -> Self {
        let (vector, cone) = (light.vector(), light.cone());
        Self {
            position: (!light.is_directional()).then_some(vector.into()),
            direction: if light.is_directional() { Some(-vector) } else { cone.map(|it| it.0) }
                .map(Into::into),
            color: light.color(),
            angles: cone.map_or([0.0, 45.0], |it| it.1),
            range: Some(light.range()).filter(|range| range.is_finite()),
            on_camera: light.is_on_camera(),
            shadow: light.has_shadow(),
        }
    }

    pub fn build(&self) -> Light {
        let light = match (self.position, self.direction.map(adjugate::glam::DVec3::from)) {
            (Some(at), Some(way)) => Light::spot(at.into(), way, self.angles, self.color),
            (Some(at), None) => Light::point(at.into(), self.color),
            (None, way) => Light::directional(-way.unwrap_or_default(), self.color),
        };
        let light = light.with_range(self.range.unwrap_or(f64::INFINITY)).with_shadow(self.shadow);
        if self.on_camera { light.on_camera() } else { light }
    }
}

/// The lamp that lights a transformed scene as this one does the scene.
#[pyfunction]
pub fn move_light(light: LightState, new_from_old: Rows4) -> LightState {
    LightState::of(&light.build().moved(matrix(&new_from_old)))
}

#[pyclass(frozen, module = "adjugate._native")]
pub struct Panorama(EnvironmentMap);

#[pymethods]
impl Panorama {
    #[new]
    fn new(pixels: Array<'_, f32>, up: [f64; 3]) -> Result<Self> {
        let [height, width] = sides(&pixels);
        Ok(Self(EnvironmentMap::new(width, height, to_vec(&pixels)?)?.with_up(up.into())?))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, up: [f64; 3]) -> Result<Self> {
        in_pool(py, None, move || {
            Ok(Self(adjugate::io::load_environment(path)?.with_up(up.into())?))
        })
    }

    #[getter]
    fn size(&self) -> (u32, u32) {
        self.0.size().into()
    }

    fn pixels<'py>(&self, py: Python<'py>) -> Result<Array<'py, f32>> {
        let [width, height] = self.0.size().map(|side| side as usize);
        from_vec(py, &[height, width, 3], self.0.pixels().as_flattened().to_vec())
    }
}

/// `environment` is a name or a `Panorama`. `lights` is absent, `"studio"`, or a list, which may
/// hold that word too.
pub fn lighting(
    environment: Option<Bound<'_, PyAny>>,
    lights: Option<Bound<'_, PyAny>>,
) -> PyResult<Lighting> {
    let mut lighting = Lighting::of(match environment {
        Some(given) => match given.cast::<Panorama>() {
            Ok(panorama) => Environment::Map(panorama.get().0.clone()),
            Err(_) if BUILT_IN.value("environment", given.extract()?)? => Environment::Studio,
            Err(_) => Environment::Gradient,
        },
        None => Environment::Studio,
    });
    match lights {
        Some(list) if list.extract::<&str>().is_err() => {
            let usual = std::mem::take(&mut lighting.lights);
            for item in list.try_iter()? {
                match item? {
                    name if name.extract::<&str>().is_ok() => {
                        lighting.lights.extend(studio_lamps(&usual))
                    }
                    light => lighting.lights.push(light.extract::<LightState>()?.build()),
                }
            }
        }
        Some(_) => lighting.lights = studio_lamps(&lighting.lights),
        None => {}
    }
    Ok(lighting)
}

/// The lamps that suit the environment, or the studio's where none do.
fn studio_lamps(usual: &[Light]) -> Vec<Light> {
    if usual.is_empty() { Lighting::studio().lights } else { usual.to_vec() }
}
