//! Clusters each of some given communities on its own subgraph, by a whole run for each.

use crate::budget::Buffer;
use crate::engine::Graph;
use crate::engine::answer::Answer;
use crate::engine::describe::Describer;
use crate::engine::goal::{Criterion, Goal};
use crate::engine::level::overview::ranked;
use crate::engine::multilevel::Workspace;
use crate::engine::subgraphs::Subgraphs;
use crate::error::Result;
use crate::import::Given;
use crate::sets::{Community, NodeSet};
use crate::spill::Queue;
use crate::task::{Finding, Hierarchy, LabelTable, Naming, STRIP, TableWriter, Tier, Verdict};
use crate::tuning::verdict::MOST_UNEXPLAINED;

/// The communities that a result must nest in.
pub struct Parents {
    pub given: Given,
    /// The only parent to divide, if the other parents are to stay as they are.
    pub only: Option<Community>,
}

/// The communities of the subgraphs so far, and the counts of nodes from which the overall verdict and
/// agreement are made.
struct Pieces {
    /// Each node's community, in the order in which [`Subgraphs`] lines up the nodes.
    labels: Queue<Community>,
    k: usize,
    /// The number of nodes in subgraphs that were divided. `clear` and `noise` count those of them whose
    /// subgraph has the verdict `clear` or `none`.
    judged: f64,
    clear: f64,
    noise: f64,
    /// The number of nodes in subgraphs whose agreement was measured. `agreement` is the sum, over these
    /// nodes, of their subgraph's agreement.
    compared: f64,
    agreement: f64,
}

impl Pieces {
    /// Adds the communities that `answer` has found in `subgraph`. A node without an edge there becomes a
    /// community of its own.
    fn add(&mut self, subgraph: &Graph, answer: Answer, goal: &Goal) -> Result<()> {
        let labels = answer.partition.labels.only(subgraph.linked())?;
        let first = self.k;
        self.k += labels.k;
        labels.scan(|_, strip| {
            for label in strip.iter_mut() {
                let is_alone = *label == labels.none();
                *label = Community::at(if is_alone {
                    self.k
                } else {
                    first + label.index()
                });
                self.k += usize::from(is_alone);
            }
            self.labels.extend(strip)
        })?;
        let Finding {
            verdict, agreement, ..
        } = answer.finding;
        let is_untold = goal.criterion == Criterion::DescriptionLength && goal.k.is_none();
        let is_divided = labels.k > 1 && !(is_untold && verdict == Verdict::None);
        let nodes =
            labels.nodes as f64 * f64::from(is_divided || goal.criterion == Criterion::Components);
        self.judged += nodes;
        self.clear += nodes * f64::from(verdict == Verdict::Clear);
        self.noise += nodes * f64::from(verdict == Verdict::None);
        self.compared += nodes * f64::from(agreement.is_some());
        self.agreement += nodes * agreement.unwrap_or_default();
        Ok(())
    }

    fn verdict(&self) -> Verdict {
        if self.noise == self.judged {
            Verdict::None
        } else if self.clear >= (1.0 - MOST_UNEXPLAINED) * self.judged {
            Verdict::Clear
        } else {
            Verdict::Weak
        }
    }
}

