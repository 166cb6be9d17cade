//! The largest communities of each level and the best-connected nodes, as the JSON that the page reads.

mod members;
mod ties;

use serde::Serialize;

use self::ties::{Edges, Ties};
use crate::budget::{Buffer, KIB};
use crate::columns::{NameTable, NodeId};
use crate::engine::Graph;
use crate::engine::describe::Describer;
use crate::error::Result;
use crate::sets::Community;
use crate::task::{LabelTable, Naming};

/// The most bytes of JSON in the atlas. With the page's own text, the whole stays under 2 MB.
const MOST_BYTES: usize = 1800 * KIB;
/// The atlas takes at most one part in this many of the memory, since the page is made of a copy.
const MEMORY_DIVISOR: usize = 5;
/// The most communities of one level on the page. Nobody clicks through more.
const MOST_COMMUNITIES: usize = 5000;
/// A community's entry in the JSON is seldom shorter than this.
const LEAST_ENTRY_BYTES: usize = 64;
/// A node name with more characters than this is cut, so that a few names cannot fill the page.
const MOST_NAME_CHARACTERS: usize = 100;

/// A community: its label, the place of its parent in the level above, its size, its edges inside, the number
/// that leave it, its conductance, its leading members, and the places and edges of its ties.
#[derive(Serialize)]
struct Entry<'a>(
    String,
    Option<u32>,
    u32,
    Edges,
    u64,
    f32,
    Vec<String>,
    &'a [(u32, Edges)],
);

/// `value` as JSON that cannot end the HTML element that it stands in.
pub(super) fn embedded(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).unwrap_or_default();
    json.replace('<', "\\u003c")
}

fn shortened(id: NodeId<'_>) -> String {
    let name = id.to_string();
    match name.char_indices().nth(MOST_NAME_CHARACTERS) {
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name,
    }
}

/// `value` to three places, which is as many as the page shows.
fn rounded(value: f64) -> f32 {
    ((value * 1000.0).round() / 1000.0) as f32
}

/// Writes the atlas.
struct Surveyor<'a> {
    graph: &'a Graph,
    describer: Describer<'a>,
    names: NameTable,
    json: Buffer<u8>,
}

impl Surveyor<'_> {
    /// Appends the largest communities of `labels` that fit in `bytes`, and returns their number.
    fn level(
        &mut self,
        labels: &LabelTable,
        above: Option<&LabelTable>,
        naming: Option<&Naming>,
        bytes: usize,
    ) -> Result<usize> {
        let count = labels
            .k
            .min(MOST_COMMUNITIES)
            .min(bytes / LEAST_ENTRY_BYTES);
        let mut parents = Vec::new();
        if let Some(above) = above {
            labels
                .project(above, self.describer.spare())?
                .each(|child, parent| {
                    parents.extend((child < count).then_some(parent as u32));
                })?;
        }
        let census = self.describer.census(labels)?;
        let conductance = census.conductance();
        let ties = Ties::of(self.graph, labels, count)?;
        let start = self.json.len();
        let mut shown = 0;
        self.describer.leaders(labels, count, |at, leaders| {
            let community = Community::at(at);
            let members = leaders
                .nodes()
                .map(|node| self.names.get(node).map(shortened));
            let entry = embedded(&Entry(
                naming.map_or_else(|| at.to_string(), |naming| naming.text(community)),
                parents.get(at).copied(),
                census.sizes[at] as u32,
                ties[at].inside,
                ties[at].leaving,
                rounded(conductance(at)),
                members.collect::<Result<_>>()?,
                ties[at].strongest(),
            ));
            if shown == at && self.json.len() - start + entry.len() < bytes {
                self.json.extend(if at == 0 { b"" } else { b"," })?;
                self.json.extend(entry.as_bytes())?;
                shown += 1;
            }
            Ok(())
        })?;
        Ok(shown)
    }
}

/// The atlas: a JSON object with the `levels` of `graph`, from the coarsest, and its `members`. The
/// communities are called as the `namings` say. Nodes without an edge have a community only if `labels_all`.
pub fn atlas(
    graph: &Graph,
    levels: &mut [LabelTable],
    namings: &[Option<Naming>],
    labels_all: bool,
) -> Result<Buffer<u8>> {
    let context = &graph.context;
    context.stage("page");
    for labels in levels.iter_mut() {
        labels.spill()?;
    }
    let share = context.ledger.free() / MEMORY_DIVISOR;
    let bytes = share.min(MOST_BYTES);
    let mut surveyor = Surveyor {
        graph,
        names: NameTable::new(context, &graph.file, share)?,
        json: Buffer::new(&context.ledger, "page"),
        describer: Describer::new(graph),
    };
    surveyor.json.extend(b"{\"levels\":[")?;
    let mut shown = Vec::new();
    for level in 0..levels.len() {
        // Coarse levels have few communities, and leave most of their share to the finer ones. The members
        // get half of the page, and all that the levels leave.
        let allowance = (bytes / 2).saturating_sub(surveyor.json.len()) / (levels.len() - level);
        levels[level].settle(2 * surveyor.describer.spare() + allowance)?;
        surveyor
            .json
            .extend(if level == 0 { b"[" } else { b",[" })?;
        let naming = namings.get(level).and_then(Option::as_ref);
        shown.push(surveyor.level(&levels[level], levels[..level].last(), naming, allowance)?);
        surveyor.json.extend(b"]")?;
        levels[level].spill()?;
    }
    surveyor.json.extend(b"],\"members\":[")?;
    surveyor.members(
        levels,
        &shown,
        labels_all,
        bytes.saturating_sub(surveyor.json.len()),
    )?;
    surveyor.json.extend(b"]}")?;
    Ok(surveyor.json)
}
