//! A faster form of the sweep, for up to four communities and no weights.
//!
//! One node's choice is a long chain of steps that wait for each other. So a strip of nodes goes through
//! each step together, with a node in each lane of a vector.

use std::array::from_fn;

use wide::{f32x4, i32x4};

use super::{Mode, Mover, Worker};
use crate::error::Result;
use crate::executor::Batch;
use crate::processor::accelerated;

/// The nodes in a strip, whose numbers stay in the nearest cache.
const STRIP: usize = 64;
/// The nodes in a vector.
const LANES: usize = 4;

/// For each of four nodes, what [`super::best_of`] gives. There is a vector of `scores` for each community.
#[inline(always)]
fn best_of_each(scores: [f32x4; 4], old: f32x4) -> (f32x4, f32x4) {
    let [a, b, c, d] = scores;
    let firsts = [a.fast_max(b), c.fast_max(d)];
    let seconds = [a.fast_min(b), c.fast_min(d)];
    let best = firsts[0].fast_max(firsts[1]);
    let runner_up = firsts[0]
        .fast_min(firsts[1])
        .fast_max(seconds[0].fast_max(seconds[1]));
    let mut new = old;
    let mut stays = f32x4::ZERO;
    for (community, scores) in scores.into_iter().enumerate().rev() {
        let community = f32x4::splat(community as f32);
        let wins = scores.simd_eq(best);
        new = wins.select(community, new);
        stays |= wins & community.simd_eq(old);
    }
    (stays.select(old, new), best - runner_up)
}

impl Mover<'_> {
    /// Visits a `batch` whose last column is whole.
    pub(super) fn visit_few(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        worker.planes.fill(self.labels, batch.rows);
        accelerated(
            #[inline(always)]
            || {
                for first in (0..batch.len()).step_by(STRIP) {
                    self.visit_strip(worker, &batch, first)?;
                }
                Ok(())
            },
        )
    }

    /// Visits the strip that starts with the column at `first`.
    #[inline(always)]
    fn visit_strip(&self, worker: &mut Worker, batch: &Batch<'_>, first: usize) -> Result<()> {
        let len = STRIP.min(batch.len() - first);
        let mut counts = [[0.0; 4]; STRIP];
        let mut choices = [0; STRIP];
        for at in 0..len {
            let whole = worker.planes.counts(batch.span(first + at));
            counts[at] = i32x4::from_array(whole.map(u32::cast_signed))
                .round_float()
                .to_array();
            choices[at] = worker.own[first + at].0.cast_signed();
        }
        worker.add_carried(&mut counts[0]);

        let mut leads = [0.0; STRIP];
        if self.mode != Mode::Measure {
            for start in (0..len).step_by(LANES) {
                let lanes = start..start + LANES;
                let counts = f32x4::transpose(from_fn(|at| f32x4::from_array(counts[start + at])));
                let old = i32x4::from_array(from_fn(|at| choices[start + at])).round_float();
                let (new, lead) = best_of_each(self.model.scores_of_four(counts), old);
                choices[lanes.clone()].copy_from_slice(&new.fast_round_int().to_array());
                leads[lanes].copy_from_slice(&lead.to_array());
            }
        }

        for at in 0..len {
            let choice = (choices[at] as usize, leads[at]);
            self.record(worker, batch, first + at, counts[at], |_, _| choice)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::best_of;
    use super::*;
    use crate::engine::planted::sweeps::Model;
    use crate::random::hash;

    #[test]
    fn four_nodes_together_choose_as_each_does_alone() {
        for k in 2..=4 {
            // Equal communities and few edges make many ties.
            let model = Model::vote(vec![10.0; k], vec![100.0; k], 1.0);
            for turn in 0..200 {
                let draw = |at: usize, below: usize| hash(turn, at as u64) as usize % below;
                let count =
                    |node, community| draw(4 * node + community, 3) * usize::from(community < k);
                let counts: [[f32; 4]; 4] = from_fn(|node| from_fn(|at| count(node, at) as f32));
                let old: [usize; 4] = from_fn(|node| draw(16 + node, k));
                let scores = model.scores_of_four(f32x4::transpose(counts.map(f32x4::from_array)));
                let (new, lead) =
                    best_of_each(scores, f32x4::from_array(old.map(|old| old as f32)));
                for node in 0..4 {
                    let scores = model.scores(&counts[node], counts[node].iter().sum());
                    let together = (new.to_array()[node] as usize, lead.to_array()[node]);
                    assert_eq!(together, best_of(&scores, old[node]), "{counts:?} {old:?}");
                }
            }
        }
    }
}
