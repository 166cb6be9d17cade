//! The two operators that a block can be solved by.

use super::hubs::Lengths;
use super::tiles::{LEAST_TILED, tiled};
use super::{Block, GroupsBuilder, Operator};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::{Result, if_it_fits};
use crate::sets::{Forest, NONE, Node, NodeSet};
use crate::tuning::left_out::LONGEST_ROW;

/// The bytes that an entry of the block takes once it is in a group, with its share of the group's frame.
pub const GROUP_ENTRY_BYTES: f64 = 4.1;

/// The places of the hubs among the first `columns` columns of `block`.
pub fn hubs(context: &Context, block: &Block, columns: usize) -> Result<NodeSet> {
    let mut lengths = Lengths::default();
    let mut longest = 0;
    block.outlines(columns, |column| {
        lengths.add(column.len);
        longest = longest.max(column.len);
        Ok(())
    })?;
    let mut hubs = NodeSet::new(&context.ledger, "eigenvectors", columns)?;
    let ordinary = lengths.longest_ordinary();
    if longest > ordinary {
        block.outlines(columns, |column| {
            if column.len > ordinary {
                hubs.insert(Node::at(column.index));
            }
            Ok(())
        })?;
    }
    Ok(hubs)
}

/// The operator of indirect edges: G·W·Gᵀ less its diagonal, where W weighs down long rows.
pub fn by_rows(
    context: &Context,
    block: &Block,
    columns: usize,
    left_out: &NodeSet,
    mut groups: GroupsBuilder,
) -> Result<Operator> {
    let taken = |index| !left_out.contains(Node::at(index));
    let mut of_rows = Lengths::default();
    let mut of_columns = Lengths::default();
    // Without a disk, the sort shares what is free with the groups that it makes.
    let free = context.ledger.free();
    let shared = -libm::expm1(-(block.entries as f64) / block.nodes as f64);
    let groups_bytes = (GROUP_ENTRY_BYTES * shared * block.entries as f64) as usize;
    let memory = if context.disk_allowed() {
        free / 2
    } else {
        (free.saturating_sub(groups_bytes) / 2).clamp(free / 16, free / 6)
    };
    block.rows_among(columns, taken, LONGEST_ROW, memory, |_, members| {
        of_rows.add(members.len());
        if members.len() > 1 {
            groups.push(members)
        } else {
            Ok(())
        }
    })?;
    block.outlines(columns, |column| {
        if taken(column.index) {
            of_columns.add(column.len);
        }
        Ok(())
    })?;
    let mut groups = groups.finish()?;
    if columns >= LEAST_TILED && context.disk_allowed() {
        groups = tiled(context, groups)?;
    }
    groups.longest = of_rows.longest_ordinary();
    let root = (of_rows.excess() * of_columns.excess()).max(2.0).sqrt() as f32;
    let mut operator = Operator::new(&context.ledger, groups, columns, 1.0, root - 1.0)?;
    operator.base = 1.0 - 1.0 / root;
    operator.slope = 1.0 / root;
    Ok(operator)
}

/// The operator of a whole graph: r·A over D + r² − 1.
pub fn by_edges(
    context: &Context,
    block: &Block,
    left_out: &NodeSet,
    mut edges: GroupsBuilder,
) -> Result<Operator> {
    let mut places = Buffer::filled(&context.ledger, "eigenvectors", block.nodes, NONE)?;
    block.replay(block.columns, |column| {
        if left_out.contains(Node::at(column.index)) {
            return Ok(());
        }
        let mut earlier = column
            .rows
            .iter()
            .map(|&row| places[row.index()])
            .filter(|&place| place < column.index as u32);
        earlier.try_for_each(|place| edges.push(&[place, column.index as u32]))?;
        places[column.node.index()] = column.index as u32;
        Ok(())
    })?;
    drop(places);
    let mut operator = Operator::adjacency(&context.ledger, edges.finish()?, block.columns)?;
    let mut degrees = Lengths::default();
    for &degree in operator.strength.iter() {
        degrees.add(degree as usize);
    }
    let root = degrees.excess().max(1.5).sqrt() as f32;
    operator.base = root - 1.0 / root;
    operator.slope = 1.0 / root;
    Ok(operator)
}

/// Leaves out the small components, each of which could have an eigenvalue above the noise, and counts
/// their nodes.
pub fn drop_strays(context: &Context, operator: &mut Operator) -> Result<usize> {
    let Some(mut forest) = if_it_fits(Forest::new(&context.ledger, operator.len()))? else {
        return Ok(0);
    };
    operator.groups.pages(|len, members| {
        for group in members.chunks_exact(len) {
            group[1..]
                .iter()
                .for_each(|&member| forest.join(group[0], member));
        }
    })?;
    let (components, count) = forest.into_labels(|_| true);
    let Some(mut sizes) = if_it_fits(Buffer::filled(&context.ledger, "components", count, 0u32))?
    else {
        return Ok(0);
    };
    components
        .iter()
        .for_each(|&component| sizes[component as usize] += 1);
    let least = Forest::least_major(&sizes);
    let mut strays = 0;
    for (strength, &component) in operator.strength.iter_mut().zip(components.iter()) {
        if *strength > 0.0 && sizes[component as usize] < least {
            *strength = 0.0;
            strays += 1;
        }
    }
    Ok(strays)
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::random::{hash, uniform};
    const NODES: usize = 30;

    #[test]
    fn the_operator_of_a_whole_graph_is_that_of_its_bethe_hessian() {
        let context = Context::for_test(16);
        let joined =
            |a: usize, b: usize| a != b && hash(a.min(b) as u64, a.max(b) as u64).is_multiple_of(4);
        let adjacency = DMatrix::from_fn(NODES, NODES, |a, b| f64::from(u8::from(joined(a, b))));
        let mut block = Block::new(&context, NODES, usize::MAX);
        for node in 0..NODES {
            let rows: Vec<Node> = Node::all(NODES)
                .filter(|row| joined(node, row.index()))
                .collect();
            block.push(Node::at(node), &rows, true).unwrap();
        }
        block.seal().unwrap();
        let operator = by_edges(
            &context,
            &block,
            &hubs(&context, &block, NODES).unwrap(),
            GroupsBuilder::new(&context, usize::MAX),
        )
        .unwrap();

        let degrees = adjacency.column_sum();
        let r = (degrees.dot(&degrees) / degrees.sum() - 1.0).sqrt();
        let diagonal = degrees.add_scalar(r * r - 1.0);
        let hessian = DMatrix::from_diagonal(&diagonal) - r * adjacency;
        // H·x = N·(x − N⁻¹·C·x), so the operator's eigenvalues above 1 are the Hessian's below 0.
        let x = DVector::from_fn(NODES, |at, _| uniform(1, at as u64) - 0.5);
        let mut rows = Vec::from_iter(x.iter().map(|&value| [[value as f32], [0.0]]));
        operator.apply([-1.0, 1.0, 0.0], &mut rows).unwrap();
        for (at, expected) in (hessian * x).iter().enumerate() {
            let found = f64::from(rows[at][0][0]) * diagonal[at];
            assert!((found - expected).abs() < 1e-4, "{found} is not {expected}");
        }
    }
}
