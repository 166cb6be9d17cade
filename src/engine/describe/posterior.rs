//! Confidence as each node's posterior under the block model, given its neighbours' labels.
//!
//! Columns come in any order, but labels are written in the order of the nodes. So the nodes that are in any
//! doubt go through an external sort, and nothing is kept for the other nodes.

use super::Confidence;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::LevelGraph;
use crate::engine::level::labelled::{self, Labelled, LabelledKernel};
use crate::engine::level::links::Links;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::error::Result;
use crate::sets::Community;
use crate::spill::Sorter;
use crate::task::{Census, DENSE, LabelTable};

/// A community that is this many nats behind changes none of the four decimal places that are printed.
const SETTLED_LEAD: f32 = 12.0;
/// A confidence above this is printed as 1.
const CERTAIN: f32 = 0.99995;

/// What one community's score is made of, in nats.
#[derive(Clone, Copy)]
struct Terms {
    prior: f32,
    /// The cost for each unit of a node's degree. It accounts for the edges that a member of the community is
    /// expected to have.
    slope: f32,
    /// The gain for each edge that a node has into the community.
    gain: f32,
}

/// A degree-corrected block model.
struct Model {
    communities: Buffer<Terms>,
    /// With few communities, a K × K table of what an edge to one community adds to the score of each
    /// community. Without the table, all pairs of distinct communities share one rate, whose gain is 0.
    pairs: Option<Vec<f32>>,
    /// The terms of one rival that stands for all the communities to which a node has no edge.
    others: Terms,
}

impl Model {
    fn fit(context: &Context, census: &Census) -> Result<Self> {
        let k = census.sizes.len();
        let volumes = &census.volumes;
        let total: f64 = volumes.iter().sum();
        let inside: f64 = census.internal.iter().sum();
        let by_chance = |a: usize, b: usize| volumes[a] * volumes[b] / total;
        let inside_by_chance: f64 = (0..k).map(|a| by_chance(a, a)).sum();
        let rate_inside = (inside + 1.0) / (inside_by_chance + 1.0);
        let rate_across = (total - inside + 1.0).max(1.0) / (total - inside_by_chance + 1.0);
        // One imagined edge at the overall rate steadies the pairs that have few.
        let rate = |a: usize, b: usize| match a == b {
            true => (census.internal[a] + 1.0) / (by_chance(a, a) + 1.0 / rate_inside),
            false => (census.between[a * k + b] + 1.0) / (by_chance(a, b) + 1.0 / rate_across),
        };
        let in_nats = |value: f64| (value / census.noise) as f32;
        let gain = |a: usize, b: usize| in_nats(libm::log(rate(a, b) / rate_across));
        let has_pairs = k <= DENSE;
        let terms = |a: usize| {
            let rivals = if has_pairs { 0..k } else { a..a + 1 };
            let pull: f64 = rivals
                .map(|b| (rate(a, b) - rate_across) * volumes[b])
                .sum();
            Terms {
                prior: libm::log(census.sizes[a].max(1.0)) as f32,
                slope: in_nats(pull / total),
                gain: gain(a, a),
            }
        };
        let communities = Buffer::from_fn(&context.ledger, "communities", k, terms)?;
        let nodes: f64 = census.sizes.iter().sum();
        let slopes = communities.iter().zip(census.sizes.iter());
        let slope: f64 = slopes
            .map(|(terms, size)| f64::from(terms.slope) * size / nodes)
            .sum();
        Ok(Self {
            communities,
            pairs: has_pairs.then(|| (0..k * k).map(|at| gain(at / k, at % k)).collect()),
            others: Terms {
                prior: libm::log(nodes) as f32,
                slope: slope as f32,
                gain: 0.0,
            },
        })
    }

