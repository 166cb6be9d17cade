//! Which communities are printed: the block model's, a seed's, modularity's, or none.
//!
//! The shortest description is right for a planted graph. But where nodes have a geometry, or close many
//! triangles, any neighbourhood shortens the description, and which ones are found depends on the seed.
//! So independent runs are compared, and a level that they agree on is preferred.

use super::fast_path::FirstLook;
use super::local::{are_chains_of_groups, by_components, by_cpm};
use super::rivals::{modularity_levels, steadiest, with_hope};
use super::second_seed::{by_seed, wants_beliefs};
use super::verdict::{self, explains, is_noise, saves};
use crate::engine::answer::Answer;
use crate::engine::goal::{Criterion, Goal};
use crate::engine::multilevel::tiers::{absorbs_specks, is_beyond_chance, is_significant, tier};
use crate::engine::multilevel::{Best, Run, Workspace};
use crate::engine::objective::{BlockModel, Modularity};
use crate::error::{Result, if_it_fits};
use crate::task::{Census, Verdict};
use crate::tuning::choice::{RIVAL_AGREEMENT, SURE_AGREEMENT};
use crate::tuning::verdict::CHANCE_AGREEMENT;

/// The answer of the multilevel method, with any number of communities. The first `look` may hold a seed's
/// proposal, which then competes.
pub fn choose(work: &mut Workspace<'_>, goal: &Goal, look: &mut FirstLook) -> Result<Answer> {
    match goal.criterion {
        Criterion::DescriptionLength => {
            let answer = by_description_length(work, goal, look)?;
            let is_doubtful = answer.finding.verdict == Verdict::Clear
                && if_it_fits(are_chains_of_groups(work, &answer))? == Some(true);
            Ok(answer.at_most(if is_doubtful {
                Verdict::Weak
            } else {
                Verdict::Clear
            }))
        }
        Criterion::Cpm(resolution) => by_cpm(work, resolution, None),
        Criterion::Components => by_components(work),
        Criterion::Modularity(resolution) => {
            let (objective, rounds) = (work.modularity(resolution), work.effort.rounds);
            let first = work.maximise(objective, rounds, work.seed)?;
            let run = |work: &mut Workspace<'_>, seed| work.maximise(objective, rounds, seed);
            work.best_of(first, work.effort.runs, &objective, run)
                .map(verdict::answer)
        }
    }
}

/// The answer of a run that is told no objective.
fn by_description_length(
    work: &mut Workspace<'_>,
    goal: &Goal,
    look: &mut FirstLook,
) -> Result<Answer> {
    let mut fine = work.fit_block_model(work.seed)?;

    // A seed finds communities that are too faint for local moves or lie inside the communities that those
    // found, and it places doubtful nodes better.
    let is_explained = explains(&fine.partition.stats);
    let fits_model = fine.partition.stats.fits_model();
    let mut seeded = None;
    if fits_model && (!is_explained || look.is_put_off || wants_beliefs(work.graph, &fine)) {
        fine.partition.labels.make_way()?;
        seeded = if_it_fits(by_seed(work, goal, look, &fine))?.flatten();
    }
    let is_sure = |answer: &mut Answer| {
        !answer.finding.repelling && (is_explained || answer.finding.verdict == Verdict::Clear)
    };
    if let Some(answer) = seeded.take_if(is_sure) {
        return Ok(answer);
    }

    // A planted graph shows two signs: it fits the block model, and its communities form no larger ones. If a
    // large graph shows both signs or neither, another run could not change what is printed.
    let is_saving = saves(&fine.partition.stats);
    let order = match is_saving {
        true => order_above(work, &mut fine)?,
        false => Order::Unclear,
    };
    let is_coarsest = order != Order::Nested;
    let is_planted = fits_model && is_coarsest && order != Order::Faint && is_explained;
    let is_open = is_saving && !is_planted && (fits_model || is_coarsest);
    let objective = BlockModel::new(work.level.noise);
    let runs = work.effort.runs.max(1 + u64::from(is_open));
    fine = work.best_of(fine, runs, &objective, Workspace::fit_block_model)?;

    let census = &fine.partition.stats;
    let is_sure = fine
        .agreement
        .map_or(fits_model, |agreement| agreement >= SURE_AGREEMENT);
    if is_sure && explains(census) {
        let cap = if is_planted || fine.agreement.is_some() {
            Verdict::Clear
        } else {
            Verdict::Weak
        };
        let mut answer = verdict::answer(fine).at_most(cap);
        answer.finding.is_coarsest = order == Order::Random && runs == 1;
        return Ok(answer);
    }
    let least_agreement = match order {
        Order::Nested => RIVAL_AGREEMENT,
        Order::Faint => CHANCE_AGREEMENT,
        Order::Random | Order::Unclear => 0.0,
    };
    among_rivals(work, goal, fine, least_agreement, seeded)
}

