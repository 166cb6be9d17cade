//! Gathers the edges that the readers find, until the nodes can be numbered.

use std::io::Write;
use std::ops::Range;

use super::Imported;
use super::ends::{Choice, Layout};
use super::input::EdgeIterator;
use super::join::Joining;
use super::suspects::Built;
use super::transpose::{Listing, Transposer, tell_of_scale};
use crate::columns::NAME_BYTES;
use crate::context::Context;
use crate::dictionary::{Dictionary, Ids, Nodes};
use crate::error::{Error, Result};
use crate::random::mirrored;
use crate::spill::{Queue, Replay};
use crate::text::{is_distance, quoted};

/// A header may declare this many nodes even if the file holds no edge.
const FREE_NODES: u64 = 1 << 24;
/// A header may declare this many nodes beyond `FREE_NODES` for each edge that the file really holds.
const NODES_PER_EDGE: u64 = 128;
/// What the ids of a bipartite graph start with.
const SIDES: [&str; 2] = ["left:", "right:"];

/// Both ends of every edge, in the order read. A node without edges is kept as a self-loop.
pub struct Collector {
    context: Context,
    ends: Dictionary,
    weights: Option<Queue<f64>>,
    heaviest: f64,
    listed: u64,
    /// The number of self-loops that only stand for a node.
    declared: u64,
    /// A fingerprint of the edges that must be listed both ways, which is zero if they are.
    mirrored: Option<u64>,
    /// The number of nodes that a file declares, if it lists them all.
    pub promised: Option<u64>,
    /// The node count, if the ends are node numbers already.
    numbered: Option<u32>,
    /// Whether the graph is bipartite, so that each id gets `left:` or `right:` before it.
    has_sides: bool,
    pub joining: Joining,
    /// How the columns of the edges' ends were chosen, in the table where that choice was least sure.
    pub choice: Choice,
}

/// The edges of one part of a graph, between nodes that are numbered within it.
pub struct Listed {
    pub ids: Ids,
    pub ends: Nodes,
    pub weights: Option<Replay<f64>>,
    pub heaviest: f64,
    pub edges: u64,
    pub joining: Joining,
    pub choice: Choice,
}

fn asymmetric_part(name: &str) -> Error {
    Error::input(
        name,
        "a METIS file is not symmetric; import each alone to see where",
    )
}

impl Collector {
    pub fn new(context: &Context, weighted: bool) -> Self {
        // The other half of the free memory is for a decompressor's window, or a Parquet file's pages.
        let memory = context.ledger.free() / 2;
        let weights = weighted.then(|| Queue::new(context, "weights", memory / 16));
        let ends = Dictionary::new(context, memory);
        Self {
            context: context.clone(),
            ends,
            weights,
            heaviest: 0.0,
            listed: 0,
            declared: 0,
            mirrored: None,
            promised: None,
            numbered: None,
            has_sides: false,
            joining: Joining::default(),
            choice: Choice::Given,
        }
    }

    /// The number of edges so far, including repeats and the self-loops that stand for nodes.
    pub fn listed(&self) -> u64 {
        self.listed
    }

    pub fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    #[inline]
    fn weigh(&mut self, weight: f64) -> Result<()> {
        self.listed += 1;
        let Some(weights) = &mut self.weights else {
            return Ok(());
        };
        self.heaviest = self.heaviest.max(weight.abs());
        weights.extend(&[weight])
    }

    /// Notes that the weights come from a column or an attribute of this `name`.
    pub fn name_weights(&mut self, name: &str) {
        self.joining.are_distances |= is_distance(name);
    }

    /// Notes that the next edges come from a table with this `layout`.
    pub fn note_layout(&mut self, layout: &Layout) {
        self.name_weights(layout.weight_name());
        self.choice = self.choice.max(layout.choice);
    }

    /// Makes the graph bipartite: from now on the two ends of an edge are from separate sets of nodes.
    pub fn part_sides(&mut self) {
        self.has_sides = true;
    }

    /// Whether the graph is bipartite, so that the two ends of an edge are from separate sets of nodes.
    pub fn has_sides(&self) -> bool {
        self.has_sides
    }

    fn push_on(&mut self, side: &str, id: &[u8]) -> Result<()> {
        if side.len() + id.len() > NAME_BYTES {
            let trouble = format!(
                "with `{side}` it is longer than the limit of {NAME_BYTES} bytes; shorten it"
            );
            return Err(Error::input(format!("the id {}", quoted(id)), trouble));
        }
        self.ends.push(&[side.as_bytes(), id].concat())
    }

    /// Adds an edge between any two ids.
    #[inline]
    pub fn edge(&mut self, a: &[u8], b: &[u8], weight: f64) -> Result<()> {
        if self.has_sides {
            self.push_on(SIDES[0], a)?;
            self.push_on(SIDES[1], b)?;
        } else {
            self.ends.push(a)?;
            self.ends.push(b)?;
        }
        self.weigh(weight)
    }

