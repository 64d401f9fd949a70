//! `adjugate render`.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::args::Render;
use super::findings::Findings;
use super::input::Request;
use super::terminal::{Failure, Result, counted, print, say, show, warn};
use super::{args, backend, coco, input, lighting, models};
use crate::glam::DVec3;
use crate::io::{Batch, Output, Plan, Progress, Views, check_destination};
use crate::limits::MAX_SHADER_BYTES;
use crate::{Backend, Config, NormalSource, Options, Renderer, Scene, Shader};

/// What the models of one run share.
struct Run<'a> {
    arguments: &'a Render,
    config: Config,
    options: Options,
    /// With `{model}` still in its paths.
    batch: Batch,
    /// The cameras of `--camera`.
    views: Views,
    /// Whether no output is named, so that a picture goes to the model's name.
    writes_default: bool,
    has_color: bool,
    files: models::Files,
    /// Started by the first model that gets that far.
    renderer: Option<Renderer>,
    /// Set by a failure that is no model's fault.
    is_broken: bool,
}

pub fn run(arguments: &Render) -> Result<()> {
    let (mut start, mut run) = (Instant::now(), Run::new(arguments)?);
    let (models, mut failures) = (&arguments.models, 0);
    for (place, model) in models.iter().enumerate() {
        match run.render(model, place, start) {
            Err(Failure::Failed(cause)) if models.len() > 1 && !run.is_broken => {
                let is_named = cause.starts_with(&show(model));
                Failure::Failed(if is_named { cause } else { run.about(model, cause) }).report();
                failures += 1;
            }
            result => result?,
        }
        start = Instant::now();
    }
    match failures {
        0 => Ok(()),
        _ => Err(Failure::Failed(format!("{failures} of {} models failed", models.len()))),
    }
}

impl<'a> Run<'a> {
    /// Checks all that needs no model, so that a wrong option fails before a large one is read.
    fn new(arguments: &'a Render) -> Result<Self> {
        let mut config = backend::configure(&arguments.device)?;
        let options = options(arguments, &mut config)?;
        let mut batch = Batch::default();
        batch.outputs = arguments.outputs.files();
        batch.shard = arguments.shard.unwrap_or(batch.shard);
        batch.skip_existing = arguments.skip_existing;
        batch.save.depth_scale = arguments.outputs.depth_scale;
        batch.plan(&[])?;
        check_layer(arguments)?;

        let paths = batch.outputs.iter().map(|(_, path)| path.as_path());
        let lists = [&arguments.outputs.save_cameras, &arguments.outputs.coco];
        let paths = Vec::from_iter(paths.chain(lists.into_iter().filter_map(Option::as_deref)));
        let writes_default = paths.is_empty() && !arguments.outputs.hash;
        models::check(&arguments.models, &paths, writes_default)?;
        let has_color = writes_default || !arguments.outputs.output.is_empty();
        let views = input::load_cameras(&arguments.input)?;
        let (files, renderer, is_broken) = Default::default();
        Ok(Self {
            arguments,
            config,
            options,
            batch,
            views,
            writes_default,
            has_color,
            files,
            renderer,
            is_broken,
        })
    }

    /// Renders the model at `place` in the list.
    fn render(&mut self, model: &Path, place: usize, start: Instant) -> Result<()> {
        let arguments = self.arguments;
        let shard = models::shard(self.batch.shard, place);
        if shard.0 > 0 && arguments.models.len() > 1 && has_one_view(arguments) {
            return Ok(());
        }
        let has_color = self.has_color || arguments.outputs.normal_source == NormalSource::Mapped;
        let request = Request { path: model, has_color, fps: arguments.fps };
        let mut loaded = input::load(&arguments.input, &request, self.views.clone())?;
        loaded.warnings.iter().for_each(|warning| warn(self.about(model, warning)));
        lighting::check_lamps(arguments, model, &loaded.scene.lights())?;

        let batch = Batch { shard, ..self.batch_for(model, &loaded.views)? };
        let cameras = loaded.views.cameras.clone();
        let plan = batch.plan(&cameras)?;
        let filled = |path: &Option<PathBuf>| {
            path.as_ref().map(|it| models::fill(it, model, false)).transpose()
        };
        let (cameras_path, coco_path) =
            (filled(&arguments.outputs.save_cameras)?, filled(&arguments.outputs.coco)?);
        if arguments.models.len() > 1 {
            let outputs = (0..loaded.views.cameras.len()).flat_map(|view| plan.paths(view));
            let (outputs, options) = (
                outputs.chain(cameras_path.clone()).chain(coco_path.clone()),
                input::load_options(&arguments.input),
            );
            self.files.claim(
                (&arguments.models, place),
                outputs,
                &options,
                arguments.skip_existing,
            )?;
        }
        for path in cameras_path.iter().chain(&coco_path) {
            check_extension(path, "json")?;
            check_destination(path, &batch.inputs)?;
        }
        if coco_path.is_some() && coco_path == cameras_path {
            return Err(Failure::Usage("--coco and --save-cameras would write the same file"));
        }
        let is_missing = |path: &PathBuf| !(arguments.skip_existing && path.is_file());
        cameras_path.filter(is_missing).map(|path| loaded.views.save(path)).transpose()?;
        if batch.outputs.is_empty() && !arguments.outputs.hash && coco_path.is_none() {
            return Ok(());
        }

        let (findings, hashes) = self.draw(&plan, &mut loaded.scene, &loaded.times)?;
        if let Some((path, renderer)) = coco_path.filter(is_missing).zip(self.renderer.as_mut()) {
            coco::save(
                (&path, &plan, self.has_color),
                (renderer, &self.options),
                arguments,
                &mut loaded,
            )?;
        }
        findings.warnings(&loaded, arguments).iter().for_each(|it| warn(self.about(model, it)));
        let label =
            if arguments.models.len() > 1 { format!("  {}", show(model)) } else { "".into() };
        for (view, hash) in hashes {
            print(format_args!("{hash:016x}  {view:04}{label}"))?;
        }
        if !arguments.quiet {
            say(self.about(model, summary(&plan, start)));
        }
        Ok(())
    }

