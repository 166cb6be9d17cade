//! Contraction: each group of nodes becomes one node of a weighted column file.

use super::level::Level;
use crate::budget::Buffer;
use crate::columns::{ColumnAssembler, ColumnFile, ColumnWriter, Header};
use crate::error::Result;
use crate::sets::NONE;
use crate::sets::Node;
use crate::spill::{Key, Spool, sort_replayed};

/// Bytes for each node that the next level's own tables take.
const NEXT_LEVEL_BYTES: usize = 16;
/// With more bits in a group's number, a 64-bit key would round weights by more than 0.1%.
const NARROW_GROUP_BITS: u32 = 23;

/// The level whose nodes are the `groups` of this one. Its file is on disk until it fits.
pub fn contract<'a>(level: &Level<'a>, groups: &[u32], volumes: Buffer<u32>) -> Result<Level<'a>> {
    let (context, count) = (&level.graph.context, volumes.len());
    let spool = Spool::new(
        context,
        "contracted graph",
        context
            .ledger
            .free()
            .saturating_sub(NEXT_LEVEL_BYTES * count)
            / 3,
    );
    let header = Header {
        nodes: count as u32,
        random_order: false,
        weighted: true,
        named: false,
        first_id: 0,
    };
    let mut out = ColumnAssembler::new(ColumnWriter::with_header(spool, header)?);
    let bits = count.next_power_of_two().trailing_zeros();
    if bits <= NARROW_GROUP_BITS {
        add_up(
            level,
            groups,
            count,
            (63 - 2 * bits).min(31),
            |key| key as u64,
            &mut out,
        )?;
    } else {
        add_up(level, groups, count, 31, |key| key, &mut out)?;
    }
    let file = ColumnFile::from_spool(context, out.into_writer()?.finish()?, "a contracted graph")?;
    Ok(Level {
        graph: level.graph,
        contracted: Some((file, volumes)),
    })
}

/// Sorts the edges between groups by keys that end in the top `weight_bits` of the weight.
fn add_up<T: Key + Into<u128>>(
    level: &Level<'_>,
    groups: &[u32],
    count: usize,
    weight_bits: u32,
    narrow: impl Fn(u128) -> T,
    out: &mut ColumnAssembler<Spool>,
) -> Result<()> {
    let (context, unit, dropped) = (&level.graph.context, level.unit(), 31 - weight_bits);
    let bits = count.next_power_of_two().trailing_zeros();
    let (mut pair, mut sum, mut next) = (None, 0.0f64, 0);
    // Every group gets a column, so that one without edges can still leave its community.
    let mut write = |pair: Option<u64>, sum: f64, until: u32| -> Result<()> {
        let from = pair.map_or(until, |pair| (pair >> bits) as u32);
        (next..from).try_for_each(|empty| out.column(Node(empty)))?;
        next = from + 1;
        pair.map_or(Ok(()), |pair| {
            out.entry(
                Node(from),
                Node((pair & ((1 << bits) - 1)) as u32),
                (sum as f32).max(f32::MIN_POSITIVE),
            )
        })
    };
    sort_replayed(
        context,
        context.ledger.free() / if context.disk_allowed() { 2 } else { 4 },
        count,
        |keys| {
            level.pass().scan(|chunk| {
                for piece in chunk.pieces() {
                    let from = groups[piece.node.index()];
                    for (row, weight) in piece.entries() {
                        let to = groups[row.index()];
                        if to != from && from.max(to) != NONE {
                            let rounded =
                                ((weight * unit).to_bits() + (1 << dropped >> 1)) >> dropped;
                            let pair = u64::from(from) << bits | u64::from(to);
                            keys.push(
                                from,
                                narrow(u128::from(pair) << weight_bits | u128::from(rounded)),
                            )?;
                        }
                    }
                }
                Ok(())
            })
        },
        |key| {
            let key: u128 = key.into();
            let this = Some((key >> weight_bits) as u64);
            if pair.is_some() && pair != this {
                write(pair, std::mem::take(&mut sum), 0)?;
            }
            pair = this;
            sum += f64::from(f32::from_bits(
                (key as u32 & ((1 << weight_bits) - 1)) << dropped,
            ));
            Ok(())
        },
    )?;
    if pair.is_some() {
        write(pair, sum, 0)?;
    }
    write(None, 0.0, count as u32)
}
