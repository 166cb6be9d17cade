//! Looks inside each community for two halves, all communities of a part at once.
//!
//! Nodes start with random signs, and are then replaced by the mean of their neighbours, again and
//! again. In one community the values soon agree. Two halves keep the difference that chance gave
//! them, which is about 1/√size. So a community is left alone as soon as its values differ by less
//! than that, and the others are cut between their high and low values.

use std::array::from_fn;

use super::counted::Counted;
use super::diffusion::{Field, Heard, LANES, Rule, Values};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::multilevel::rates::{CommunityStats, Rates};
use crate::error::Result;
use crate::random::hash;
use crate::sets::{Community, Node, NodeSet};
use crate::task::LabelTable;

/// Two triangles are the smallest halves worth finding.
const LEAST_SIZE: f64 = 6.0;
/// Each node also hears its community's mean, with this weight. A few nodes that hang together would
/// otherwise keep their values for ever.
const PULL_OF_MEAN: f32 = 1.0;
/// Halves are sought that keep this share of the contrast of two separate communities.
const KEPT_CONTRAST: f64 = 0.85;
/// Halves with less contrast than this would not stand out from the noise of a usual degree.
const LEAST_CONTRAST: f64 = 0.5;
/// RandomComponents gives two halves less than this share of their expected difference once in four times.
/// Halves that are more distinct than those sought make up for that within a few sweeps.
const UNLUCKY_START: f32 = 0.5;
/// After so many sweeps that hardly lessen the differences, the noise among them is gone.
const SLOW_SWEEPS: u8 = 3;
/// Even the largest community shows its halves sooner.
const MOST_SWEEPS: usize = 30;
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
    variances: [f32; LANES],
    /// The sums of this sweep, by the nodes' weights inside, with the values less their old means.
    weight: f32,
    sums: Values,
    squares: Values,
}

struct Probes(Buffer<Probe>);

impl Probe {
    fn new(mass: CommunityStats, rates: &Rates, is_open: bool) -> Self {
        let degree = mass.inside / mass.size;
        let contrast = KEPT_CONTRAST * (1.0 - rates.by_chance(mass.volume) / mass.inside);
        let kept = contrast.max(LEAST_CONTRAST) * degree / (degree + f64::from(PULL_OF_MEAN));
        // Half of a node's neighbours have had their turn before it.
        let kept = kept / (2.0 - kept);
        let could_split = is_open && mass.size >= LEAST_SIZE && mass.inside > 0.0;
        Self {
            state: if could_split {
                State::Open(0)
            } else {
                State::Whole
            },
            decay: (kept * kept) as f32,
            floor: UNLUCKY_START / mass.size as f32,
            means: Values::ZERO,
            variances: [1.0; _],
            weight: 0.0,
            sums: Values::ZERO,
            squares: Values::ZERO,
        }
    }

    fn is_open(&self) -> bool {
        matches!(self.state, State::Open(_))
    }

    fn variance(&self) -> f32 {
        self.variances.iter().sum::<f32>() / LANES as f32
    }

    /// Draws the lesson of a sweep.
    fn conclude(&mut self) {
        let State::Open(slow_sweeps) = self.state else {
            return;
        };
        let before = self.variance();
        let weight = std::mem::take(&mut self.weight);
        let shifts = std::mem::take(&mut self.sums) / weight;
        let variances = std::mem::take(&mut self.squares) / weight - shifts * shifts;
        self.variances = variances.to_array();
        self.means += shifts;
        self.floor *= self.decay;
        self.state = match self.variance() {
            variance if variance < self.floor => State::Whole,
            variance if variance < self.decay * before => State::Open(0),
            _ if slow_sweeps + 1 < SLOW_SWEEPS => State::Open(slow_sweeps + 1),
            _ => State::Divided,
        };
    }

    /// The lane in which the values differ most.
    fn widest_lane(&self) -> usize {
        let lanes = (0..LANES).max_by(|&a, &b| self.variances[a].total_cmp(&self.variances[b]));
        lanes.unwrap_or(0)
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

/// The labels of `counted`, in which those of the `open` communities that show two halves have given
/// one to a further community. There are none if no community does.
pub fn halves(
    context: &Context,
    level: &LevelGraph<'_>,
    counted: &mut Counted,
    open: &NodeSet,
    rates: &Rates,
    seed: u64,
) -> Result<Option<LabelTable>> {
    let probe = |at: usize| Probe::new(counted.masses[at], rates, open.contains(Node::at(at)));
    let labels = &mut counted.labels;
    let mut probes = Probes(Buffer::from_fn(
        &context.ledger,
        "communities",
        labels.k,
        probe,
    )?);
    let signs = |node: Node| {
        let bits = hash(seed, node.into());
        Values::from(from_fn::<f32, LANES, _>(|lane| {
            (bits >> lane & 1) as f32 * 2.0 - 1.0
        }))
    };
    let mut field = Field::new(context, labels.nodes, signs)?;
    for _ in 0..MOST_SWEEPS {
        if !probes.0.iter().any(Probe::is_open) {
            break;
        }
        field.sweep(level, labels.load()?, &mut probes)?;
        context.check()?;
        probes.0.iter_mut().for_each(Probe::conclude);
    }
    cut(context, labels, &probes.0, &field)
}

/// Where a community is cut.
#[derive(Clone, Copy)]
struct Cut {
    lane: usize,
    threshold: f32,
    /// The community that the nodes above it go to.
    upper: Option<Community>,
    /// The number of the values below it and above it, and their sums.
    counts: [f64; 2],
    sums: [f64; 2],
}

/// Cuts each community that is not whole.
fn cut(
    context: &Context,
    labels: &LabelTable,
    probes: &[Probe],
    field: &Field,
) -> Result<Option<LabelTable>> {
    let mut k = labels.k;
    let first_cut = |at: usize| {
        let probe = &probes[at];
        let is_cut = probe.state != State::Whole;
        k += usize::from(is_cut);
        Cut {
            lane: probe.widest_lane(),
            threshold: probe.means.to_array()[probe.widest_lane()],
            upper: is_cut.then(|| Community::at(k - 1)),
            counts: [0.0; 2],
            sums: [0.0; 2],
        }
    };
    let mut cuts = Buffer::from_fn(&context.ledger, "communities", labels.k, first_cut)?;
    if k == labels.k {
        return Ok(None);
    }
    // The mean lies within the larger of two unequal halves. A step of k-means moves it between them.
    labels.each(|node, label| {
        if let Some(cut) = cuts.get_mut(label).filter(|cut| cut.upper.is_some()) {
            let offset = field.get(Node::at(node))[cut.lane] - cut.threshold;
            cut.counts[usize::from(offset > 0.0)] += 1.0;
            cut.sums[usize::from(offset > 0.0)] += f64::from(offset);
        }
    })?;
    for cut in cuts.iter_mut() {
        let [low, high] = [0, 1].map(|side| cut.sums[side] / cut.counts[side].max(1.0));
        cut.threshold += low.midpoint(high) as f32;
    }
    let halves = labels.mapped(k, 0, |node, label| {
        let Some(cut) = cuts.get(label.index()) else {
            return Ok(Community::at(k));
        };
        let upper = cut
            .upper
            .filter(|_| field.get(node)[cut.lane] > cut.threshold);
        Ok(upper.unwrap_or(label))
    })?;
    Ok(Some(halves))
}
