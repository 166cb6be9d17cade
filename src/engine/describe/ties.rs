//! The communities that each one has the most edges to.

use super::Describer;
use crate::budget::Buffer;
use crate::engine::level::contract::contract;
use crate::engine::level::links::Links;
use crate::error::Result;
use crate::sets::Community;
use crate::task::LabelTable;

/// More ties for each community would blacken a map.
const MOST_TIES: usize = 6;

/// One community's strongest ties, the strongest first.
#[derive(Clone, Copy)]
pub struct Ties([Tie; MOST_TIES]);

#[derive(Clone, Copy)]
struct Tie {
    other: Community,
    weight: f32,
}

const NO_TIE: Tie = Tie {
    other: Community(0),
    weight: 0.0,
};

impl Ties {
    /// Each other community, with the weight of the edges to it in units of the mean weight.
    pub fn iter(&self) -> impl Iterator<Item = (Community, f32)> {
        let ties = self.0.iter().filter(|tie| tie.weight > 0.0);
        ties.map(|tie| (tie.other, tie.weight))
    }

    fn offer(&mut self, mut tie: Tie) {
        for place in &mut self.0 {
            if tie.weight > place.weight {
                std::mem::swap(place, &mut tie);
            }
        }
    }
}

impl Describer<'_> {
    /// The ties among the first `count` communities of `labels`.
    pub fn ties(&mut self, labels: &LabelTable, count: usize) -> Result<Buffer<Ties>> {
        let context = &self.context;
        let rest = Community::at(count);
        let mut groups = labels.mapped(count + 1, self.spare(), |_, label| Ok(label.min(rest)))?;
        let communities = contract(context, &mut self.level, &mut groups)?.level;
        drop(groups);
        let mut ties = Buffer::filled(&context.ledger, "page", count, Ties([NO_TIE; _]))?;
        let mut links = Links::new(&context.ledger, count)?;
        communities.scan(|batch| {
            for piece in batch.pieces().filter(|piece| piece.node.index() < count) {
                links.add_piece(piece, bytemuck::cast_slice(piece.rows));
                if !piece.last {
                    continue;
                }
                let own = piece.node.index();
                links.drain(|other, weight| {
                    if other != rest {
                        let weight = weight as f32;
                        ties[own].offer(Tie { other, weight });
                    }
                });
            }
            Ok(())
        })?;
        Ok(ties)
    }
}
