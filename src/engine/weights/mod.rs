//! Learns what the weights of a graph mean, as the labelled block model does.
//!
//! A weight may be a count, a probability, a distance or noise. So it is taken for a label of its edge: the
//! weights are put into [`bins`] by rank, and the graph is clustered roughly. Each bin's new weight is the
//! evidence that one of its edges gives for a common community, which follows from its [`rates`].

pub mod bins;
pub mod rates;

use self::bins::Bins;
use self::rates::Rates;
use super::Graph;
use super::describe::Describer;
use super::multilevel::Workspace;
use crate::error::Result;
use crate::task::{LabelTable, WeightMeaning};
use crate::tuning::weights::{FOUND_NATS, LEAST_EVIDENCE};
use crate::weighing::Weighing;

/// The weight that a trial gives an edge, as a function of its rank: the share of the edges that are weaker.
/// The rank itself suits weights that say a little about every edge. The rank's odds suit a graph in which
/// only the few strongest edges lie inside communities.
const STRENGTHS: [fn(f64) -> f64; 2] = [|rank| rank, |rank| rank / (1.0 - rank)];

/// What one rough clustering shows.
struct Trial {
    rates: Rates,
    /// The share of the edges that chance would put inside the trial's communities.
    by_chance: f64,
    /// The nats that the trial's communities save in describing which edges there are.
    on_edges: f64,
    /// The nats that the trial's communities save in describing the bin of each edge.
    on_weights: f64,
}

impl Trial {
    fn saved(&self) -> f64 {
        self.on_edges + self.on_weights
    }
}

/// The way to read the weights of `graph`, and what they have turned out to mean.
pub fn learn(graph: &Graph) -> Result<(Weighing, WeightMeaning)> {
    graph.context.stage("weights");
    let ignored = (Weighing::Ignored, WeightMeaning::Unhelpful);
    let bins = Bins::of(graph)?;
    if bins.count == 1 {
        return Ok(ignored);
    }
    let plain = graph.reweighed(Weighing::Ignored)?;
    let trial = |start: Weighing| {
        let mut labels = rough_labels(&graph.reweighed(start)?)?;
        let describer = Describer::new(&plain);
        labels.settle(describer.spare())?;
        let census = describer.census(&labels)?;
        let rates = Rates::count(graph, &bins, &labels)?;
        Result::Ok(Trial {
            rates,
            by_chance: census.share_inside() - census.modularity(1.0),
            on_edges: census.saving().planted,
            on_weights: rates.nats_saved(&bins),
        })
    };
    let mut best = trial(Weighing::Ignored)?;
    let mut to_beat = best.on_edges + best.on_weights.max(0.0);
    let found = FOUND_NATS * graph.file.nodes() as f64;
    // Only the weights may show the communities, as in a complete graph.
    for strength in STRENGTHS {
        let mut ranked = trial(bins.weighing(|bin| strength(bins.ranks[bin])))?;
        let mut opposite = trial(bins.weighing(|bin| strength(1.0 - bins.ranks[bin])))?;
        if opposite.saved() > ranked.saved() {
            std::mem::swap(&mut ranked, &mut opposite);
        }
        // Faint communities save no nats. They still count if the ranks do far better than the opposite
        // ranks, since weights that are noise would do equally well either way.
        let is_real = ranked.saved() > 0.0 || ranked.saved() > opposite.saved() + found;
        if is_real && ranked.saved() > to_beat {
            to_beat = ranked.saved();
            best = ranked;
        }
        if to_beat >= found {
            break;
        }
    }
    if best.on_weights <= 0.0 {
        return Ok(ignored);
    }
    let evidence = |bin| {
        best.rates
            .log_ratio(bin, best.by_chance)
            .max(LEAST_EVIDENCE)
    };
    let meaning = if best.rates.favours_high(&bins) {
        WeightMeaning::High
    } else {
        WeightMeaning::Low
    };
    Ok((bins.weighing(evidence), meaning))
}

/// The communities of one quick run on `graph`. The run maximises modularity, since the block model would
/// take the spread of ranks for many small communities, and trials must be alike to be compared.
fn rough_labels(graph: &Graph) -> Result<LabelTable> {
    // The runs whose agreement makes the verdict all use one set of learnt weights. If the weights followed
    // the user's seed, another seed could change a `clear` result.
    let seed = 0;
    let mut work = Workspace::new(graph, seed, Some(1));
    let rough_run = |work: &mut Workspace<'_>| work.maximise(work.modularity(1.0), 1, seed);
    let run = graph
        .context
        .without_concessions(|| work.stage("weights", rough_run))?;
    Ok(run.partition.labels)
}