    /// Adds an edge between any two ids. Unless it `is_directed` or the graph is bipartite, the lesser id is
    /// put first, so that all the rows of an undirected pair go one way and their weights add up. The shorter
    /// id is the lesser, as it is among numbers.
    #[inline]
    pub fn edge_if_directed(
        &mut self,
        is_directed: bool,
        [a, b]: [&[u8]; 2],
        weight: f64,
    ) -> Result<()> {
        match is_directed || self.has_sides || (a.len(), a) <= (b.len(), b) {
            true => self.edge(a, b, weight),
            false => self.edge(b, a, weight),
        }
    }

    /// Adds an edge between ids that are plain numbers. Unless it `is_directed` or the graph is bipartite,
    /// the lesser number is put first, for the same reason as in [`Self::edge_if_directed`].
    #[inline]
    pub fn pair_if_directed(
        &mut self,
        is_directed: bool,
        [a, b]: [u32; 2],
        weight: f64,
    ) -> Result<()> {
        match is_directed || self.has_sides {
            true => self.pair(a, b, weight),
            false => self.pair(a.min(b), a.max(b), weight),
        }
    }

    /// Adds an edge between ids that are plain numbers.
    #[inline]
    pub fn pair(&mut self, a: u32, b: u32, weight: f64) -> Result<()> {
        if self.has_sides {
            let [mut of_a, mut of_b] = [itoa::Buffer::new(); 2];
            return self.edge(of_a.format(a).as_bytes(), of_b.format(b).as_bytes(), weight);
        }
        self.ends.push_numbers(&[a, b])?;
        self.weigh(weight)
    }

    /// Adds unweighted edges between plain numbers. `ends` holds the two ends of one edge after another.
    pub fn pairs(&mut self, ends: &[u32]) -> Result<()> {
        if self.has_sides {
            return ends
                .as_chunks()
                .0
                .iter()
                .try_for_each(|&[a, b]| self.pair(a, b, 1.0));
        }
        self.listed += ends.len() as u64 / 2;
        self.ends.push_numbers(ends)
    }

    /// Adds an unweighted edge between integers of 64 bits and a sign.
    #[inline(always)]
    pub fn integers(&mut self, a: i128, b: i128) -> Result<()> {
        if self.has_sides {
            return self.integer_pairs(&[a, b], &[]);
        }
        self.ends.push_integer(a)?;
        self.ends.push_integer(b)?;
        self.weigh(1.0)
    }

    /// Adds edges between integers of 64 bits and a sign. `ends` holds the two ends of one edge after
    /// another, and `weights` has a weight for each edge or is empty.
    pub fn integer_pairs(&mut self, ends: &[i128], weights: &[f64]) -> Result<()> {
        let edges = ends.as_chunks().0;
        let weight = |at: usize| weights.get(at).copied().unwrap_or(1.0);
        if self.has_sides {
            let [mut of_a, mut of_b] = [itoa::Buffer::new(); 2];
            return edges.iter().enumerate().try_for_each(|(at, &[a, b])| {
                self.edge(
                    of_a.format(a).as_bytes(),
                    of_b.format(b).as_bytes(),
                    weight(at),
                )
            });
        }
        match self.is_weighted() {
            true => (0..edges.len()).try_for_each(|at| self.weigh(weight(at)))?,
            false => self.listed += edges.len() as u64,
        }
        self.ends.push_integers(ends)
    }

    /// Adds one direction of an edge, in a format that must list each edge from both ends.
    #[inline]
    pub fn half(&mut self, a: u32, b: u32, weight: f64) -> Result<()> {
        self.mirrored = Some(self.mirrored.unwrap_or(0).wrapping_add(mirrored(
            a,
            b,
            weight as f32,
        )));
        self.pair(a, b, weight)
    }

    /// Adds a node that may have no edge. In a bipartite graph it is on the left side.
    pub fn node(&mut self, id: &[u8]) -> Result<()> {
        self.declared += 1;
        if !self.has_sides {
            return self.edge(id, id, 0.0);
        }
        self.push_on(SIDES[0], id)?;
        self.push_on(SIDES[0], id)?;
        self.weigh(0.0)
    }

    /// Adds a node that may have no edge. In a bipartite graph its id may start with `left:` or `right:`, and
    /// without either it is on the left side.
    pub fn node_of_either_side(&mut self, id: &[u8]) -> Result<()> {
        let names_side = SIDES.iter().any(|side| id.starts_with(side.as_bytes()));
        let has_sides = self.has_sides;
        self.has_sides &= !names_side;
        let outcome = self.node(id);
        self.has_sides = has_sides;
        outcome
    }

    /// Adds the nodes from 1 to `count`, which the header of the file `name` declared. Call it after the
    /// edges, which are the only evidence that the count is real.
    pub fn nodes_up_to(&mut self, name: &str, count: u32) -> Result<()> {
        self.declare(name, count.into())?;
        (1..=count).try_for_each(|node| self.pair(node, node, 0.0))
    }

