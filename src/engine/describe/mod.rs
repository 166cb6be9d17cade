//! What more can be said of final labels, by further sweeps. The labels may be on disk.

mod members;

use super::Graph;
use super::multilevel::level::Level;
use super::multilevel::{Room, count};
use crate::context::Context;
use crate::error::Result;
use crate::task::{Census, LabelTable};

/// A graph, with as many workers as the memory that is left affords.
pub struct Describer<'a> {
    context: Context,
    level: Level<'a>,
}

impl<'a> Describer<'a> {
    /// Prepares to read `graph`, whatever the limit on passes was.
    pub fn new(graph: &'a Graph) -> Self {
        let slots = Room::of(&graph.context).affordable().slots;
        Self {
            context: graph.context.with_slots(slots),
            level: Level::of_file(graph),
        }
    }

    /// What a table that could go to disk must leave free for its sweeps.
    pub fn spare(&self) -> usize {
        Room::of(&self.context).spare()
    }

    /// The counts of `labels`.
    pub fn census(&self, labels: &LabelTable) -> Result<Census> {
        count::census(&self.context, &self.level, labels)
    }
}
