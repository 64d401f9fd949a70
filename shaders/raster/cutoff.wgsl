// For materials with an alpha cutoff, which takes part in visibility.

fn passes_cutoff(hit: Hit) -> bool {
    let draw = find_draw(hit.id);
    if draw == EMPTY {
        return false;
    }
    let point = locate(draw, hit.id, normalize_weights(hit));
    return read_base_color(point).a >= load_material(point).cutoff;
}
