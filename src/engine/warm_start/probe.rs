//! Looks into every community of a start, at a fraction of the cost of clustering it.
//!
//! Nodes start with random signs, and are then replaced by the mean of their neighbours, again and
//! again. In one community the values soon agree. Two halves keep the difference that chance gave them,
//! which is about 1/√size. So a community is whole as soon as its values differ by less than that.

use std::array::from_fn;

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::diffusion::{Field, Heard, Interior, LANES, Rule, Values, in_each_part};
use crate::engine::multilevel::Workspace;
use crate::engine::objective::BlockModel;
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::processor::sum_lanes;
use crate::random::hash;
use crate::sets::{Community, Node, NodeSet, SharedSet};
use crate::task::{Census, CommunityStats};
use crate::tuning::probe::{
    KEPT_CONTRAST, LEAST_CONTRAST, LEAST_SIZE, MOST_SWEEPS, PULL_OF_MEAN, SLOW_SWEEPS,
    UNLUCKY_START,
};

/// The variance is taken from nodes with this much weight at most, which single precision can add up.
const MOST_WEIGHT: f32 = 4e6;

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// With the slow sweeps that it has had in a row.
    Open(u8),
    Whole,
    Divided,
}

/// What is known of one community.
#[derive(Clone, Copy)]
struct Probe {
    state: State,
    /// The factor by which a sweep lessens the variance that halves cause.
    decay: f32,
    /// The least variance that they would have left by now.
    floor: f32,
    means: Values,
    /// The mean over the lanes.
    variance: f32,
    /// The sums of this sweep, by the nodes' weights inside, with the values less their old means.
    weight: f32,
    sums: Values,
    squares: Values,
}

struct Probes(Buffer<Probe>);

impl Probe {
    fn new(community: CommunityStats, model: &BlockModel) -> Self {
        let degree = community.inside / community.size;
        let contrast = KEPT_CONTRAST * (1.0 - model.by_chance(community.volume) / community.inside);
        let kept = contrast.max(LEAST_CONTRAST) * degree / (degree + f64::from(PULL_OF_MEAN));
        // Half of a node's neighbours have had their turn before it.
        let kept = kept / (2.0 - kept);
        let could_split = community.size >= LEAST_SIZE && community.inside > 0.0;
        Self {
            state: if could_split {
                State::Open(0)
            } else {
                State::Whole
            },
            decay: (kept * kept) as f32,
            floor: UNLUCKY_START / community.size as f32,
            means: Values::ZERO,
            variance: 1.0,
            weight: 0.0,
            sums: Values::ZERO,
            squares: Values::ZERO,
        }
    }

    fn is_open(&self) -> bool {
        matches!(self.state, State::Open(_))
    }

    /// Decides from the variance of the values after a sweep whether the community is whole.
    fn conclude(&mut self) {
        let State::Open(slow_sweeps) = self.state else {
            return;
        };
        let before = self.variance;
        let weight = std::mem::take(&mut self.weight);
        let shifts = std::mem::take(&mut self.sums) / weight;
        let variances = std::mem::take(&mut self.squares) / weight - shifts * shifts;
        self.variance = sum_lanes(variances) / LANES as f32;
        self.means += shifts;
        self.floor *= self.decay;
        self.state = match self.variance {
            variance if variance < self.floor => State::Whole,
            variance if variance < self.decay * before => State::Open(0),
            _ if slow_sweeps + 1 < SLOW_SWEEPS => State::Open(slow_sweeps + 1),
            _ => State::Divided,
        };
    }
}

impl Rule for Probes {
    #[inline(always)]
    fn is_active(&self, community: Community) -> bool {
        self.0[community.index()].is_open()
    }

