//! A chunk's payload, in the packed and the plain encoding.

use std::ops::Range;

use byteorder::{ByteOrder, LE};

use super::format::{Frame, Header, Kind, Trouble, damaged};
use super::{Chunk, gaps};
use crate::processor::accelerated;
use crate::sets::{Node, NodeSet};
use crate::weighing::Weighing;

/// The packed payload opens with a base and a bit count for nodes, degrees and gap widths.
const FIELDS_BYTES: usize = 15;
/// The fields of this many columns are unpacked together.
const STRIP: usize = 256;

/// One number for each column of a chunk.
#[derive(Clone, Copy)]
struct Field {
    base: u32,
    width: u32,
    /// The bit at which the first column's number lies.
    start: usize,
}

impl Field {
    /// Unpacks the numbers of some `columns` into `strip`, and returns them.
    #[inline(always)]
    fn read<'a>(&self, bits: &[u8], columns: &Range<usize>, strip: &'a mut [u32]) -> &'a [u32] {
        let bit = self.start + columns.start * self.width as usize;
        gaps::values(bits, bit, self.width, columns.len(), strip);
        let numbers = &mut strip[..columns.len()];
        for number in numbers.iter_mut() {
            *number = number.saturating_add(self.base);
        }
        numbers
    }
}

/// Appends the packed payload of `chunk` to `out`.
pub fn encode(chunk: &Chunk, out: &mut Vec<u8>) {
    accelerated(
        #[inline(always)]
        || pack(chunk, out),
    );
}

#[inline(always)]
fn pack(chunk: &Chunk, out: &mut Vec<u8>) {
    let degrees: Vec<u32> = chunk
        .bounds
        .windows(2)
        .map(|bounds| bounds[1] - bounds[0])
        .collect();
    let mut widths = Vec::with_capacity(chunk.len());
    for piece in chunk.pieces() {
        widths.push(gaps::width(piece.rows));
    }
    // A few columns with unusually small gaps are not worth widening the field that stores every
    // column's gap width.
    let widest = widths.iter().copied().max().unwrap_or(0);
    let floor = (0..=5)
        .map(|bits| (bits, widest.saturating_sub((1 << bits) - 1)))
        .min_by_key(|&(bits, floor)| {
            widths
                .iter()
                .zip(&degrees)
                .map(|(width, degree)| bits + floor.max(*width) * degree)
                .sum::<u32>()
        });
    widths
        .iter_mut()
        .for_each(|width| *width = floor.map_or(0, |floor| floor.1).max(*width));

    let nodes: &[u32] = bytemuck::cast_slice(&chunk.nodes);
    let fields = [nodes, &degrees, &widths].map(|values| {
        let base = values.iter().copied().min().unwrap_or(0);
        (
            values,
            base,
            32 - values
                .iter()
                .fold(0, |all, value| all | (value - base))
                .leading_zeros(),
        )
    });
    for (_, base, bits) in fields {
        out.extend(base.to_le_bytes());
        out.push(bits as u8);
    }
    let gap_bits: u32 = widths
        .iter()
        .zip(&degrees)
        .map(|(width, degree)| width * degree)
        .sum();
    let bits = fields
        .iter()
        .map(|field| field.2 as usize * chunk.len())
        .sum::<usize>()
        + gap_bits as usize;
    let start = out.len();
    let end = out.len() + bits.div_ceil(8);
    out.resize(end + 8, 0);
    let mut writer = gaps::BitWriter::new(&mut out[start..]);
    for (values, base, bits) in fields {
        values
            .iter()
            .for_each(|value| writer.put(value - base, bits));
    }
    for (piece, &width) in chunk.pieces().zip(&widths) {
        writer.put_gaps(piece.rows, width);
    }
    out.truncate(end);
    out.extend(chunk.weights.iter().flat_map(|weight| weight.to_le_bytes()));
}

/// Fills `chunk` from a payload, keeping only the columns in `wanted` if that is given. `header`
/// describes the file as it is read under `weighing`, so it is unweighted if the weights are ignored.
pub fn decode(
    header: &Header,
    weighing: &Weighing,
    frame: &Frame,
    payload: &[u8],
    wanted: Option<&NodeSet>,
    chunk: &mut Chunk,
) -> Result<(), Trouble> {
    let stored = &Header {
        weighted: header.weighted || *weighing == Weighing::Ignored,
        ..*header
    };
    accelerated(
        #[inline(always)]
        || {
            unpack(stored, frame, payload, wanted, chunk)?;
            validate(stored, chunk)?;
            weighing.apply(&mut chunk.weights);
            Ok(())
        },
    )
}

