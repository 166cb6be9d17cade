//! Lines up the labels, the truth and the graph by node, out of core.

use std::path::Path;

use super::Score;
use crate::columns::{ColumnFile, NodeId};
use crate::context::Context;
use crate::dictionary::{BATCH, Dictionary, Ids, Nodes};
use crate::error::{Error, Result};
use crate::import::{LabelFile, Purpose, read_labels, warn_of_placeholder};
use crate::sets::{NONE, Node, NodeSet, Packed};
use crate::spill::{Queue, Sorter};
use crate::task::Labels;

/// The index of the labels among the inputs that a key of the join can come from.
const LABELS: usize = 0;
const TRUTH: usize = 1;
const GRAPH: usize = 2;

pub struct Joined {
    /// For each node in both files: its community, or [`NONE`], and then its class.
    pub pairs: Option<Sorter<u64>>,
    /// The score, with the counts that the join itself gives.
    pub score: Score,
    /// The labels by the graph's own node numbers.
    pub on_graph: Option<Labels>,
}

/// The communities of one file, row by row.
struct Classes {
    of_rows: Nodes,
    count: u32,
    /// The class that the label −1 got, or `NONE` if no label marks nodes as unlabelled.
    unlabelled: u32,
}

impl Classes {
    fn new(context: &Context, file: &str, dictionary: Dictionary) -> Result<Self> {
        let (mut ids, of_rows) = dictionary.finish()?;
        let mut unlabelled = NONE;
        let mut has_one = false;
        ids.visit(|class, name| {
            unlabelled = if name == b"-1" { class } else { unlabelled };
            warn_of_placeholder(context, file, name);
            has_one |= name == b"1" || name == b"+1";
            Ok(())
        })?;
        // Two classes are often written as −1 and 1. This program never prints just those two labels,
        // so −1 is then a class.
        Ok(Self {
            of_rows,
            count: ids.count,
            unlabelled: if has_one && ids.count == 2 {
                NONE
            } else {
                unlabelled
            },
        })
    }
}

/// The id of the first line of a file that names no nodes, judging by the `known` ids.
fn first_line_id(context: &Context, file: &LabelFile, known: &mut Dictionary) -> Result<u32> {
    let is_empty = known.is_empty()?;
    let first = match known.range()? {
        Some((least, most)) if most - least == (file.rows - 1) as u32 => least,
        Some((_, most)) if u64::from(most) <= file.rows => u32::from(u64::from(most) == file.rows),
        None if is_empty => 0,
        _ => {
            return Err(Error::input(
                &file.name,
                "it has one label a line, and the other ids are not its line numbers; write `node<TAB>community` on each line",
            ));
        }
    };
    if !is_empty {
        context.observer.notice(&format!(
            "{}: one label a line, read as nodes {first}, {}, …",
            file.name,
            first + 1
        ));
    }
    Ok(first)
}

fn name_of(ids: &mut Ids, wanted: u32) -> Result<String> {
    let mut found = String::new();
    ids.visit(|node, name| {
        found.extend((node == wanted).then(|| String::from_utf8_lossy(name)));
        Ok(())
    })?;
    Ok(found)
}

