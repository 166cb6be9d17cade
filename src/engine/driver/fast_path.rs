//! The first look at a graph, which settles it if it has a few large planted communities.

use super::verdict;
use crate::context::{Forgone, Remedy};
use crate::engine::Graph;
use crate::engine::answer::Answer;
use crate::engine::describe::Describer;
use crate::engine::goal::{Criterion, Goal, OtherLevels};
use crate::engine::level::{LevelGraph, MemoryPlan};
use crate::engine::multilevel::tiers::{ladder, tiers};
use crate::engine::partition::Partition;
use crate::engine::planted::cycle_sample::{Cycles, sample};
use crate::engine::planted::proposal::{Proposal, Shown, enforce_bound, propose, seed};
use crate::engine::planted::seed::{Persistence, Seed};
use crate::engine::planted::sweeps::Polished;
use crate::error::{Error, Result, if_it_fits};
use crate::sets::{NodeSet, Packed};
use crate::spectral::MOST_COMMUNITIES;
use crate::store::Size;
use crate::task::{Census, CommunitySizes, Finding, LabelTable, Labels, Verdict};
use crate::tuning::planted::{
    LEAST_CYCLIC_DEGREE, LEAST_SEEDED_DEGREE, MOST_LEAF_SHARE, PASSES_FOR_SWEEPS,
};
use crate::tuning::seed::LEAST_ENTRIES;

/// What a first seed has shown and proposed, if one was made.
#[derive(Default)]
pub struct FirstLook {
    pub shown: Option<Shown>,
    pub proposal: Option<Proposal>,
    /// Whether a seed was put off, only because local moves tell sooner if the graph could be planted.
    pub is_put_off: bool,
}

fn allows_seed(goal: &Goal) -> bool {
    goal.criterion == Criterion::DescriptionLength && goal.k.is_none_or(|k| k <= MOST_COMMUNITIES)
}

/// Whether the graph is so small that the multilevel method takes no noticeable time.
fn is_small(entries: u64) -> bool {
    entries as f64 <= LEAST_ENTRIES
}

/// The cycles in a sample of `graph`, if they could change what is done and there is room for them.
pub fn first_cycles(graph: &Graph, goal: &Goal) -> Result<Option<Cycles>> {
    let passes = PASSES_FOR_SWEEPS + u32::from(!graph.file.header.random_order);
    // The paper's bound leaves room only for a seed.
    let is_open = allows_seed(goal) && goal.h.is_none() && !is_small(graph.file.entries());
    match is_open && graph.passes_left() >= passes {
        true => if_it_fits(sample(graph, goal.seed)),
        false => Ok(None),
    }
}

/// Whether a seed comes first in a graph of this `size`, whose sample had these `cycles`.
pub fn seeds_first(goal: &Goal, size: Size, cycles: Option<Cycles>) -> bool {
    let is_tree_like = (size.entries as f64) < LEAST_SEEDED_DEGREE * size.nodes as f64;
    let is_wanted = goal.h.is_some() || !(is_small(size.entries) || is_tree_like);
    allows_seed(goal)
        && is_wanted
        && !cycles.is_some_and(|cycles| cycles.rule_out_seed() || cycles.put_off_seed(size.entries))
}

impl FirstLook {
    /// Makes a seed and sweeps from it, unless a sample of `graph` rules that out.
    pub fn take(graph: &Graph, goal: &Goal) -> Result<Self> {
        let cycles = first_cycles(graph, goal)?;
        if !seeds_first(goal, graph.size(), cycles) {
            return Ok(Self {
                is_put_off: cycles.is_some_and(|cycles| cycles.put_off_seed(graph.file.entries())),
                ..Self::default()
            });
        }
        let context = &graph.context;
        let need =
            MemoryPlan::of(context).need(graph.size()).least + NodeSet::bytes(graph.file.nodes());
        let has_fallback = context.ledger.fits(need)
            && graph.passes_left() > PASSES_FOR_SWEEPS
            && goal.h.is_none();
        let persistence = if has_fallback {
            Persistence::Hasty
        } else {
            Persistence::Full
        };
        let (seed, shown) = seed(graph, goal.for_seed(), persistence)?;
        // A seed that has gone on to a block of all the columns is the one that a patient search would make.
        let is_final = shown.block_columns == graph.file.nodes() && !shown.has_pockets;
        let is_promising =
            (is_final || !shown.is_saturated) && (shown.is_structured || shown.sees_enough);
        let look = Self::of(graph, goal, seed, shown, is_promising || !has_fallback)?;
        if !look.is_plain(graph, goal) {
            enforce_bound(graph, goal.h, goal.k.or(Some(MOST_COMMUNITIES)));
        }
        Ok(look)
    }

