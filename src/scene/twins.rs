//! Triangles on the same three positions, as in models that hold each face twice.
//!
//! A depth plane's rounding depends on the order of the corners, so twins would win pixels by chance.
//! Each learns the order of the earliest twin of either winding. Set up in that order, twins tie
//! exactly. They are looked for within each mesh, and among the meshes that share a transform.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rayon::prelude::*;

use super::clusters::{Bounds, CLUSTER_VERTICES, Cluster, Section, hash_position};
use super::mesh::built;
use super::{Mesh, Scene};

/// The orders of three corners. The first three keep the winding.
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [1, 2, 0], [2, 0, 1], [0, 2, 1], [2, 1, 0], [1, 0, 2]];

/// What a triangle knows of its twins. The default is that it has none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Twin(u8);

impl Twin {
    fn new(alike: usize, reversed: Option<usize>, reversed_is_earlier: bool) -> Self {
        Self((alike | reversed.unwrap_or(0) << 3) as u8 | u8::from(reversed_is_earlier) << 6)
    }

    /// Its own corners in the order of the earliest twin that winds as it does, which may be itself.
    pub(crate) fn alike(self) -> [usize; 3] {
        ORDERS[usize::from(self.0 & 7)]
    }

    /// The same for the earliest twin that winds the other way, if there is one.
    pub(crate) fn reversed(self) -> Option<[usize; 3]> {
        Some(usize::from(self.0 >> 3 & 7)).filter(|&order| order != 0).map(|order| ORDERS[order])
    }

    /// Whether the earliest of all winds the other way.
    pub(crate) fn reversed_is_earlier(self) -> bool {
        self.0 >> 6 != 0
    }
}

/// One for each triangle of a mesh, unless none has anything to learn.
type MeshTwins = Option<Arc<[Twin]>>;
/// A mesh's place among those that share a transform, and one of its triangles.
type Member = (u32, u32);

/// What is known of meshes that share a transform, by the stamps of their positions.
#[derive(Clone, Debug, Default)]
struct Memo {
    twins: HashMap<Vec<u64>, Arc<[MeshTwins]>>,
    /// The repeated triangles among those that have never moved, so that a mesh which moves in every
    /// frame is compared only with what is near it.
    still: HashMap<Vec<Option<u64>>, Arc<[Member]>>,
}

/// A scene's twins, found on first use.
#[derive(Debug, Default)]
pub(super) struct SceneTwins {
    /// By instance.
    current: OnceLock<Vec<MeshTwins>>,
    memo: Mutex<Memo>,
}

impl Clone for SceneTwins {
    fn clone(&self) -> Self {
        let memo = self.memo.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Self { current: self.current.clone(), memo: Mutex::new(memo) }
    }
}

impl SceneTwins {
    /// The scene has been edited.
    pub(super) fn touch(&mut self) {
        self.current.take();
    }

    pub(super) fn by_instance(&self, scene: &Scene) -> &[MeshTwins] {
        built::<Vec<_>>(&self.current, || {
            let lock = || self.memo.lock().unwrap_or_else(PoisonError::into_inner);
            let (old, mut new) = (std::mem::take(&mut *lock()), Memo::default());
            let placed: Vec<_> = scene.placed().collect();
            let transform = |index: usize| {
                let bits = placed[index].world_from_model.to_cols_array().map(|it| it + 0.0);
                xxhash_rust::xxh3::xxh3_128(bytemuck::cast_slice(&bits))
            };
            let with_triangles =
                (0..placed.len()).filter(|&it| !placed[it].mesh.triangles().is_empty());
            let mut order: Vec<(u128, usize)> =
                with_triangles.map(|it| (transform(it), it)).collect();
            order.sort_unstable();
            let mut found = vec![None; placed.len()];
            for group in order.chunk_by(|a, b| a.0 == b.0) {
                let meshes: Vec<&Mesh> =
                    group.iter().map(|&(_, index)| placed[index].mesh).collect();
                for (&(_, index), twins) in group.iter().zip(new.twins_of(&meshes, &old).iter()) {
                    found[index] = twins.clone();
                }
            }
            *lock() = new;
            found
        })
    }
}

impl Memo {
    fn twins_of(&mut self, meshes: &[&Mesh], old: &Self) -> Arc<[MeshTwins]> {
        let stamps: Vec<u64> = meshes.iter().map(|mesh| mesh.clusters().stamp).collect();
        if let Some(found) = self.twins.get(&stamps) {
            return found.clone();
        }
        let still_stamps =
            meshes.iter().zip(&stamps).map(|(mesh, &stamp)| (!mesh.has_moved).then_some(stamp));
        let still = self.still.entry(still_stamps.collect()).or_insert_with_key(|key| {
            old.still
                .get(key)
                .cloned()
                .unwrap_or_else(|| repeated(meshes, |mesh, _| !mesh.has_moved).into())
        });
        let found = old.twins.get(&stamps).cloned().unwrap_or_else(|| {
            let moved = meshes
                .iter()
                .filter(|mesh| mesh.has_moved)
                .filter_map(|mesh| mesh.clusters().bounds);
            let mut members = moved.reduce(Bounds::union).map_or_else(Vec::new, |moved| {
                repeated(meshes, |_, bounds| bounds.touches(&moved))
            });
            members.extend(still.iter());
            classify(meshes, &members)
        });
        self.twins.entry(stamps).or_insert(found).clone()
    }
}

