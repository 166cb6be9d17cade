//! The arguments that several subcommands share.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use sbm_ooc::{Amount, Format, Input, Method, Objective, Options, Repeats};

use crate::failure::{Failure, Outcome};

/// A parser for one of some named values.
pub fn choice<T: Copy + Send + Sync + 'static>(
    values: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let find = |name: String| {
        values
            .iter()
            .find(|value| value.0 == name)
            .unwrap_or(&values[0])
            .1
    };
    PossibleValuesParser::new(values.iter().map(|value| value.0)).map(find)
}

/// A count of nodes or communities, such as `1M`.
pub fn count(text: &str) -> Result<u32, String> {
    match text
        .parse()
        .map_err(|error: sbm_ooc::Error| error.to_string())?
    {
        Amount::Count(count) if count < u32::MAX.into() => Ok(count as u32),
        _ => Err(format!(
            "it must be a count up to the limit of {}",
            u32::MAX - 1
        )),
    }
}

fn delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        b"::" => Ok(sbm_ooc::internals::DOUBLE_COLON),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("it must be one character, `::`, `tab` or `space`".into()),
    }
}

#[derive(Args)]
#[command(next_help_heading = "Reading a graph")]
pub struct Reading {
    /// The format [default: recognised by content]
    #[arg(long, value_name = "FORMAT", value_parser = choice(Format::NAMES))]
    input_format: Option<Format>,
    /// The column of each edge's first end: a name, or a position from 1
    #[arg(long, value_name = "COLUMN")]
    source: Option<String>,
    /// The column of each edge's other end
    #[arg(long, value_name = "COLUMN")]
    target: Option<String>,
    /// The column of each edge's weight; `weight` for METIS, Matrix Market, Pajek and GML
    #[arg(long, value_name = "COLUMN")]
    weight: Option<String>,
    /// How the rows of one pair, in either direction, make one weight; count needs no --weight
    #[arg(long, value_name = "RULE", value_parser = choice(Repeats::NAMES))]
    repeats: Option<Repeats>,
    /// Leave out the edges that weigh less, once repeats are joined; their nodes stay
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    min_weight: Option<f64>,
    /// A file of nodes that are in the graph even without an edge
    #[arg(long, value_name = "FILE")]
    nodes: Option<PathBuf>,
    /// The two ends are separate sets of ids, such as users and items; they become left:ID and right:ID
    #[arg(long)]
    bipartite: bool,
    /// Whether the first row names the columns [default: guessed, with a notice]
    #[arg(long, value_name = "YES|NO", hide_possible_values = true, value_parser = choice(&[("yes", true), ("no", false)]))]
    header: Option<bool>,
    /// The character between fields, `tab` or `space` [default: guessed]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// The text's encoding [default: UTF-8, UTF-16 or Windows-1252, by content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl Reading {
    pub fn input(self, paths: Vec<PathBuf>) -> Outcome<Input<'static>> {
        if paths.is_empty() && io::stdin().is_terminal() {
            return Err(Failure::Usage(
                "there is no input; name a graph file, or pipe one in (see --help)".into(),
            ));
        }
        let mut input = Input::paths(paths);
        input.format = self.input_format;
        input.source = self.source;
        input.target = self.target;
        input.weight = self.weight;
        input.repeats = self.repeats;
        input.min_weight = self.min_weight;
        input.nodes = self.nodes;
        input.bipartite = self.bipartite;
        input.header = self.header;
        input.delimiter = self.delimiter;
        input.encoding = self.encoding;
        Ok(input)
    }
}

/// A number of communities, or `auto`.
#[derive(Clone, Copy)]
struct Communities(Option<usize>);

fn communities(text: &str) -> Result<Communities, String> {
    if text == "auto" {
        Ok(Communities(None))
    } else {
        count(text).map(|k| Communities(Some(k as usize)))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Clustering", allow_negative_numbers = true)]
pub struct Clustering {
    /// The number of communities
    #[arg(short, default_value = "auto", value_parser = communities)]
    k: Communities,
    /// Read the graph at most N times. With 1 a pipe is never copied to a temporary file, and with more it is
    #[arg(long, value_name = "N")]
    passes: Option<u32>,
    /// Label nodes as their columns arrive, and keep no table of all nodes
    #[arg(long)]
    online: bool,
    /// Read only the first T columns, such as 50k or 10%
    #[arg(long, value_name = "T")]
    columns: Option<Amount>,
    /// The default engine, or the paper's algorithms
    #[arg(long, default_value = "auto", value_parser = choice(&[("auto", Method::Auto), ("paper", Method::Paper)]))]
    method: Method,
    /// Enforce the paper's memory bound too, with h(n) = H bits for each node
    #[arg(long)]
    h: Option<f64>,
    /// What is optimised: a block model, modularity, the Constant Potts Model, or connected components
    #[arg(long, default_value = "sbm", value_parser = choice(Objective::NAMES))]
    objective: Objective,
    /// Higher gives smaller communities; several, as in 0.5,1,2, give a column each [default: fitted; 1 for
    /// modularity; by the weights for cpm]
    #[arg(long, value_name = "X", value_delimiter = ',', action = clap::ArgAction::Set)]
    resolution: Vec<f64>,
    /// Print the consensus of N independent runs, which depends less on the seed
    #[arg(long, value_name = "N")]
    runs: Option<u32>,
    /// Refine the multilevel method's result up to N times [default: by the graph's size]
    #[arg(long, value_name = "N")]
    rounds: Option<u32>,
    /// Print this level of the hierarchy: coarsest, finest, or a number from 0 at the coarsest
    #[arg(long, value_name = "LEVEL")]
    level: Option<sbm_ooc::Level>,
    /// Add a third column: the probability that the node's label is right, or the share of --runs that agree
    #[arg(long)]
    confidence: bool,
    /// Begin from these labels, or from a file of --levels; a community that lives on keeps its number
    #[arg(long, value_name = "LABELS")]
    start: Option<PathBuf>,
    /// The nodes in this file keep their labels, which may be words; the others are placed among them
    #[arg(long, value_name = "LABELS")]
    known: Option<PathBuf>,
    /// Cluster each community of this file on its own subgraph
    #[arg(long, value_name = "LABELS")]
    within: Option<PathBuf>,
    /// With --within, divide only the community with this label, and keep the others
    #[arg(long, value_name = "LABEL")]
    community: Option<String>,
    /// The column of --start, --known or --within that holds the label: a name, or a position from 1 [default: guessed]
    #[arg(long, value_name = "COLUMN")]
    label_column: Option<String>,
    /// The fewest nodes in a community, unless it is a whole component
    #[arg(long, value_name = "N", value_parser = count)]
    min_size: Option<u32>,
    /// The most nodes in a community
    #[arg(long, value_name = "N", value_parser = count)]
    max_size: Option<u32>,
    /// The seed of the random choices; another one may give other labels that are about as good
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
}

impl Clustering {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.k = self.k.0;
        options.passes = self.passes;
        options.online = self.online;
        options.columns = self.columns;
        options.method = self.method;
        options.h = self.h;
        options.objective = self.objective;
        match self.resolution[..] {
            [one] => options.resolution = Some(one),
            _ => options.resolutions = self.resolution.clone(),
        }
        options.runs = self.runs;
        options.rounds = self.rounds;
        options.level = self.level;
        options.confidence = self.confidence;
        options.start = self.start.clone();
        options.known = self.known.clone();
        options.within = self.within.clone();
        options.community = self.community.clone();
        options.label_column = self.label_column.clone();
        options.min_size = self.min_size;
        options.max_size = self.max_size;
        options.seed = self.seed;
        options
    }
}
