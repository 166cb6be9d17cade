//! The communities at each of several resolutions, and the steadiest of them.

use super::{Guide, local, runs, verdict};
use crate::engine::answer::Answer;
use crate::engine::describe::Describer;
use crate::engine::goal::{Criterion, Goal};
use crate::engine::multilevel::Workspace;
use crate::engine::objective::Cpm;
use crate::error::{Result, if_it_fits};
use crate::sets::NodeSet;
use crate::task::{Finding, SweepColumn, Verdict};

/// The results at the resolutions so far, each a column of the output. `steadiest` has the index and the
/// finding of the one whose runs agree best.
#[derive(Default)]
struct Sweep {
    columns: Vec<SweepColumn>,
    steadiest: Option<(usize, Finding)>,
}

impl Sweep {
    /// Adds the `answer` at this `resolution`.
    fn add(&mut self, work: &Workspace<'_>, resolution: f64, answer: Answer) -> Result<()> {
        let Answer {
            partition, finding, ..
        } = answer;
        let mut labels = partition.labels;
        let census = match partition.stats {
            None if labels.k > 0 && work.holds_census(&labels) => {
                if_it_fits(Describer::new(work.graph).census(&labels))?
            }
            census => census,
        };
        let modularity = census
            .filter(|_| !work.graph.file.header.signed)
            .map(|census| census.modularity(1.0));
        labels.make_way()?;
        // Runs always agree on a graph that they leave whole, and on one that they cut into lone nodes.
        let is_trivial = labels.k < 2 || Some(labels.k) == work.graph.linked().map(NodeSet::count);
        let merit = |finding: &Finding, is_trivial: bool, modularity: Option<f64>| {
            (
                !is_trivial && finding.verdict > Verdict::None,
                finding.agreement,
                finding.verdict,
                modularity,
            )
        };
        let is_steadier = |(at, best): &(usize, Finding)| {
            let column = &self.columns[*at];
            merit(&finding, is_trivial, modularity)
                > merit(best, column.is_trivial, column.modularity)
        };
        let agreement = finding.agreement;
        if self.steadiest.as_ref().is_none_or(is_steadier) {
            self.steadiest = Some((self.columns.len(), finding));
        }
        self.columns.push(SweepColumn {
            resolution,
            labels,
            naming: None,
            modularity,
            agreement,
            is_trivial,
        });
        Ok(())
    }

    /// Finds the answers at some descending `resolutions`, on one copy of the graph. Each lower resolution
    /// begins by merging the communities of the highest.
    fn chained(work: &mut Workspace<'_>, goal: &Goal, resolutions: &[f64]) -> Result<Self> {
        let mut sweep = Self::default();
        let is_cpm = goal.criterion.is_local();
        let rounds = work.effort.rounds;
        let bests = match is_cpm {
            true => {
                let objective = |work: &Workspace<'_>, resolution| Cpm::new(work.graph, resolution);
                work.descend(
                    resolutions,
                    objective,
                    rounds,
                    |work, objective, _, seed| {
                        let labels = work.maximise_cpm(objective, seed)?;
                        work.measure(labels)
                    },
                )?
            }
            false => work.descend_by_modularity(resolutions, rounds)?,
        };
        for (best, &resolution) in bests.into_iter().zip(resolutions) {
            let run = best.into_run(&work.context)?;
            let answer = match is_cpm {
                true => {
                    let mut answer =
                        local::judged(work, run.partition.labels, resolution, run.agreement)?;
                    answer.partition.stats = Some(run.partition.stats);
                    answer
                }
                false => verdict::answer(run),
            };
            sweep.add(work, resolution, answer)?;
        }
        Ok(sweep)
    }

    /// Finds the answer at each of the `resolutions` on its own.
    fn separate(
        work: &mut Workspace<'_>,
        goal: &Goal,
        guide: &mut Option<Guide>,
        resolutions: &[f64],
    ) -> Result<Self> {
        let mut sweep = Self::default();
        for &resolution in resolutions {
            let answer = runs::answer(work, &goal.at(resolution), guide)?;
            sweep.add(work, resolution, answer)?;
        }
        Ok(sweep)
    }
}

/// The answer at the steadiest of the `resolutions`. Its finding also has the labels at every resolution, in
/// the order in which the resolutions were given.
pub fn answer(
    work: &mut Workspace<'_>,
    goal: &Goal,
    guide: &mut Option<Guide>,
    resolutions: &[f64],
) -> Result<Answer> {
    let graph = work.graph;
    graph.lift_limit();
    let mut descending = resolutions.to_vec();
    descending.sort_by(|a, b| b.total_cmp(a));
    let is_plain =
        guide.is_none() && goal.runs == 1 && goal.limits.is_none() && graph.file.entries() > 0;
    let mut chained = None;
    if is_plain {
        chained =
            if_it_fits(work.stage("multilevel", |work| Sweep::chained(work, goal, &descending)))?;
    }
    let Sweep {
        mut columns,
        steadiest,
    } = match chained {
        Some(sweep) => sweep,
        None => Sweep::separate(work, goal, guide, &descending)?,
    };
    let (at, mut finding) = steadiest.unwrap_or_default();
    let labels = columns[at].labels.duplicate(work.spare())?;
    finding.resolution = Some(columns[at].resolution);
    columns.sort_by_key(|column| {
        resolutions
            .iter()
            .position(|&given| given == column.resolution)
    });
    for column in &mut columns {
        if let Criterion::Cpm(_) = goal.criterion {
            column.labels.add_lone_nodes()?;
        }
        if let Some(Guide::Within(parents)) = guide {
            column.naming = parents
                .only
                .map(|_| parents.naming(work, &column.labels))
                .transpose()?;
        }
    }
    finding.sweep = columns;
    Ok(Answer::uncounted(labels, finding))
}
