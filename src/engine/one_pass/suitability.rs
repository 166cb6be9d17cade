//! Whether one pass will do for a stream, by what its first block shows.

use crate::context::Context;
use crate::engine::planted::cycle_sample;
use crate::engine::planted::seed::{Pattern, Seed, volumes};
use crate::error::{Result, if_it_fits};
use crate::sets::Community;
use crate::tuning::planted::{
    ALIKE_DEGREES, LEAST_CYCLIC_DEGREE, MANY_IN_SMALL_COMPONENTS, UNEXPLAINED_CYCLES,
};

/// Whether the stream needs more than one pass, because the block of `seed` shows more than the few large
/// communities that one pass can find. The graph has this mean `degree`.
pub fn needs_passes(context: &Context, seed: &Seed, degree: f64) -> Result<bool> {
    // A block is blind to a graph that is nearly a forest, since its columns share no rows.
    if seed.outliers == 0 && degree < LEAST_CYCLIC_DEGREE {
        return Ok(true);
    }
    if seed.saturated || seed.has_pockets || seed.strays >= MANY_IN_SMALL_COMPONENTS {
        return Ok(true);
    }
    if seed.pattern == Pattern::Repelling && !has_alike_degrees(seed)? {
        return Ok(true);
    }
    // The excess of cycles is at most the number of a block model's communities.
    let explained = UNEXPLAINED_CYCLES * (seed.outliers + 1) as f64;
    let cycles = if_it_fits(cycle_sample::in_block(context, &seed.block))?;
    Ok(cycles.is_some_and(|cycles| cycles.exceed(explained)))
}

/// Whether the clusters of `seed` have about one mean degree, and so are no hubs and leaves.
fn has_alike_degrees(seed: &Seed) -> Result<bool> {
    let volumes = volumes(&seed.block, &seed.labels, seed.k)?;
    let size = |at: usize| {
        seed.labels
            .iter()
            .filter(|&&label| Community::from(label).index() == at)
            .count()
    };
    let degrees: Vec<f64> = (0..seed.k)
        .map(|at| volumes[at] / size(at).max(1) as f64)
        .collect();
    let least = degrees.iter().copied().fold(f64::MAX, f64::min);
    Ok(degrees.iter().all(|&degree| degree < ALIKE_DEGREES * least))
}
