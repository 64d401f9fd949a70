//! Custom shading: a WGSL function for the GPU backend, and a closure for the CPU backend.

use std::fmt;
use std::sync::Arc;

use glam::{UVec2, Vec2, Vec3, Vec4};
use naga::valid::Capabilities;

use crate::config::Backend;
use crate::error::{Error, Result};
use crate::scene::unique_stamp;
use crate::wgsl::{self, DeviceConstants, Program};

/// A visible sample, as a custom shader sees it. WGSL's `Fragment` has the same fields, except that
/// `uniforms` is a global there.
///
/// A name that ends in `_dx` or `_dy` is the exact change per pixel to the right or downwards.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Fragment<'a> {
    /// The column and the row.
    pub pixel: UVec2,
    /// The triangle's ID.
    pub triangle: u32,
    /// The instance's [`object`](crate::Instance::object).
    pub instance: u32,
    /// Whether the front of the triangle is seen.
    pub is_front: bool,
    /// As [`Frame::depth`](crate::Frame::depth).
    pub depth: f32,
    /// In world space.
    pub position: Vec3,
    /// The unit shading normal in world space, after the normal map, and turned over on a back
    /// face.
    pub normal: Vec3,
    /// The mesh's first UV set.
    pub uv: Vec2,
    /// See the type's description.
    pub uv_dx: Vec2,
    /// See the type's description.
    pub uv_dy: Vec2,
    /// The perspective-correct weights of the triangle's vertices.
    pub barycentrics: Vec3,
    /// See the type's description.
    pub barycentrics_dx: Vec3,
    /// See the type's description.
    pub barycentrics_dy: Vec3,
    /// The material's linear colour and alpha here, with its map and the vertex colours.
    pub base_color: Vec4,
    /// What [`Options::shading`](crate::Options::shading) made of the sample: linear, with straight
    /// alpha.
    pub color: Vec4,
    /// [`Options::uniforms`](crate::Options::uniforms), and zeros up to the limit.
    pub uniforms: &'a [Vec4],
    /// The attributes of the triangle's vertices.
    pub(crate) attributes: [&'a [f32]; 3],
}

impl Fragment<'_> {
    /// One of the user's attributes, interpolated, or 0 if the mesh has too few.
    /// In WGSL it is `vertex_attribute(index)`.
    pub fn attribute(&self, index: usize) -> f32 {
        self.attributes[0]
            .get(index)
            .map_or(0.0, |first| first + self.rise(index, self.barycentrics))
    }

    /// An attribute's change per pixel to the right. In WGSL it is `vertex_attribute_dx(index)`.
    pub fn attribute_dx(&self, index: usize) -> f32 {
        self.rise(index, self.barycentrics_dx)
    }

    /// An attribute's change per pixel downwards. In WGSL it is `vertex_attribute_dy(index)`.
    pub fn attribute_dy(&self, index: usize) -> f32 {
        self.rise(index, self.barycentrics_dy)
    }

    fn rise(&self, index: usize, weights: Vec3) -> f32 {
        let [a, b, c] = self.attributes.map(|values| values.get(index).copied().unwrap_or(0.0));
        (b - a) * weights.y + (c - a) * weights.z
    }
}

