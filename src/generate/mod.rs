//! An exact, symmetric stochastic block model, streamed without being stored.
//!
//! Nodes have hidden numbers in which communities are consecutive. They are dealt out to
//! stripes, and the edges between two stripes form a tile, drawn from a generator seeded by the
//! unordered pair. Each tile is so drawn twice, identically, and a worker holds only one stripe.
//! A keyed permutation turns hidden numbers into ids.

mod model;
mod power_law;
mod stripe;
mod tile;
mod weave;

use std::io::Write;

pub use model::{BlockModel, Contrast};

use self::stripe::Stripe;
use self::tile::Tiling;
use crate::budget::{Ledger, MIB};
use crate::columns::{ColumnWriter, Header, Piece};
use crate::context::Context;
use crate::error::{Result, if_it_fits};
use crate::sets::{Community, Node};

/// With less free memory than this, even the tables that tell how much a stripe needs might not fit.
const LEAST_BYTES: usize = MIB;

/// The stripes in hand take about this many bytes if the budget allows: more would leave the cache.
const BATCH_BYTES: usize = 16 * MIB;

/// A graph that is ready to be written.
pub struct Generator<'a> {
    context: &'a Context,
    tiling: Tiling,
    stripes: Vec<Stripe>,
    columns: u32,
}

impl<'a> Generator<'a> {
    /// Checks `model`, and reserves the memory.
    pub fn new(context: &'a Context, model: &BlockModel) -> Result<Self> {
        if context.ledger.free() < LEAST_BYTES {
            let needed =
                Tiling::new(&Ledger::new(16 * MIB), model).map(|tiling| Stripe::bytes(&tiling));
            context.ledger.require_or(
                "one stripe of the graph",
                LEAST_BYTES,
                if_it_fits(needed)?.map_or(16 * MIB, |bytes| 2 * bytes),
            )?;
        }
        let tiling = Tiling::new(&context.ledger, model)?;
        let mut stripes = vec![Stripe::new(&context.ledger, &tiling)?];
        // Half of the stripes are written while the others are drawn. More than two stripes a thread
        // mean fewer waits.
        let each = (BATCH_BYTES / context.threads / Stripe::bytes(&tiling)).clamp(2, 12);
        while stripes.len() < (each * context.threads).min(2 * tiling.weave.stripes as usize)
            && context.threads > 1
            && let Some(stripe) = if_it_fits(Stripe::new(&context.ledger, &tiling))?
        {
            stripes.push(stripe);
        }
        let columns = model
            .columns
            .map_or(model.nodes, |columns| columns.of(model.nodes));
        Ok(Self {
            context,
            tiling,
            stripes,
            columns,
        })
    }

    /// Visits each node's community, in the order of the ids.
    pub fn truth(&self, mut visit: impl FnMut(Node, Community) -> Result<()>) -> Result<()> {
        (0..self.tiling.nodes).try_for_each(|id| {
            visit(
                Node(id),
                self.tiling.weave.community_of(self.tiling.ids.invert(id)),
            )
        })
    }

    /// Writes the column file, in which node 0 is called `first_id`.
    pub fn write<W: Write + Send>(mut self, out: W, first_id: u64) -> Result<W> {
        let context = self.context;
        let tiling = &self.tiling;
        context.stage("generate");
        let header = Header {
            nodes: tiling.nodes,
            random_order: true,
            weighted: false,
            signed: false,
            named: false,
            first_id,
        };
        let mut writer = ColumnWriter::with_header(out, header)?;
        let mut written = 0;
        let mut write = |stripes: &[Stripe]| -> Result<bool> {
            for (node, rows) in stripes
                .iter()
                .flat_map(Stripe::columns)
                .take((self.columns - written) as usize)
            {
                writer.piece(Piece {
                    node,
                    rows,
                    weights: &[],
                    last: true,
                })?;
                written += 1;
            }
            context
                .progress(written.into(), self.columns.into())
                .map(|()| written < self.columns)
        };
        let mut next = tiling.stripes();
        let mut draw = |stripes: &mut [Stripe]| {
            let mut jobs: Vec<_> = stripes
                .iter_mut()
                .map(|stripe| (stripe, next.next()))
                .collect();
            context.each(&mut jobs, |(stripe, number)| stripe.draw(tiling, *number))
        };
        let half = self.stripes.len() / 2;
        let (mut ready, mut spare) = self.stripes.split_at_mut(half);
        context.in_pool(|| {
            loop {
                let (more, drawn) = context.join(|| write(ready), || draw(spare));
                if !drawn.and(more)? {
                    return Result::Ok(());
                }
                std::mem::swap(&mut ready, &mut spare);
            }
        })?;
        writer.finish()
    }
}
