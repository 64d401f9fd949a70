//! `adjugate check`: proves on this machine that every backend draws the same bits.

use super::args::Check;
use super::check_scene::CheckScene;
use super::terminal::{Failure, Result, counted, print, say};
use super::{backend, golden};
use crate::{Adapter, Backend, Config, DepthAtomics, Error, Frame, Renderer, SimdLevel};

/// The threads of the "many" runs, at least. More than the cores still shuffles the order of work.
const MANY_THREADS: usize = 4;

pub fn run(arguments: &Check) -> Result<()> {
    backend::check_adapter_is_wanted(arguments.backend, arguments.adapter.as_deref())?;
    let adapters = adapters(arguments)?;
    let (mut plain, mut tally) =
        (Renderer::new(&cpu(1, SimdLevel::available()[0]))?, Tally::default());
    let mut references = Vec::new();
    for scene in CheckScene::all()? {
        let frames = Frames::draw(&scene, &mut plain)?;
        let hash = frames.plain.hash();
        let wrong_hash = (hash != scene.hash).then(|| format!("expected {:016x}", scene.hash));
        let mark = if scene.name.ends_with("outs") { "'" } else { "'s" };
        tally.record(&format!("{}{mark} hash is {hash:016x}", scene.name), wrong_hash)?;
        references.push((scene, frames));
    }
    let fault_of = |renderer: &mut Renderer| {
        let fault = |(scene, frames): &(CheckScene, Frames)| {
            Some(format!("{}: {}", scene.name, frames.fault(scene, renderer)?))
        };
        references.iter().find_map(fault)
    };

    let many = rayon::current_num_threads().max(MANY_THREADS);
    for simd in SimdLevel::available().iter() {
        for threads in [1, many] {
            let mut renderer = Renderer::new(&cpu(threads, *simd))?;
            let fault = fault_of(&mut renderer);
            tally.record(&backend::describe(&renderer), fault)?;
        }
    }
    let cpu_checks = tally.checks;
    for adapter in &adapters {
        let has_both = adapter.depth_atomics() == DepthAtomics::Bits64;
        for &atomics in &[DepthAtomics::Bits32, DepthAtomics::Bits64][..1 + usize::from(has_both)] {
            let mut config = Config::default();
            (config.backend, config.depth_atomics) = (Backend::Gpu, atomics);
            let (name, path) =
                (backend::adapter_name(&adapter.info()), backend::depth_path(atomics));
            let label = format!("GPU backend on {name}, {path}");
            match Renderer::with_adapter(adapter, &config) {
                Ok(mut renderer) => tally.record(&label, fault_of(&mut renderer))?,
                Err(Error::Unsupported(cause)) => print(format_args!("skipped  {label}: {cause}"))?,
                Err(error) => tally.record(&label, Some(error.to_string()))?,
            }
        }
    }
    if tally.checks == cpu_checks && arguments.backend != Backend::Cpu {
        if arguments.backend == Backend::Gpu || arguments.adapter.is_some() {
            return Err(Error::NoAdapter("there is none that can be checked".into()).into());
        }
        say("no graphics adapter was found, so only the CPU backend was checked");
    }
    match tally.failures {
        0 => print(format_args!("all {} passed", counted(tally.checks, "check"))),
        failures => Err(Failure::Failed(format!("{failures} of {} checks failed", tally.checks))),
    }
}

fn adapters(arguments: &Check) -> Result<Vec<Adapter>> {
    if arguments.backend == Backend::Cpu {
        return Ok(Vec::new());
    }
    let mut adapters = crate::adapters();
    if let Some(name) = &arguments.adapter {
        adapters
            .retain(|adapter| adapter.info().name.to_lowercase().contains(&name.to_lowercase()));
        if adapters.is_empty() {
            let cause = format!("none has \"{name}\" in its name; `adjugate adapters` lists them");
            return Err(Error::NoAdapter(cause).into());
        }
    }
    Ok(adapters)
}

fn cpu(threads: usize, simd: SimdLevel) -> Config {
    let mut config = Config::default();
    (config.backend, config.threads, config.simd) = (Backend::Cpu, Some(threads), Some(simd));
    config
}

/// The scene twice. A plain frame may skip what is hidden; one with overdraw counts every fragment.
struct Frames {
    plain: Frame,
    counted: Frame,
}

impl Frames {
    fn draw(scene: &CheckScene, renderer: &mut Renderer) -> crate::Result<Self> {
        Ok(Self { plain: scene.render(renderer, false)?, counted: scene.render(renderer, true)? })
    }

    /// How a renderer's frames differ from these, if they do.
    fn fault(&self, scene: &CheckScene, renderer: &mut Renderer) -> Option<String> {
        let mut compare = || {
            let theirs = Self::draw(scene, renderer)?;
            for frame in [&theirs.plain, &theirs.counted] {
                let comparison = self.plain.compare(frame)?;
                if comparison.differing() > 0 {
                    return Ok(Some(golden::describe(&comparison)));
                }
            }
            let differs = self.counted.overdraw() != theirs.counted.overdraw();
            Ok(differs.then(|| "the overdraw differs".into()))
        };
        compare().unwrap_or_else(|error: Error| Some(error.to_string()))
    }
}

#[derive(Default)]
struct Tally {
    checks: usize,
    failures: usize,
}

impl Tally {
    fn record(&mut self, label: &str, fault: Option<String>) -> Result<()> {
        self.checks += 1;
        self.failures += usize::from(fault.is_some());
        match fault {
            None => print(format_args!("ok       {label}")),
            Some(fault) => print(format_args!("FAILED   {label}: {fault}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_wrong_bit_is_a_fault() {
        let [scene, ..] = CheckScene::all().unwrap();
        let mut renderer = Renderer::new(&cpu(1, SimdLevel::available()[0])).unwrap();
        let mut reference = Frames::draw(&scene, &mut renderer).unwrap();
        assert_eq!(reference.fault(&scene, &mut renderer), None);

        let (plain, mut visibility) = (&reference.plain, reference.plain.visibility());
        *visibility.iter_mut().find(|value| **value != u64::MAX).unwrap() ^= 1 << 32;
        reference.plain =
            Frame::from_visibility(plain.width(), plain.height(), &visibility).unwrap();
        let fault = reference.fault(&scene, &mut renderer).unwrap();
        assert!(fault.starts_with("1 of ") && fault.ends_with("1 in depth"), "{fault}");
    }
}
