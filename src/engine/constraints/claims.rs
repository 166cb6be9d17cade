//! Which classes lay claim to which communities. A class is the set of nodes that have one known label.

use std::cmp::Reverse;

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::overlaps::{Overlap, each_pair, overlaps};
use crate::error::Result;
use crate::task::LabelTable;
use crate::tuning::constraints::CLAIM_DIVISOR;

/// The classes that have a claim on each community, the strongest first.
pub struct Claims {
    overlaps: Buffer<Overlap>,
    /// Where each community's overlaps start, and where the last one's end.
    starts: Buffer<u32>,
}

impl Claims {
    /// The claims of the classes of the `known` nodes on the communities of `labels`.
    pub fn new(context: &Context, labels: &LabelTable, known: &LabelTable) -> Result<Self> {
        let ledger = &context.ledger;
        let mut in_community = Buffer::filled(ledger, "communities", labels.k, 0u32)?;
        let mut in_class = Buffer::filled(ledger, "communities", known.k, 0u32)?;
        each_pair(labels, known, |_, community, class| {
            if community < labels.none() && class < known.none() {
                in_community[community.index()] += 1;
                in_class[class.index()] += 1;
            }
            Ok(())
        })?;
        let mut claims = Buffer::new(ledger, "communities");
        let mut strongest = Buffer::filled(ledger, "communities", labels.k, 0u32)?;
        overlaps(context, labels, known, |overlap| {
            let most = &mut strongest[overlap.community.index()];
            *most = overlap.nodes.max(*most);
            Ok(())
        })?;
        overlaps(context, labels, known, |overlap| {
            let community = overlap.community.index();
            let fewer = in_community[community].min(in_class[overlap.class.index()]);
            let is_notable = CLAIM_DIVISOR * u64::from(overlap.nodes) > fewer.into();
            if is_notable || overlap.nodes == strongest[community] {
                claims.push(overlap)?;
            }
            Ok(())
        })?;
        claims.sort_unstable_by_key(|claim| (claim.community, Reverse(claim.nodes), claim.class));
        let start = |at: usize| claims.partition_point(|claim| claim.community.index() < at) as u32;
        Ok(Self {
            starts: Buffer::from_fn(ledger, "communities", labels.k + 1, start)?,
            overlaps: claims,
        })
    }

    /// The claims on `community`.
    pub fn on(&self, community: usize) -> &[Overlap] {
        &self.overlaps[self.starts[community] as usize..self.starts[community + 1] as usize]
    }

    /// The number of claims on each community.
    pub fn counts(&self) -> impl Iterator<Item = usize> + '_ {
        self.starts
            .windows(2)
            .map(|ends| (ends[1] - ends[0]) as usize)
    }

    /// The number of known nodes in all the claims together.
    pub fn nodes(&self) -> f64 {
        self.overlaps
            .iter()
            .map(|claim| f64::from(claim.nodes))
            .sum()
    }
}
