//! The nodes of an old graph and of some new edges, numbered as one graph.

use std::cmp::Ordering;

use crate::budget::Buffer;
use crate::columns::{ColumnFile, Header, compare};
use crate::context::Context;
use crate::dictionary::{IdList, OrderedIds, checked_count, plain_number};
use crate::error::Result;
use crate::sets::{NONE, Node};
use crate::spill::{Queue, Spool};

/// Each list of ids or numbers takes at most one part in this many of the memory.
const LIST_DIVISOR: usize = 16;
/// Old nodes are looked up in spans of 2 to this power. Few spans have a new node inserted in them.
const SPAN_SHIFT: u32 = 8;

/// The number that each node has in the merged graph.
pub struct Numbering {
    /// The header of the merged graph.
    pub header: Header,
    /// For each new node, the old one that it comes before.
    inserted: Buffer<u32>,
    /// For each span of old nodes, the number of new nodes that are inserted in earlier spans. It is empty if
    /// the old nodes all keep their numbers.
    spans: Buffer<u32>,
    /// For each node of the added edges, its number in the merged graph. `of_removed` has the numbers for the
    /// removed edges, with [`NONE`] for a node that the merged graph lacks.
    pub of_added: Spool,
    pub of_removed: Spool,
}

/// Where an id of the merged graph is from.
#[derive(Clone, Copy)]
pub struct Origin {
    is_old: bool,
    is_added: bool,
}

fn ids_of(context: &Context, file: Option<&ColumnFile>) -> Result<OrderedIds> {
    let memory = context.ledger.free() / LIST_DIVISOR;
    let mut ids = IdList::new(context, memory);
    let mut nodes = Queue::new(context, "node ids", memory);
    if let Some(file) = file {
        file.ids(|node, id| {
            ids.push(id.text(&mut itoa::Buffer::new()).as_bytes())?;
            nodes.extend(&[node.0])
        })?;
    }
    ids.ordered(nodes)
}

/// Visits the ids of `old` and of `added` in order, each once. Both files must have their ids in order.
pub fn each_id(
    context: &Context,
    old: &ColumnFile,
    added: Option<&ColumnFile>,
    mut visit: impl FnMut(&[u8], Origin) -> Result<()>,
) -> Result<()> {
    let only_added = Origin {
        is_old: false,
        is_added: true,
    };
    let mut added = ids_of(context, added)?;
    old.ids(|_, id| {
        let mut digits = itoa::Buffer::new();
        let id = id.text(&mut digits).as_bytes();
        let mut is_added = false;
        while let Some((other, _)) = added.current() {
            match compare(other, id) {
                Ordering::Less => visit(other, only_added)?,
                Ordering::Equal => is_added = true,
                Ordering::Greater => break,
            }
            added.advance()?;
        }
        visit(
            id,
            Origin {
                is_old: true,
                is_added,
            },
        )
    })?;
    while let Some((other, _)) = added.current() {
        visit(other, only_added)?;
        added.advance()?;
    }
    Ok(())
}

impl Numbering {
    /// Numbers the nodes of `old` and `added` in the order of their ids, as an import would.
    pub fn new(
        context: &Context,
        old: &ColumnFile,
        added: Option<&ColumnFile>,
        removed: Option<&ColumnFile>,
    ) -> Result<Self> {
        let ledger = &context.ledger;
        let memory = ledger.free() / LIST_DIVISOR;
        let mut removed = ids_of(context, removed)?;
        let mut of_added = Queue::new(context, "node ids", memory);
        let mut of_removed = Queue::new(context, "node ids", memory);
        let mut inserted = Buffer::new(ledger, "new nodes");
        let mut count = 0;
        let mut first_id = 0;
        let mut are_consecutive = true;
        each_id(context, old, added, |id, origin| {
            if are_consecutive {
                let number = plain_number(id).map(u64::from);
                first_id = number.filter(|_| count == 0).unwrap_or(first_id);
                are_consecutive = number == Some(first_id + u64::from(count));
            }
            if origin.is_added {
                of_added.extend(&[count])?;
            }
            if !origin.is_old {
                inserted.push(count - inserted.len() as u32)?;
            }
            while let Some(order) = removed.current().map(|(other, _)| compare(other, id))
                && order.is_le()
            {
                of_removed.extend(&[if order.is_eq() { count } else { NONE }])?;
                removed.advance()?;
            }
            count = checked_count(u64::from(count) + 1)?;
            Ok(())
        })?;
        while removed.current().is_some() {
            of_removed.extend(&[NONE])?;
            removed.advance()?;
        }

        let is_shifted = inserted
            .first()
            .is_some_and(|&first| first < old.header.nodes);
        let spans = if is_shifted {
            (old.nodes() >> SPAN_SHIFT) + 2
        } else {
            0
        };
        let before = |span: usize| {
            inserted.partition_point(|&node| ((node >> SPAN_SHIFT) as usize) < span) as u32
        };
        Ok(Self {
            header: Header {
                nodes: count,
                random_order: true,
                weighted: old.header.weighted || added.is_some_and(|added| added.header.weighted),
                signed: old.header.signed || added.is_some_and(|added| added.header.signed),
                named: !are_consecutive,
                first_id: if are_consecutive { first_id } else { 0 },
            },
            spans: Buffer::from_fn(ledger, "new nodes", spans, before)?,
            inserted,
            of_added: of_added.into_spool()?,
            of_removed: of_removed.into_spool()?,
        })
    }

    /// The number of nodes that the old graph lacks.
    pub fn new_nodes(&self) -> usize {
        self.inserted.len()
    }

    /// The merged graph's number for the new node at this `place` among the new nodes.
    pub fn new_node(&self, place: u32) -> Node {
        Node(self.inserted[place as usize] + place)
    }

    /// Whether some old nodes get other numbers.
    pub fn is_shifted(&self) -> bool {
        !self.spans.is_empty()
    }

    /// The merged graph's number for a `node` of the old graph.
    #[inline(always)]
    pub fn of_old(&self, node: Node) -> Node {
        let span = (node.0 >> SPAN_SHIFT) as usize;
        let Some(&[before, after]) = self.spans.get(span..span + 2) else {
            return node;
        };
        if before == after {
            return Node(node.0 + before);
        }
        let within = &self.inserted[before as usize..after as usize];
        Node(node.0 + before + within.partition_point(|&place| place <= node.0) as u32)
    }
}
