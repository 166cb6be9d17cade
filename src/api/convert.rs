//! The library's operations other than clustering: generating, importing, describing and scoring.

use std::io::Write;
use std::path::Path;

use serde::Serialize;

use crate::budget::{KIB, MIB};
use crate::columns::{self, ColumnFile, NodeId};
use crate::context::{Context, Resources};
use crate::error::{Error, Result};
use crate::export::{GraphFormat, Selection, write_graph};
use crate::generate::{BlockModel, Generator};
use crate::import::{Imported, Input, Source};
use crate::score::Score;
use crate::spill::Spool;
use crate::task::{LabelSink, Options};

/// What a graph holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// The number of nodes.
    pub nodes: u64,
    /// The number of undirected edges. For a file with only some columns, it is an estimate of the
    /// edges that those columns show.
    pub edges: u64,
    /// The number of columns, which is less than the nodes in a partial file.
    pub columns: u64,
    /// The number of entries in all the columns.
    pub entries: u64,
    /// Whether the edges have weights.
    pub weighted: bool,
    /// Whether weights may be negative.
    pub signed: bool,
    /// Whether the ids are anything but consecutive numbers.
    pub named: bool,
    /// Whether the columns are declared to come in random order.
    pub random_order: bool,
    /// The size of the graph as a column file, in bytes.
    pub bytes: u64,
    /// Whether checksums and symmetry were checked.
    pub verified: bool,
}

/// Opens any input as a column file that can be replayed.
pub(super) fn open(context: &Context, input: Input<'_>) -> Result<ColumnFile> {
    let source = Source::open(context, input)?;
    if !matches!(source, Source::Foreign(_)) {
        context
            .ledger
            .require_or("reading a graph", 256 * KIB, 2 * MIB)?;
    }
    source.into_file(context, context.ledger.free() / 8)
}

/// Writes a random graph from `model` to `out`, and gives `truth` each node's community.
///
/// The graph depends on the model and its seed alone. Nodes are numbered from 0, or from 1 in the
/// formats that demand it.
pub fn generate(
    model: &BlockModel,
    format: GraphFormat,
    resources: &Resources,
    out: &mut (dyn Write + Send),
    truth: Option<&mut dyn LabelSink>,
) -> Result<()> {
    let context = Context::new(resources);
    let first_id = u64::from(matches!(
        format,
        GraphFormat::Metis | GraphFormat::MatrixMarket
    ));
    if first_id == 1
        && model
            .columns
            .is_some_and(|columns| columns.of(model.nodes) < model.nodes)
    {
        return Err(Error::usage(
            "--columns leaves a part of the graph, which only --format columns or edges can hold",
        ));
    }
    let generator = Generator::new(&context, model)?;
    if let Some(sink) = truth {
        context.stage("truth");
        generator.truth(|node, community| {
            Ok(sink.label(
                NodeId::Number(first_id + u64::from(node)),
                Some(community.0),
            )?)
        })?;
        sink.flush()?;
    }
    if format == GraphFormat::Columns {
        return generator.write(out, first_id).map(drop);
    }
    let spool = generator.write(
        Spool::new(&context, "graph", context.ledger.free() / 4),
        first_id,
    )?;
    write_graph(
        &context,
        &ColumnFile::from_spool(&context, spool, "the generated graph")?,
        Selection::default(),
        format,
        out,
    )
}

/// Writes `input` to `out` as a column file in random order.
pub fn import(input: Input<'_>, resources: &Resources, out: &mut dyn Write) -> Result<Imported> {
    let context = Context::new(resources);
    context.check()?;
    let mut file = match Source::open(&context, input)? {
        Source::Foreign(foreign) => return foreign.import(out, 0),
        source => {
            context
                .ledger
                .require_or("reading a graph", 256 * KIB, 2 * MIB)?;
            source.into_file(&context, 0)?
        }
    };
    columns::verify(&file)?;
    if file.is_complete() && !file.header.random_order {
        file = crate::import::shuffled(&context, &file)?;
    }
    write_graph(
        &context,
        &file,
        Selection::default(),
        GraphFormat::Columns,
        out,
    )?;
    Ok(Imported {
        nodes: file.nodes() as u64,
        edges: file.edges(),
        ..Imported::default()
    })
}

/// Describes `input`. With `verify`, it also reads all of it and checks checksums and symmetry.
pub fn info(input: Input<'_>, verify: bool, resources: &Resources) -> Result<Info> {
    let context = Context::new(resources);
    let file = open(&context, input)?;
    if verify {
        columns::verify(&file)?;
    }
    let header = file.header;
    let nodes = file.nodes() as u64;
    let edges = file.edges();
    let columns = file.columns().into();
    let weighted = header.weighted;
    let named = header.named;
    let random_order = header.random_order;
    Ok(Info {
        nodes,
        edges,
        columns,
        entries: file.entries(),
        weighted,
        signed: header.signed,
        named,
        random_order,
        bytes: file.bytes,
        verified: verify,
    })
}

/// Scores a file of `labels` against a file of the `truth`, on the `graph`, or both.
pub fn score(
    labels: &Path,
    truth: Option<&Path>,
    graph: Option<Input<'_>>,
    resources: &Resources,
) -> Result<Score> {
    score_under(labels, truth, graph, &Options::default(), resources)
}

/// Scores as [`score`] does, at the resolution of the `options`. That is the resolution of modularity if the
/// objective is modularity, and otherwise of the Constant Potts Model. `options.label_column` picks the
/// column of the truth, or of the labels if there is no truth. The other options are not used.
pub fn score_under(
    labels: &Path,
    truth: Option<&Path>,
    graph: Option<Input<'_>>,
    options: &Options,
    resources: &Resources,
) -> Result<Score> {
    options.validate()?;
    let context = Context::new(resources);
    context
        .ledger
        .require_or("scoring labels", 2 * MIB, 8 * MIB)?;
    let graph = graph.map(|graph| open(&context, graph)).transpose()?;
    if let Some(partial) = graph.as_ref().filter(|graph| !graph.is_complete()) {
        return Err(Error::input(
            &partial.name,
            "the file holds only some columns, and modularity needs them all",
        ));
    }
    crate::score::score(&context, labels, truth, graph, options)
}
