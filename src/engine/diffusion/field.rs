//! Sweeps in which each node takes its values from its neighbours.
//!
//! A node has four values of 16 bits, which are the upper halves of single-precision numbers.

use wide::f32x4;

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::LevelGraph;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, Node, Packed};

/// The number of values that a node has. One SIMD register holds them all.
pub const LANES: usize = 4;

pub type Values = f32x4;
type Stored = [u16; LANES];

/// The sums over a node's neighbours from which its new values are made.
#[derive(Clone, Copy, Default)]
pub struct Heard {
    /// The sum of the neighbours' values, each times the weight of the edge to that neighbour.
    pub sums: Values,
    /// The weights of the node's edges to its neighbours in the community.
    pub inside: f32,
    /// The weight of all the node's edges in the whole graph.
    pub volume: f32,
}

/// A rule that makes a node's new values from the sums over its neighbours.
pub trait Rule {
    /// Whether the nodes of `community` take part.
    fn is_active(&self, community: Community) -> bool;

    /// The new values of `node`.
    fn update(&mut self, node: Node, community: Community, heard: Heard) -> Values;
}

/// The values of all nodes.
pub struct Field(Buffer<Stored>);

#[inline(always)]
fn widened(stored: Stored) -> Values {
    let [a, b, c, d] = stored;
    bytemuck::cast([0, a, 0, b, 0, c, 0, d])
}

#[inline(always)]
fn narrowed(values: Values) -> Stored {
    let [a, b, c, d]: [u32; LANES] = bytemuck::cast(values);
    let upper = |bits: u32| ((bits + (1 << 15)) >> 16) as u16;
    [upper(a), upper(b), upper(c), upper(d)]
}

impl Field {
    /// A field over `nodes` nodes that have their `first` values.
    pub fn new(context: &Context, nodes: usize, first: impl Fn(Node) -> Values) -> Result<Self> {
        let stored = |node: usize| narrowed(first(Node::at(node)));
        Buffer::from_fn(&context.ledger, "diffusion", nodes, stored).map(Self)
    }

    /// The values of `node`.
    #[inline]
    pub fn get(&self, node: Node) -> [f32; LANES] {
        widened(self.0[node.index()]).to_array()
    }

    #[inline(always)]
    fn listen(&self, heard: &mut Heard, piece: Piece<'_>) {
        let values = &self.0[..];
        let mut sums = heard.sums;
        if piece.weights.is_empty() {
            for row in piece.rows {
                sums += widened(values[row.index()]);
            }
        } else {
            for (row, &weight) in piece.rows.iter().zip(piece.weights) {
                sums += widened(values[row.index()]) * weight;
            }
        }
        heard.sums = sums;
        heard.inside += piece.volume() as f32;
    }

    /// Updates each active node of a `part` once. Later nodes see the new values of earlier ones.
    pub fn sweep(
        &mut self,
        part: &LevelGraph<'_>,
        labels: &Packed,
        rule: &mut impl Rule,
    ) -> Result<()> {
        let mut heard = Heard::default();
        part.scan(|batch| {
            for (piece, &volume) in batch.pieces().zip(batch.volumes) {
                let community = Community(labels.get(piece.node));
                if !rule.is_active(community) {
                    continue;
                }
                self.listen(&mut heard, piece);
                heard.volume += volume as f32;
                if piece.last {
                    let values = rule.update(piece.node, community, std::mem::take(&mut heard));
                    self.0[piece.node.index()] = narrowed(values);
                }
            }
            Ok(())
        })
    }
}
