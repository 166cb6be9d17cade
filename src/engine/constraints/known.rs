//! Gives some nodes the labels that the user knows them to have, and places the others among them.
//!
//! The graph has been clustered without the known labels. A community whose known nodes agree takes their
//! label, and in one with several the labels [`compete`]. A community without any known node gets a new
//! number, or else merges into the classes around it.

use super::claims::Claims;
use super::compete::compete;
use super::count;
use crate::budget::Buffer;
use crate::context::{Context, Forgone, Remedy};
use crate::engine::answer::{Answer, counted};
use crate::engine::goal::{Criterion, Goal};
use crate::engine::level::census::census;
use crate::engine::level::pending::Pending;
use crate::engine::multilevel::Workspace;
use crate::engine::multilevel::merge::{MergeRule, merge};
use crate::engine::objective::Objective;
use crate::engine::overlaps::each_pair;
use crate::engine::partition::Partition;
use crate::engine::planted::sweeps::{SOFT_BELIEFS, beliefs_would_help};
use crate::error::{Error, Result, if_it_fits};
use crate::sets::{Community, NONE, Node, NodeSet};
use crate::task::{Census, LabelTable, Verdict};
use crate::tuning::constraints::{LEAST_MISSED, UNCLAIMED_SHARE};
use crate::tuning::verdict::CLEAR_ERRORS;

/// Refuses a `k` that is less than the number of distinct `known` labels.
pub fn check(k: Option<usize>, known: &LabelTable) -> Result<()> {
    match k.filter(|&k| k < known.k) {
        Some(k) => Err(Error::usage(format!(
            "-k {k} is less than the {} labels that are known; raise it, or leave it out",
            known.k
        ))),
        None => Ok(()),
    }
}

/// Revises `answer` so that the `known` nodes are in the communities with their classes' numbers.
pub fn place(
    work: &mut Workspace<'_>,
    goal: &Goal,
    mut answer: Answer,
    known: &LabelTable,
) -> Result<Answer> {
    let graph = work.graph;
    let context = &graph.context;
    let mut may_be_wrong =
        answer.finding.verdict != Verdict::Clear || answer.finding.state == SOFT_BELIEFS;
    let mut trusts_model = false;
    let mut labels = if graph.file.entries() == 0 {
        known.duplicate(0)?
    } else {
        let placed;
        (answer, placed) = work.stage("place", |work| by_claims(work, goal, answer, known))?;
        trusts_model = placed.fits_model && goal.criterion == Criterion::DescriptionLength;
        // Classes that share a community have not been told apart by any model yet.
        may_be_wrong |= placed.is_contested;
        answer.finding.guessed = placed.guessed;
        answer.partition.labels
    };
    if goal.k.is_some_and(|k| labels.k < k) {
        context.observer.warning(&format!(
            "-k is not reached, and K is {}: only a community without a known node can become a new one",
            labels.k
        ));
    }
    let pinned = pin(context, &mut labels, known)?;
    answer.partition = Partition {
        labels,
        stats: None,
    };
    answer.finding.forget_communities();
    answer.finding.beliefs = None;
    if trusts_model && may_be_wrong && beliefs_would_help(graph, answer.partition.k(), 1.0) {
        if let Some(doubt) = answer.soften(graph, Some(&pinned), goal.keeps_beliefs)? {
            answer.finding.verdict = if doubt < CLEAR_ERRORS {
                Verdict::Clear
            } else {
                Verdict::Weak
            };
        }
        pin(context, &mut answer.partition.labels, known)?;
    }
    answer.finding.known = Some(pinned);
    Ok(answer)
}

/// What [`by_claims`] has learnt while placing the nodes.
struct Placed {
    fits_model: bool,
    /// Whether some community had the known nodes of several classes.
    is_contested: bool,
    /// The nodes that no class reaches, and that could not form a new class because K is given.
    guessed: Option<NodeSet>,
}

/// Relabels `answer` so that the classes of `known` have the first numbers, and new communities the numbers
/// after them.
fn by_claims(
    work: &mut Workspace<'_>,
    goal: &Goal,
    mut answer: Answer,
    known: &LabelTable,
) -> Result<(Answer, Placed)> {
    let context = &work.context.clone();
    answer = answer.revised(work, |_, same| Ok(same))?;
    let mut claims = Claims::new(context, &answer.partition.labels, known)?;
    let unclaimed = claims.counts().filter(|&count| count == 0).count();
    if let Some(k) = goal
        .k
        .filter(|&k| known.k + unclaimed < k && answer.partition.k() < k)
    {
        answer = count::reach(work, goal, answer, k)?;
        claims = Claims::new(context, &answer.partition.labels, known)?;
    }
    let Partition {
        labels: mut communities,
        stats,
    } = counted(work, answer.partition)?;
    let fits_model = stats.fits_model() || answer.finding.method == "spectral";
    let most_new = goal.k.map_or(usize::MAX, |k| k - known.k);
    let (numbers, k) = numbers(
        context,
        &stats,
        &claims,
        known.k,
        most_new,
        fits_model || goal.k.is_some() || goal.criterion.is_local(),
    )?;
    let len = k + stats.sizes.len();
    drop(stats);

    // A community that has no class yet keeps a number of its own, after those of the classes.
    let mut labels =
        communities.mapped(len, work.spare(), |_, label| Ok(numbers[label.index()]))?;
    drop(numbers);
    let is_contested = claims.counts().any(|count| count > 1);
    if is_contested
        && if_it_fits(compete(work, &mut communities, known, &claims, &mut labels))?.is_none()
    {
        context.give_way(Forgone::Diffusion, Remedy::Budget(None));
    }
    drop((communities, claims));
    pin(context, &mut labels, known)?;
    let (labels, guessed) = into_classes(
        work,
        { labels }.only(work.graph.linked())?,
        k,
        goal.k.is_none(),
    )?;
    answer.partition = Partition {
        labels,
        stats: None,
    };
    Ok((
        answer,
        Placed {
            fits_model,
            is_contested,
            guessed,
        },
    ))
}

