//! Seeded mixes of features and scene edits give the frames of the plain path.
//!
//! `ADJUGATE_CASES=0..2000` runs those cases, in place of the quick share.

mod recipe;
mod settings;

use std::ops::Range;

use adjugate::{Backend, Config, FastPath, Renderer};
use fastrand::Rng;
use libtest_mimic::Trial;

use self::recipe::Recipe;
use crate::kit::backends::{BOTH, on, variant};
use crate::kit::compare::{assert_same, assert_same_bytes, drawn_share};

const CPU_ONLY: [FastPath; 7] = [
    FastPath::OcclusionBands,
    FastPath::DirectFragments,
    FastPath::ThreadBuffers,
    FastPath::Spans,
    FastPath::TranslucentWindow,
    FastPath::Cropping,
    FastPath::CoherentLookups,
];
const GPU_ONLY: [FastPath; 2] = [FastPath::TinyRecords, FastPath::CoarseDepth];

pub fn trials() -> Vec<Trial> {
    on![BOTH => seeded_cases_agree_with_the_plain_path].collect()
}

fn seeds(quick: u64) -> Range<u64> {
    let Ok(text) = std::env::var("ADJUGATE_CASES") else { return 0..quick };
    let (first, end) = text.split_once("..").expect("ADJUGATE_CASES is a range, such as 0..2000");
    first.parse().unwrap()..end.parse().unwrap()
}

/// A case is a scene, which is drawn from two cameras and then after each of two rounds of edits.
/// The plain path draws a copy that is built afresh, and so has no cache that could be stale.
fn seeded_cases_agree_with_the_plain_path(like: &mut Renderer) {
    let is_cpu = like.backend() == Backend::Cpu;
    // The renderers under test take every SIMD level, so this one may have the fastest.
    let mut plain = Renderer::new(&Config::cpu().with_threads(1).with_fast_paths(false)).unwrap();
    // The backends round floats differently, so a GPU's are compared with its own plain path's.
    let mut plain_gpu = (!is_cpu).then(|| variant(like, |it| it.fast_paths = false));
    let (seeds, mut taken) = (seeds(if is_cpu { 100 } else { 8 }), Vec::new());
    let (mut frames, mut empty) = (0, 0);
    for seed in seeds.clone() {
        let rng = &mut Rng::with_seed(seed);
        // A new GPU renderer would compile its programs again.
        let mut split =
            is_cpu.then(|| variant(like, |it| settings::split_work(&mut rng.clone(), it)));
        let renderer = split.as_mut().unwrap_or(like);
        let mut recipe = Recipe::random(rng);
        let mut built = recipe.build();
        for (step, edits) in [0, 0, 1, 3].into_iter().enumerate() {
            (0..edits).for_each(|_| recipe.edit(&mut built, rng));
            let camera = settings::camera(rng);
            let options = settings::options(rng, &camera);
            let what = format!("seed {seed}, step {step}");
            let frame = renderer.render(&built.scene, &camera, &options).expect(&what);
            let fresh = recipe.build().scene;
            let expected = plain.render(&fresh, &camera, &options).expect(&what);
            assert!(expected.stats().fast_paths.is_empty(), "{what}: {:?}", expected.stats());
            if let Some(plain_gpu) = &mut plain_gpu {
                assert_eq!(frame.hash(), expected.hash(), "{what}");
                assert!(frame.overdraw() == expected.overdraw(), "{what}: overdraw");
                assert_same(&frame, &plain_gpu.render(&fresh, &camera, &options).unwrap(), &what);
            } else {
                assert_same_bytes(&frame, &expected, &what);
            }
            taken.extend(frame.stats().fast_paths.iter());
            (frames, empty) = (frames + 1, empty + u32::from(drawn_share(&expected) == 0.0));
        }
    }
    assert!(3 * empty < frames, "{empty} of {frames} frames are empty");
    let others: &[_] = if is_cpu { &GPU_ONLY } else { &CPU_ONLY };
    for path in FastPath::ALL {
        // A short run need not meet every path.
        if seeds.clone().count() >= 100 || others.contains(path) {
            assert_eq!(taken.contains(path), !others.contains(path), "whether {path:?} was taken");
        }
    }
}
