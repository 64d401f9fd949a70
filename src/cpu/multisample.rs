//! The centres and all colour samples of a tile, from one setup.
//!
//! A thread draws a band or a strip in planes of its own, one for each sample, and shades it at once.

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::Tile;
use super::bins::{Bands, Binned, parts_of};
use super::mixer::Mixer;
use super::raster::{Bin, draw_samples};
use super::sink::{Nearest, Rows, hides};
use super::surface::{BLOCK_COLUMNS, Samples};
use super::target::{BATCH_SHARE, Raster, set_up};
use crate::error::{Result, try_resize};
use crate::frame::{EMPTY, Stats};
use crate::pipeline::{Pass, positions_from_centre};
use crate::region::Region;
use crate::scene::Topology;
use crate::setup::batch::{Item, Tasks, for_each_batch};
use crate::setup::front_to_back::{DepthBuffer, FrontToBack};
use crate::setup::task::{Context, Form};
use crate::simd::with_lanes;

/// The memory that is kept from frame to frame.
#[derive(Default)]
pub(super) struct Multisample {
    batch: Records,
    /// For each thread, those of its strip's last task.
    workers: Vec<(Planes, Records)>,
}

/// A band or a strip once for each sample, with the centres first.
#[derive(Default)]
pub(super) struct Planes {
    pub band: Region,
    /// Whole blocks. The other columns hold nothing of the band.
    pub columns: Range<usize>,
    pub count: usize,
    pub ids: Vec<u32>,
    pub keys: Vec<u32>,
}

impl Planes {
    /// The rows from one plane to the next. The one between them keeps them apart in the cache.
    fn pitch(&self) -> i32 {
        self.band.height() + 1
    }

    /// The entries from one plane to the next.
    pub(super) fn stride(&self) -> usize {
        self.pitch() as usize * self.band.x1 as usize
    }

    fn clear(&mut self, band: Region, [x0, x1]: [i32; 2], count: usize) -> Result<()> {
        let end = (x1 as usize).next_multiple_of(BLOCK_COLUMNS).min(band.x1 as usize);
        let columns = (x0 as usize / BLOCK_COLUMNS * BLOCK_COLUMNS).min(end)..end;
        (self.band, self.columns, self.count) = (band, columns.clone(), count);
        let length = count * self.stride();
        for plane in [&mut self.ids, &mut self.keys] {
            try_resize(plane, length.max(plane.len()), EMPTY)?;
            let rows = plane[..length].chunks_mut(band.x1 as usize);
            rows.for_each(|row| row[columns.clone()].fill(EMPTY));
        }
        Ok(())
    }

    /// One sample's plane, or from the first on all of them.
    fn rows(&mut self, sample: usize) -> Rows<'_> {
        let first = sample * self.stride();
        Rows { band: self.band, ids: &mut self.ids[first..], keys: &mut self.keys[first..] }
    }

    fn copy_centres(&self, rows: &mut Rows<'_>) {
        let (width, Range { start, end }) = (self.band.x1 as usize, self.columns.clone());
        for (to, from) in [(&mut *rows.ids, &self.ids), (&mut *rows.keys, &self.keys)] {
            for (to, from) in to.chunks_mut(width).zip(from.chunks(width)) {
                to[..start].fill(EMPTY);
                to[start..end].copy_from_slice(&from[start..end]);
                to[end..].fill(EMPTY);
            }
        }
    }
}

/// What a pass is for all samples together, and for each by itself.
struct Passes<'a> {
    pass: &'a Pass<'a>,
    all: Context<'a>,
    each: Vec<Context<'a>>,
    /// What any sample's records are drawn with, but for its context.
    raster: Raster<'a>,
}

impl Passes<'_> {
    fn within(&self, strip: &Region) -> Self {
        let region = self.all.region.intersect(strip);
        let each = self.each.iter().map(|context| Context { region, ..*context }).collect();
        Self { all: Context { region, ..self.all }, each, ..*self }
    }
}

#[derive(Default)]
struct Records {
    common: Vec<Binned>,
    /// For each sample, the triangles that `common` has left out.
    own: Vec<Vec<Binned>>,
    /// How many of `common`, and of each of `own`, are in use.
    counts: [usize; 2],
}

impl Records {
    fn fill(&mut self, tasks: &Tasks<'_>, passes: &Passes<'_>, bands: Option<&Bands>) -> Stats {
        set_up(tasks, &passes.all, bands, &mut self.common);
        let lists = self.common[..tasks.len()].iter().map(|slot| &slot.output.left_out);
        let rest: Vec<Vec<Item<'_>>> = (lists.filter(|parts| !parts.is_empty()))
            .map(|parts| parts.iter().map(|part| part.item(passes.pass.draws)).collect())
            .collect();
        self.own.resize_with(passes.each.len(), Vec::new);
        if !rest.is_empty() {
            let samples = self.own.par_iter_mut().zip(&passes.each);
            samples.for_each(|(slots, context)| set_up(&rest, context, bands, slots));
        }
        self.counts = [tasks.len(), rest.len()];
        let mut stats = Stats::default();
        self.slots().for_each(|slot| slot.output.count(&mut stats));
        stats
    }

    fn slots(&self) -> impl Iterator<Item = &Binned> {
        let own = self.own.iter().flat_map(|slots| &slots[..self.counts[1]]);
        self.common[..self.counts[0]].iter().chain(own)
    }

