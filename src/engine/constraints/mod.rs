//! Clusters a graph that can be replayed, and revises the result as the options ask.
//!
//! [`start`] begins from given labels, [`known`] keeps some, and [`limits`] bounds the sizes. [`follow`]
//! then finds the label that each community is printed under.

mod balance;
mod bisect;
mod compete;
mod counted;
mod diffusion;
mod examine;
mod flat;
mod follow;
mod inside;
mod known;
mod levels;
mod limits;
mod loose;
mod split;
mod spread;
mod start;
mod unite;
mod warm;

use self::flat::Flat;
use self::follow::{Followed, follow};
use crate::engine::Graph;
use crate::engine::driver;
use crate::engine::multilevel::scale;
use crate::error::Result;
use crate::import::Given;
use crate::task::{Changes, Finding, Hierarchy, Naming, Options, SizeLimits};

/// Clusters `graph`. At each level the communities are numbered from the largest. `given` holds the
/// labels that the options name.
pub fn cluster(
    graph: &Graph,
    options: &Options,
    mut given: Option<Given>,
) -> Result<(Hierarchy, Finding)> {
    let limits = SizeLimits::of(options);
    if let Some(limits) = limits {
        limits::check(graph, options, limits)?;
    }
    let mut flat = match &mut given {
        Some(given) if options.known.is_some() => {
            known::cluster(graph, options, &mut given.classes)?
        }
        Some(given) => start::cluster(graph, options, &mut given.classes)?,
        None if limits.is_some() => Flat::afresh(graph, options)?,
        None if options.is_free() || !options.insists_on_levels() => {
            return driver::cluster(graph, options);
        }
        None => Flat::afresh(
            graph,
            &Options {
                level: None,
                ..options.clone()
            },
        )?,
    };
    if let Some(given) = &mut given {
        given.classes.make_way()?;
    }
    if let Some(limits) = limits {
        flat = limits::enforce(graph, options, limits, flat)?;
    }
    // Other levels number the communities anew.
    let followed = flat
        .followed
        .take()
        .filter(|_| !options.insists_on_levels());
    let (hierarchy, mut finding) = with_levels(graph, options, flat)?;
    let Some(given) = given else {
        return Ok((hierarchy, finding));
    };
    let Followed { classes, changes } = match followed {
        Some(followed) => followed,
        None => hierarchy.with_chosen(|labels| follow(&graph.context, labels, &given.classes))?,
    };
    finding.changes = options.start.as_ref().map(|_| Changes {
        gone_nodes: changes.gone_nodes + given.strangers,
        ..changes
    });
    finding.naming = Some(Naming {
        vocabulary: given.vocabulary,
        classes,
    });
    Ok((hierarchy, finding))
}

/// The hierarchy in which `flat` is printed. It has other levels only if they are asked for.
fn with_levels(graph: &Graph, options: &Options, mut flat: Flat) -> Result<(Hierarchy, Finding)> {
    graph.lift_limit();
    if !options.insists_on_levels() || graph.file.entries() == 0 {
        return flat.into_hierarchy(graph, options.describe);
    }
    // The block model's own communities are the finest that there are.
    let is_finest = options.is_free() && scale::fits_model(flat.census(graph)?);
    let seeks_finer = options.insists_on_finer_levels() && !is_finest;
    flat.finding.census = None;
    flat.finding.sizes = None;
    let labels = flat.labels;
    Ok((
        levels::around(graph, options, labels, seeks_finer)?,
        flat.finding,
    ))
}
