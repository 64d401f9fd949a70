//! For each empty texel near a covered one, the nearest such texel.

use rayon::prelude::*;

/// For each texel, its own index if it is covered, or else that of the nearest covered one that is at most
/// `reach` columns and rows away.
pub(super) fn sources(mask: &[bool], width: usize, reach: usize) -> Vec<Option<u32>> {
    // First the nearest covered column in each row, and then the best of the rows around.
    let mut columns = vec![None; mask.len()];
    columns.par_chunks_mut(width).zip(mask.par_chunks(width)).for_each(|(nearest, mask)| {
        let (mut before, mut after) = (None, 0);
        for (x, slot) in nearest.iter_mut().enumerate() {
            before = if mask[x] { Some(x) } else { before };
            while after < width && (after < x || !mask[after]) {
                after += 1;
            }
            let candidates = before.into_iter().chain((after < width).then_some(after));
            *slot = candidates
                .filter(|it| it.abs_diff(x) <= reach)
                .min_by_key(|it| it.abs_diff(x))
                .map(|it| it as u16);
        }
    });
    let source = |index: usize| {
        if mask[index] {
            return Some(index as u32);
        }
        let (x, y) = (index % width, index / width);
        let rows = y.saturating_sub(reach)..(y + reach + 1).min(mask.len() / width);
        let candidates = rows.filter_map(|row| Some((usize::from(columns[row * width + x]?), row)));
        let nearest = candidates
            .min_by_key(|(column, row)| column.abs_diff(x).pow(2) + row.abs_diff(y).pow(2));
        nearest.map(|(column, row)| (row * width + column) as u32)
    };
    (0..mask.len()).into_par_iter().with_min_len(1 << 12).map(source).collect()
}
