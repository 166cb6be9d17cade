//! Runs the driver on learnt weights, and reports the result under the weights that the user gave.

use crate::context::{Forgone, Remedy};
use crate::engine::Graph;
use crate::engine::describe::Describer;
use crate::engine::goal::{Criterion, Goal};
use crate::engine::weights::learn;
use crate::error::{Result, if_it_fits};
use crate::task::{Finding, Hierarchy, LabelTable};
use crate::tuning::planted::PASSES_FOR_SWEEPS;

/// The most passes that learning the weights takes: one to sample the weights, four for each of up to five
/// trials, and one to add up the new weights.
const LEARNING_PASSES: u32 = 22;

/// What `steps` finds in `graph`, whose weights are replaced by learnt ones if the `goal` allows that.
pub fn with_learnt_weights(
    graph: &Graph,
    goal: &Goal,
    steps: impl FnOnce(&Graph) -> Result<(Hierarchy, Finding)>,
) -> Result<(Hierarchy, Finding)> {
    let has_weights = graph.file.header.weighted && graph.file.entries() > 0;
    // The paper's memory bound (`--h`) has no room for the multilevel method, which learning needs.
    if !has_weights || goal.criterion != Criterion::DescriptionLength || goal.h.is_some() {
        return steps(graph);
    }
    if graph.passes_left() < LEARNING_PASSES + PASSES_FOR_SWEEPS {
        graph.context.give_way(Forgone::Weights, Remedy::Passes);
        return steps(graph);
    }
    let Some((weighing, meaning)) = if_it_fits(learn(graph))? else {
        graph
            .context
            .give_way(Forgone::Weights, Remedy::Budget(None));
        return steps(graph);
    };
    let (mut hierarchy, mut finding) = steps(&graph.reweighed(weighing)?)?;
    (finding.weighing, finding.weights) = (weighing, Some(meaning));
    recount(graph, &mut hierarchy)?;
    Ok((hierarchy, finding))
}

/// Takes each census of `hierarchy` again, in `graph`.
fn recount(graph: &Graph, hierarchy: &mut Hierarchy) -> Result<()> {
    let describer = Describer::new(graph);
    if hierarchy.census.take().is_some() {
        hierarchy.census = Some(describer.census(&hierarchy.finest)?);
    }
    let mut composed: Option<LabelTable> = None;
    for tier in &mut hierarchy.coarser {
        let below = composed.as_ref().unwrap_or(&hierarchy.finest);
        let labels = below.compose(&tier.parents, describer.spare())?;
        tier.census = describer.census(composed.insert(labels))?;
    }
    Ok(())
}