    /// The look that a `seed` gives, with what it has `shown`. The seed is grown only if a proposal is `wanted`.
    pub fn of(graph: &Graph, goal: &Goal, seed: Seed, shown: Shown, wanted: bool) -> Result<Self> {
        let grown = || propose(graph, goal.for_seed(), seed, shown, goal.keeps_beliefs);
        Ok(Self {
            shown: Some(shown),
            proposal: wanted.then(grown).transpose()?,
            is_put_off: false,
        })
    }

    /// Whether the proposal is so plainly right that the multilevel method need not run.
    fn is_plain(&self, graph: &Graph, goal: &Goal) -> bool {
        let Some((proposal, shown)) = self.proposal.as_ref().zip(self.shown) else {
            return false;
        };
        let is_planted = proposal.fits_model && proposal.is_meaningful();
        let is_random =
            !shown.is_structured && shown.sees_enough && !shown.has_pockets && is_cyclic(graph);
        let has_k = goal.k.is_none_or(|k| k == proposal.labels.k);
        !is_small(graph.file.entries()) && has_k && (is_planted || is_random)
    }

    /// The proposal as the answer, if it is plainly right.
    pub fn plain_answer(&mut self, graph: &Graph, goal: &Goal) -> Result<Option<Answer>> {
        match self.is_plain(graph, goal) {
            true => self.answer(graph, goal),
            false => Ok(None),
        }
    }

    /// The proposal as the answer, since the multilevel method had no pass left, or met this `refusal`.
    /// The refusal stands if the seed has shown that it cannot describe the graph.
    pub fn without_multilevel(
        mut self,
        graph: &Graph,
        goal: &Goal,
        refusal: Option<Error>,
    ) -> Result<Answer> {
        let context = &graph.context;
        let remedy = refusal.as_ref().map_or(Remedy::Passes, |error| {
            Remedy::Budget(error.sufficient_budget())
        });
        let is_hopeless = self
            .shown
            .is_none_or(|shown| shown.is_saturated || shown.has_pockets);
        match refusal {
            Some(error) if is_hopeless && goal.h.is_none() => return Err(error),
            _ if !allows_seed(goal) => return Err(refusal.unwrap_or_else(|| too_few_passes(graph))),
            _ => {}
        }
        if self.proposal.is_none() {
            let (seed, shown) = seed(graph, goal.for_seed(), Persistence::Full)?;
            self = Self::of(graph, goal, seed, shown, true)?;
        }
        context.give_way(Forgone::Multilevel, remedy);
        self.answer(graph, goal)?
            .ok_or_else(|| too_few_passes(graph))
    }

