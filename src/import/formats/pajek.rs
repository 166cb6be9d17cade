//! Pajek networks. Nodes are known by their numbers, since labels can repeat.

use super::declared_nodes;
use super::notes::{Alias, UnusedWeights, note_alias};
use crate::error::{Error, Result};
use crate::import::Collector;
use crate::sets::NONE;
use crate::text::{Fields, Lines, number, quoted, words};

#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// Titles, dates, and a project file's partitions and vectors.
    Skipped,
    /// `number [label] [drawing attributes]`.
    Vertices,
    /// `from to [weight] [drawing attributes]`.
    Pairs,
    /// `from to to to …`.
    Lists,
    /// Rows of values, where zero is no edge.
    Matrix,
}

/// The numbers of the nodes, which start at 1, or at 0 in the files of some tools.
#[derive(Default)]
struct Numbers {
    /// The count that `*Vertices` gives, if it gives one.
    count: Option<u32>,
    has_zero: bool,
    greatest: u32,
}

impl Numbers {
    /// The node that `word` names.
    fn node(&mut self, lines: &Lines, word: &[u8]) -> Result<u32> {
        let number = lines.count(word)?;
        self.has_zero |= number == 0;
        let end = self.count.map_or(u64::from(NONE), |count| {
            u64::from(count) + u64::from(!self.has_zero)
        });
        let greatest = number.max(self.greatest.into());
        if greatest >= end {
            let (first, last) = (u64::from(!self.has_zero), end.saturating_sub(1));
            return Err(lines.error(format!(
                "node {greatest} is out of range, since the header declares nodes {first} to {last}; mend one or the other"
            )));
        }
        self.greatest = greatest as u32;
        Ok(number as u32)
    }

    /// The number of the last node: by the declared count, or else the greatest so far.
    fn last(&self) -> u32 {
        self.count.map_or(self.greatest, |count| {
            count.saturating_sub(self.has_zero.into())
        })
    }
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
    let mut has_vertices = false;
    let mut numbers = Numbers::default();
    let mut first_side = 0;
    let mut cell = 0u64;
    let mut from = None;
    let mut fresh = true;
    let mut unused = UnusedWeights::default();
    let mut is_directed = true;
    while let Some(ends) = lines.advance_part()? {
        let mut words = words(lines.line()).peekable();
        let nodes = numbers.last() + u32::from(numbers.has_zero);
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
                    "vertices" | "nodes" if !has_vertices => {
                        has_vertices = true;
                        numbers.count = words
                            .nth(1)
                            .map(|word| declared_nodes(lines, word))
                            .transpose()?;
                        first_side = words.next().map_or(Ok(0), |word| lines.count(word))?;
                        (Section::Vertices, 0)
                    }
                    "network" if has_vertices => {
                        return Err(
                            lines.error("a second network starts here; save each in its own file")
                        );
                    }
                    "arcs" | "edges" | "links" | "bipartite" | "arcslist" | "edgeslist"
                    | "matrix"
                        if !has_vertices =>
                    {
                        return Err(
                            lines.error("edges come before *Vertices; declare the nodes first")
                        );
                    }
                    "arcs" | "edges" | "links" | "bipartite" => (Section::Pairs, 0),
                    "arcslist" | "edgeslist" => (Section::Lists, 0),
                    "matrix" => (Section::Matrix, 0),
                    "network" | "vertices" | "partition" | "vector" | "permutation" | "cluster"
                    | "hierarchy" | "description" | "date" => (Section::Skipped, 0),
                    _ => {
                        return Err(lines.error(format!(
                            "the Pajek section {} is not known; remove it",
                            quoted(lines.line())
                        )));
                    }
                };
            }
            (Some(first), Section::Vertices) if starts && number(first).is_some() => {
                numbers.node(lines, first)?;
                let [own, next] = [Some(lines.line()), lines.preview().next()]
                    .map(|line| Fields::of(line.unwrap_or_default(), b' '));
                let alias = if own.get(1) == next.get(1) {
                    Alias::Class
                } else {
                    Alias::Label
                };
                note_alias(lines, first, own.get(1), alias);
            }
            (Some(first), Section::Pairs) if starts => {
                // An edge may open with the number of its relation, as in `2: 1 3`.
                let mut words = words.skip(first.ends_with(b":").into());
                let mut end = || {
                    let missing = || lines.error("an edge needs two nodes; mend the line");
                    numbers.node(lines, words.next().ok_or_else(missing)?)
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
                    let node = numbers.node(lines, word.strip_prefix(b"-").unwrap_or(word))?;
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
                            row as u32 - u32::from(numbers.has_zero),
                            column as u32 - u32::from(numbers.has_zero),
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
    check_matrix(
        lines,
        section,
        cell,
        numbers.last() + u32::from(numbers.has_zero),
        first_side,
    )?;
    if !collector.is_weighted() {
        unused.tell(&lines.context, &lines.name);
    }
    if !has_vertices {
        return Err(Error::input(
            &lines.name,
            "a Pajek file needs a *Vertices line; add one, or set --input-format",
        ));
    }
    if numbers.has_zero {
        collector.node(b"0")?;
    }
    collector.nodes_up_to(&lines.name, numbers.last())
}