/// The answer where no one scale stands out. Modularity's levels compete, and so does the `fine` run if it
/// saves nats and its agreement may reach `least_agreement`. The `seeded` answer is printed only if the best
/// of these rivals is not clear.
fn among_rivals(
    work: &mut Workspace<'_>,
    goal: &Goal,
    fine: Run,
    least_agreement: f64,
    seeded: Option<Answer>,
) -> Result<Answer> {
    let context = &work.context.clone();
    let hoped = fine
        .agreement
        .map_or(0.0, |agreement| with_hope(agreement, 1.0));
    let is_saving = saves(&fine.partition.stats);
    let competes = is_saving && hoped >= least_agreement;
    let fine = Best::new(context, fine, &BlockModel::new(work.level.noise))?;
    let mut rivals = modularity_levels(work)?;
    let mut finer = None;
    if competes {
        rivals.push(fine.into_run(context)?);
    } else {
        finer = Some(fine.into_labels());
    }
    let is_noise = !is_saving && rivals.iter().all(is_noise);
    let measured = rivals[0].agreement;
    let best = steadiest(context, &mut rivals, least_agreement)?;
    let beaten = rivals.into_iter().find(|run| run.resolution.is_none());
    let finer = finer.or(beaten.map(|run| run.partition.labels));

    let is_shorter = |census: &Census| census.nats_saved() > best.partition.stats.nats_saved();
    let is_better = |answer: &Answer| match answer.finding.repelling {
        // Groups that repel are printed only if they are clear, and nothing attracts.
        true => answer.finding.verdict == Verdict::Clear && is_noise,
        // Near the threshold, communities that an eigenvalue shows cost more nats than they save.
        false => {
            let is_shorter = answer.partition.stats.as_ref().is_some_and(is_shorter);
            is_noise || (is_shorter && verdict::of_run(&best) != Verdict::Clear)
        }
    };
    if let Some(answer) = seeded.filter(is_better) {
        return Ok(answer);
    }
    if is_noise && goal.k.is_none() {
        let components = Run {
            agreement: measured,
            ..Run::of(work.components()?, None)
        };
        return Ok(verdict::answer(components).at_most(Verdict::None));
    }
    let mut answer = Answer {
        finer,
        ..verdict::answer(best)
    };
    if !is_noise {
        answer.finding.verdict = answer.finding.verdict.max(Verdict::Weak);
    }
    Ok(answer)
}

/// Whether the edges between some communities show a coarser level above them.
#[derive(PartialEq)]
enum Order {
    /// The edges follow larger communities, or there was too little memory to find out.
    Nested,
    /// The edges follow larger communities more than random edges would, but too little to make a level.
    Faint,
    /// The edges are random, so there is no coarser level.
    Random,
    /// The edges follow no larger communities at the resolution 1, but may at another resolution.
    Unclear,
}

/// What the edges between the communities of `run` show.
fn order_above(work: &mut Workspace<'_>, run: &mut Run) -> Result<Order> {
    let context = work.context.clone();
    let found = context.without_concessions(|| {
        let census = &run.partition.stats;
        let mut communities = work.contraction(&mut run.partition.labels, census)?;
        Ok(
            match tier(
                &context,
                &mut communities,
                census,
                Modularity::of(census, 1.0),
                work.seed,
            )? {
                Some(tier) if is_significant(&context.ledger, census, &tier)? => Order::Nested,
                Some(tier) if is_beyond_chance(&context.ledger, census, &tier)? => Order::Faint,
                Some(tier) if !absorbs_specks(&context.ledger, census, &tier)? => Order::Random,
                _ => Order::Unclear,
            },
        )
    });
    Ok(if_it_fits(found)?.unwrap_or(Order::Nested))
}