    /// Takes the proposal, if there is one, and makes the answer of it.
    fn answer(&mut self, graph: &Graph, goal: &Goal) -> Result<Option<Answer>> {
        let Some((proposal, shown)) = self.proposal.take().zip(self.shown) else {
            return Ok(None);
        };
        let context = &graph.context;
        graph.audit()?;
        let mut finding = finding(&proposal, shown);
        let Proposal {
            mut labels,
            estimate,
            small_components,
            ..
        } = proposal;
        // The last sweep's counts are good enough to tell whether there are levels to count.
        let is_counted = goal.describes
            || (goal.other_levels > OtherLevels::None && has_tiers(graph, goal, &estimate)?);
        let is_counted = is_counted && graph.passes_left() > 0;
        labels.widen(&context.ledger, goal.k.unwrap_or(labels.k))?;

        let (labels, sizes, stats) = match small_components
            .filter(|components| !components.is_empty())
        {
            None => {
                let sizes = labels.renumber(&context.ledger, graph.linked(), goal.k.is_some())?;
                let mut counted = Polished::new(labels);
                let mut census = None;
                if is_counted {
                    context.stage("measure");
                    counted.measure(graph)?;
                    census = if_it_fits(counted.census(graph))?;
                }
                (table(graph, counted.labels), sizes, census)
            }
            Some(components) => {
                let apart =
                    components.set_apart(graph, &table(graph, labels), !goal.keeps_trees)?;
                let describer = Describer::new(graph);
                let (labels, sizes) = apart.ranked(describer.spare())?;
                let census = is_counted
                    .then(|| if_it_fits(describer.census(&labels)))
                    .transpose()?;
                (labels, sizes, census.flatten())
            }
        };
        finding.sizes = Some(CommunitySizes::of(&context.ledger, sizes.iter().copied())?);
        Ok(Some(Answer {
            partition: Partition { labels, stats },
            finer: None,
            finding,
        }))
    }
}

/// Whether `graph` is far from a tree, so that any communities that runs could agree on would show in its
/// spectrum. A few very heavy edges would leave the block of a weighted graph nearly empty.
fn is_cyclic(graph: &Graph) -> bool {
    let linked = graph.linked().map_or(graph.file.nodes(), NodeSet::count);
    let is_dense = graph.file.entries() as f64 >= LEAST_CYCLIC_DEGREE * linked as f64;
    is_dense && graph.leaf_share() <= MOST_LEAF_SHARE && !graph.file.header.weighted
}

/// The verdict and the other findings on a `proposal`, given what its seed has `shown`.
pub fn finding(proposal: &Proposal, shown: Shown) -> Finding {
    let verdict = match shown.is_structured {
        true if proposal.fits_model => verdict::of_planted(&proposal.estimate, proposal.doubt),
        false if shown.sees_enough => Verdict::None,
        _ => Verdict::Weak,
    };
    Finding {
        verdict,
        method: "spectral",
        state: proposal.state,
        estimated_saving: Some(proposal.estimate.nats_saved()).filter(|nats| nats.is_finite()),
        block_columns: shown.block_columns,
        beliefs: proposal.beliefs.clone(),
        repelling: shown.is_structured && proposal.repels(),
        ..Finding::default()
    }
}

fn table(graph: &Graph, labels: Labels) -> LabelTable {
    LabelTable::from_packed(&graph.context, labels.of, labels.nodes, labels.k)
}

fn too_few_passes(graph: &Graph) -> Error {
    let least = graph.passes() + 1;
    Error::usage(format!(
        "the multilevel method needs --passes {least} or more for this graph"
    ))
}

/// Whether there are significant levels above the communities of `census`.
fn has_tiers(graph: &Graph, goal: &Goal, census: &Census) -> Result<bool> {
    // A sweep may have emptied a community after it had counted the edges to it.
    let is_usable = census.k() > 2 && !census.has_empty();
    let Some(resolution) = super::levels::top_resolution(census).filter(|_| is_usable) else {
        return Ok(false);
    };
    let context = &graph.context.with_slots(1);
    let found = LevelGraph::of_census(context, census).and_then(|level| {
        tiers(
            context,
            level,
            census,
            ladder(census, resolution),
            goal.seed,
        )
    });
    Ok(if_it_fits(found)?.is_some_and(|tiers| !tiers.is_empty()))
}

/// The answer for a graph that has no edge, in which no node has a community.
pub fn without_edges(graph: &Graph, goal: &Goal) -> Result<Answer> {
    graph.audit()?;
    if let Some(k) = goal.k.filter(|&k| k > 0) {
        return Err(Labels::too_many(k, 0, "nodes with an edge"));
    }
    let nodes = graph.file.nodes();
    let of = Packed::new(&graph.context.ledger, "labels", nodes, 1)?;
    let finding = Finding {
        method: "spectral",
        state: "hard labels",
        ..Finding::default()
    };
    let labels = table(graph, Labels { of, nodes, k: 0 });
    Ok(Answer::uncounted(labels, finding))
}
