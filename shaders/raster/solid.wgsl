// For materials without holes.

fn passes_cutoff(hit: Hit) -> bool {
    return true;
}