pub(crate) type Closure = dyn Fn(&Fragment<'_>) -> [f32; 4] + Send + Sync;

/// A shading function of your own, which runs once for each visible sample.
///
/// It returns linear RGBA with straight alpha, which is clamped to 0..1. Alpha counts only on
/// translucent materials. The GPU backend needs the WGSL form, and the CPU backend the closure.
///
/// ```
/// use adjugate::{Backend, Shader};
///
/// let source = "fn shade(f: Fragment) -> vec4f { return f.color * uniforms[0]; }";
/// let tint = Shader::wgsl("tint.wgsl", source)?;
/// let tint = tint.with_closure(|f| (f.color * f.uniforms[0]).into());
/// assert!(tint.runs_on(Backend::Gpu) && tint.runs_on(Backend::Cpu));
/// # Ok::<(), adjugate::Error>(())
/// ```
#[derive(Clone)]
pub struct Shader {
    /// A stamp that names the pipeline, and the text.
    pub(crate) wgsl: Option<(u64, Arc<str>)>,
    pub(crate) closure: Option<Arc<Closure>>,
}

impl Shader {
    /// Checks WGSL that defines `fn shade(fragment: Fragment) -> vec4f`. Errors call the text
    /// `name`.
    pub fn wgsl(name: &str, source: &str) -> Result<Self> {
        let source = source.strip_prefix('\u{feff}').unwrap_or(source);
        check(name, source)?;
        Ok(Self { wgsl: Some((unique_stamp(), source.into())), closure: None })
    }

    /// A shader for the CPU backend alone.
    pub fn closure(shade: impl Fn(&Fragment<'_>) -> [f32; 4] + Send + Sync + 'static) -> Self {
        Self { wgsl: None, closure: None }.with_closure(shade)
    }

    /// Adds the form that the CPU backend runs.
    #[must_use]
    pub fn with_closure(
        self,
        shade: impl Fn(&Fragment<'_>) -> [f32; 4] + Send + Sync + 'static,
    ) -> Self {
        Self { closure: Some(Arc::new(shade)), ..self }
    }

    /// Whether the shader has the form that a backend needs. [`Backend::Auto`] needs both.
    pub fn runs_on(&self, backend: Backend) -> bool {
        (backend == Backend::Cpu || self.wgsl.is_some())
            && (backend == Backend::Gpu || self.closure.is_some())
    }
}

impl fmt::Debug for Shader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Shader"))
            .field("wgsl", &self.wgsl.as_ref().map(|(_, source)| source))
            .field("has_closure", &self.closure.is_some())
            .finish()
    }
}

fn check(name: &str, source: &str) -> Result<()> {
    const SIGNATURE: &str = "fn shade(fragment: Fragment) -> vec4f";
    let refuse = |offset: usize, cause: &str| {
        let line = source[..offset.min(source.len())].matches('\n').count() + 1;
        Err(Error::Shader(format!("{name}:{line}: {cause}")))
    };
    // Among the public names alone, no error can point into the renderer's own code.
    let stubs = "const adjugate_point = 0;\n\
                 fn adjugate_read(point: i32, index: u32) -> vec3f { return vec3f(); }";
    let public = (include_str!("../shaders/fragment.wgsl")
        .replace("shaded_point", "adjugate_point"))
    .replace("read_attribute", "adjugate_read");
    let alone = format!("{source}\n{public}{stubs}");
    if let Err(error) = naga::front::wgsl::parse_str(&alone) {
        let is_the_users =
            |span: naga::Span| span.to_range().is_some_and(|at| at.start < source.len());
        // An unclosed brace or comment shows best without anything after it.
        if !error.labels().any(|(span, _)| is_the_users(span)) {
            wgsl::check(name, source, Capabilities::default())?;
        }
    }
    let (module, _) = wgsl::check(name, &alone, Capabilities::default())?;

    let start = |span: naga::Span| span.to_range().map_or(0, |range| range.start);
    let Some((handle, shade)) =
        module.functions.iter().find(|(_, it)| it.name.as_deref() == Some("shade"))
    else {
        return Err(Error::Shader(format!("{name}: there is no `{SIGNATURE}`")));
    };
    let vec4f = naga::TypeInner::Vector { size: naga::VectorSize::Quad, scalar: naga::Scalar::F32 };
    let is_fragment =
        |ty: naga::Handle<naga::Type>| module.types[ty].name.as_deref() == Some("Fragment");
    let takes_fragment = matches!(&shade.arguments[..], [only] if is_fragment(only.ty));
    if !takes_fragment
        || shade.result.as_ref().is_none_or(|result| module.types[result.ty].inner != vec4f)
    {
        return refuse(
            start(module.functions.get_span(handle)),
            &format!("`shade` must be `{SIGNATURE}`"),
        );
    }
    for (handle, variable) in module.global_variables.iter() {
        let offset = start(module.global_variables.get_span(handle));
        if variable.space != naga::AddressSpace::Private && offset < source.len() {
            return refuse(
                offset,
                "a custom shader has only private variables; pass values in `uniforms`",
            );
        }
    }
    if let Some((handle, _)) = module.overrides.iter().next() {
        return refuse(
            start(module.overrides.get_span(handle)),
            "use `const` or `uniforms`, not `override`",
        );
    }
    if let Some(entry) = module.entry_points.first() {
        return Err(Error::Shader(format!(
            "{name}: `{}` is an entry point; define only `{SIGNATURE}`",
            entry.name
        )));
    }
    // Only the whole program shows calls that a compute shader cannot make, such as `dpdx`.
    let whole =
        Program::Shade { maps: 0, custom: None }.source(DeviceConstants::DEFAULT, Some(source));
    wgsl::check(name, &whole, Capabilities::default()).map(drop).or_else(|error| {
        let fragment_only =
            ["dpdx", "dpdy", "fwidth", "discard"].iter().filter_map(|word| source.find(word)).min();
        let cause = "`dpdx`, `dpdy`, `fwidth` and `discard` need a fragment stage; \
                     use the `_dx` and `_dy` values";
        fragment_only.map_or(Err(error), |offset| refuse(offset, cause))
    })
}
