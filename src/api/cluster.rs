//! The library's main operation: finding the communities of a graph.

use std::time::Instant;

use super::access;
use super::deliver;
use super::node_rows::NodeRows;
use super::route::{Route, route};
use super::spooling::{announce, spool_rest};
use crate::budget::MIB;
use crate::columns::{ColumnFile, ColumnStream, Header, IdRun};
use crate::context::{Context, Forgone, Remedy, Resources};
use crate::engine::Goal;
use crate::engine::Graph;
use crate::engine::driver::{self, Guide, Parents};
use crate::engine::one_pass;
use crate::engine::one_pass::Streamed;
use crate::error::{Error, ErrorKind, Result};
use crate::import::{Given, Input, Start};
use crate::paper;
use crate::report::{Reading, Report};
use crate::spectral::Block;
use crate::task::{
    Finding, LabelSink, LabelTable, Labels, LabelsOnly, Method, Objective, Options, RowSink,
    Verdict, warn_of_conditions,
};

/// With this much free memory, and a byte a node, a pass over the graph can run while a file of labels
/// is read.
const AMPLE_FOR_TWO: usize = 16 * MIB;

/// Finds the communities of `input`, and gives `sink` the community of each node.
///
/// Offline, nodes come in the order of their ids once the work is done, and communities are numbered
/// from the largest. Online, they come as their columns do. The same input, options and budget always
/// give the same labels.
pub fn cluster(
    input: Input<'_>,
    options: &Options,
    resources: &Resources,
    sink: &mut dyn LabelSink,
) -> Result<Report> {
    cluster_rows(input, options, resources, &mut LabelsOnly(sink))
}

/// Finds the communities of `input` as [`cluster`] does, for a `sink` that takes all that the options ask for beside the labels.
pub fn cluster_rows(
    mut input: Input<'_>,
    options: &Options,
    resources: &Resources,
    sink: &mut dyn RowSink,
) -> Result<Report> {
    options.validate()?;
    let context = if options.h.is_some() {
        Context::frugal(resources)
    } else {
        Context::new(resources)
    };
    let started = Instant::now();
    let ignores_weights = options.objective == Objective::Components && input.min_weight.is_none();
    input.counts_weights_as_given = options.counts_weights_as_given() && !ignores_weights;
    let route = route(&context, input, options)?;
    match &route {
        Route::Replay { file, .. } => check_signs(options, &file.header, &file.name)?,
        Route::Once { stream, .. } => check_signs(options, &stream.header, stream.name())?,
    }
    context.ledger.reset_peak();
    let (reading, finding) = match route {
        Route::Replay { file, held } => match replay(&context, file.clone(), held, options, sink) {
            Err(error) if held && error.kind() == ErrorKind::Budget => {
                context.take_concessions();
                if options.needs_multilevel() {
                    replay_with_disk(&context, file, options, sink)
                } else {
                    // One pass needs less than a replay without a disk does.
                    once(&context, file.stream()?, Some(file), options, sink)
                }
            }
            other => other,
        },
        Route::Once { stream, file } => once(&context, *stream, file, options, sink),
    }?;
    sink.flush()?;
    Ok(conclude(&context, options, &reading, finding, started))
}

/// Settles the verdict of `finding`, warns if the labels are doubtful, and makes the report.
pub(super) fn conclude(
    context: &Context,
    options: &Options,
    reading: &Reading,
    mut finding: Finding,
    started: Instant,
) -> Report {
    warn_of_conditions(
        context,
        options,
        reading.header.nodes,
        reading.columns,
        reading.entries,
    );
    let is_divided = finding.k() > 1;
    let is_exact = options.objective == Objective::Components;
    if reading.entries == 0 && is_exact {
        finding.verdict = Verdict::Clear;
    } else if !is_divided && !is_exact {
        finding.verdict = finding.verdict.min(Verdict::Weak);
    }
    let is_forced = options.k == Some(1)
        || options
            .min_size
            .is_some_and(|least| least > reading.header.nodes / 2);
    let warning = warning(finding.verdict, is_divided, options);
    if let Some(warning) = warning.filter(|_| is_divided || !is_forced) {
        context.observer.warning(warning);
    }
    Report::new(context, options, reading, finding, started)
}