pub fn join(
    context: &Context,
    labels: &Path,
    truth: Option<&Path>,
    label_column: Option<&str>,
    graph: Option<&ColumnFile>,
) -> Result<Joined> {
    let ledger = &context.ledger;
    let share = context.ledger.free() / 8;
    // `sections` has the inputs, each with its number of rows, in the order in which their ids reach
    // the dictionary.
    let mut dictionary = Dictionary::new(context, 2 * share);
    let mut sections = Vec::new();
    let mut files = Vec::new();
    for (input, path) in [Some(labels), truth].into_iter().flatten().enumerate() {
        let mut classes = Dictionary::new(context, share);
        let column = label_column.filter(|_| input == TRUTH || truth.is_none());
        let file = read_labels(context, path, Purpose::Score, column, &mut |node, class| {
            node.map_or(Ok(()), |node| dictionary.push(node))?;
            classes.push(class)
        })?;
        sections.extend(file.keyed.then_some((input, file.rows)));
        let classes = Classes::new(context, &file.name, classes)?;
        files.push((file, classes));
    }
    if let Some(graph) = graph {
        graph.ids(|_, id| match id {
            NodeId::Number(number) if number < NONE.into() => {
                dictionary.push_numbers(&[number as u32])
            }
            id => dictionary.push(id.text(&mut itoa::Buffer::new()).as_bytes()),
        })?;
        sections.push((GRAPH, graph.nodes() as u64));
    }
    for (input, (file, _)) in files
        .iter()
        .enumerate()
        .filter(|(_, (file, _))| !file.keyed)
    {
        let first = first_line_id(context, file, &mut dictionary)?;
        (0..file.rows as u32).try_for_each(|line| dictionary.push_numbers(&[first + line]))?;
        sections.push((input, file.rows));
    }

    let (mut ids, mut nodes) = dictionary.finish()?;
    let mut sorter = Sorter::<u128>::new(context, ledger.free() / 2);
    let mut batch = Vec::new();
    let mut values = Vec::new();
    for (input, rows) in sections {
        for start in (0..rows).step_by(BATCH) {
            nodes.read((rows - start).min(BATCH as u64) as usize, &mut batch)?;
            match files.get_mut(input) {
                Some((_, classes)) => classes.of_rows.read(BATCH, &mut values)?,
                None => values = (start as u32..).take(batch.len()).collect(),
            }
            let mut rows = batch.iter().zip(&values);
            rows.try_for_each(|(&node, &value)| {
                sorter.push(u128::from(node) << 64 | (input as u128) << 32 | u128::from(value))
            })?;
        }
    }
    drop(nodes);

    let mut sorted = sorter.finish()?;
    let k = files[LABELS].1.count as usize;
    let mut pairs = truth.map(|_| Sorter::new(context, ledger.free() / 4));
    let mut placed = Queue::new(context, "labels", share / 2);
    let mut score = Score::default();
    let mut used = NodeSet::new(ledger, "communities", k)?;
    let mut unmatched = [0u64; 3];
    let mut next = sorted.next()?;
    while let Some(node) = next.map(|key| (key >> 64) as u32) {
        let mut found = [None; 3];
        while let Some(key) = next.filter(|key| (key >> 64) as u32 == node) {
            let input = (key >> 32) as usize & 3;
            if found[input]
                .replace(key as u32)
                .is_some_and(|earlier| earlier != key as u32)
                && input != GRAPH
            {
                let trouble = format!(
                    "node {} has two different labels; give each node one",
                    name_of(&mut ids, node)?
                );
                return Err(Error::input(&files[input].0.name, trouble));
            }
            next = sorted.next()?;
        }
        let label = found[LABELS].map(|label| {
            if label == files[LABELS].1.unlabelled {
                NONE
            } else {
                label
            }
        });
        let class = found[TRUTH].filter(|&class| class != files[TRUTH].1.unlabelled);
        if let Some(label) = label.filter(|_| class.is_some() || truth.is_none()) {
            score.nodes += 1;
            score.unlabelled += u64::from(label == NONE);
            score.k += u64::from(label != NONE && used.insert(Node(label)));
            pairs.iter_mut().zip(class).try_for_each(|(pairs, class)| {
                pairs.push(u64::from(label) << 32 | u64::from(class))
            })?;
        }
        unmatched[LABELS] += u64::from(truth.is_some() && label.is_some() && class.is_none());
        unmatched[TRUTH] += u64::from(class.is_some() && label.is_none());
        unmatched[GRAPH] += u64::from(found[GRAPH].is_some() && label.is_none());
        label
            .zip(found[GRAPH])
            .into_iter()
            .try_for_each(|(label, place)| placed.extend(&[[place, label]]))?;
    }
    drop(sorted);

    let name = &files[LABELS].0.name;
    if score.nodes == 0 || (graph.is_some() && placed.len() == 0) {
        let other = if score.nodes == 0 { "truth" } else { "graph" };
        return Err(Error::input(
            name,
            format!("none of its nodes is in the {other}; check that both use the same ids"),
        ));
    }
    let gaps = [
        "labelled nodes have no truth, and are left out",
        "nodes of the truth are not in it, and are left out",
        "nodes of the graph are not in it",
    ];
    for (count, gap) in unmatched.into_iter().zip(gaps).filter(|gap| gap.0 > 0) {
        context.observer.notice(&format!("{name}: {count} {gap}"));
    }
    let mut on_graph = None;
    if let Some(graph) = graph {
        let mut of = Packed::from_fn(ledger, graph.nodes(), k as u64 + 1, |_| k as u32)?;
        let mut placed = placed.replay()?;
        while let Some([place, label]) = placed.next()? {
            of.set(Node(place), label.min(k as u32));
        }
        on_graph = Some(Labels {
            of,
            nodes: graph.nodes(),
            k,
        });
    }
    score.true_k = files.get(TRUTH).map(|(_, classes)| classes.count.into());
    Ok(Joined {
        pairs,
        score,
        on_graph,
    })
}
