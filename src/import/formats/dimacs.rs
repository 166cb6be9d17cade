//! DIMACS graphs: `p kind nodes edges`, and then `e a b`, or `a a b weight` for an arc.

use super::notes::{no_weights, note_sign, note_unused_weights};
use super::{declared_nodes, numbered_node};
use crate::dictionary::plain_number;
use crate::error::{Error, Result};
use crate::import::Collector;
use crate::text::{Lines, words};

/// The two counts of a problem line, if `line` is one.
fn counts(line: &[u8]) -> Option<[&[u8]; 2]> {
    let [b"p", kind, nodes, edges] = words(line).take(5).collect::<Vec<_>>()[..] else {
        return None;
    };
    let are_digits = [nodes, edges].concat().iter().all(u8::is_ascii_digit);
    (are_digits && plain_number(kind).is_none()).then_some([nodes, edges])
}

/// Whether `line` is a comment, which needs no space after its `c`.
fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'c'] | [b'c', ..=b'/' | b':'..=b'@' | b'_' | b'~', ..])
}

/// Whether the first line that is no comment is a problem line.
pub fn is_recognised(lines: &Lines) -> bool {
    let is_content = |line: &&[u8]| words(line).next().is_some() && !is_comment(line);
    lines.preview().find(is_content).and_then(counts).is_some()
}

/// Reads a DIMACS file. An arc of `p min` has a lower bound, a capacity and a cost. The arc's weight is its
/// capacity, or its cost if `weight` is `cost`.
pub fn read(lines: &mut Lines, weight: Option<&str>, collector: &mut Collector) -> Result<()> {
    let mut before_weight = 0;
    let mut declared = None;
    let mut read = 0u64;
    while lines.advance()? {
        let mut words = words(lines.line());
        let malformed = || {
            lines.error("DIMACS has one line `p edge nodes edges`, and then lines `e a b`; mend it, or set --input-format")
        };
        match (words.next(), declared) {
            // Lines with `n` give a node's weight, or its part in a flow.
            (None | Some(b"n"), _) => {}
            _ if is_comment(lines.line()) => {}
            (Some(b"p"), None) => {
                if words.next() == Some(b"min") {
                    before_weight = 1 + usize::from(weight == Some("cost"));
                }
                let [nodes, edges] = counts(lines.line()).ok_or_else(malformed)?;
                declared = Some((declared_nodes(lines, nodes)?, lines.count(edges)?));
            }
            (Some(b"e" | b"a"), Some((nodes, _))) => {
                let a = numbered_node(lines, words.next().ok_or_else(malformed)?, nodes)?;
                let b = numbered_node(lines, words.next().ok_or_else(malformed)?, nodes)?;
                let weight = match (words.nth(before_weight), collector.is_weighted()) {
                    (Some(word), true) => lines.weight(word)?,
                    (None, true) => return Err(no_weights(&lines.name)),
                    (Some(word), false) => {
                        if read == 0 {
                            note_unused_weights(&lines.context, &lines.name);
                        }
                        note_sign(&lines.context, &lines.name, word);
                        1.0
                    }
                    _ => 1.0,
                };
                collector.pair(a, b, weight)?;
                read += 1;
            }
            _ => return Err(malformed()),
        }
    }
    let (nodes, edges) = declared.unwrap_or_default();
    // Some headers count each edge from both its ends, and some files list each edge from both.
    if read != edges && 2 * read != edges && read != edges.saturating_mul(2) {
        let trouble = format!(
            "the header declares {edges} edges and the file has {read}; it is truncated, or the header is wrong"
        );
        return Err(Error::input(&lines.name, trouble));
    }
    collector.nodes_up_to(&lines.name, nodes)
}
