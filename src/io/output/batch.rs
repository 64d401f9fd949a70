//! Many views of one scene to files, with writing overlapping rendering.

use std::path::PathBuf;
use std::sync::{Mutex, mpsc};

use super::atomic::remove_leftovers;
use super::paths::{Claims, expand, has_placeholder};
use super::{Output, SaveOptions, Saved, save_flow, save_frame_with};
use crate::error::check_limit;
use crate::io::{Error, Result};
use crate::limits::MAX_VIEWS;
use crate::{Camera, Frame, Options, Renderer, Scene};

/// The most pixels in all frames in flight. A larger frame is saved before the next is rendered.
const PIXELS_IN_FLIGHT: u64 = 1 << 25;
/// The most threads that encode and write.
const MAX_WRITERS: usize = 8;

/// Which files to write for each of a list of cameras.
///
/// In a path, `{view}` is the view's index with four digits or more, and `{name}` is its name
/// without the extension, or the index if it has none. The index is the camera's place in the list,
/// unless it has [one of its own](Camera::index).
///
/// ```
/// use adjugate::io::{Batch, Output};
/// use adjugate::{Backend, Config, Framing, Mesh, Options, Renderer, Scene};
///
/// # let folder = tempfile::tempdir()?;
/// # let folder = folder.path();
/// let positions = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
/// let scene = Scene::from(Mesh::new(positions, vec![[0, 1, 2]])?);
/// let cameras = Framing::default().turntable(&scene, [64, 48], 6)?;
/// let mut config = Config::default();
/// config.backend = Backend::Cpu;
///
/// let mut batch = Batch::default();
/// batch.outputs.push((Output::Depth, folder.join("depth/{view}.npy")));
/// batch.shard = (1, 2);
/// let plan = batch.plan(&cameras)?;
/// assert_eq!(plan.views(), [1, 3, 5]);
/// plan.run(&mut Renderer::new(&config)?, &scene, &Options::new(64, 48), |_| {})?;
/// assert!(folder.join("depth/0003.npy").exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Batch {
    /// What to save, and where.
    pub outputs: Vec<(Output, PathBuf)>,
    /// `(k, n)` takes the views whose index modulo `n` is `k`. The default is `(0, 1)`: all of them.
    pub shard: (u32, u32),
    /// Leaves the files that exist as they are, and renders only the views that lack one.
    pub skip_existing: bool,
    /// Files that no output may replace.
    pub inputs: Vec<PathBuf>,
    /// The options for saving.
    pub save: SaveOptions,
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            outputs: Vec::new(),
            shard: (0, 1),
            skip_existing: false,
            inputs: Vec::new(),
            save: SaveOptions::default(),
        }
    }
}

/// A [`Batch`] whose paths have been checked, ready to run.
#[derive(Debug)]
pub struct Plan<'a> {
    batch: &'a Batch,
    cameras: &'a [Camera],
    views: Vec<usize>,
    skipped: usize,
}

/// A view whose files have all been written.
#[derive(Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The camera's place in the list.
    pub view: usize,
    /// The view's index, as in `{view}`.
    pub index: usize,
    /// The view's frame.
    pub frame: &'a Frame,
    /// The counts of values that the view's files could not hold.
    pub saved: Saved,
    /// Why the renderer has given up its GPU, if it has. See [`Renderer::fallback_cause`].
    pub fallback_cause: Option<&'a crate::Error>,
}