/// The answer in which each of the `parents` is divided as `goal` would divide its subgraph.
pub fn divide(work: &mut Workspace<'_>, goal: &Goal, parents: &Parents) -> Result<Answer> {
    let graph = work.graph;
    let (context, muted) = (&graph.context, &graph.context.muted());
    graph.audit()?;
    graph.lift_limit();
    let goal = &Goal {
        keeps_trees: true,
        describes: false,
        states_value: false,
        keeps_beliefs: false,
        ..goal.fixed_for(graph)?
    };
    let spare = context.ledger.free() / 4 * 3;
    let mut classes = parents.given.classes.only(graph.linked())?;
    classes.settle(spare)?;
    let is_chosen = |at| parents.only.is_none_or(|only| only.index() == at);
    let mut subgraphs = Subgraphs::of(graph, classes.selected(is_chosen, spare)?)?;
    let nodes = subgraphs.places.k;
    let share = nodes as f64 / graph.file.nodes().max(1) as f64;
    // Under a local objective the subgraphs cannot affect each other, so one run serves any number of them.
    let is_one_run = goal.criterion.is_local()
        && goal.k.is_none()
        && goal.limits.is_none_or(|limits| limits.least == 1);
    let count = subgraphs.bounds.len() - 1;
    let step = if is_one_run { count.max(1) } else { 1 };
    let mut pieces = Pieces {
        labels: Queue::new(context, "labels", 0),
        k: 0,
        judged: 0.0,
        clear: 0.0,
        noise: 0.0,
        compared: 0.0,
        agreement: 0.0,
    };
    context.stage("divide");
    context.in_busy_pool(|| {
        (0..count).step_by(step).try_for_each(|first| {
            let places = subgraphs.bounds[first]..subgraphs.bounds[first + step];
            context.progress(places.start.into(), nodes as u64)?;
            let subgraph = &subgraphs.take(muted, places)?;
            let linked = subgraph.linked().map_or(0, NodeSet::count);
            let own_goal = &Goal {
                k: goal.k.map(|k| k.min(linked)),
                ..*goal
            };
            let own = &mut Workspace::new(subgraph, goal.seed, goal.rounds)
                .with_effort_for(graph.size().scaled(share));
            pieces.add(subgraph, super::one_run(own, own_goal, &mut None)?, goal)
        })
    })?;
    let mut finding = Finding::of_multilevel(pieces.verdict(), goal.criterion.resolution());
    finding.agreement = (pieces.compared > 0.0).then(|| pieces.agreement / pieces.compared);
    let places = { subgraphs }.places;
    let mut by_place = TableWriter::new(context, nodes, pieces.k, spare)?;
    let mut labels = pieces.labels.replay()?;
    while let strip @ [_, ..] = labels.take(STRIP)? {
        by_place.extend(strip)?;
    }
    let pieces = { places }.compose(&by_place.finish()?, spare)?;
    let overlaid = { classes }.overlaid(&{ pieces }, spare)?;
    let (labels, sizes) = ranked(context, overlaid)?;
    finding.sizes = Some(sizes);
    Ok(Answer::uncounted(labels, finding))
}

impl Parents {
    /// Puts the parents above the only level of `hierarchy`.
    pub fn put_above(&self, work: &mut Workspace<'_>, hierarchy: &mut Hierarchy) -> Result<()> {
        let graph = work.graph;
        let above = work.measure(self.given.classes.only(graph.linked())?)?;
        if hierarchy.census.is_none() {
            hierarchy.census = Some(Describer::new(graph).census(&hierarchy.finest)?);
        }
        let parents = hierarchy.finest.project(&above.labels, work.spare())?;
        hierarchy.coarser.push(Tier {
            parents,
            census: above.stats,
        });
        Ok(())
    }

    /// The naming of `labels` in which a parent that is whole keeps its label, and every other community
    /// gets a new one.
    pub fn naming(&self, work: &Workspace<'_>, labels: &LabelTable) -> Result<Naming> {
        let (ledger, given) = (&work.context.ledger, &self.given.classes);
        let mut classes = Buffer::with_capacity(ledger, "communities", labels.k)?;
        let mut children = Buffer::filled(ledger, "communities", given.k + 1, 0u32)?;
        labels
            .project(&given.only(work.graph.linked())?, work.spare())?
            .scan(|_, parents| {
                parents
                    .iter()
                    .for_each(|parent| children[parent.index()] += 1);
                classes.extend(bytemuck::cast_slice::<_, u32>(parents))
            })?;
        // A node without an edge is a community of its own under some objectives, and takes no parent's
        // label.
        let is_whole = |parent: u32| parent != given.none().0 && children[parent as usize] == 1;
        let new = classes.iter_mut().filter(|parent| !is_whole(**parent));
        new.zip(given.k as u32..)
            .for_each(|(class, next)| *class = next);
        Ok(Naming {
            vocabulary: self.given.vocabulary.clone(),
            classes,
        })
    }
}
