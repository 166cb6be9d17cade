//! A cluster driver's part: the seed, and the merging of each round's replies.

use std::ops::Range;

use roaring::RoaringBitmap;

use super::shard::{Reply, Rule, garbled};
use crate::columns::{ColumnFile, ColumnStream, NodeId};
use crate::context::{Context, Resources};
use crate::engine::decide::CLEAR_SAVING;
use crate::engine::seed::{BlockPlan, LEAST_ENTRIES, Seed, StreamSupply, Supply};
use crate::engine::sweeps::{Mode, Model, Tally, scatter};
use crate::error::{Error, Result};
use crate::import::{Input, Source};
use crate::sets::{Node, NodeSet};
use crate::spectral::{Block, MOST_COMMUNITIES, Thinning};
use crate::task::{LabelSink, Labels, Options, Verdict};

/// The seed takes at most one column in this many, so that the edges stay on the workers.
const SEED_DIVISOR: usize = 4;
/// Workers see each other's moves only between rounds, so voting goes on while this share moves.
const VOTING_SHARE: f64 = 0.3;
/// A bound on the rounds, for labels that never quite settle.
const MOST_ROUNDS: u32 = 30;

/// Gets the columns at some places of the random order, as partial column files, one at a time.
pub type Fetch<'a> =
    &'a mut dyn FnMut(Range<u32>, &mut dyn FnMut(Vec<u8>) -> Result<()>) -> Result<()>;

struct Samples<'a> {
    context: &'a Context,
    fetch: Fetch<'a>,
    thinning: Thinning,
    fetched: usize,
    nodes: usize,
    /// Places for each column, since a node without an edge has none.
    spacing: f64,
}

impl Supply for Samples<'_> {
    fn fill(&mut self, block: &mut Block, columns: usize) -> Result<()> {
        while block.columns < columns && self.fetched < self.nodes {
            let end =
                (self.fetched + ((columns - block.columns) as f64 * self.spacing) as usize + 64)
                    .min(self.nodes);
            (self.fetch)(self.fetched as u32..end as u32, &mut |bytes| {
                let _held = self.context.ledger.reserve("sample", 2 * bytes.len())?;
                block.fill(
                    &mut ColumnStream::open(
                        self.context,
                        Box::new(std::io::Cursor::new(bytes)),
                        "a sample",
                    )?,
                    usize::MAX,
                    self.thinning,
                )
            })?;
            self.fetched = end;
        }
        Ok(())
    }

    fn available(&self) -> usize {
        (self.nodes as f64 / self.spacing) as usize
    }
}

/// The state of a run across a cluster.
pub struct Driver {
    context: Context,
    file: Option<ColumnFile>,
    labels: Labels,
    linked: NodeSet,
    rule: Rule,
    tally: Tally,
    last: Option<Tally>,
    exactly: bool,
    structured: bool,
    /// The rounds that have ended.
    pub rounds: u32,
    /// The columns that the seed took.
    pub block_columns: usize,
    /// The entries of the graph.
    pub entries: u64,
}

fn not_covered(what: &str) -> Error {
    Error::usage(format!(
        "the Dask driver does not cover {what}; use sbm_ooc.cluster, which does"
    ))
}

impl Driver {
    /// Seeds from the first columns of a column file.
    pub fn from_file(input: Input<'_>, options: &Options, resources: &Resources) -> Result<Self> {
        let context = Context::new(resources);
        let Source::File(file) = Source::open(&context, input)? else {
            return Err(Error::usage(
                "workers share only a plain column file; make one with `sbm-ooc import`",
            ));
        };
        if file.header.weighted || !file.is_complete() {
            return Err(not_covered("weighted graphs or partial files"));
        } else if !file.header.random_order {
            return Err(Error::usage(format!(
                "{} is not in random order; `sbm-ooc import` shuffles it",
                file.name
            )));
        }
        let mut stream = file.stream()?;
        let thinning = Thinning::new(1.0, options.seed);
        let shape = (file.nodes(), file.nodes(), file.entries());
        Self::new(
            &context,
            options,
            shape,
            &mut StreamSupply(&mut stream, thinning),
        )
        .map(|driver| Self {
            file: Some(file),
            ..driver
        })
    }

    /// Seeds from samples of shards that hold `columns` columns and `entries` entries in all.
    pub fn from_shards(
        (nodes, columns, entries): (usize, usize, u64),
        fetch: Fetch<'_>,
        options: &Options,
        resources: &Resources,
    ) -> Result<Self> {
        let context = Context::new(resources);
        let thinning = Thinning::new(1.0, options.seed);
        let spacing = nodes as f64 / columns.max(1) as f64;
        let mut samples = Samples {
            context: &context,
            fetch: &mut |places, visit| fetch(places, visit),
            thinning,
            fetched: 0,
            nodes,
            spacing,
        };
        Self::new(&context, options, (nodes, columns, entries), &mut samples)
    }

