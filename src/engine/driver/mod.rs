//! Clusters a graph that can be replayed. It does the work that [`decide`] asks for.

mod given;
mod strays;

use crate::context::{Forgone, Remedy};
use crate::engine::Graph;
use crate::engine::candidate::Candidate;
use crate::engine::decide::{self, Approach, CLEAR_SAVING, SeedEvidence, Spectrum};
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::multilevel;
use crate::engine::multilevel::Start;
use crate::engine::overlays;
use crate::engine::planted::cycle_sample;
use crate::engine::planted::seed::{Patience, Seed};
use crate::engine::planted::spectral;
use crate::engine::random_components::MANY_STRAYS;
use crate::error::{Error, Result, if_it_fits};
use crate::sets::NodeSet;
use crate::spectral::MOST_COMMUNITIES;
use crate::task::{Census, Finding, Hierarchy, Options, Verdict};

/// A seed reads a sorted file at most this often.
const PASSES_FOR_SEED: u32 = 8;

/// What the spectral approach came to.
#[derive(Default)]
struct Attempt {
    candidate: Option<Candidate>,
    /// What the seed showed, if one was made.
    shown: Option<SeedEvidence>,
    /// A saturated seed, which waits until the multilevel method has had its try.
    waiting: Option<Seed>,
    /// Whether the multilevel method need not run.
    suffices: bool,
}

/// Whether a graph is the user's, or what is left of it without its small components.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Whole,
    LargeComponents,
}

struct Run<'a> {
    graph: &'a Graph,
    options: &'a Options,
    extent: Extent,
    /// The columns in the last seed's block.
    block_columns: usize,
}

/// The labels to print, and how far they can be trusted.
struct Outcome {
    best: Candidate,
    verdict: Verdict,
}

/// Clusters `graph`. The communities are numbered from the largest.
pub fn cluster(graph: &Graph, options: &Options) -> Result<(Hierarchy, Finding)> {
    if options.needs_multilevel() && graph.passes_left() == 0 {
        let option = options.multilevel_option();
        let least = graph.passes() + 1;
        return Err(Error::usage(format!(
            "{option} needs --passes {least} or more for this graph"
        )));
    }
    let mut run = Run {
        graph,
        options,
        extent: Extent::Whole,
        block_columns: 0,
    };
    let Outcome { best, verdict } = run.solve()?;
    graph.audit()?;
    let finding = Finding {
        verdict,
        method: best.approach.name(),
        state: best.state,
        block_columns: run.block_columns,
        resolution: best.resolution,
        beliefs: best.beliefs,
        repelling: verdict != Verdict::None && decide::repels(&best.fit),
        ..Finding::default()
    };
    Ok((
        best.solution
            .into_hierarchy(graph, options, best.approach)?,
        finding,
    ))
}