/// The warning, if any, for labels that have this `verdict`, in a run with these `options`.
fn warning(verdict: Verdict, is_divided: bool, options: &Options) -> Option<&'static str> {
    match (verdict, is_divided) {
        (Verdict::None, _) if options.within.is_some() => Some(
            "no structure stands above noise inside the given communities, so any new labels may mean nothing",
        ),
        (Verdict::None, true) if options.is_untold() => {
            Some("no structure stands above noise, so each component is printed as one community")
        }
        (Verdict::None, true) => {
            Some("no structure stands above noise, so these labels may mean nothing")
        }
        (Verdict::Weak, true) => {
            Some("the structure is weak, which means that many labels may be wrong")
        }
        (Verdict::Weak, false) => {
            Some("no communities were found, but faint ones cannot be ruled out")
        }
        _ => None,
    }
}

/// Refuses the graph `name` if its `header` allows negative weights, and the objective does not.
pub(super) fn check_signs(options: &Options, header: &Header, name: &str) -> Result<()> {
    if header.signed && options.objective != Objective::Cpm {
        let trouble = "some weights are negative, which only --objective cpm reads; use that, or leave those edges \
                       out with --min-weight 0";
        return Err(Error::input(name, trouble));
    }
    Ok(())
}

pub(super) fn check_k(options: &Options, nodes: u32) -> Result<()> {
    options
        .k
        .filter(|&k| k > nodes as usize)
        .map_or(Ok(()), |k| {
            Err(Labels::too_many(k, nodes as usize, "nodes"))
        })
}

/// Reads the labels that the `options` give, if any. Reading them takes one thread, so with ample
/// memory another thread starts the first pass over `graph` meanwhile.
fn read_guide(graph: &Graph, options: &Options) -> Result<Option<Guide>> {
    let (context, file) = (&graph.context, &graph.file);
    let column = options.label_column.as_deref();
    let Some(path) = options
        .start
        .as_ref()
        .or(options.known.as_ref())
        .or(options.within.as_ref())
    else {
        return Ok(None);
    };
    let read = || {
        if options.start.is_some() {
            return Ok(Guide::Start(Start::read(
                context,
                path,
                column,
                options.level,
                file,
            )?));
        }
        let mut given = Given::read(context, path, column, file)?;
        if options.known.is_some() {
            return Ok(Guide::Known(given));
        }
        given.classes.make_way()?;
        let only = options
            .community
            .as_deref()
            .map(|label| given.class_of(label))
            .transpose()?;
        Ok(Guide::Within(Parents { given, only }))
    };
    if context.ledger.fits(AMPLE_FOR_TWO + file.nodes()) && !graph.limits_passes() {
        context.beside(|| graph.audit(), read).map(Some)
    } else {
        read().map(Some)
    }
}

fn replay(
    context: &Context,
    file: ColumnFile,
    held: bool,
    options: &Options,
    sink: &mut dyn RowSink,
) -> Result<(Reading, Finding)> {
    check_k(options, file.header.nodes)?;
    let graph = Graph::new(context, file, options.passes.filter(|_| !held))?;
    let (mut reading, finding) = solve(&graph, options, sink)?;
    if held {
        reading.passes = 1;
    }
    Ok((reading, finding))
}

/// Clusters `graph`, and gives `sink` the rows.
pub(super) fn solve(
    graph: &Graph,
    options: &Options,
    sink: &mut dyn RowSink,
) -> Result<(Reading, Finding)> {
    let guide = read_guide(graph, options)?;
    let (hierarchy, mut finding) =
        driver::cluster(graph, &Goal::of(options), guide, &options.resolutions)?;
    deliver::result(graph, options, hierarchy, &mut finding, sink)?;
    let reading = Reading {
        header: graph.file.header,
        columns: graph.file.header.nodes,
        entries: graph.file.entries(),
        passes: graph.passes(),
    };
    Ok((reading, finding))
}

