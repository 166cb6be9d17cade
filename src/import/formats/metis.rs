//! METIS graphs: a header `n m [fmt [ncon]]`, and then a line of neighbours for each node.

use super::notes::{no_weights, note_sign, note_unused_weights};
use super::{declared_nodes, has_ending, numbered_node};
use crate::dictionary::plain_number;
use crate::error::{Error, Result};
use crate::import::Collector;
use crate::random::mirrored;
use crate::text::{Lines, number, words};

/// What a node's line holds.
struct Shape {
    /// The number of fields before the neighbours, which hold the node's size and weights.
    leading: usize,
    /// 2 if each neighbour is followed by the edge's weight, or else 1.
    step: usize,
}

/// The shape that a header's `fmt` and `ncon` give.
fn shape(header: &[&[u8]]) -> Option<Shape> {
    let format = header.get(2).copied().unwrap_or(b"0");
    let flag = |from_end: usize| usize::from(format.iter().rev().nth(from_end) == Some(&b'1'));
    let weights = header
        .get(3)
        .map_or(Some(1), |count| plain_number(count))?
        .max(1) as usize;
    let valid = (2..=4).contains(&header.len())
        && format.len() <= 3
        && format.iter().all(|digit| b"01".contains(digit));
    valid.then(|| Shape {
        leading: flag(2) + flag(1) * weights,
        step: 1 + flag(0),
    })
}

fn is_comment(line: &[u8]) -> bool {
    line.trim_ascii_start().starts_with(b"%")
}

/// Whether the first lines are METIS's rather than an edge list's, which can look much the same.
pub fn is_recognised(lines: &Lines) -> bool {
    let mut rows = lines
        .preview()
        .filter(|line| !is_comment(line))
        .skip_while(|line| line.trim_ascii().is_empty());
    let header: Vec<&[u8]> = words(rows.next().unwrap_or_default()).take(5).collect();
    let count = |at: usize| str::from_utf8(header.get(at)?).ok()?.parse::<u64>().ok();
    let (Some(Shape { leading, step }), Some(nodes), Some(edges)) =
        (shape(&header), count(0), count(1))
    else {
        return false;
    };
    let mut entries = 0;
    let mut filled = 0;
    let mut all = 0;
    let mut lengths = Vec::new();
    let mut mirror = 0u64;
    let mut in_range = true;
    for row in rows {
        let len = words(row).count();
        all += 1;
        if words(row).any(|word| number(word).is_none()) {
            return false;
        }
        for other in words(row)
            .skip(leading)
            .step_by(step)
            .map(|word| plain_number(word).unwrap_or(0))
        {
            in_range &= (1..=nodes).contains(&other.into()) && other != all;
            mirror = mirror.wrapping_add(mirrored(all, other, 1.0));
            entries += 1;
        }
        if len > 0 {
            filled = all;
            lengths.extend((!lengths.contains(&len) && lengths.len() < 4).then_some(len));
        }
    }
    let whole = lines.previews_all();
    let fits = u64::from(filled) <= nodes;
    let named = has_ending(lines, &["graph", "metis"]);
    let counts_agree = entries == edges.saturating_mul(2);
    match lengths[..] {
        _ if whole
            && fits
            && counts_agree
            && in_range
            && mirror == 0
            && u64::from(all) + 1 >= nodes
            && edges > 0 =>
        {
            true
        }
        _ if whole && fits && in_range && mirror == 0 && lengths.contains(&1) => true,
        [] => {
            !whole || (named && edges == 0) || (edges == 0 && u64::from(all) >= nodes && nodes > 1)
        }
        [len] if !whole => {
            let degree = (len.saturating_sub(leading) / step) as u64;
            fits && in_range && (len > 4 || degree.saturating_mul(nodes) == edges.saturating_mul(2))
        }
        [len] => named && (len != header.len() || (fits && counts_agree)),
        [_, _] if whole => named || (fits && (counts_agree || u64::from(filled) == nodes)),
        [_, _] => named || (fits && in_range && entries <= edges.saturating_mul(2)),
        _ => named || fits,
    }
}

pub fn read(lines: &mut Lines, collector: &mut Collector) -> Result<()> {
    while lines.advance()? && (is_comment(lines.line()) || lines.line().trim_ascii().is_empty()) {}
    let header: Vec<&[u8]> = words(lines.line()).take(5).collect();
    let malformed = || {
        lines.error("a METIS header is `nodes edges [fmt [ncon]]`; mend it, or set --input-format")
    };
    let Shape { leading, step } = shape(&header).ok_or_else(malformed)?;
    let nodes = declared_nodes(lines, header[0])?;
    let edges = lines.count(header[1])?;
    match (step == 2, collector.is_weighted()) {
        (true, false) => note_unused_weights(&lines.context, &lines.name),
        (false, true) => return Err(no_weights(&lines.name)),
        _ => {}
    }
    let mut node = 1u64;
    let mut entries = 0u64;
    let mut position = 0;
    let mut neighbour = 0;
    let mut comment = false;
    while let Some(ends) = lines.advance_part()? {
        comment |= position == 0 && is_comment(lines.line());
        for word in words(lines.line()).filter(|_| !comment) {
            if node > nodes.into() {
                return Err(lines.error(format!("the METIS header declares {nodes} nodes, and this line is one more; mend it, or set --input-format")));
            }
            position += 1;
            if position > leading {
                if (position - leading - 1) % step == 0 {
                    neighbour = numbered_node(lines, word, nodes)?;
                }
                if (position - leading) % step == 0 {
                    collector.half(
                        node as u32,
                        neighbour,
                        if collector.is_weighted() {
                            lines.weight(word)?
                        } else {
                            note_sign(&lines.context, &lines.name, word);
                            1.0
                        },
                    )?;
                    entries += 1;
                }
            }
        }
        if ends {
            if position > 0 && (position < leading || (position - leading) % step != 0) {
                return Err(lines.error(
                    "the line lacks a weight that the METIS header's fmt announces; mend one or the other",
                ));
            }
            node += u64::from(!comment);
            position = 0;
            comment = false;
        }
    }
    // Editors drop blank lines at the end, and those are nodes without edges.
    if entries != edges.saturating_mul(2) && node <= nodes.into() {
        let trouble = format!(
            "the METIS header declares {nodes} nodes and the file ends after {}; it is truncated, or the header is wrong",
            node - 1
        );
        return Err(Error::input(&lines.name, trouble));
    } else if entries != edges.saturating_mul(2) && entries.is_multiple_of(2) {
        lines.context.observer.warning(&format!(
            "{}: the METIS header declares {edges} edges, and the file lists {}",
            lines.name,
            entries / 2
        ));
    }
    collector.nodes_up_to(&lines.name, nodes)
}