    /// A message that names its model, if there are several.
    fn about(&self, model: &Path, message: impl Display) -> String {
        match self.arguments.models.len() {
            1 => message.to_string(),
            _ => format!("{}: {message}", show(model)),
        }
    }

    fn batch_for(&self, model: &Path, views: &Views) -> Result<Batch> {
        let mut batch = self.batch.clone();
        for (_, path) in &mut batch.outputs {
            *path = models::fill(path, model, true)?;
        }
        if self.writes_default {
            let path = default_path(model, views.cameras.len() + views.lost.len());
            batch.outputs.push((Output::Color, path));
        }
        batch.inputs = views.files.clone();
        batch.inputs.extend(self.arguments.color.shader.clone());
        batch.inputs.extend(lighting::file(self.arguments).map(PathBuf::from));
        Ok(batch)
    }

    /// Draws and saves the views, each at its own of `times` if there are any. Returns what is worth a
    /// warning, and the hash of each view by its index if those are wanted.
    fn draw(
        &mut self,
        plan: &Plan,
        scene: &mut Scene,
        times: &[f64],
    ) -> Result<(Findings, BTreeMap<usize, u64>)> {
        let (arguments, is_first) = (self.arguments, self.renderer.is_none());
        let renderer = match &mut self.renderer {
            Some(renderer) => renderer,
            none => {
                let started = start_renderer(self.config.clone(), self.has_color, arguments);
                none.insert(started.inspect_err(|_| self.is_broken = true)?)
            }
        };
        let mut fell_back = !is_first && renderer.fallback_cause().is_some();
        let known_warnings = if is_first { 0 } else { renderer.warnings().len() };
        let bar = progress_bar(plan.views().len(), arguments.quiet)?;
        let (mut hashes, mut findings) = (BTreeMap::new(), Findings::default());
        let progress = |done: Progress<'_>| {
            if let Some(cause) = done.fallback_cause.filter(|_| !fell_back) {
                fell_back = true;
                bar.suspend(|| {
                    warn(format_args!("going on with the CPU backend, because {cause}"))
                });
            }
            hashes.extend(arguments.outputs.hash.then(|| (done.index, done.frame.hash())));
            findings.add(&done);
            bar.inc(1);
        };

        lighting::take_lamps(arguments, scene, &mut self.options.lighting);
        match arguments.input.animation.as_ref().filter(|_| !times.is_empty()) {
            Some(clip) => {
                let mut posed_at = None;
                let pose = |view: usize, scene: &mut Scene, options: &mut Options| {
                    if posed_at.replace(times[view]) != Some(times[view]) {
                        scene.animate(clip, times[view])?;
                        lighting::take_lamps(arguments, scene, &mut options.lighting);
                    }
                    Ok(())
                };
                plan.run_posed(renderer, scene, &self.options, pose, progress)?;
            }
            None => plan.run(renderer, scene, &self.options, progress)?,
        }
        drop(bar);
        renderer.warnings().iter().skip(known_warnings).for_each(warn);
        Ok((findings, hashes))
    }
}

/// Whether each model has one view, whatever it holds. Other shards then need not read it.
fn has_one_view(arguments: &Render) -> bool {
    let view = &arguments.input.view;
    let may_be_many = view.camera.is_some() || view.model_camera.as_deref() == Some("all");
    !may_be_many && view.turntable.is_none() && arguments.fps.is_none()
}

pub fn check_extension(path: &Path, extension: &str) -> Result<()> {
    if path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension)) {
        return Ok(());
    }
    Err(Failure::Failed(format!("{}: this file must have the extension .{extension}", show(path))))
}

