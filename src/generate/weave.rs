//! Which stripe each hidden number belongs to, and where it stands in it.

use std::ops::Range;

use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::sets::Community;

/// Runs of consecutive hidden numbers are dealt to the stripes in turn.
pub struct Weave {
    pub stripes: u32,
    /// log₂ of the length of a run.
    log_run: u32,
    /// Each community's first hidden number, as a quotient and a remainder by the length of a turn. A
    /// turn deals one run to every stripe.
    starts: Buffer<(u32, u32)>,
}

impl Weave {
    /// A weave in which community c starts at the hidden number `bounds[c]`. `run`, the length of a
    /// run, is a power of two.
    pub fn new(ledger: &Ledger, bounds: &[u32], stripes: u32, run: u32) -> Result<Self> {
        let turn = stripes * run;
        let start = |at: usize| (bounds[at] / turn, bounds[at] % turn);
        let starts = Buffer::from_fn(ledger, "communities", bounds.len(), start)?;
        Ok(Self {
            stripes,
            log_run: run.ilog2(),
            starts,
        })
    }

    /// The number of communities.
    pub fn k(&self) -> usize {
        self.starts.len() - 1
    }

    /// The hidden number at this `place` of `stripe`.
    #[inline]
    pub fn hidden(&self, stripe: u32, place: u32) -> u32 {
        let run = (place >> self.log_run) * self.stripes + stripe;
        run << self.log_run | place & ((1 << self.log_run) - 1)
    }

    /// The community of the node with this hidden number.
    pub fn community_of(&self, hidden: u32) -> Community {
        let turn = self.stripes << self.log_run;
        let position = (hidden / turn, hidden % turn);
        Community::at(self.starts.partition_point(|&start| start <= position) - 1)
    }

    /// The place in `stripe` where `community` starts.
    #[inline]
    fn start(&self, stripe: u32, community: usize) -> u32 {
        let (turns, rest) = self.starts[community];
        let in_last_turn = rest.saturating_sub(stripe << self.log_run);
        (turns << self.log_run) + in_last_turn.min(1 << self.log_run)
    }

    /// The places of `community` in `stripe`.
    #[inline]
    pub fn part(&self, stripe: u32, community: usize) -> Range<u32> {
        self.start(stripe, community)..self.start(stripe, community + 1)
    }

    /// The number of nodes in `stripe`.
    pub fn len(&self, stripe: u32) -> u32 {
        self.start(stripe, self.k())
    }

    /// The stripes in which `community` has a node.
    pub fn stripes_of(&self, community: usize) -> impl Iterator<Item = u32> + use<> {
        let stripes = self.stripes;
        let hidden = |(turns, rest): (u32, u32)| turns * (stripes << self.log_run) + rest;
        let first = hidden(self.starts[community]) >> self.log_run;
        let last = (hidden(self.starts[community + 1]) - 1) >> self.log_run;
        (first..=last)
            .take(stripes as usize)
            .map(move |run| run % stripes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_of_a_community_hold_each_of_its_nodes_once() {
        let bounds = [0, 1, 8, 9, 70, 103];
        for (stripes, run) in [(1, 1), (7, 1), (5, 4), (3, 16)] {
            let weave = Weave::new(&Ledger::new(16 << 20), &bounds, stripes, run).unwrap();
            for community in 0..weave.k() {
                let mut members = Vec::new();
                for stripe in weave.stripes_of(community) {
                    let places = weave.part(stripe, community);
                    members.extend(places.map(|place| weave.hidden(stripe, place)));
                }
                members.sort();
                assert!(
                    members
                        .iter()
                        .all(|&node| weave.community_of(node).index() == community)
                );
                assert!(
                    members
                        .into_iter()
                        .eq(bounds[community]..bounds[community + 1])
                );
            }
            assert_eq!(
                (0..stripes).map(|stripe| weave.len(stripe)).sum::<u32>(),
                103
            );
        }
    }
}
