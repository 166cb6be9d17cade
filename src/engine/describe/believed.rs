//! Confidence from the soft beliefs that gave the labels.
//!
//! Soft beliefs take account of how sure each neighbour is, and leave out a node's own influence on its
//! neighbours. Hard labels do neither, so in a sparse graph a confidence from them would be far too high.

use std::sync::Arc;

use super::Confidence;
use crate::error::Result;
use crate::sets::Community;
use crate::task::{Beliefs, LabelTable, STEPS_PER_NAT, STRIP};

/// The beliefs are taken to describe the printed communities if at least this share of the nodes are printed
/// in the community that their beliefs favour.
const LEAST_AGREEMENT: f64 = 0.95;

/// Visits each labelled node's community in `labels`, together with the community that its `beliefs` favour.
fn each_leader(
    labels: &LabelTable,
    beliefs: &Beliefs,
    mut visit: impl FnMut(Community, usize),
) -> Result<()> {
    let mut steps = Vec::new();
    labels.scan(|first, strip| {
        beliefs.read(first, strip.len(), &mut steps)?;
        for (&label, belief) in strip.iter().zip(steps.chunks(beliefs.k)) {
            if label < labels.none() {
                visit(
                    label,
                    belief.iter().position(|&steps| steps == 0).unwrap_or(0),
                );
            }
        }
        Ok(())
    })
}

/// The confidence in `labels` that the `beliefs` give. It is `None` if the communities of `labels` are not
/// made of those of the beliefs.
pub fn confidence(
    labels: &LabelTable,
    beliefs: Arc<Beliefs>,
) -> Result<Option<Confidence<'static>>> {
    // Boyer and Moore's majority vote finds, for each community of the beliefs, the printed community that
    // holds most of its nodes.
    let mut homes = vec![labels.none(); beliefs.k];
    let mut leads = vec![0u32; beliefs.k];
    each_leader(labels, &beliefs, |label, leader| {
        if leads[leader] == 0 {
            homes[leader] = label;
        }
        leads[leader] = if homes[leader] == label {
            leads[leader] + 1
        } else {
            leads[leader] - 1
        };
    })?;
    let mut nodes = 0.0;
    let mut agreeing = 0.0;
    each_leader(labels, &beliefs, |label, leader| {
        nodes += 1.0;
        agreeing += f64::from(homes[leader] == label);
    })?;
    if agreeing < LEAST_AGREEMENT * nodes {
        return Ok(None);
    }

    let likelihoods: [f32; 256] =
        std::array::from_fn(|steps| libm::expf(-(steps as f32) / STEPS_PER_NAT));
    let nodes = labels.nodes;
    let mut steps = Vec::new();
    let mut strip = None;
    Ok(Some(Box::new(move |node, community| {
        // A component that was set apart has no beliefs of its own, and no edge to doubt it by.
        if !homes.contains(&community) {
            return Ok(1.0);
        }
        let first = node.index() / STRIP * STRIP;
        if strip.replace(first) != Some(first) {
            beliefs.read(first, STRIP.min(nodes - first), &mut steps)?;
        }
        let mut own = 0.0;
        let mut all = 0.0;
        for (&steps, &home) in steps[(node.index() - first) * beliefs.k..]
            .iter()
            .zip(&homes)
        {
            let likelihood = likelihoods[usize::from(steps)];
            own += if home == community { likelihood } else { 0.0 };
            all += likelihood;
        }
        Ok(own / all)
    })))
}
