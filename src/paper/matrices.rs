//! Algorithm 1's two matrices on the green nodes.
//!
//! A^(g) has their direct edges. A′ joins two of them for each red node that has exactly those two as its
//! green neighbours. Either way of finding such red nodes takes about a byte for each entry of the block.

use std::hint::select_unpredictable;

use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::sets::{NONE, Node, Ranks};
use crate::spectral::{Block, Groups, GroupsBuilder};

/// The sort by rows takes this many bytes for each entry, so it needs eight scans of the block.
const SORT_BYTES_PER_ENTRY: usize = 1;
/// Marks the slot of a row that is green. The rest of the slot is the row's place in the block.
const GREEN: u32 = 1 << 31;

/// The edges so far, between places in the block.
struct Edges {
    direct: GroupsBuilder,
    indirect: GroupsBuilder,
}

/// The green neighbours of 64 rows, counted up to 3, which is too many. A row's count has its low bit
/// in `low`, and its high bit in `high`.
#[derive(Clone, Copy, Default)]
struct Counts {
    low: u64,
    high: u64,
}

impl Counts {
    #[inline(always)]
    fn add_one(&mut self, row: u32) {
        let Self { low, high } = *self;
        let bit = 1 << row;
        self.low = (low ^ bit) | (high & bit);
        self.high = high | (low & bit);
    }

    /// A bit for each row whose count is 2.
    fn twos(self) -> u64 {
        self.high & !self.low
    }
}

/// What a first scan of a block shows.
pub struct Survey {
    /// Each green node, and its place in the block.
    greens: Buffer<(Node, u32)>,
    /// The rows with exactly two entries, if the block touches enough rows to repay a table of them all.
    twos: Option<Ranks>,
}

impl Survey {
    pub fn of(context: &Context, block: &Block) -> Result<Self> {
        let mut greens = Buffer::with_capacity(&context.ledger, "green nodes", block.columns)?;
        block.outlines(usize::MAX, |column| {
            if column.first {
                greens.push((column.node, column.index as u32))
            } else {
                Ok(())
            }
        })?;
        let table_bytes =
            block.nodes.div_ceil(64) * size_of::<Counts>() + Ranks::bytes(block.nodes);
        let counts = table_bytes <= sort_bytes(block) && block.columns < GREEN as usize;
        let twos = counts.then(|| rows_with_two(context, block)).transpose()?;
        Ok(Self { greens, twos })
    }
}

fn sort_bytes(block: &Block) -> usize {
    SORT_BYTES_PER_ENTRY * block.entries as usize
}

/// A^(g), and A′ without its diagonal, each as a list of edges between places in the block.
pub fn matrices(context: &Context, block: &Block, survey: Survey) -> Result<[Groups; 2]> {
    let Survey { mut greens, twos } = survey;
    let mut edges = Edges {
        direct: GroupsBuilder::new(context, usize::MAX),
        indirect: GroupsBuilder::new(context, usize::MAX),
    };
    if let Some(twos) = twos {
        by_counting(context, block, &greens, twos, &mut edges)?;
    } else {
        greens.sort_unstable();
        let memory = sort_bytes(block).min(context.ledger.free() / 4);
        by_sorting(block, &greens, memory, &mut edges)?;
    }
    Ok([edges.direct.finish()?, edges.indirect.finish()?])
}

/// The rows that have exactly two entries in `block`.
fn rows_with_two(context: &Context, block: &Block) -> Result<Ranks> {
    let ledger = &context.ledger;
    let spans = block.nodes.div_ceil(64);
    let mut counts = Buffer::filled(ledger, "green neighbours", spans, Counts::default())?;
    block.replay(usize::MAX, |column| {
        let counts = &mut counts[..];
        for row in column.rows {
            counts[row.index() / 64].add_one(row.0 % 64);
        }
        Ok(())
    })?;
    let mut rows = Ranks::new(ledger, block.nodes)?;
    for (span, counts) in counts.iter().enumerate() {
        rows.insert_span(span, counts.twos());
    }
    Ok(rows)
}

/// Finds the edges by counting each row's green neighbours, which suits a block that touches many of
/// the rows. It takes two scans, and a few bits for every node.
fn by_counting(
    context: &Context,
    block: &Block,
    greens: &[(Node, u32)],
    twos: Ranks,
    edges: &mut Edges,
) -> Result<()> {
    let mut wanted = twos;
    greens.iter().for_each(|&(node, _)| wanted.insert(node));
    // A red row's slot has the place of its first green neighbour, once that has been met.
    let mut slots = Buffer::filled(&context.ledger, "green neighbours", wanted.count(), NONE)?;
    for &(node, place) in greens {
        if let Some(rank) = wanted.rank(node) {
            slots[rank] = GREEN | place;
        }
    }
    let mut kept = Vec::new();
    let mut ranks = Vec::new();
    let mut partners = Vec::new();
    block.replay(usize::MAX, |column| {
        let place = column.index as u32;
        wanted.members_among(column.rows, &mut kept);
        wanted.of(&kept, &mut ranks);
        // Half of the slots are empty, so a branch on that could not be guessed.
        partners.resize(ranks.len(), NONE);
        let mut found = 0;
        for rank in &ranks {
            let slot = &mut slots[rank.index()];
            partners[found] = *slot;
            found += usize::from(*slot != NONE);
            *slot = select_unpredictable(*slot == NONE, place, *slot);
        }
        for &partner in &partners[..found] {
            match partner {
                first @ ..GREEN => edges.indirect.push(&[first, place])?,
                green if place < green - GREEN => edges.direct.push(&[place, green - GREEN])?,
                _ => {}
            }
        }
        Ok(())
    })
}

/// Finds the edges by sorting the block by rows, which suits a block that touches few of the rows. The
/// `greens` ascend.
fn by_sorting(
    block: &Block,
    greens: &[(Node, u32)],
    memory: usize,
    edges: &mut Edges,
) -> Result<()> {
    let mut later = greens;
    block.rows(usize::MAX, usize::MAX, memory, |row, members| {
        later = &later[later.iter().take_while(|green| green.0 < row).count()..];
        match later.first().filter(|green| green.0 == row) {
            Some(&(_, own)) => members
                .iter()
                .filter(|&&other| other < own)
                .try_for_each(|&other| edges.direct.push(&[other, own])),
            // V^(i): the red nodes with exactly two green neighbours.
            None if members.len() == 2 => edges.indirect.push(members),
            None => Ok(()),
        }
    })
}