impl Batch {
    /// Checks the sizes and the paths of all views, in every shard, and writes nothing.
    ///
    /// It refuses an unknown extension, a camera name that could lead out of its folder, two outputs
    /// with one path, and an output that would replace an input.
    pub fn plan<'a>(&'a self, cameras: &'a [Camera]) -> Result<Plan<'a>> {
        check_limit("the number of views", cameras.len() as u64, MAX_VIEWS.into())?;
        self.save.validate()?;
        let (shard, shards) = self.shard;
        if shard >= shards {
            let cause = format!("there is no shard {shard} of {shards}: shards count from 0");
            return Err(crate::Error::InvalidValue(cause).into());
        }
        for (output, template) in &self.outputs {
            output.format(template)?;
            if output.is_flow() && cameras.len() == 1 {
                return Err(Error::refused("flow goes to the next view, and there is only one")
                    .in_file(template));
            }
            if cameras.len() > 1 && !has_placeholder(template) {
                let cause =
                    format!("{} views need {{view}} or {{name}} in the path", cameras.len());
                return Err(Error::refused(cause).in_file(template));
            }
        }
        let mut plan = Plan { batch: self, cameras, views: Vec::new(), skipped: 0 };
        let mut claims = Claims::new(&self.inputs);
        let mut exists = vec![self.skip_existing; cameras.len()];
        for (output, template) in &self.outputs {
            for (view, camera) in
                cameras.iter().enumerate().filter(|it| has_file(*output, it.0, cameras))
            {
                let path = expand(template, plan.index(view), camera.name.as_deref())?;
                output.format(&path)?;
                exists[view] &= claims.claim(&path, plan.index(view))?;
            }
        }
        for (view, camera) in cameras.iter().enumerate() {
            camera.validate()?;
            Options::new(camera.width, camera.height).validate()?;
            match plan.is_in_shard(view) {
                true if exists[view] && !self.outputs.is_empty() => plan.skipped += 1,
                true => plan.views.push(view),
                false => {}
            }
        }
        Ok(plan)
    }
}

/// The last view has no flow, since no view follows it.
fn has_file(output: Output, view: usize, cameras: &[Camera]) -> bool {
    !output.is_flow() || view + 1 < cameras.len()
}