fn options(arguments: &Render, config: &mut Config) -> Result<Options> {
    let color = &arguments.color;
    let mut options = input::options(&arguments.input)?
        .with_shading(color.shading)
        .with_normal_space(arguments.outputs.normal_space)
        .with_normal_source(arguments.outputs.normal_source)
        .with_orient_normals(arguments.outputs.orient_normals)
        .with_samples(color.msaa)
        .with_supersample(color.supersample)
        .with_background(color.background.0)
        .with_background_source(color.background.1.clone())
        .with_shadows(arguments.light.shadows)
        .with_ground(color.ground)
        .with_environment_rotation(arguments.light.environment_rotation)
        .with_anisotropy(color.anisotropy)
        .with_lighting(lighting::lighting(arguments)?)
        .with_exposure(arguments.light.exposure as f32)
        .with_tone_map(arguments.light.tone_map)
        .with_uniforms(color.uniform.clone());
    // Only cameras from a file may have another up direction than the command knows of.
    let view = &arguments.input.view;
    let is_from_file = view.camera.is_some() || view.model_camera.is_some();
    options.ground_up = view.up.or((!is_from_file).then_some(DVec3::Y)).filter(|_| color.ground);
    if let Some(path) = &color.shader {
        if config.backend == Backend::Cpu {
            return Err(Failure::Usage("--shader is WGSL, which --backend cpu cannot run"));
        }
        config.backend = Backend::Gpu;
        let source = read_shader(path)
            .map_err(|error| Failure::Failed(format!("{}: {error}", show(path))))?;
        options.shader = Some(Shader::wgsl(&show(path), &source)?);
    }
    options.validate()?;
    Ok(options)
}

fn read_shader(path: &Path) -> std::io::Result<String> {
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("this is not a regular file"));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MAX_SHADER_BYTES.into()).read_to_end(&mut bytes)?;
    if bytes.len() == MAX_SHADER_BYTES as usize {
        return Err(std::io::Error::other("a shader must be smaller than 1 MiB"));
    }
    // A byte-order mark chooses UTF-16.
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into())
}

fn default_path(model: &Path, views: usize) -> PathBuf {
    let stem = model.file_stem().unwrap_or_default();
    // Escape braces, so that no part of the model's name is read as a placeholder.
    let mut name = stem.to_str().map_or(stem.to_owned(), |text| text.replace('{', "{{").into());
    name.push(if views > 1 { "_{view}.png" } else { ".png" });
    name.into()
}

fn start_renderer(mut config: Config, has_color: bool, arguments: &Render) -> Result<Renderer> {
    let is_auto = config.backend == Backend::Auto;
    // `Auto` draws frames without colour on the CPU, so no driver needs to start. An adapter that
    // is named is still looked for, so that a wrong name is an error.
    if is_auto && !has_color && config.adapter.is_none() {
        config.backend = Backend::Cpu;
    }
    let renderer = Renderer::new(&config).map_err(|error| match error {
        crate::Error::NoAdapter(_) if arguments.color.shader.is_some() => {
            Failure::Failed(format!("--shader needs the GPU backend, but there is {error}"))
        }
        _ => error.into(),
    })?;
    let found_no_gpu = renderer.backend() == Backend::Cpu && renderer.fallback_cause().is_none();
    let (backend, reason) = if is_auto && !has_color {
        let reason = " (auto draws only colour on a GPU; --backend gpu draws everything there)";
        (backend::describe_cpu(&renderer), reason)
    } else if is_auto && found_no_gpu {
        (backend::describe(&renderer), " (no hardware GPU was found)")
    } else {
        (backend::describe(&renderer), "")
    };
    if !arguments.quiet {
        say(format_args!("using the {backend}{reason}"));
    }
    Ok(renderer)
}

/// indicatif draws only on a terminal.
fn progress_bar(views: usize, is_quiet: bool) -> Result<ProgressBar> {
    let bar = match views > 1 && !is_quiet {
        true => ProgressBar::new(views as u64).with_finish(ProgressFinish::AndClear),
        false => ProgressBar::hidden(),
    };
    bar.set_style(ProgressStyle::with_template("{wide_bar} {pos}/{len} views, {eta} left")?);
    bar.tick();
    Ok(bar)
}

fn summary(plan: &Plan, start: Instant) -> String {
    let paths = |view| plan.paths(view).map(|path| show(&path)).collect::<Vec<_>>();
    let mut summary = match *plan.views() {
        [view] if !paths(view).is_empty() => format!("wrote {}", paths(view).join(", ")),
        _ => format!("rendered {}", counted(plan.views().len(), "view")),
    };
    summary += &format!(" in {:.2} s", start.elapsed().as_secs_f64());
    if plan.skipped() > 0 {
        summary +=
            &format!(", and skipped {} with all files in place", counted(plan.skipped(), "view"));
    }
    summary
}

/// The library would refuse these too, but only after all other files had been drawn.
fn check_layer(arguments: &Render) -> Result<()> {
    let args::Outputs { flow, flow_visible, coco, .. } = &arguments.outputs;
    let has_labels = !flow.is_empty() || !flow_visible.is_empty() || coco.is_some();
    if has_labels && arguments.input.surfaces.layer > 0 {
        return Err(Failure::Usage(
            "--flow, --flow-visible and --coco describe the nearest surfaces, and take no --layer",
        ));
    }
    Ok(())
}