/// A new number for each community of `census`, and the number of classes. A community on which only one
/// class has a claim gets that class's number. An unclaimed one may become one of at most `most_new` further
/// classes. Any other gets a number of its own, after all the classes.
///
/// Unless the communities `are_real`, they are only one of many ways to cut the graph. An unclaimed community
/// then becomes a class only if it is a whole component, or is too large to have missed the known nodes by
/// chance.
fn numbers(
    context: &Context,
    census: &Census,
    claims: &Claims,
    classes: usize,
    most_new: usize,
    are_real: bool,
) -> Result<(Buffer<Community>, usize)> {
    let len = census.sizes.len();
    let claimed = (0..len).filter(|&at| !claims.on(at).is_empty());
    let share_known = claims.nodes() / claimed.map(|at| census.sizes[at]).sum::<f64>().max(1.0);
    let is_new = |at: usize| {
        let is_shunned = share_known * census.sizes[at] > LEAST_MISSED;
        claims.on(at).is_empty() && (are_real || is_shunned || census.is_separate(at))
    };
    let k = classes + (0..len).filter(|&at| is_new(at)).count().min(most_new);
    let mut new = classes..k;
    let number = |at: usize| match (at < len).then(|| claims.on(at)) {
        Some([only]) => only.class,
        Some(_) if is_new(at) => Community::at(new.next().unwrap_or(k + at)),
        _ => Community::at(k + at),
    };
    Ok((
        Buffer::from_fn(&context.ledger, "communities", len + 1, number)?,
        k,
    ))
}

/// Merges the communities of `labels` from the number `k` on into the `k` classes before them. A community
/// that no path joins to a class becomes a further class if `may_add` is set. Otherwise it joins the largest
/// class, and its nodes are returned as guessed.
fn into_classes(
    work: &mut Workspace<'_>,
    labels: LabelTable,
    k: usize,
    may_add: bool,
) -> Result<(LabelTable, Option<NodeSet>)> {
    let context = &work.context.clone();
    let stats = census(context, &work.level, &labels)?;
    let objective = work.modularity(1.0);
    let most_volume = UNCLAIMED_SHARE * stats.volumes.iter().sum::<f64>();
    let rule = MergeRule {
        is_guest: &|party| party.tag == NONE && party.size > 0,
        merit: &|guest, host, weight| {
            let is_small = guest.stats().volume + host.stats().volume <= most_volume;
            (host.tag != NONE || is_small)
                .then(|| objective.merger(guest.stats(), host.stats(), weight))
        },
        count: None,
    };
    let tag = |at: usize, _| if at < k { at as u32 } else { NONE };
    let Partition {
        labels,
        stats: parties,
    } = merge(
        context,
        &mut work.level,
        Partition { labels, stats },
        tag,
        &rule,
    )?;
    let is_kept = |at: usize| at < k || parties[at].size > 0;
    let labels = { labels }.selected(is_kept, work.spare())?;
    if may_add || labels.k == k {
        return Ok((labels, None));
    }
    let largest = Community::at((0..k).max_by_key(|&at| parties[at].size).unwrap_or(0));
    let mut guessed = NodeSet::new(&context.ledger, "known nodes", labels.nodes)?;
    let classes = labels.mapped(k, work.spare(), |node, label| {
        let is_unreached = (k..labels.k).contains(&label.index());
        guessed.set(node, is_unreached);
        Ok(if is_unreached {
            largest
        } else {
            label.min(Community::at(k))
        })
    })?;
    Ok((classes, Some(guessed)))
}

/// Gives the known nodes their labels in `labels`, and returns those nodes.
fn pin(context: &Context, labels: &mut LabelTable, known: &LabelTable) -> Result<NodeSet> {
    let mut nodes = NodeSet::new(&context.ledger, "known nodes", known.nodes)?;
    let mut pending = Pending::new(context)?;
    each_pair(labels, known, |node: Node, community, class| {
        if class == known.none() {
            return Ok(());
        }
        nodes.insert(node);
        if community == class {
            Ok(())
        } else {
            pending.push(node, class)
        }
    })?;
    pending.apply(labels).map(|()| nodes)
}
