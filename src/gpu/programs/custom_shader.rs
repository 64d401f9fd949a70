//! Checks a custom shader's WGSL, with errors that point at the user's own lines.

use naga::valid::Capabilities;

use super::effects::Effects;
use super::user_names::Renamed;
use super::wgsl;
use super::wgsl::{DeviceConstants, Program};
use crate::error::{Error, Result};
use crate::options::Shader;
use crate::scene::unique_stamp;

const SIGNATURE: &str = "fn shade(fragment: Fragment) -> vec4f";

impl Shader {
    /// Checks WGSL that defines `fn shade(fragment: Fragment) -> vec4f`. Errors call the text
    /// `name`.
    pub fn wgsl(name: &str, source: &str) -> Result<Self> {
        let source = source.strip_prefix('\u{feff}').unwrap_or(source);
        let renamed = Renamed::new(source, &every_program());
        check(name, &renamed.source)
            .map_err(|error| Error::Shader(renamed.restore(&error.to_string())))?;
        Ok(Self { wgsl: Some((unique_stamp(), renamed.source.into())), closure: None })
    }
}

/// All the code that a shader may be joined with.
fn every_program() -> String {
    let with_lobes = Effects { has_lobes: true, has_environment: true, ..Effects::default() };
    let others = Effects {
        has_glass: true,
        has_shadows: true,
        has_fine_uvs: true,
        adds_up: true,
        ..with_lobes
    };
    let all = [Effects::default(), with_lobes, others];
    all.map(|effects| program(effects, None)).concat()
}

fn program(effects: Effects, custom: Option<&str>) -> String {
    Program::Shade { effects, custom: None }.source(DeviceConstants::DEFAULT, custom)
}

fn check(name: &str, source: &str) -> Result<()> {
    let refuse = |offset: usize, cause: &str| {
        let line = source[..offset.min(source.len())].matches('\n').count() + 1;
        Err(Error::Shader(format!("{name}:{line}: {cause}")))
    };
    // Check it first with the public names alone, so that no error points into the renderer's code.
    let alone = format!("{source}\n{}", wgsl::public_names());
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
    let whole = program(Effects::default(), Some(source));
    wgsl::check(name, &whole, Capabilities::default()).map(drop).or_else(|error| {
        let fragment_only =
            ["dpdx", "dpdy", "fwidth", "discard"].iter().filter_map(|word| source.find(word)).min();
        let cause = "`dpdx`, `dpdy`, `fwidth` and `discard` need a fragment stage; \
                     use the `_dx` and `_dy` values";
        fragment_only.map_or(Err(error), |offset| refuse(offset, cause))
    })
}