    fn columns(&self, index: usize) -> [i32; 2] {
        let each = self.slots().map(|slot| slot.columns(index));
        each.fold([i32::MAX, 0], |all, own| [all[0].min(own[0]), all[1].max(own[1])])
    }

    fn draw(&self, index: usize, passes: &Passes<'_>, planes: &mut Planes) {
        let Context { tuning, form: Form::Samples(offsets), .. } = passes.all else { return };
        let slots = &self.common[..self.counts[0]];
        let bin = Bin { slots, index, span_threshold: tuning.span_threshold };
        let (band, pitch) = (planes.band, planes.pitch());
        let mut rows = planes.rows(0);
        with_lanes!(tuning.simd, simd => {
            draw_samples(simd, &bin, (&band, pitch), offsets, &mut Nearest(rows.borrow()));
        });
        for (sample, context) in passes.each.iter().enumerate().filter(|_| self.counts[1] > 0) {
            let slots = &self.own[sample][..self.counts[1]];
            passes.raster.with(context).draw_band(slots, index, planes.rows(sample), None);
        }
    }
}

struct Strip<'a> {
    passes: &'a Passes<'a>,
    planes: &'a mut Planes,
    records: &'a mut Records,
    stats: &'a mut Stats,
}

impl<'a> DepthBuffer<'a> for Strip<'_> {
    fn hides(&self, pixels: &Region, key: u32) -> bool {
        let Planes { band, keys, count, .. } = &*self.planes;
        let mut samples = keys.chunks(self.planes.stride()).take(*count);
        samples.all(|keys| hides(band, keys, pixels, key))
    }

    fn draw(&mut self, task: &[Item<'a>]) {
        self.stats.add_setup(&self.records.fill(&[task.to_vec()], self.passes, None));
        self.records.draw(0, self.passes, self.planes);
    }
}

impl Tile<'_, '_> {
    /// Returns `false` if it has drawn nothing, because each sample is better drawn by itself: points
    /// share no setup, and neither do more large triangles than one batch holds.
    pub(super) fn draw_multisampled(&mut self, pass: &Pass<'_>) -> Result<bool> {
        let Self { request, surfaces, painter, bands, cpu, frame } = self;
        let has_points = pass.draws.iter().any(|draw| draw.topology() == Topology::Points);
        if has_points || !request.tuning.rejects {
            return Ok(false);
        }
        let context = Context { with_weights: false, form: Form::Unshared, ..pass.context };
        let positions = positions_from_centre(request.options.samples);
        let each = Vec::from_iter(positions.map(|sample| Context { sample, ..context }));
        let (offsets, no_layer) =
            (Vec::from_iter(each.iter().map(Context::offset)), Default::default());
        let raster = Raster::new(pass, &context, *bands, surfaces, &no_layer);
        let all = Context { form: Form::Samples(&offsets), ..context };
        let passes = Passes { pass, all, each, raster };

        let Multisample { batch, workers } = &mut cpu.multisample;
        let order = FrontToBack::new(pass.draws, &all, bands.tile);
        if order.is_none() {
            let (mut first, mut count) = (Vec::new(), 0);
            for_each_batch(pass.draws, &all, BATCH_SHARE, |tasks| {
                count += 1;
                first.extend_from_slice(if count == 1 { tasks } else { &[] });
                Ok(())
            })?;
            if count > 1 {
                return Ok(false);
            }
            frame.stats.add_setup(&batch.fill(&first, &passes, Some(bands)));
        }

        let regions =
            order.as_ref().map_or_else(|| bands.regions().collect(), |it| it.strips.clone());
        let first = bands.tile.y0 as usize * bands.tile.x1 as usize;
        let [ids, keys] =
            [&mut frame.ids, &mut frame.keys].map(|it| parts_of(&mut it[first..], &regions));
        let rows =
            regions.iter().zip(ids.zip(keys)).map(|(&band, (ids, keys))| Rows { band, ids, keys });
        let colors =
            parts_of(&mut frame.color[first..], &regions).zip(parts_of(&mut cpu.sums, &regions));
        let work = Mutex::new(rows.zip(colors).enumerate());
        let next = || work.lock().ok()?.next();
        workers.resize_with(request.tuning.threads(), Default::default);
        let counts = workers.par_iter_mut().with_max_len(1).map(|(planes, records)| {
            let (mut stats, mut mixer) = (Stats::default(), Mixer::new(painter));
            let mut samples = Samples::new(surfaces, &all);
            while let Some((index, (mut rows, (codes, sums)))) = next() {
                if let Some(order) = &order {
                    let (reach, passes) = (order.reach(&rows.band), &passes.within(&rows.band));
                    planes.clear(rows.band, [reach.x0, reach.x1], offsets.len())?;
                    order.draw(
                        &passes.all,
                        &mut Strip { passes, planes, records, stats: &mut stats },
                    );
                } else {
                    planes.clear(rows.band, batch.columns(index), offsets.len())?;
                    batch.draw(index, &passes, planes);
                }
                planes.copy_centres(&mut rows);
                mixer.paint(planes, &mut samples, codes, sums);
            }
            Ok(stats)
        });
        let counts = counts.collect::<Result<Vec<_>>>()?;
        drop(work);
        counts.iter().for_each(|counts| frame.stats.add_setup(counts));
        Ok(true)
    }
}