    /// Adds the nodes that the matrix in the file `name` declares: its rows, and in a bipartite graph its
    /// columns too. Call it after the edges, which are the only evidence that the size is real.
    pub fn declare_matrix(&mut self, name: &str, nodes: [Range<u32>; 2]) -> Result<()> {
        let [rows, columns] = nodes;
        if !self.has_sides {
            self.declare(name, rows.len() as u64)?;
            return rows
                .into_iter()
                .try_for_each(|node| self.pair(node, node, 0.0));
        }
        self.declare(name, (rows.len() + columns.len()) as u64)?;
        for (side, nodes) in SIDES.into_iter().zip([rows, columns]) {
            for node in nodes {
                let mut digits = itoa::Buffer::new();
                let id = digits.format(node).as_bytes();
                self.push_on(side, id)?;
                self.push_on(side, id)?;
                self.weigh(0.0)?;
            }
        }
        Ok(())
    }

    fn declare(&mut self, name: &str, count: u64) -> Result<()> {
        if count > FREE_NODES + NODES_PER_EDGE * self.listed {
            let trouble = format!(
                "the header declares {count} nodes for {} edges, past the limit of {FREE_NODES} and {NODES_PER_EDGE} \
                 more for each edge; mend the header",
                self.listed
            );
            return Err(Error::input(name, trouble));
        }
        self.declared += count;
        Ok(())
    }

    /// Adds edges between nodes that are numbered from 0 already.
    pub fn numbered(&mut self, nodes: u32, edges: EdgeIterator<'_>) -> Result<()> {
        self.numbered = Some(nodes.min(u32::MAX - 1)).filter(|_| !self.has_sides);
        for (at, (a, b, weight)) in edges.enumerate() {
            if a.max(b) >= nodes.min(u32::MAX - 1) {
                return Err(Error::input(
                    format!("edge {at}"),
                    format!("node {} is out of range for {nodes} nodes", a.max(b)),
                ));
            } else if !weight.is_finite() {
                return Err(Error::input(
                    format!("edge {at}"),
                    format!("the weight {weight} is not a finite number"),
                ));
            }
            self.pair(a, b, weight)?;
        }
        Ok(())
    }

    /// Numbers the nodes, and returns the edges gathered from the input `name`, which is one part of a graph.
    pub fn into_listed(self, name: &str) -> Result<Listed> {
        if self.mirrored.is_some_and(|fingerprint| fingerprint != 0) {
            return Err(asymmetric_part(name));
        }
        let weights = self.weights.map(Queue::replay).transpose()?;
        let (ids, ends) = self.ends.finish()?;
        Ok(Listed {
            ids,
            ends,
            weights,
            heaviest: self.heaviest,
            edges: self.listed,
            joining: self.joining,
            choice: self.choice,
        })
    }

    /// Writes the column file of the input `name`.
    pub fn finish(
        self,
        name: &str,
        several: bool,
        out: &mut dyn Write,
        spare: usize,
    ) -> Result<Imported> {
        let Self {
            context,
            ends,
            weights,
            heaviest,
            listed,
            declared,
            mirrored,
            promised,
            numbered,
            joining,
            choice,
            ..
        } = self;
        if listed == 0 && numbered.is_none() {
            return Err(Error::input(
                name,
                "there are no edges in it; check the file, or set --input-format or --header",
            ));
        }
        tell_of_scale(&context, name, heaviest);
        context.stage("number");
        let weights = weights.map(Queue::replay).transpose()?;
        let (ids, nodes) = match numbered {
            Some(count) => (Ids::consecutive(0, count), ends.unchanged()?),
            None => ends.finish()?,
        };
        if let Some(promised) =
            promised.filter(|&promised| !several && promised != u64::from(ids.count))
        {
            let trouble = if promised < ids.count.into() {
                "an edge names a node that is not declared"
            } else {
                "two nodes have the same id"
            };
            return Err(Error::input(
                name,
                format!(
                    "{trouble}: {promised} nodes are declared, and {} ids are used",
                    ids.count
                ),
            ));
        }
        context.stage("sort");
        let listing = match mirrored {
            Some(0) => Listing::BothWays,
            Some(_) if !several => Listing::Asymmetric,
            Some(_) => return Err(asymmetric_part(name)),
            None => Listing::Any,
        };
        let mut imported = Transposer {
            context: &context,
            name,
            ids,
            listing,
            joining,
            heaviest,
            spare,
        }
        .run(nodes, weights, listed, out)?;
        imported.self_loops = imported.self_loops.saturating_sub(declared);
        let Imported {
            nodes,
            edges,
            repeats,
            self_loops,
            ..
        } = imported;
        if numbered.is_none() || choice != Choice::Given {
            // Edges that are left out for their weight are no sign of wrong ends.
            let choice = if joining.min_weight.is_some() {
                Choice::Given
            } else {
                choice
            };
            Built {
                rows: edges + repeats + self_loops,
                nodes,
                edges,
            }
            .check(&context, name, choice)?;
        }
        if repeats + self_loops > 0 {
            let merged = "repeats or reverse directions merged";
            context.observer.notice(&format!("{name}: {nodes} nodes, {edges} undirected edges; {repeats} {merged}, {self_loops} self-loops dropped"));
        }
        Ok(imported)
    }
}