/// The triangles, in the clusters that are wanted, whose positions have the hash of another's. A
/// table with two bits for each of many slots finds the few that are worth sorting.
fn repeated(meshes: &[&Mesh], is_wanted: impl Fn(&Mesh, &Bounds) -> bool) -> Vec<Member> {
    /// Clusters for a thread. A small mesh stays on one.
    const TASK: usize = 32;
    let mut clusters: Vec<(u32, &Section, &Cluster)> = Vec::new();
    for (rank, mesh) in (0..).zip(meshes) {
        for section in mesh.clusters().sections.iter().filter(|it| is_wanted(mesh, &it.bounds)) {
            let wanted = section.clusters.iter().filter(|it| is_wanted(mesh, &it.bounds));
            clusters.extend(wanted.map(|cluster| (rank, section, cluster)));
        }
    }
    // With 16 slots for each triangle, about one in 16 shares its slot by chance.
    let words = clusters.iter().map(|it| it.2.triangles.len()).sum::<usize>() / 2 + 1;
    let table: Vec<AtomicU64> = (0..words).map(|_| AtomicU64::new(0)).collect();
    let slot = |hash: u64| {
        (&table[(((hash >> 32) * words as u64) >> 32) as usize], 1_u64 << (2 * (hash >> 27 & 31)))
    };
    clusters.par_iter().with_min_len(TASK).for_each(|&(_, section, cluster)| {
        let slots = Vec::from_iter(hashes(section, cluster).map(|(hash, _)| slot(hash)));
        // Plain loads miss the cache side by side, and atomic changes one after the other.
        std::hint::black_box(slots.iter().fold(0, |bits, (word, _)| bits | word.load(Relaxed)));
        for (word, seen) in slots {
            if word.fetch_or(seen, Relaxed) & seen != 0 {
                word.fetch_or(seen << 1, Relaxed);
            }
        }
    });
    let suspects =
        clusters.par_iter().with_min_len(TASK).flat_map_iter(|&(rank, section, cluster)| {
            let is_shared =
                |&(hash, _): &(u64, u32)| slot(hash).0.load(Relaxed) & slot(hash).1 << 1 != 0;
            hashes(section, cluster)
                .filter(is_shared)
                .map(move |(hash, index)| (hash, (rank, index)))
        });
    let mut suspects: Vec<(u64, Member)> = suspects.collect();
    suspects.par_sort_unstable_by_key(|suspect| suspect.0);
    let runs = suspects.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() > 1);
    runs.flatten().map(|suspect| suspect.1).collect()
}

/// Adding zero turns −0 into +0.
fn bits(position: [f32; 3]) -> [u32; 3] {
    position.map(|value| (value + 0.0).to_bits())
}

/// Each triangle's index, with a hash of its positions that their order does not change.
fn hashes<'a>(
    section: &'a Section,
    cluster: &Cluster,
) -> impl Iterator<Item = (u64, u32)> + use<'a> {
    let mut vertices = [0; CLUSTER_VERTICES];
    for (corner, slot) in vertices.iter_mut().enumerate().take(cluster.vertices.len()) {
        let hash = hash_position(bits(section.position(cluster, corner as u8)));
        *slot = (hash ^ hash >> 32).wrapping_mul(hash | 1);
    }
    section.triangles[cluster.triangles.clone()].iter().map(move |triangle| {
        let [a, b, c]: [u64; 3] = triangle.corners.map(|corner| vertices[usize::from(corner)]);
        (a.wrapping_add(b).wrapping_add(c), triangle.index)
    })
}

/// The twins of each mesh, from triangles that may have one.
fn classify(meshes: &[&Mesh], members: &[Member]) -> Arc<[MeshTwins]> {
    let corners = |(rank, index): Member| {
        let mesh = meshes[rank as usize];
        mesh.triangles()[index as usize].map(|vertex| bits(mesh.positions()[vertex as usize]))
    };
    let with_key = |&member: &Member| {
        let mut key = corners(member);
        key.sort_unstable();
        (key[0] != key[1] && key[1] != key[2]).then_some((key, member))
    };
    let mut sorted: Vec<_> = members.par_iter().filter_map(with_key).collect();
    sorted.par_sort_unstable();

    let mut twins: Vec<Vec<Twin>> = vec![Vec::new(); meshes.len()];
    for class in sorted.chunk_by(|a, b| a.0 == b.0) {
        let order = |own: Member, leader: Member| {
            let (own, leader) = (corners(own), corners(leader));
            ORDERS.iter().position(|order| order.map(|corner| own[corner]) == leader).unwrap_or(0)
        };
        let first = class[0].1;
        let first_reversed = class.iter().map(|it| it.1).find(|&member| order(member, first) >= 3);
        for &(_, member @ (rank, index)) in class {
            let twin = match (order(member, first), first_reversed) {
                (reversed @ 3.., Some(leader)) => {
                    Twin::new(order(member, leader), Some(reversed), true)
                }
                (alike, leader) => Twin::new(alike, leader.map(|it| order(member, it)), false),
            };
            if twin != Twin::default() {
                let list = &mut twins[rank as usize];
                list.resize(meshes[rank as usize].triangles().len(), Twin::default());
                list[index as usize] = twin;
            }
        }
    }
    twins.into_iter().map(|list| (!list.is_empty()).then(|| list.into())).collect()
}