    fn new(
        context: &Context,
        options: &Options,
        (nodes, columns, entries): (usize, usize, u64),
        supply: &mut dyn Supply,
    ) -> Result<Self> {
        options.validate()?;
        if options.needs_multilevel() {
            return Err(not_covered(&format!(
                "more than {MOST_COMMUNITIES} communities"
            )));
        }
        context.ledger.require(
            "a label for each node",
            crate::engine::spectral::least_bytes(nodes, options.k),
        )?;
        let degree = entries as f64 / columns.max(1) as f64;
        let mut plan = BlockPlan {
            direct: false,
            ..BlockPlan::for_file(context, options, columns, degree)
        };
        plan.most = plan
            .most
            .min((columns / SEED_DIVISOR).max((LEAST_ENTRIES / degree.max(1.0)) as usize));
        let mut seed = Seed::find(context, options, nodes, supply, plan)?;
        if seed.saturated && options.k.is_none() {
            return Err(not_covered(&format!(
                "graphs with more than {MOST_COMMUNITIES} communities"
            )));
        }
        seed.force(options.k);
        let assumed = entries as f64 / nodes.max(1) as f64;
        let (labels, model) = scatter(&context.ledger, &seed, assumed, options.seed)?;
        let structured = seed.outliers > 0;
        let block_columns = seed.labels.len();
        drop(seed);
        Ok(Self {
            context: context.clone(),
            file: None,
            linked: NodeSet::new(&context.ledger, "linked nodes", nodes)?,
            rule: Rule {
                nodes,
                model,
                mode: Mode::First(assumed),
            },
            tally: Tally::new(labels.k),
            last: None,
            labels,
            exactly: options.k.is_some(),
            structured,
            rounds: 0,
            block_columns,
            entries,
        })
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.labels.nodes
    }

    /// What this round's workers need: the packed labels, and the rule.
    pub fn broadcast(&self) -> Result<(&[u8], String)> {
        Ok((
            bytemuck::cast_slice(self.labels.of.words()),
            serde_json::to_string(&self.rule).map_err(garbled)?,
        ))
    }

    /// Takes in one shard's reply. Shards must be merged in a fixed order.
    pub fn merge(&mut self, reply: &[u8]) -> Result<()> {
        let (head, rest) = reply.split_at(memchr::memchr(0, reply).unwrap_or(0));
        let Reply { tally, moves } = serde_json::from_slice(head).map_err(garbled)?;
        let (moves, linked) = rest[1..]
            .split_at_checked(5 * moves)
            .ok_or_else(|| garbled("it is cut short"))?;
        for &[a, b, c, d, label] in moves.as_chunks().0 {
            self.labels
                .of
                .set(Node(u32::from_le_bytes([a, b, c, d])), label.into());
        }
        if !linked.is_empty() {
            RoaringBitmap::deserialize_from(linked)
                .map_err(garbled)?
                .iter()
                .for_each(|node| self.linked.set(Node(node), true));
        }
        self.tally = tally.plus(&self.tally);
        Ok(())
    }

    /// Ends a round, and says whether the labels have settled.
    pub fn end_round(&mut self) -> bool {
        let tally = std::mem::replace(&mut self.tally, Tally::new(self.labels.k));
        let voted = self.rule.model.is_vote();
        let before = self.last.as_ref().map_or(f64::MAX, |last| last.moved);
        let settled = self.labels.k == 1 || (!voted && tally.has_settled(tally.moved, before, 1.0));
        self.rule.mode = Mode::All;
        self.rule.model = match voted && tally.moved > VOTING_SHARE * tally.nodes() {
            true => self.rule.model.vote_again(&tally),
            false => Model::fit(&tally, tally.has_even_degrees()),
        };
        self.last = Some(tally);
        self.rounds += 1;
        settled || self.rounds == MOST_ROUNDS
    }

    /// Gives `sink` the labels. Returns K, the verdict, and whether the model fits the graph.
    /// Without a file, the nodes are those that have an edge.
    pub fn finish(&mut self, sink: &mut dyn LabelSink) -> Result<(usize, Verdict, bool)> {
        let ledger = &self.context.ledger;
        let tally = self.last.as_ref().unwrap_or(&self.tally);
        let verdict = match tally.census(ledger)?.saving() {
            saving if saving.best >= CLEAR_SAVING => Verdict::Clear,
            _ if self.structured => Verdict::Weak,
            _ => Verdict::None,
        };
        self.labels
            .renumber(ledger, Some(&self.linked), self.exactly)?;
        let mut deliver = |node, id: NodeId<'_>| {
            Ok(sink.label(id, self.labels.get(node, Some(&self.linked)).map(u32::from))?)
        };
        match &self.file {
            Some(file) => file.ids(deliver)?,
            None => self
                .linked
                .iter()
                .try_for_each(|node| deliver(node, NodeId::Number(node.into())))?,
        }
        Ok((self.labels.k, verdict, tally.overdispersed().is_none()))
    }
}
