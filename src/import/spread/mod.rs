//! An import by the workers of a cluster, which gives the same graph as an import on one machine.
//!
//! 1. Each part of the edges is read, and its ids are sorted.
//! 2. Its ids are cut at some borders, which a sample of them suggests.
//! 3. The ids between two borders are merged and numbered.
//! 4. Each part's edges are renumbered, and their entries are dealt to the shards.
//! 5. Each shard's entries are merged into columns. If they have weights, a step of its own joins their rows
//!    first, since the rule for that depends on all the shards.
//!
//! The driver sees only the sample and some counts.

mod edges;
mod names;

pub use edges::{READ, read};
pub use names::{NameRange, read_names};

use self::edges::{Dealing, Seen};
use super::ends::Layout;
use super::join::{Joining, Survey};
use super::suspects::Built;
use super::transpose::tell_of_scale;
use crate::columns::{ColumnFile, Header, Stretch};
use crate::dictionary::checked_count;
use crate::error::{Error, Result};
use crate::remote::{ClusterClient, Holding, Order, RemoteBlob, RemoteTask, Shard, Shards};

/// What messages call the graph.
const NAME: &str = "the edges";

/// The tasks that workers run for an import, by name, except [`read`].
pub const TASKS: [(&str, RemoteTask); 5] = [
    (edges::JOIN, edges::join),
    (names::CUT, names::cut),
    (names::NUMBER, names::number),
    (edges::DEAL, edges::deal),
    (edges::WRITE, edges::write),
];

/// An imported graph, on the workers.
pub struct Spread {
    /// The driver's view of the graph. Its nodes have only their numbers, and not their ids.
    pub file: ColumnFile,
    /// The graph's columns, in shards.
    pub shards: Vec<Shard>,
    /// The ids of the graph's nodes, in order.
    pub names: Vec<NameRange>,
}

/// Has the workers of `client` import edges that come in `parts` parts, into `shards` shards if that is
/// given. `counts_weights_as_given` says that the run that follows takes a larger weight for a stronger tie.
pub fn import(
    client: &ClusterClient,
    parts: usize,
    weighted: bool,
    counts_weights_as_given: bool,
    shards: Option<usize>,
) -> Result<Spread> {
    let context = &client.context;
    context.stage("read");
    let (seen, parts) = read_all(client, parts)?;
    let listed: u64 = seen.iter().map(|part| part.edges).sum();
    if listed == 0 {
        return Err(Error::input(NAME, "there are none; check the input"));
    }
    let joining = Joining {
        are_distances: seen.iter().any(|part| part.joining.are_distances),
        ..seen[0].joining
    };
    joining.tell_of_distances(context, NAME, counts_weights_as_given);
    let shards = shards.unwrap_or(Shards::count_for(2 * listed));

    context.stage("number");
    let (names, numbered) = names::number_all(client, &parts, &seen, shards)?;
    let nodes = checked_count(names.iter().map(|range| u64::from(range.count)).sum())?;

    context.stage("sort");
    let dealing = Dealing {
        header: Header {
            nodes,
            random_order: true,
            weighted: weighted || joining.repeats.is_some(),
            signed: false,
            named: false,
            first_id: 0,
        },
        shards: shards.min(nodes as usize),
        joining,
        heaviest: seen.iter().map(|part| part.heaviest).fold(0.0, f64::max),
    };
    tell_of_scale(context, NAME, dealing.heaviest);
    let counts: Vec<u32> = names.iter().map(|range| range.count).collect();
    let deal = |(number, part): (usize, &RemoteBlob)| {
        let ranks = numbered
            .iter()
            .map(|task| task.beside(names::RANKS + number));
        let inputs = [part.beside(edges::EDGES)].into_iter().chain(ranks);
        Ok(Order::new(edges::DEAL, &(dealing, &counts))?.on(inputs))
    };
    let dealt = client.run(
        parts.iter().enumerate().map(deal).collect::<Result<_>>()?,
        |reply| reply.value(),
    )?;
    let (file, shards) = write_all(client, &dealt, dealing)?;
    if joining.min_weight.is_none() {
        let built = Built {
            rows: listed,
            nodes: nodes.into(),
            edges: file.entries() / 2,
        };
        built.check(
            context,
            NAME,
            seen.iter()
                .map(|part| part.choice)
                .max()
                .unwrap_or_default(),
        )?;
    }
    Ok(Spread {
        file,
        shards,
        names,
    })
}

/// Reads the first part, and then the others with its layout.
fn read_all(client: &ClusterClient, parts: usize) -> Result<(Vec<Seen>, Vec<RemoteBlob>)> {
    let mut seen: Vec<Seen> = Vec::new();
    let mut tasks = Vec::new();
    for wave in [0..parts.min(1), 1..parts] {
        let layout: Option<&Layout> = seen.first().and_then(|first| first.layout.as_ref());
        let order = |part| {
            Ok(Order {
                part: Some(part),
                ..Order::new(READ, &layout)?
            })
        };
        let orders = wave.map(order).collect::<Result<_>>()?;
        tasks.extend(client.run(orders, |reply| reply.value().map(|part| seen.push(part)))?);
    }
    Ok((seen, tasks))
}

/// Makes the shards from the entries that the `deal` tasks in `dealt` hold for them.
fn write_all(
    client: &ClusterClient,
    dealt: &[RemoteBlob],
    mut dealing: Dealing,
) -> Result<(ColumnFile, Vec<Shard>)> {
    let entries = |shard: usize| {
        dealt
            .iter()
            .map(move |task| task.beside(edges::ENTRIES + shard))
    };
    let mut survey = None;
    let mut joined = Vec::new();
    if dealing.header.weighted {
        let join = |shard| Ok(Order::new(edges::JOIN, &dealing)?.on(entries(shard)));
        let orders = (0..dealing.shards).map(join).collect::<Result<_>>()?;
        let survey: &mut Survey = survey.insert(Survey::default());
        joined = client.run(orders, |reply| reply.value().map(|more| survey.add(more)))?;
        survey.tell_of_directions(&client.context, NAME);
        survey.tell_of_losses(&client.context, NAME);
        dealing.header.signed = survey.is_signed();
    }
    let write = |shard: usize| {
        let order = Order::new(edges::WRITE, &(dealing, shard, survey))?;
        Ok(match joined.get(shard) {
            Some(task) => order.on([task.beside(edges::JOINED)]),
            None => order.on(entries(shard)),
        })
    };
    let orders = (0..dealing.shards).map(write).collect::<Result<_>>()?;
    let mut stretches: Vec<Stretch> = Vec::new();
    let tasks = client.run(orders, |reply| {
        reply.value().map(|stretch| stretches.push(stretch))
    })?;
    let blobs = tasks.iter().map(|task| task.beside(edges::COLUMNS));
    let written: Vec<(Stretch, RemoteBlob)> = stretches.into_iter().zip(blobs).collect();
    let file = ColumnFile::of_shards(client, NAME, dealing.header, &written)?;
    let shard = |(stretch, blob): (Stretch, RemoteBlob)| Shard {
        holding: Holding::Columns(stretch.columns),
        blob: Some(blob),
    };
    Ok((file, written.into_iter().map(shard).collect()))
}
