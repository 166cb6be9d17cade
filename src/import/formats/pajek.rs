//! Pajek networks. Nodes are known by their numbers, since labels can repeat.

use super::notes::UnusedWeights;
use super::{declared_nodes, numbered_node};
use crate::error::{Error, Result};
use crate::import::Collector;
use crate::sets::NONE;
use crate::text::{Lines, number, quoted, words};

#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// Titles, vertex labels, and a project file's partitions and vectors.
    Skipped,
    /// Vertex labels, whose numbers must serve for a count that the file leaves out.
    Vertices,
    /// `from to [weight] [drawing attributes]`.
    Pairs,
    /// `from to to to …`.
    Lists,
    /// Rows of values, where zero is no edge.
    Matrix,
}

/// Fails if the `section` that ends here is a matrix, and its `cells` are too few for its nodes.
fn check_matrix(
    lines: &Lines,
    section: Section,
    cells: u64,
    nodes: u32,
    first_side: u64,
) -> Result<()> {
    let columns = u64::from(nodes).saturating_sub(first_side);
    let rows = if first_side > 0 { first_side } else { columns };
    if section == Section::Matrix && cells < rows.saturating_mul(columns) {
        return Err(lines.error(format!(
            "the matrix of {rows} × {columns} ends after {cells} values, so it is truncated; copy it again"
        )));
    }
    Ok(())
}

pub fn read(lines: &mut Lines, collector: &mut Collector) -> Result<()> {
    let mut section = Section::Skipped;
    let mut declared = None;
    let mut first_side = 0;
    let mut cell = 0u64;
    let mut from = None;
    let mut fresh = true;
    let mut unused = UnusedWeights::default();
    let mut is_directed = true;
    while let Some(ends) = lines.advance_part()? {
        let mut words = words(lines.line()).peekable();
        let nodes = declared.unwrap_or(0);
        let starts = std::mem::replace(&mut fresh, ends);
        if starts {
            from = None;
        }
        match (words.peek().copied(), section) {
            (None | Some([b'%' | b'#', ..]), _) => {}
            (Some([b'*', keyword @ ..]), _) if starts => {
                check_matrix(lines, section, cell, nodes, first_side)?;
                let keyword = String::from_utf8_lossy(keyword).to_lowercase();
                is_directed = !keyword.starts_with("edges");
                (section, cell) = match keyword.split(':').next().unwrap_or_default() {
                    "vertices" | "nodes" if declared.is_none() => {
                        let count = words.nth(1).map(|word| declared_nodes(lines, word));
                        let is_counted = count.is_some();
                        declared = Some(count.transpose()?.unwrap_or(0));
                        first_side = words.next().map_or(Ok(0), |word| lines.count(word))?;
                        (
                            if is_counted {
                                Section::Skipped
                            } else {
                                Section::Vertices
                            },
                            0,
                        )
                    }
                    "network" if declared.is_some() => {
                        return Err(
                            lines.error("a second network starts here; save each in its own file")
                        );
                    }
                    "arcs" | "edges" | "links" | "arcslist" | "edgeslist" | "matrix"
                        if declared.is_none() =>
                    {
                        return Err(
                            lines.error("edges come before *Vertices; declare the nodes first")
                        );
                    }
                    "arcs" | "edges" | "links" => (Section::Pairs, 0),
                    "arcslist" | "edgeslist" => (Section::Lists, 0),
                    "matrix" => (Section::Matrix, 0),
                    "network" | "vertices" | "partition" | "vector" | "permutation" | "cluster"
                    | "hierarchy" | "description" => (Section::Skipped, 0),
                    _ => {
                        return Err(lines.error(format!(
                            "the Pajek section {} is not known; remove it",
                            quoted(lines.line())
                        )));
                    }
                };
            }
            (Some(first), Section::Vertices) if starts => {
                declared = Some(nodes.max(numbered_node(lines, first, NONE - 1)?));
            }
            (Some(first), Section::Pairs) if starts => {
                // An edge may open with the number of its relation, as in `2: 1 3`.
                let mut words = words.skip(first.ends_with(b":").into());
                let mut end = || {
                    numbered_node(
                        lines,
                        words
                            .next()
                            .ok_or_else(|| lines.error("an edge needs two nodes; mend the line"))?,
                        nodes,
                    )
                };
                let a = end()?;
                let b = end()?;
                let value = words.next().filter(|word| number(word).is_some());
                unused.see_text(value.unwrap_or_default());
                collector.pair_if_directed(
                    is_directed,
                    [a, b],
                    value
                        .filter(|_| collector.is_weighted())
                        .map_or(Ok(1.0), |word| lines.weight(word))?,
                )?;
            }
            (_, Section::Lists) => {
                for word in words {
                    let node =
                        numbered_node(lines, word.strip_prefix(b"-").unwrap_or(word), nodes)?;
                    from.map_or(Ok(()), |from| {
                        collector.pair_if_directed(is_directed, [from, node], 1.0)
                    })?;
                    from = from.or(Some(node));
                }
            }
            (_, Section::Matrix) => {
                // In a two-mode network the rows are the first side, and the columns the second.
                let width = u64::from(nodes).saturating_sub(first_side).max(1);
                for word in words {
                    let value = number(word).ok_or_else(|| {
                        lines.error(format!("{} is not a number; mend the matrix", quoted(word)))
                    })?;
                    let row = cell / width + 1;
                    let column = cell % width + first_side + 1;
                    if row.max(column) > nodes.into() {
                        return Err(lines.error(format!(
                            "the matrix is larger than {nodes} nodes allow; mend it"
                        )));
                    } else if value != 0.0 {
                        unused.see(value);
                        collector.pair(
                            row as u32,
                            column as u32,
                            if collector.is_weighted() {
                                lines.weight(word)?
                            } else {
                                1.0
                            },
                        )?;
                    }
                    cell += 1;
                }
            }
            _ => {}
        }
    }
    check_matrix(lines, section, cell, declared.unwrap_or(0), first_side)?;
    if !collector.is_weighted() {
        unused.tell(&lines.context, &lines.name);
    }
    let nodes = declared.ok_or_else(|| {
        Error::input(
            &lines.name,
            "a Pajek file needs a *Vertices line; add one, or set --input-format",
        )
    })?;
    collector.nodes_up_to(&lines.name, nodes)
}