impl Run<'_> {
    fn solve(&mut self) -> Result<Outcome> {
        let graph = self.graph;
        let options = self.options;
        if graph.file.entries() == 0 && options.needs_multilevel() {
            return self.judge(Candidate::one_community(graph)?, None);
        }
        let cycles = cycle_sample::if_worthwhile(graph, options)?;
        let mut attempt = Attempt::default();
        if decide::first_approach(options, cycles) == Approach::Spectral {
            let need = MemoryPlan::of(&graph.context).need(graph.size()).least
                + NodeSet::bytes(graph.file.nodes());
            let multilevel_can_run =
                graph.context.ledger.fits(need) && graph.passes_left() > PASSES_FOR_SEED;
            attempt = self.seed_and_sweep(
                options,
                decide::first_patience(options.k, multilevel_can_run),
            )?;
        }
        if attempt.suffices || graph.file.entries() == 0 {
            return self.accept(attempt);
        }
        spectral::enforce_bound(graph, options, options.k.or(Some(MOST_COMMUNITIES)));
        match options.k {
            Some(k) => self.with_given(k, attempt),
            None => self.with_multilevel(attempt, Start::Singletons),
        }
    }

    /// Ends with the spectral approach's `attempt`.
    fn accept(&mut self, attempt: Attempt) -> Result<Outcome> {
        let best = attempt
            .candidate
            .map_or_else(|| Candidate::one_community(self.graph), Ok)?;
        self.judge(best, attempt.shown)
    }

    /// Runs the multilevel method from `start`, and the spectral one after it if that is still wanted.
    fn with_multilevel(&mut self, mut attempt: Attempt, start: Start) -> Result<Outcome> {
        let options = self.options;
        let found = if options.needs_multilevel() {
            Some(self.search(start)?)
        } else {
            self.search_if_possible(start)?
        };
        let has_many_strays = attempt
            .shown
            .is_some_and(|shown| shown.strays >= MANY_STRAYS);
        let is_beyond_model = found
            .as_ref()
            .is_some_and(|found| found.fit.is_beyond_model());
        if options.k.is_none()
            && has_many_strays
            && !is_beyond_model
            && let Some(outcome) = self.without_strays()?
        {
            return Ok(outcome);
        }
        let suffices = found
            .as_ref()
            .is_some_and(|found| decide::multilevel_suffices(&found.fit, options));
        if attempt.candidate.is_none() && !suffices {
            attempt = match &found {
                Some(found) => {
                    let patience = decide::second_patience(&found.fit);
                    if_it_fits(self.second_attempt(attempt, patience))?.unwrap_or_default()
                }
                None => self.second_attempt(attempt, Patience::Full)?,
            };
        }
        drop(attempt.waiting);
        let best = match (found, attempt.candidate) {
            (Some(found), Some(rival)) => self.choose(found, rival, attempt.shown)?,
            (Some(found), None) => self.without_overlays(found)?,
            (None, rival) => rival.map_or_else(|| Candidate::one_community(self.graph), Ok)?,
        };
        self.judge(best, attempt.shown)
    }

    /// The spectral approach, after local moves have explained too little. If the seed is
    /// saturated, each of its communities is split on its own subgraph.
    fn second_attempt(&mut self, first: Attempt, patience: Patience) -> Result<Attempt> {
        let graph = self.graph;
        let untold = Options {
            k: None,
            ..self.options.clone()
        };
        let mut attempt = match first.waiting.zip(first.shown) {
            Some((_, shown)) if !patience.persists() && !shown.has_pockets => {
                return Ok(Attempt {
                    shown: Some(shown),
                    ..Attempt::default()
                });
            }
            Some((seed, shown)) if !seed.is_unfinished && patience != Patience::Full => {
                self.sweep(&untold, seed, shown)?
            }
            waiting => {
                drop(waiting);
                self.seed_and_sweep(&untold, patience)?
            }
        };
        let is_saturated = attempt.shown.is_some_and(|shown| shown.saturated);
        let splits = is_saturated || self.options.k.is_some();
        if splits
            && graph.passes_left() > 0
            && let Some(parts) = &attempt.candidate
        {
            let parts = Start::Parts(Box::new(parts.solution.to_table(graph)?));
            match if_it_fits(self.search(parts))? {
                Some(split) => attempt.candidate = Some(split),
                None => self.forgo_multilevel(),
            }
        }
        Ok(attempt)
    }

    /// Gives the verdict on `best`. `shown` is what a seed showed, if one was made.
    fn judge(&mut self, mut best: Candidate, mut shown: Option<SeedEvidence>) -> Result<Outcome> {
        let graph = self.graph;
        let in_doubt = best.fit.saving.best < CLEAR_SAVING && shown.is_none();
        if in_doubt && graph.passes_left() > 2 {
            let two = Options {
                k: Some(2),
                ..self.options.clone()
            };
            if let Some((seed, evidence)) =
                if_it_fits(spectral::seed(graph, &two, Patience::Hasty))?
            {
                self.block_columns = seed.labels.len();
                shown = Some(evidence);
            }
        }
        let spectrum = shown.map_or(Spectrum::Open, |shown| shown.spectrum());
        // Such labels are as good as one community, whose nodes nothing has told apart.
        best.fit.misses_structure |=
            self.options.is_free() && best.solution.census().is_some_and(Census::is_one_body);
        let verdict = decide::verdict(&best.fit, spectrum);
        if decide::prints_one_community(&best.fit, spectrum, self.options) && best.fit.k > 1 {
            best = Candidate::one_community(graph)?;
        }
        Ok(Outcome { best, verdict })
    }

    fn seed_and_sweep(&mut self, options: &Options, patience: Patience) -> Result<Attempt> {
        let graph = self.graph;
        graph.context.ledger.require(
            "a label for each node (--online keeps none)",
            spectral::least_bytes(graph.file.nodes(), options.k),
        )?;
        if self.extent == Extent::Whole {
            spectral::enforce_bound(graph, options, options.k);
        }

        let (mut seed, shown) = spectral::seed(graph, options, patience)?;
        self.block_columns = seed.labels.len();
        if !shown.saturated || patience.persists() {
            return self.sweep(options, seed, shown);
        }
        seed.block.spill()?;
        Ok(Attempt {
            shown: Some(shown),
            // A block that cannot wait on disk would take the multilevel method's room.
            waiting: Some(seed).filter(|_| graph.context.disk_allowed()),
            ..Attempt::default()
        })
    }

    fn sweep(&self, options: &Options, seed: Seed, shown: SeedEvidence) -> Result<Attempt> {
        let (candidate, evidence) = spectral::sweep(self.graph, options, seed, &shown)?;
        Ok(Attempt {
            candidate: Some(candidate),
            shown: Some(shown),
            waiting: None,
            suffices: decide::sweeps_suffice(&shown, &evidence, options.k),
        })
    }

    fn search(&self, start: Start) -> Result<Candidate> {
        multilevel::search(self.graph, self.options, start).map(Candidate::of_multilevel)
    }

    /// The multilevel method's result, if there are passes and memory for it.
    fn search_if_possible(&self, start: Start) -> Result<Option<Candidate>> {
        if self.graph.passes_left() == 0 {
            self.graph
                .context
                .give_way(Forgone::Multilevel, Remedy::Passes);
            return Ok(None);
        }
        let found = if_it_fits(self.search(start))?;
        if found.is_none() {
            self.forgo_multilevel();
        }
        Ok(found)
    }

    /// Notes that the multilevel method did not fit.
    fn forgo_multilevel(&self) {
        let context = &self.graph.context;
        // It may have got some way, so the least that it asks for is not enough.
        let bytes =
            context.ledger.free() + MemoryPlan::of(context).undivided(self.graph.file.nodes());
        let budget = context.ledger.budget_for(bytes);
        context.give_way(Forgone::Multilevel, Remedy::Budget(Some(budget)));
    }

    /// The best that can be made of what the multilevel method has `found` and of its `rival`, whose
    /// seed has `shown` this.
    fn choose(
        &self,
        mut found: Candidate,
        mut rival: Candidate,
        shown: Option<SeedEvidence>,
    ) -> Result<Candidate> {
        if rival.approach == Approach::Multilevel {
            return Ok(self.better(found, rival));
        }
        // Local moves that explain the graph have had their try at whatever else there may be.
        rival.fit.misses_structure &=
            found.fit.is_partial() || shown.is_some_and(|shown| shown.saturated);
        if decide::refines_sweeps(
            self.graph.file.entries(),
            rival.fit.k,
            self.graph.passes_left(),
        ) {
            let start = Start::Labels(Box::new(rival.solution.to_table(self.graph)?));
            if let Some(refined) = if_it_fits(self.search(start))? {
                found = self.better(refined, found);
            }
        }
        if self.options.is_free() && found.fit.is_partial() {
            let is_structured = shown.is_some_and(|shown| shown.is_structured());
            let layered = overlays::over_sweeps(self.graph, &found, &rival, is_structured);
            if let Some(layered) = if_it_fits(layered)?.flatten() {
                rival = layered;
            }
            if rival.fit.k > 1
                && shown.is_some_and(|shown| decide::hides_communities(&found.fit, &shown))
            {
                return Ok(rival);
            }
        }
        if decide::replaces(&found.fit, &rival.fit, self.options) {
            self.without_overlays(found)
        } else {
            Ok(rival)
        }
    }

    fn without_overlays(&self, found: Candidate) -> Result<Candidate> {
        if !self.options.is_free() {
            return Ok(found);
        }
        Ok(if_it_fits(overlays::among(self.graph, &found))?
            .flatten()
            .unwrap_or(found))
    }

    fn better(&self, found: Candidate, rival: Candidate) -> Candidate {
        if decide::replaces(&found.fit, &rival.fit, self.options) {
            found
        } else {
            rival
        }
    }
}