    /// The probability that a node with these `links` belongs to its `own` community. The links are drained.
    #[inline]
    fn posterior(
        &self,
        own: Community,
        links: &mut Links,
        volume: f32,
        scores: &mut Vec<f32>,
    ) -> f32 {
        let score =
            |terms: &Terms, weight: f32| terms.prior - volume * terms.slope + weight * terms.gain;
        scores.clear();
        let own_score = match &self.pairs {
            Some(pairs) => {
                let k = self.communities.len();
                scores.extend(self.communities.iter().map(|terms| score(terms, 0.0)));
                links.drain(|community, weight| {
                    for (score, gain) in scores.iter_mut().zip(&pairs[community.index() * k..]) {
                        *score += weight as f32 * gain;
                    }
                });
                scores.swap_remove(own.index())
            }
            None => {
                let mut inside = 0.0;
                scores.push(score(&self.others, 0.0));
                links.drain(|community, weight| match community == own {
                    true => inside = weight as f32,
                    false => {
                        scores.push(score(&self.communities[community.index()], weight as f32))
                    }
                });
                score(&self.communities[own.index()], inside)
            }
        };
        let leads = scores.iter().map(|rival| own_score - rival);
        let odds: f32 = leads
            .filter(|&lead| lead < SETTLED_LEAD)
            .map(|lead| libm::expf(-lead))
            .sum();
        1.0 / (1.0 + odds)
    }
}

struct Posteriors<'a> {
    context: &'a Context,
    model: Model,
    /// A key for each doubtful node: the node in the upper 32 bits, and its confidence in the lower.
    doubtful: Sorter<u64>,
}

struct Worker {
    links: Links,
    /// The volume of the pieces of a column so far.
    volume: f64,
    scores: Vec<f32>,
    doubtful: Buffer<u64>,
}

/// The confidence in `labels`, which have this `census`.
pub fn confidence(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
    census: &Census,
) -> Result<Confidence<'static>> {
    let model = Model::fit(context, census)?;
    let room = MemoryPlan::of(context);
    let mut posteriors = Posteriors {
        context,
        model,
        doubtful: Sorter::new(
            &context.on_one_thread(),
            room.free.saturating_sub(room.scratch()) / 4,
        ),
    };
    labelled::sweep(context, level, labels, &mut posteriors)?;
    drop(posteriors.model);
    let mut doubtful = posteriors.doubtful.finish()?;
    let mut next = doubtful.next()?;
    Ok(Box::new(move |node, _| {
        while next.is_some_and(|key| key >> 32 < node.into()) {
            next = doubtful.next()?;
        }
        let own = next.filter(|key| key >> 32 == u64::from(node));
        Ok(own.map_or(1.0, |key| f32::from_bits(key as u32)))
    }))
}

impl LabelledKernel for Posteriors<'_> {
    type Worker = Worker;

    fn worker(&self) -> Result<Worker> {
        let ledger = &self.context.ledger;
        Ok(Worker {
            links: Links::new(ledger, self.model.communities.len())?,
            volume: 0.0,
            scores: Vec::new(),
            doubtful: Buffer::new(ledger, "worker tables"),
        })
    }

    fn visit(&self, worker: &mut Worker, block: Labelled<'_>) -> Result<()> {
        for (index, piece) in block.batch.pieces().enumerate() {
            let own = block.own[index];
            if own.index() >= self.model.communities.len() {
                continue;
            }
            worker
                .links
                .add_piece(piece, &block.seen[block.batch.span(index)]);
            worker.volume += block.batch.volumes[index];
            if !piece.last {
                continue;
            }
            let volume = std::mem::take(&mut worker.volume) as f32;
            let confidence =
                self.model
                    .posterior(own, &mut worker.links, volume, &mut worker.scores);
            if confidence < CERTAIN {
                worker
                    .doubtful
                    .push(u64::from(piece.node) << 32 | u64::from(confidence.to_bits()))?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        worker
            .doubtful
            .iter()
            .try_for_each(|&key| self.doubtful.push(key))?;
        worker.doubtful.clear();
        Ok(())
    }
}
