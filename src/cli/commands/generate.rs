//! `sbm-ooc generate`

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use sbm_ooc::{
    Amount, BlockModel, Contrast, GraphFormat, LabelSink, LabelWriter, NodeId, Resources,
};

use crate::args::{choice, count};
use crate::console::Console;
use crate::failure::{Failure, Outcome};
use crate::output::{Output, Outputs, finish_files_regardless};

#[derive(Args)]
#[group(id = "generate")]
#[command(group = ArgGroup::new("contrast").required(true).args(["ratio", "mixing", "p"]), allow_negative_numbers = true)]
#[command(
    before_help = "Example:\n  sbm-ooc generate -n 1M -k 4 --degree 40 --ratio 5 --truth truth.tsv -o columns.bin"
)]
pub struct Arguments {
    /// The number of nodes, such as 1000000, 1e6 or 1M
    #[arg(short, long, value_name = "N", value_parser = count)]
    nodes: u32,
    /// The number of communities
    #[arg(short, value_parser = count, required_unless_present = "sizes")]
    k: Option<u32>,
    /// The mean degree
    #[arg(
        long,
        value_name = "D",
        required_unless_present = "p",
        conflicts_with = "p"
    )]
    degree: Option<f64>,
    /// How much likelier an edge is inside a community: p/q
    #[arg(long, value_name = "R")]
    ratio: Option<f64>,
    /// The share of edges that run between communities, in place of --ratio
    #[arg(long, value_name = "SHARE")]
    mixing: Option<f64>,
    /// The probability of an edge inside a community, in place of --degree and --ratio
    #[arg(long, requires = "q")]
    p: Option<f64>,
    /// The probability of an edge between two communities, given with --p
    #[arg(long, requires = "p", conflicts_with_all = ["ratio", "mixing"])]
    q: Option<f64>,
    /// The communities' relative sizes, such as 0.6,0.3,0.1 [default: equal]
    #[arg(long, value_name = "SHARES", value_delimiter = ',')]
    sizes: Option<Vec<f64>>,
    /// Draw the expected degrees from a power law with this exponent
    #[arg(long, value_name = "EXPONENT")]
    power_law: Option<f64>,
    /// Write only the first T columns, such as 50k or 10%
    #[arg(long, value_name = "T")]
    columns: Option<Amount>,
    /// The random seed that picks the graph
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The graph's format
    #[arg(long, default_value = "columns", value_parser = choice(GraphFormat::NAMES))]
    format: GraphFormat,
    /// Write each node's community here
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Write the graph here [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(arguments: Arguments, resources: &Resources, console: &Console) -> Outcome {
    let Arguments {
        nodes,
        k,
        degree,
        ratio,
        mixing,
        p,
        q,
        sizes,
        power_law,
        columns,
        seed,
        format,
        truth,
        output,
    } = arguments;
    let contrast = match (degree.zip(ratio), degree.zip(mixing), p.zip(q)) {
        (Some((degree, ratio)), ..) => Contrast::Ratio(degree, ratio),
        (_, Some((degree, mixing)), _) => Contrast::Mixing(degree, mixing),
        (.., Some((p, q))) => Contrast::Probabilities(p, q),
        _ => {
            return Err(Failure::Usage(
                "give --degree with --ratio or --mixing, or give --p and --q".into(),
            ));
        }
    };
    let mut model = BlockModel::new(
        nodes,
        k.or(sizes.as_ref().map(|sizes| sizes.len() as u32))
            .unwrap_or(1),
        contrast,
    );
    model.sizes = sizes;
    model.power_law = power_law;
    model.columns = columns;
    model.seed = seed;

    let mut outputs = Outputs::new(None, console);
    let mut graph = if format == GraphFormat::Columns {
        outputs.binary(output.as_deref())
    } else {
        outputs.open(output.as_deref())
    }?;
    let mut truth_output = outputs.optional(truth.as_deref())?;
    if graph.is_kept() {
        finish_files_regardless([&mut graph].into_iter().chain(&mut truth_output));
    }
    let writer = truth_output.map(|out| out.labels(truth.as_deref(), resources));
    let mut labels = writer.transpose()?.map(|writer| Truth {
        writer: Some(writer),
        early: output.is_none() || !graph.is_kept(),
    });
    // In a pipeline, the progress bar is left to the program that reads the graph.
    if output.is_none()
        && !io::stdout().is_terminal()
        && !std::fs::metadata("/dev/stdout").is_ok_and(|out| out.is_file())
    {
        console.clear();
    }
    sbm_ooc::generate(
        &model,
        format,
        resources,
        &mut graph,
        labels.as_mut().map(|labels| labels as &mut dyn LabelSink),
    )?;
    labels.iter_mut().try_for_each(Truth::commit)?;
    Ok(graph.commit()?)
}

/// Writes the true labels, which come before the graph. If the graph is streamed, their file is
/// committed `early`, since the graph's reader may want only the first columns.
struct Truth {
    writer: Option<LabelWriter<Output>>,
    early: bool,
}

impl Truth {
    fn commit(&mut self) -> sbm_ooc::Result<()> {
        self.writer
            .take()
            .map_or(Ok(()), |writer| writer.finish()?.commit())
    }
}

impl LabelSink for Truth {
    fn label(&mut self, node: NodeId<'_>, community: Option<u32>) -> io::Result<()> {
        self.writer
            .iter_mut()
            .try_for_each(|writer| writer.label(node, community))
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.early {
            self.commit().map_err(io::Error::other)
        } else {
            Ok(())
        }
    }
}
