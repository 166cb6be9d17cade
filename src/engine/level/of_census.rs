//! The contraction of a few communities, made from their census without a sweep.

use super::blocks::quantum;
use super::graph::LevelGraph;
use super::sizes::Sizes;
use crate::context::Context;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::Node;
use crate::store::{Layout, Size, Store, StoreWriter};
use crate::task::Census;

impl LevelGraph<'static> {
    /// The graph of at most [`crate::task::DENSE`] communities, whose `census` has all their edges.
    pub fn of_census(context: &Context, census: &Census) -> Result<Self> {
        let k = census.sizes.len();
        let size = Size {
            nodes: k,
            columns: k,
            entries: (k * k) as u64,
            weighted: true,
        };
        let mut writer = StoreWriter::new(
            context,
            "contracted graph",
            Layout::single(size, usize::MAX),
        )?;
        let quantum = quantum(census.volumes.iter().sum::<f64>() as u64 + 1);
        for (node, ends) in Node::all(k).zip(census.between.chunks(k)) {
            let rows: Vec<Node> = Node::all(k)
                .filter(|&row| row != node && ends[row.index()] > 0.0)
                .collect();
            let weights: Vec<f32> = rows.iter().map(|row| ends[row.index()] as f32).collect();
            let piece = Piece {
                node,
                rows: &rows,
                weights: &weights,
                last: true,
            };
            writer.push(
                0,
                piece,
                (census.volumes[node.index()] / quantum).ceil() * quantum,
            )?;
        }
        let mut level = Self::of_store(Store::join(writer.finish()?));
        level.sizes = Some(Sizes::given(context, &census.sizes)?);
        level.noise = census.noise;
        Ok(level)
    }
}
