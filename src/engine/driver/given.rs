//! Reaches a given K in a graph for which no seed has been enough.

use super::{Attempt, Outcome, Run};
use crate::engine::candidate::Candidate;
use crate::engine::decide::{self, Given};
use crate::engine::multilevel::{self, BROAD_RESOLUTION, Start};
use crate::engine::planted::seed::Patience;
use crate::error::{Result, if_it_fits};
use crate::task::Options;

impl Run<'_> {
    /// Finds `k` communities. `attempt` is what a seed came to, if one came first.
    pub(super) fn with_given(&mut self, k: usize, mut attempt: Attempt) -> Result<Outcome> {
        let options = self.options;
        if let Some(outcome) = self.without_strays()? {
            return Ok(outcome);
        }
        let mut start = Start::Singletons;
        if let Some(untold) = self.untold()? {
            let way = decide::given(k, &untold.fit, attempt.candidate.is_some());
            if way == Given::AsUntold {
                return self.judge(untold, attempt.shown);
            }
            let fit = untold.fit;
            if way != Given::Afresh {
                let mut labels = untold.solution.to_table(self.graph)?;
                labels.spill()?;
                start = Start::Parts(Box::new(labels));
            }
            drop(untold);
            if way == Given::Broad
                && let Some(broad) = if_it_fits(self.broad())?
                && decide::keeps_structure(&broad.fit, &fit)
            {
                return self.judge(broad, attempt.shown);
            }
        }
        if attempt.shown.is_none() && !options.needs_multilevel() {
            attempt = self.seed_and_sweep(options, Patience::Full)?;
            if attempt.suffices {
                return self.accept(attempt);
            }
        }
        self.with_multilevel(attempt, start)
    }

    /// What the multilevel method finds when it is not told K, if that is worth knowing and fits.
    fn untold(&self) -> Result<Option<Candidate>> {
        if !decide::asks_graph_first(self.options, self.graph.passes_left()) {
            return Ok(None);
        }
        let untold = Options {
            k: None,
            ..self.options.for_labels_alone()
        };
        let found = if_it_fits(multilevel::search(self.graph, &untold, Start::Singletons))?;
        Ok(found.map(Candidate::of_multilevel))
    }

    /// K unions of communities. A fitted resolution would make them all of one size.
    fn broad(&self) -> Result<Candidate> {
        let broad = Options {
            resolution: Some(BROAD_RESOLUTION),
            ..self.options.clone()
        };
        multilevel::search(self.graph, &broad, Start::Singletons).map(Candidate::of_multilevel)
    }
}