/// Replays a graph that was meant to be read once, and allows the temporary files that a single pass
/// normally does without.
fn replay_with_disk(
    context: &Context,
    file: ColumnFile,
    options: &Options,
    sink: &mut dyn RowSink,
) -> Result<(Reading, Finding)> {
    context.allow_disk();
    context.observer.notice(&format!(
        "{} cannot be clustered in memory alone, so temporary files are used",
        file.name
    ));
    replay(context, file, true, options, sink)
}

/// Replays a graph for which one pass will not do: from its `file` if it has one, and else from a copy of
/// its `stream`, whose first columns are in `block`.
fn after_all(
    context: &Context,
    block: Block,
    stream: ColumnStream,
    file: Option<ColumnFile>,
    options: &Options,
    sink: &mut dyn RowSink,
) -> Result<(Reading, Finding)> {
    if let Some(file) = file {
        drop((block, stream));
        return replay_with_disk(context, file, options, sink);
    }
    announce(
        context,
        stream.name(),
        "has more than the few large communities that one pass finds",
    );
    let file = spool_rest(context, block, stream)?;
    if !file.is_complete() {
        return once(context, file.stream()?, Some(file), options, sink);
    }
    replay(context, file, false, options, sink)
}

fn once(
    context: &Context,
    mut stream: ColumnStream,
    file: Option<ColumnFile>,
    options: &Options,
    sink: &mut dyn RowSink,
) -> Result<(Reading, Finding)> {
    let nodes = stream.header.nodes;
    let by_paper = options.method == Method::Paper;
    check_k(options, nodes)?;
    // One pass gives one level.
    options.level.map(|level| level.height(1)).transpose()?;
    let multilevel = options
        .needs_multilevel()
        .then(|| options.multilevel_option());
    if let Some(option) = multilevel.as_deref().or(options.replaying_option()) {
        return Err(Error::usage(format!(
            "{option} needs all the columns and several passes; read the whole graph from a file"
        )));
    }
    options
        .columns
        .into_iter()
        .for_each(|columns| stream.stop_after(columns.of(nodes)));
    let mut names = options
        .online
        .then(|| Route::names(context, &stream, file.as_ref()))
        .transpose()?;
    context.forbid_disk();
    let (labels, mut finding) = match (&mut names, by_paper) {
        (Some(names), true) => (
            None,
            paper::online(context, &mut stream, options, names, sink)?,
        ),
        (Some(names), false) => (
            None,
            one_pass::online(context, &mut stream, options, names, sink)?,
        ),
        (None, true) => paper::offline(context, &mut stream, options)
            .map(|(labels, finding)| (Some(labels), finding))?,
        (None, false) => {
            let is_whole = file
                .as_ref()
                .map_or(!stream.header.weighted, ColumnFile::is_complete);
            let allow_disk: &dyn Fn() -> bool = &|| context.allow_disk();
            let may_stop =
                (is_whole && access::may_spool(options, &stream.header)).then_some(allow_disk);
            match one_pass::offline(context, &mut stream, options, may_stop)? {
                Streamed::Labelled(labels, finding) => (Some(labels), *finding),
                Streamed::Stopped(block) => {
                    return after_all(context, block, stream, file, options, sink);
                }
            }
        }
    };
    if stream.header.weighted && !by_paper && !options.online {
        context.give_way(Forgone::Weights, Remedy::Replay);
    }
    let reading = Reading {
        header: stream.header,
        columns: stream.columns,
        entries: stream.entries,
        passes: 1,
    };
    if let Some(labels) = labels {
        let confidence = finding
            .votes
            .take()
            .map(|votes| one_pass::confidence(&labels, votes));
        let labels = LabelTable::from_packed(context, labels.of, labels.nodes, labels.k);
        let mut rows = NodeRows::new(context, &labels, None).judged_by(confidence);
        let deliver = |first, ids: IdRun<'_>| rows.give(first, ids, sink);
        match file {
            Some(file) => file.id_runs(deliver)?,
            None => stream.id_runs(deliver)?,
        }
        finding.expected_errors = rows.expected_errors();
    }
    Ok((reading, finding))
}
