//! Clusters a graph without its small components, and adds them back.

use super::{Extent, Outcome, Run};
use crate::engine::Graph;
use crate::engine::candidate::{Candidate, Solution};
use crate::engine::decide::{self, Fit, Spectrum};
use crate::engine::planted::small_components::{Apart, SmallComponents};
use crate::error::{Result, if_it_fits};
use crate::sets::Community;
use crate::task::{Labels, Objective, Options, Verdict};

/// Setting the small components aside starts the work afresh, which takes about this many passes.
const PASSES_WITHOUT_STRAYS: u32 = 32;

impl Run<'_> {
    /// If the graph has small components, and there is room, clusters the rest and adds them back.
    pub(super) fn without_strays(&mut self) -> Result<Option<Outcome>> {
        let graph = self.graph;
        let is_possible =
            self.extent == Extent::Whole && graph.passes_left() >= PASSES_WITHOUT_STRAYS;
        if !is_possible || self.options.objective != Objective::Sbm {
            return Ok(None);
        }
        graph.audit()?;
        match if_it_fits(SmallComponents::find(graph, self.options.k.unwrap_or(1)))?.flatten() {
            Some(strays) => if_it_fits(self.solve_around(strays)),
            None => Ok(None),
        }
    }

    /// Clusters the large components, `rest`, into `k` communities.
    fn solve_rest(&mut self, rest: &Graph, k: Option<usize>) -> Result<Outcome> {
        let passes = rest.passes();
        let options = Options {
            k,
            ..self.options.for_labels_alone()
        };
        let mut run = Run {
            graph: rest,
            options: &options,
            extent: Extent::LargeComponents,
            block_columns: 0,
        };
        rest.context.take_concessions();
        let outcome = run
            .solve()
            .and_then(|outcome| rest.audit().map(|()| outcome));
        self.graph.count_passes(rest.passes() - passes);
        self.block_columns = run.block_columns;
        outcome
    }

    fn solve_around(&mut self, mut strays: SmallComponents) -> Result<Outcome> {
        let graph = self.graph;
        let ledger = &graph.context.ledger;
        let rest = Graph::new(
            &graph.context,
            strays.remove_from(graph)?,
            graph.limits_passes().then(|| graph.passes_left()),
        )?;
        let mut outcome = self.solve_rest(&rest, None)?;
        let mut apart = if strays.are_many(graph) {
            Apart::Largest(strays.count())
        } else {
            Apart::Unexplained
        };
        let mut asked = None;
        if let Some(k) = self.options.k {
            // A level that is printed in place of a finer one could be cut further.
            let natural = if outcome.best.fit.finest_merit.is_some() {
                k
            } else {
                outcome.best.fit.k
            };
            let count = decide::strays_apart(k, natural, strays.count());
            apart = Apart::Largest(count);
            asked = Some(k - count);
            if k - count != outcome.best.fit.k {
                drop(outcome);
                outcome = self.solve_rest(&rest, asked)?;
            }
        }
        let Outcome { best, verdict } = outcome;
        let mut labels: Labels = best.solution.into_labels(&rest)?;
        labels.widen(ledger, asked.unwrap_or(labels.k))?;
        labels.renumber(ledger, rest.linked(), asked.is_some())?;
        let restored = |apart| {
            let labels = strays.restore(graph, &labels, Community(0), apart)?;
            Candidate {
                fit: Fit {
                    k: labels.k,
                    ..best.fit
                },
                solution: Solution::Plain(labels),
                beliefs: best.beliefs.clone(),
                ..best
            }
            .measured(graph)
        };
        let mut whole = restored(apart)?;
        if verdict != Verdict::None {
            return Ok(Outcome {
                best: whole,
                verdict,
            });
        }
        // A sparse random graph has small components too.
        if asked.is_none() && whole.fit.saving.evidence <= 0.0 {
            whole = restored(Apart::Unexplained)?;
        }
        Ok(Outcome {
            verdict: decide::verdict(&whole.fit, Spectrum::Empty),
            best: whole,
        })
    }
}
