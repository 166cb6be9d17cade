//! The labels that one approach offers.

use std::sync::Arc;

use crate::budget::Buffer;
use crate::engine::Graph;
use crate::engine::decide::{Approach, ERROR_INFLATION, Fit};
use crate::engine::multilevel::{Found, tiers_of_few};
use crate::engine::planted::seed::LEAST_ENTRIES;
use crate::engine::planted::sweeps::Polished;
use crate::error::{Result, if_it_fits};
use crate::sets::Packed;
use crate::spectral::MOST_COMMUNITIES;
use crate::task::{Beliefs, Census, Finding, Hierarchy, LabelTable, Labels, Options, Saving};

/// A community for each node.
pub enum Solution {
    /// In memory, with the communities in any order.
    Plain(Labels),
    /// In memory or on disk, with the communities numbered and counted.
    Measured(Box<Hierarchy>),
}

/// Labels, and where they came from.
pub struct Candidate {
    pub solution: Solution,
    pub fit: Fit,
    pub approach: Approach,
    pub state: &'static str,
    pub resolution: Option<f64>,
    /// The soft beliefs behind the labels, if they were kept.
    pub beliefs: Option<Arc<Beliefs>>,
}

/// Counts `labels` in one pass, if there is room.
pub fn census(graph: &Graph, labels: Labels) -> Result<(Labels, Option<Census>)> {
    graph.context.stage("measure");
    // The sweeps' kernel is the faster, but has tables that a small graph would notice.
    if labels.k <= MOST_COMMUNITIES && labels.nodes as f64 > LEAST_ENTRIES / 10.0 {
        let mut measured = Polished::new(labels);
        measured.measure(graph)?;
        let census = if_it_fits(measured.census(graph))?;
        return Ok((measured.labels, census));
    }
    let census = if_it_fits(graph.census(&labels))?;
    Ok((labels, census))
}

/// Numbers the communities of `labels` from the largest, and counts them if that is `wanted` and a
/// pass is left. With `exactly`, empty ones are given a node.
pub fn flat(graph: &Graph, mut labels: Labels, exactly: bool, wanted: bool) -> Result<Hierarchy> {
    let sizes: Buffer<u32> = labels.renumber(&graph.context.ledger, graph.linked(), exactly)?;
    let mut counts = None;
    if wanted && graph.passes_left() > 0 && labels.k > 0 {
        (labels, counts) = census(graph, labels)?;
    }
    Ok(Hierarchy {
        finest: LabelTable::from_packed(&graph.context, labels.of, labels.nodes, labels.k),
        sizes,
        census: counts,
        coarser: Vec::new(),
        chosen: 0,
    })
}

impl Solution {
    /// The labels of the chosen level, in memory.
    pub fn into_labels(self, graph: &Graph) -> Result<Labels> {
        match self {
            Self::Plain(labels) => Ok(labels),
            Self::Measured(hierarchy) => {
                let table = hierarchy.select(&graph.context, None, &mut Finding::default())?;
                Ok(Labels {
                    nodes: table.nodes,
                    k: table.k,
                    of: table.into_packed()?,
                })
            }
        }
    }

    /// The communities, numbered and counted.
    pub fn into_measured(self, graph: &Graph) -> Result<Hierarchy> {
        match self {
            Self::Plain(labels) => flat(graph, labels, false, true),
            Self::Measured(hierarchy) => Ok(*hierarchy),
        }
    }

    /// The counts of the chosen level, if they have been taken.
    pub fn census(&self) -> Option<&Census> {
        let Self::Measured(hierarchy) = self else {
            return None;
        };
        let tier = hierarchy.coarser[..hierarchy.chosen].last();
        tier.map(|tier| &tier.census).or(hierarchy.census.as_ref())
    }

    /// A copy of the finest labels, in which exactly the nodes with an edge have a community.
    pub fn to_table(&self, graph: &Graph) -> Result<LabelTable> {
        match self {
            Self::Plain(labels) => labels.to_table(&graph.context, graph.linked()),
            Self::Measured(hierarchy) => hierarchy.finest.only(graph.linked()),
        }
    }

    /// The hierarchy that `options` ask for. The sweeps' communities get their coarser levels here.
    pub fn into_hierarchy(
        self,
        graph: &Graph,
        options: &Options,
        approach: Approach,
    ) -> Result<Hierarchy> {
        let mut hierarchy = match self {
            Self::Measured(hierarchy) if options.k.is_none_or(|k| k == hierarchy.k()) => *hierarchy,
            solution => {
                let mut labels = solution.into_labels(graph)?;
                labels.widen(&graph.context.ledger, options.k.unwrap_or(labels.k))?;
                flat(graph, labels, options.k.is_some(), options.describe)?
            }
        };
        let lacks_levels = approach == Approach::Spectral && hierarchy.coarser.is_empty();

        if lacks_levels
            && options.wants_levels()
            && let Some(census) = &hierarchy.census
        {
            let tiers = tiers_of_few(&graph.context, census, options.seed);
            hierarchy.coarser = if_it_fits(tiers)?.unwrap_or_default();
        }
        if !options.describe && hierarchy.coarser.is_empty() {
            hierarchy.census = None;
        }
        Ok(hierarchy)
    }
}

impl Candidate {
    /// All nodes together.
    pub fn one_community(graph: &Graph) -> Result<Self> {
        let nodes = graph.file.nodes();
        let of = Packed::new(&graph.context.ledger, "labels", nodes, 1)?;
        Ok(Self {
            solution: Solution::Plain(Labels { of, nodes, k: 1 }),
            fit: Fit::of(Saving::default(), 1),
            approach: Approach::Spectral,
            state: "hard labels",
            resolution: None,
            beliefs: None,
        })
    }

    /// What the multilevel method has `found`.
    pub fn of_multilevel(found: Found) -> Self {
        let printed = found.coarser[..found.chosen]
            .last()
            .map_or(&found.census, |tier| &tier.census);
        let nodes: f64 = printed.sizes.iter().sum();
        let is_separate = (0..printed.sizes.len()).all(|at| printed.is_separate(at));
        let mut unexplained = printed.share_unexplained();
        if printed.is_one_body() {
            // It may be significant, but only as what is left when the specks are taken out.
            unexplained = unexplained.max(printed.sizes[0] / nodes);
        }
        let fit = Fit {
            finest_merit: found.finest_merit,
            unexplained,
            doubt: ERROR_INFLATION * found.doubt,
            fits_model: found.fits_model,
            is_scattered: is_separate
                && printed
                    .sizes
                    .first()
                    .is_some_and(|&largest| largest <= nodes / 2.0),
            ..Fit::of(printed.saving(), printed.k())
        };
        Self {
            fit,
            approach: Approach::Multilevel,
            state: "labels and volumes",
            resolution: Some(found.resolution),
            beliefs: None,
            solution: Solution::Measured(Box::new(found.into_hierarchy())),
        }
    }

    /// Counts plain labels anew, so that they are judged as they are now.
    pub fn measured(self, graph: &Graph) -> Result<Self> {
        let Solution::Plain(labels) = self.solution else {
            return Ok(self);
        };
        let hierarchy = flat(graph, labels, false, true)?;
        Ok(Self {
            fit: Fit {
                saving: hierarchy
                    .census
                    .as_ref()
                    .map_or(self.fit.saving, Census::saving),
                k: hierarchy.finest.k,
                ..self.fit
            },
            solution: Solution::Measured(Box::new(hierarchy)),
            ..self
        })
    }
}