#[inline(always)]
fn unpack(
    header: &Header,
    frame: &Frame,
    payload: &[u8],
    wanted: Option<&NodeSet>,
    chunk: &mut Chunk,
) -> Result<(), Trouble> {
    let malformed = || damaged("a chunk's length does not match its counts");
    let weight_bytes = if header.weighted {
        4 * frame.entries
    } else {
        0
    };
    let (body, weights) = payload.split_at(
        payload
            .len()
            .checked_sub(weight_bytes)
            .ok_or_else(malformed)?,
    );
    chunk.reset();
    chunk.continues = frame.continues;
    if chunk.rows.len() < frame.entries + gaps::SLACK {
        chunk
            .rows
            .reserve_exact(frame.entries + gaps::SLACK - chunk.rows.len());
        chunk.rows.resize(frame.entries + gaps::SLACK, Node(0));
    }

    // The plain encoding is the packed one with every field 32 bits wide, and rows for gaps.
    let packed = frame.kind == Kind::Packed;
    let mut fields = [(0, 32), (0, 32), (32, 0)].map(|(base, width)| Field {
        base,
        width,
        start: 0,
    });
    let mut bit = 0;
    let bits = if packed {
        body.get(FIELDS_BYTES..).ok_or_else(malformed)?
    } else {
        body
    };
    for (at, field) in fields.iter_mut().enumerate() {
        if packed {
            field.base = LE::read_u32(&body[5 * at..]);
            field.width = body[5 * at + 4].into();
        }
        if field.width > 32 {
            return Err(malformed());
        }
        field.start = bit;
        bit += field.width as usize * frame.count;
    }
    let mut read = 0;
    let mut kept = 0;
    let [mut nodes, mut degrees, mut widths] = [[0; STRIP + gaps::SLACK]; 3];
    for first in (0..frame.count).step_by(STRIP) {
        let columns = first..frame.count.min(first + STRIP);
        let nodes = fields[0].read(bits, &columns, &mut nodes);
        let degrees = fields[1].read(bits, &columns, &mut degrees);
        let widths = fields[2].read(bits, &columns, &mut widths);
        if let Some(wanted) = wanted {
            wanted.prefetch(bytemuck::cast_slice(nodes));
        }
        for ((&node, &degree), &width) in nodes.iter().zip(degrees).zip(widths) {
            let degree = degree as usize;
            let end = bit + degree * width.min(32) as usize;
            if node >= header.nodes {
                return Err(out_of_range(
                    format!("a column belongs to node {node}"),
                    header,
                ));
            }
            if width > 32 || read + degree > frame.entries || end > 8 * bits.len() {
                return Err(malformed());
            }
            if wanted.is_none_or(|wanted| wanted.contains(Node(node))) {
                if packed {
                    gaps::unpack(bits, bit, width, degree, &mut chunk.rows[kept..]);
                } else {
                    LE::read_u32_into(
                        &bits[bit / 8..end / 8],
                        bytemuck::cast_slice_mut(&mut chunk.rows[kept..kept + degree]),
                    );
                    if chunk.rows[kept..kept + degree].contains(&Node(node)) {
                        return Err(format!(
                            "node {node} is its own neighbour; leave self-loops out"
                        ));
                    }
                }
                if header.weighted {
                    chunk.weights.extend(
                        weights[4 * read..4 * (read + degree)]
                            .chunks_exact(4)
                            .map(LE::read_f32),
                    );
                }
                kept += degree;
                chunk.nodes.push(Node(node));
                chunk.bounds.push(kept as u32);
            }
            bit = end;
            read += degree;
        }
    }
    if read != frame.entries || bit.div_ceil(8) != bits.len() {
        return Err(malformed());
    }
    Ok(())
}

fn out_of_range(what: String, header: &Header) -> Trouble {
    format!(
        "{what}, which is out of range for {} nodes numbered from 0; mend the program that wrote it",
        header.nodes
    )
}

/// Checks what every reader relies on: rows ascend and are in range, and the header allows the weights.
#[inline(always)]
pub fn validate(header: &Header, chunk: &Chunk) -> Result<(), Trouble> {
    // The steps down between rows are counted over the whole chunk, which vectorises. Rows may only
    // step down between columns.
    let rows = chunk.rows();
    let later = rows.get(1..).unwrap_or_default();
    let mut descents = 0;
    for (before, row) in rows.iter().zip(later) {
        descents += u32::from(before.0 >= row.0);
    }
    let mut largest = 0;
    for bounds in chunk
        .bounds
        .windows(2)
        .filter(|bounds| bounds[0] < bounds[1])
    {
        let last = rows[bounds[1] as usize - 1];
        descents -= u32::from(
            rows.get(bounds[1] as usize)
                .is_some_and(|&next| last >= next),
        );
        largest = largest.max(last.0);
    }
    if descents == 0
        && largest < header.nodes
        && chunk.weights.iter().all(|&weight| header.allows(weight))
    {
        return Ok(());
    }
    find_fault(header, chunk)
}

#[cold]
fn find_fault(header: &Header, chunk: &Chunk) -> Result<(), Trouble> {
    chunk.pieces().try_for_each(|piece| {
        match piece.rows.iter().find(|&&row| row.0 >= header.nodes) {
            Some(row) => Err(out_of_range(
                format!("node {} has the neighbour {row}", piece.node),
                header,
            )),
            None if !piece.rows.is_sorted_by(|a, b| a < b) => Err(format!(
                "the neighbours of node {} do not ascend; sort them and drop repeats",
                piece.node
            )),
            None if !piece.weights.iter().all(|&weight| header.allows(weight)) => Err(format!(
                "node {} has a weight that is not {}; leave that edge out",
                piece.node,
                header.allowed_weights()
            )),
            None => Ok(()),
        }
    })
}