impl Plan<'_> {
    /// The indices into the list of the cameras that will be rendered.
    pub fn views(&self) -> &[usize] {
        &self.views
    }

    /// The number of views in this shard that are left out because all their files exist.
    pub fn skipped(&self) -> usize {
        self.skipped
    }

    /// The files of a view, in the order of [`Batch::outputs`]. None, if there is no such view.
    pub fn paths(&self, view: usize) -> impl Iterator<Item = PathBuf> {
        self.files(view).map(|(_, path)| path)
    }

    /// Renders each view at its camera's size, with the rest of `options`, and saves its files on
    /// other threads. It stops at the first failure; the files that were finished stay.
    ///
    /// `progress` is called on this thread once for each view, not always in order.
    pub fn run(
        &self,
        renderer: &mut Renderer,
        scene: &Scene,
        options: &Options,
        progress: impl FnMut(Progress),
    ) -> Result<()> {
        let options = self.with_outputs(options);
        let at_once = renderer.views_at_once(self.largest_view());
        let draw = |renderer: &mut Renderer, views: &[usize], frames: &mut [Frame]| {
            let cameras = Vec::from_iter(views.iter().map(|&it| self.cameras[it].clone()));
            renderer.render_views(scene, &cameras, &options, frames)
        };
        self.draw_and_save(renderer, at_once, draw, progress)?;
        self.flow_views().try_for_each(|view| self.save_flow(renderer, view, [scene; 2], &options))
    }

    /// As [`run`](Self::run), for a scene that changes. Before each view, `pose` gets its place in the
    /// list of cameras, and may edit the scene and the options.
    pub fn run_posed(
        &self,
        renderer: &mut Renderer,
        scene: &mut Scene,
        options: &Options,
        mut pose: impl FnMut(usize, &mut Scene, &mut Options) -> crate::Result<()>,
        progress: impl FnMut(Progress),
    ) -> Result<()> {
        let mut options = self.with_outputs(options);
        let draw = |renderer: &mut Renderer, views: &[usize], frames: &mut [Frame]| {
            pose(views[0], scene, &mut options)?;
            renderer.render_views(scene, &self.cameras[views[0]..][..1], &options, frames)
        };
        self.draw_and_save(renderer, 1, draw, progress)?;
        self.flow_views().try_for_each(|view| {
            pose(view, scene, &mut options)?;
            let earlier = scene.clone();
            pose(view + 1, scene, &mut options)?;
            self.save_flow(renderer, view, [&earlier, scene], &options)
        })
    }

    /// The views that have a file of flow to write.
    fn flow_views(&self) -> impl Iterator<Item = usize> {
        self.views.iter().copied().filter(|&view| self.missing_files(view).any(|it| it.0.is_flow()))
    }

    fn save_flow(
        &self,
        renderer: &mut Renderer,
        view: usize,
        scenes: [&Scene; 2],
        options: &Options,
    ) -> Result<()> {
        let flow = renderer.flow(
            (scenes[0], &self.cameras[view]),
            (scenes[1], &self.cameras[view + 1]),
            options,
        )?;
        let mut files = self.missing_files(view).filter(|it| it.0.is_flow());
        files.try_for_each(|(output, path)| save_flow(path, &flow, output))
    }

    fn with_outputs(&self, options: &Options) -> Options {
        let mut options = options.clone();
        self.batch.outputs.iter().for_each(|(output, _)| output.request(&mut options.outputs));
        options
    }

    /// In pixels.
    fn largest_view(&self) -> u64 {
        let pixels = |camera: &Camera| u64::from(camera.width) * u64::from(camera.height);
        self.views.iter().map(|&view| pixels(&self.cameras[view])).max().unwrap_or(1)
    }

    /// `draw` gets up to `at_once` views at a time, and a frame for each.
    fn draw_and_save(
        &self,
        renderer: &mut Renderer,
        at_once: usize,
        mut draw: impl FnMut(&mut Renderer, &[usize], &mut [Frame]) -> crate::Result<()>,
        mut progress: impl FnMut(Progress),
    ) -> Result<()> {
        if self.batch.skip_existing {
            let views = (0..self.cameras.len()).filter(|&view| self.is_in_shard(view));
            remove_leftovers(views.flat_map(|view| self.paths(view)));
        }
        let writers = renderer.threads().min(MAX_WRITERS).min(self.views.len()).max(1);
        let most_frames = writers.max(at_once) + at_once;
        let frames =
            ((PIXELS_IN_FLIGHT / self.largest_view()) as usize).clamp(at_once, most_frames);

        // Frames are recycled: they go from the renderer to a writer, and back with the result.
        let (to_writers, jobs) = mpsc::channel::<(usize, Frame)>();
        let (to_renderer, results) = mpsc::channel();
        let jobs = Mutex::new(jobs);
        std::thread::scope(|scope| {
            let to_writers = to_writers;
            for to_renderer in vec![to_renderer; writers] {
                let next_job = || jobs.lock().ok()?.recv().ok();
                std::thread::Builder::new().spawn_scoped(scope, move || {
                    while let Some((view, frame)) = next_job() {
                        let save = std::panic::AssertUnwindSafe(|| self.save(view, &frame));
                        let saved = std::panic::catch_unwind(save);
                        to_renderer.send((view, frame, saved)).ok();
                    }
                })?;
            }
            let mut collect = |renderer: &Renderer| -> Result<Frame> {
                let (view, frame, saved) = results.recv().expect("writers outlive their jobs");
                let saved = saved.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
                let fallback_cause = renderer.fallback_cause();
                progress(Progress {
                    view,
                    index: self.index(view),
                    frame: &frame,
                    saved,
                    fallback_cause,
                });
                Ok(frame)
            };
            for (group, views) in self.views.chunks(at_once).enumerate() {
                let free = (group * at_once..).take(views.len()).map(|started| {
                    if started < frames { Ok(Frame::default()) } else { collect(renderer) }
                });
                let mut drawn = free.collect::<Result<Vec<_>>>()?;
                draw(renderer, views, &mut drawn)?;
                for job in views.iter().copied().zip(drawn) {
                    to_writers.send(job).expect("the queue outlives the scope");
                }
            }
            (0..frames.min(self.views.len())).try_for_each(|_| collect(renderer).map(drop))
        })
    }

    fn index(&self, view: usize) -> usize {
        self.cameras[view].index.unwrap_or(view)
    }

    fn is_in_shard(&self, view: usize) -> bool {
        let (shard, shards) = self.batch.shard;
        self.index(view) % shards as usize == shard as usize
    }

    fn files(&self, view: usize) -> impl Iterator<Item = (Output, PathBuf)> {
        // Planning has shown that every template expands.
        self.batch.outputs.iter().filter_map(move |(output, template)| {
            let name = self
                .cameras
                .get(view)
                .filter(|_| has_file(*output, view, self.cameras))?
                .name
                .as_deref();
            Some((*output, expand(template, self.index(view), name).ok()?))
        })
    }

    fn missing_files(&self, view: usize) -> impl Iterator<Item = (Output, PathBuf)> {
        self.files(view).filter(|(_, path)| !(self.batch.skip_existing && path.is_file()))
    }

    fn save(&self, view: usize, frame: &Frame) -> Result<Saved> {
        let mut total = Saved::default();
        for (output, path) in self.missing_files(view).filter(|it| !it.0.is_flow()) {
            let saved = save_frame_with(path, frame, output, &self.batch.save)?;
            total += saved;
        }
        Ok(total)
    }
}
