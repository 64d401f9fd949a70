//! The options of a frame, under the command's names.

use adjugate::io::Output;
use adjugate::{Background, Cull, NormalSource, NormalSpace, Rect, Shading, Shadows, ToneMap};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::calls::interruptibly;
use crate::errors::{Result, Words, invalid};
use crate::lighting::lighting;
use crate::material::Texture;
use crate::outputs::output_named;

const CULLS: Words<Cull> = Words(&[
    ("auto", Cull::Auto),
    ("none", Cull::None),
    ("back", Cull::Back),
    ("front", Cull::Front),
]);
const NORMAL_SPACES: Words<NormalSpace> =
    Words(&[("world", NormalSpace::World), ("camera", NormalSpace::Camera)]);
const NORMAL_SOURCES: Words<NormalSource> = Words(&[
    ("vertex", NormalSource::Vertex),
    ("face", NormalSource::Face),
    ("mapped", NormalSource::Mapped),
]);
const SHADINGS: Words<Shading> = Words(&[
    ("lit", Shading::Lit),
    ("unlit", Shading::Unlit),
    ("normals", Shading::Normals),
    ("wireframe", Shading::Wireframe),
]);
const SHADOWS: Words<Shadows> =
    Words(&[("none", Shadows::None), ("lamps", Shadows::Lamps), ("all", Shadows::All)]);
const TONE_MAPS: Words<ToneMap> = Words(&[("none", ToneMap::None), ("neutral", ToneMap::Neutral)]);

#[pyclass(frozen, module = "adjugate._native")]
pub struct Shader(adjugate::Shader);

#[pymethods]
impl Shader {
    #[new]
    fn new(py: Python<'_>, name: String, source: String) -> Result<Self> {
        interruptibly(py, move || Ok(Self(adjugate::Shader::wgsl(&name, &source)?)))
    }
}

/// A frame's options without its size, which comes from each view's camera.
#[pyclass(frozen, module = "adjugate._native")]
pub struct Options {
    options: adjugate::Options,
    pub outputs: Vec<Output>,
}

impl Options {
    pub fn sized(&self, [width, height]: [u32; 2]) -> adjugate::Options {
        self.options.clone().with_size(width, height)
    }

    pub fn lights(&self) -> Vec<adjugate::Light> {
        self.options.lighting.lights.clone()
    }
}

#[pymethods]
impl Options {
    #[new]
    fn new(outputs: Vec<String>, settings: &Bound<'_, PyDict>) -> Result<Self> {
        let outputs = outputs.iter().map(|name| output_named("each of outputs", name));
        let outputs = outputs.collect::<Result<Vec<_>>>()?;
        let mut options = adjugate::Options::new(1, 1);
        outputs.iter().for_each(|output| output.request(&mut options.outputs));
        for (name, value) in settings {
            set(&mut options, name.extract()?, &value)?;
        }
        options.lighting =
            lighting(settings.get_item("environment")?, settings.get_item("lights")?)?;
        options.validate()?;
        Ok(Self { options, outputs })
    }
}

fn set(options: &mut adjugate::Options, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
    let rect = || value.extract().map(|(x, y, width, height)| Rect::new(x, y, width, height));
    match name {
        "cull" => options.cull = CULLS.value(name, value.extract()?)?,
        "clip_planes" => options.clip_planes = value.extract()?,
        "layer" => options.layer = value.extract()?,
        "normal_space" => options.normal_space = NORMAL_SPACES.value(name, value.extract()?)?,
        "normal_source" => options.normal_source = NORMAL_SOURCES.value(name, value.extract()?)?,
        "orient_normals" => options.orient_normals = value.extract()?,
        "viewport" => options.viewport = Some(rect()?),
        "scissor" => options.scissor = Some(rect()?),
        "shading" => options.shading = SHADINGS.value(name, value.extract()?)?,
        "msaa" => options.samples = value.extract()?,
        "supersample" => options.supersample = value.extract()?,
        "background" => match value.cast::<Texture>() {
            Ok(image) => options.background_source = Background::Image(image.get().0.clone()),
            Err(_) if value.extract::<&str>().is_ok() => {
                options.background_source = Background::Environment
            }
            Err(_) => options.background = value.extract()?,
        },
        "shadows" => options.shadows = SHADOWS.value(name, value.extract()?)?,
        "ground" => options.ground = value.extract()?,
        "ground_up" => options.ground_up = Some(value.extract::<[f64; 3]>()?.into()),
        "environment_rotation" => options.environment_rotation = value.extract()?,
        "shader" => options.shader = Some(value.cast::<Shader>()?.get().0.clone()),
        "uniforms" => options.uniforms = value.extract()?,
        "exposure" => options.exposure = value.extract()?,
        "tone_map" => options.tone_map = TONE_MAPS.value(name, value.extract()?)?,
        "anisotropy" => options.anisotropy = value.extract()?,
        "point_size" => options.point_size = value.extract()?,
        "line_width" => options.line_width = value.extract()?,
        // `lighting` reads these two together, since the default lights depend on the environment.
        "environment" | "lights" => {}
        _ => return Err(invalid(format!("there is no option {name}")).into()),
    }
    Ok(())
}