    #[inline(always)]
    fn update(&mut self, _: Node, community: Community, heard: Heard) -> Values {
        let probe = &mut self.0[community.index()];
        let scale = 1.0 / (heard.inside + PULL_OF_MEAN);
        let values = (heard.sums + probe.means * PULL_OF_MEAN) * scale;
        if probe.weight < MOST_WEIGHT {
            let differences = values - probe.means;
            probe.weight += heard.inside;
            probe.sums += differences * heard.inside;
            probe.squares += differences * differences * heard.inside;
        }
        values
    }
}

/// What a look into the communities has found.
pub struct Probed {
    /// The communities that may have come apart.
    pub suspects: NodeSet,
    /// The nodes whose edges look more like a stranger's than like a member's.
    pub misfits: NodeSet,
}

/// Looks into the communities of `partition`.
pub fn probe(work: &Workspace<'_>, partition: &mut Partition) -> Result<Probed> {
    let ledger = &work.context.ledger;
    let Partition {
        labels,
        stats: census,
    } = partition;
    let (k, nodes) = (labels.k, labels.nodes);
    let suspects = SharedSet::new(ledger, "communities", k)?;
    let misfits = SharedSet::new(ledger, "active nodes", nodes)?;
    let model = BlockModel::of(census);
    let total = work.level.size.entries as f64;
    in_each_part(&work.context, &work.level, labels, |job, mut interior| {
        each_misfit(&mut interior, census, total, |node| misfits.insert(node))?;
        let probes = settled(job, &mut interior, census, &model, work.seed)?;
        for (at, _) in probes
            .iter()
            .enumerate()
            .filter(|(_, probe)| probe.state != State::Whole)
        {
            suspects.insert(Node::at(interior.place.outer(at)));
        }
        Ok(())
    })?;
    let set_of = |mut shared: SharedSet, len: usize| {
        let mut set = NodeSet::new(ledger, "active nodes", len)?;
        shared.move_to(&mut set);
        Result::Ok(set)
    };
    Ok(Probed {
        suspects: set_of(suspects, k)?,
        misfits: set_of(misfits, nodes)?,
    })
}

/// The probes of the communities of `interior`, once their values have spread.
fn settled(
    job: &Context,
    interior: &mut Interior,
    census: &Census,
    model: &BlockModel,
    seed: u64,
) -> Result<Buffer<Probe>> {
    let probe = |at: usize| Probe::new(census.stats(interior.place.outer(at)), model);
    let mut probes = Probes(Buffer::from_fn(
        &job.ledger,
        "communities",
        interior.labels.k,
        probe,
    )?);
    let signs = |node: Node| {
        let bits = hash(seed, interior.nodes[node.index()].into());
        Values::from(from_fn::<f32, LANES, _>(|lane| {
            (bits >> lane & 1) as f32 * 2.0 - 1.0
        }))
    };
    let mut field = Field::new(job, interior.nodes.len(), signs)?;
    for _ in 0..MOST_SWEEPS {
        if !probes.0.iter().any(Probe::is_open) {
            break;
        }
        field.sweep(&interior.level, interior.labels.load()?, &mut probes)?;
        job.check()?;
        probes.0.iter_mut().for_each(Probe::conclude);
    }
    Ok(probes.0)
}

/// Visits each node whose share of edges inside is nearer to chance than to its community's share, in a
/// graph of this `total` volume.
fn each_misfit(
    interior: &mut Interior,
    census: &Census,
    total: f64,
    visit: impl Fn(Node),
) -> Result<()> {
    let labels = &*interior.labels.load()?;
    let (mut inside, mut volume) = (0.0, 0.0);
    interior.level.scan(|batch| {
        for (piece, more) in batch.pieces().zip(batch.volumes) {
            inside += piece.volume();
            volume += more;
            if piece.last {
                let share = std::mem::take(&mut inside) / std::mem::take(&mut volume);
                let own = census.stats(interior.place.outer(labels.get(piece.node) as usize));
                if share < (own.volume / total).midpoint(own.inside / own.volume) {
                    visit(interior.nodes[piece.node.index()]);
                }
            }
        }
        Ok(())
    })
}
