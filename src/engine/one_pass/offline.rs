//! One pass that ends with a label for every node.

use super::by_counts::ByCounts;
use super::labeller::{ByShares, Labeller};
use super::suitability::needs_passes;
use super::vote_counts::{VoteCounts, even_means};
use super::{degrees, finding, temper};
use crate::budget::KIB;
use crate::columns::{Audit, ColumnStream};
use crate::context::{Context, Forgone, Remedy};
use crate::engine::dispersion::Dispersion;
use crate::engine::planted::seed::{BlockPlan, Seed, StreamSupply, volumes};
use crate::error::Result;
use crate::sets::{Community, Counters, Detail, Node, Packed};
use crate::spectral::{Block, Thinning};
use crate::task::{
    Bound, CommunitySizes, Finding, Labels, Options, USUAL_K, Verdict, Votes, kept_degree,
};
use crate::tuning::by_counts::{MOST_CLASSES, MOST_COUNTED_DEGREE};
use crate::tuning::seed::FIRST_BRANCHING;

/// Votes that every later label builds on are worth a larger block than a file's seed has.
const BRANCHING: f64 = 2.0 * FIRST_BRANCHING;
/// Room for the smallest block that is of any use.
const LEAST_BLOCK: usize = 256 * KIB;
/// Sweeps are suggested when more than this share of the labels are expected to be wrong.
const WORTH_REPLAYING: f64 = 0.005;
/// The label stored for a node whose column has not come. The next value is one without evidence.
const UNSEEN: u32 = 0;
const FIRST_COMMUNITY: u32 = 2;

/// The least that a pass over `nodes` nodes in `k` communities reserves.
pub fn least_bytes(nodes: usize, k: Option<usize>) -> usize {
    Detail::Leader.with_labels(nodes, k.unwrap_or(USUAL_K)) + LEAST_BLOCK
}

/// The blocks to try.
pub fn plan(context: &Context, options: &Options, nodes: usize, degree: f64) -> BlockPlan {
    let mut plan = BlockPlan::new(context, options.into(), nodes, degree, degree, BRANCHING);
    if options.h.is_none() {
        // The block is still there when the counters are made.
        let k = options.k.unwrap_or(USUAL_K);
        let detail = if 3 * Detail::Nibbles.with_labels(nodes, k) < 2 * context.ledger.free() {
            Detail::Nibbles
        } else {
            Detail::Leader
        };
        let room = context
            .ledger
            .free()
            .saturating_sub(detail.with_labels(nodes, k)) as f64;
        plan.most = plan
            .most
            .min((room / (Block::column_bytes(nodes, degree) + 2.0)) as usize)
            .max(1);
    }
    plan
}

struct Pass<L> {
    counters: Counters,
    /// Each column's label when it came.
    arrivals: Packed,
    labeller: L,
    current: Option<Community>,
    errors: f64,
    name: String,
}

/// What a pass ends with.
struct Ending {
    labels: Labels,
    /// The share of them that are expected to be wrong.
    errors: f64,
    /// Whether some community looks like two.
    overdispersed: bool,
    votes: Votes,
}

impl<L: Labeller> Pass<L> {
    /// Labels the block of `seed` and the rest of `stream`, and then every node.
    fn run(
        context: &Context,
        seed: Seed,
        stream: &mut ColumnStream,
        thinning: Thinning,
        labeller: L,
    ) -> Result<(Ending, Detail)> {
        let ledger = &context.ledger;
        let nodes = stream.header.nodes as usize;
        let k = seed.k;
        let arrivals = Packed::new(
            ledger,
            "labels",
            nodes,
            u64::from(FIRST_COMMUNITY) + k as u64,
        )?;
        let detail = Detail::within(ledger.free(), nodes, k);
        let mut pass = Self {
            counters: Counters::new(ledger, nodes, k, detail)?,
            arrivals,
            labeller,
            current: None,
            errors: 0.0,
            name: stream.name().into(),
        };
        pass.take_block(seed)?;
        pass.take_stream(stream, thinning)?;
        Ok((
            pass.finish(nodes, k, 2 * stream.columns as usize > nodes),
            detail,
        ))
    }

    /// Labels a column, unless its label is `known`.
    #[inline]
    fn arrive(&mut self, node: Node, rows: &[Node], known: Option<Community>) -> Result<()> {
        self.counters.prefetch(node);
        self.arrivals.prefetch(node);
        self.current = known.or_else(|| {
            rows.iter().for_each(|&row| self.counters.prefetch(row));
            let (label, doubt) = self.labeller.column(&self.counters, rows)?;
            self.errors += doubt;
            Some(label)
        });
        if self.arrivals.get(node) != UNSEEN {
            return Err(Audit::repeated(&self.name, node));
        }
        // With edges but no votes around it yet, a node still starts its component off.
        self.current = self.current.or((!rows.is_empty()).then_some(Community(0)));
        self.arrivals.set(
            node,
            self.current
                .map_or(UNSEEN + 1, |label| FIRST_COMMUNITY + label.0),
        );
        if let Some(label) = self.current {
            self.labeller.learn(&self.counters, node, label);
        }
        Ok(())
    }

    #[inline]
    fn vote(&mut self, rows: &[Node]) {
        if let Some(community) = self.current {
            self.counters.vote(rows, community);
        }
    }

    /// Lets the seed's green nodes vote, and then labels the rest of its block.
    fn take_block(&mut self, seed: Seed) -> Result<()> {
        seed.placed(|_, rows, community| self.counters.vote(rows, community))?;
        seed.block.replay(usize::MAX, |column| {
            let known = seed.community_at(column.index);
            if column.first {
                self.arrive(column.node, column.rows, known)?;
            }
            if known.is_none() {
                self.vote(column.rows);
            }
            Ok(())
        })
    }

    /// Labels the columns that are left in `stream`.
    fn take_stream(&mut self, stream: &mut ColumnStream, thinning: Thinning) -> Result<()> {
        let mut scratch = Vec::new();
        let mut starts_column = true;
        while let Some(piece) = stream.next()? {
            let kept = thinning.apply(piece, &mut scratch);
            // Light edges count for little, but for more than none.
            let rows = if kept.is_empty() { piece.rows } else { kept };
            if starts_column {
                self.arrive(piece.node, rows, None)?;
            }
            self.vote(rows);
            starts_column = piece.last;
        }
        Ok(())
    }

    /// The mean votes of the nodes that came with each of `k` labels, if a node's number of votes is
    /// evidence.
    fn mean_votes(&self, nodes: usize, k: usize) -> Option<Vec<f64>> {
        // Narrower counters lose count.
        if self.counters.detail != Detail::Bytes {
            return None;
        }
        let mut vote_counts = vec![VoteCounts::default(); k + FIRST_COMMUNITY as usize];
        for node in Node::all(nodes) {
            vote_counts[self.arrivals.get(node) as usize].add(self.counters.bytes_of(node));
        }
        even_means(&vote_counts[FIRST_COMMUNITY as usize..])
    }

    /// Every node's final label.
    ///
    /// With most columns read, a node's own counters have heard from all its neighbours, which is
    /// more than its column knew. With few, the column knew more.
    fn finish(mut self, nodes: usize, k: usize, mostly_read: bool) -> Ending {
        let mean_votes = self.mean_votes(nodes, k);
        let mut of = self.arrivals;
        let mut sizes = vec![1.0; k + FIRST_COMMUNITY as usize];
        Node::all(nodes).for_each(|node| sizes[of.get(node) as usize] += 1.0);
        let columns: f64 = sizes[FIRST_COMMUNITY as usize..].iter().sum();
        let communities = self
            .labeller
            .conclude(&sizes[FIRST_COMMUNITY as usize..], mean_votes.as_deref());
        let mut votes = vec![0; k.next_multiple_of(2)];
        let mut dispersions = vec![Dispersion::default(); k];
        let mut errors = if mostly_read { 0.0 } else { self.errors };
        let mut labelled = 1.0;
        for node in Node::all(nodes) {
            let arrival = of.get(node).checked_sub(FIRST_COMMUNITY);
            let mut label = arrival.map(|label| communities[label as usize]);
            if label.is_none() || mostly_read {
                self.counters.add_up(&[node], &mut votes);
                if let Some((community, doubt)) = self.labeller.node(&votes) {
                    label = Some(community);
                    errors += doubt;
                    let own = votes
                        .iter()
                        .zip(&communities)
                        .filter(|(_, of)| **of == community);
                    let inside: u32 = own.map(|(count, _)| count).sum();
                    dispersions[community.index()]
                        .add(votes.iter().sum::<u32>().into(), inside.into());
                }
            }
            labelled += f64::from(label.is_some());
            of.set(node, label.map_or(k as u32, u32::from));
        }
        Ending {
            labels: Labels { of, nodes, k },
            errors: errors / labelled,
            overdispersed: dispersions
                .iter()
                .any(|dispersion| dispersion.excess() > 0.0),
            votes: Votes {
                counters: self.counters,
                kinds: k,
                doubt_of_columns: (!mostly_read).then_some(self.errors / columns),
            },
        }
    }
}

/// What became of a stream.
#[expect(clippy::large_enum_variant, reason = "a run has one")]
pub enum Streamed {
    /// One pass has labelled it.
    Labelled(Labels, Box<Finding>),
    /// One pass would not do. The columns that have been read are in this block.
    Stopped(Block),
}

/// Clusters `stream`, holding a few bytes for each node. If its first block shows that one pass will not
/// do, `may_stop` is asked whether the stream can be replayed instead.
pub fn offline(
    context: &Context,
    stream: &mut ColumnStream,
    options: &Options,
    may_stop: Option<&dyn Fn() -> bool>,
) -> Result<Streamed> {
    let ledger = &context.ledger;
    let nodes = stream.header.nodes as usize;
    ledger.require(
        "the votes of every node (--online keeps few)",
        least_bytes(nodes, options.k),
    )?;
    let bound = options.h.map(|h| Bound { h, nodes });
    bound.inspect(|bound| bound.enforce(context, options.k));
    let (degree, mean_weight) = stream.glimpse()?;
    let whole_rows = Thinning::new(mean_weight, options.seed);
    let row_share = bound.map_or(1.0, |_| kept_degree(nodes, degree) / degree.max(1.0));
    let mut supply = StreamSupply(
        stream,
        Thinning {
            row_share,
            ..whole_rows
        },
    );
    let plan = plan(context, options, nodes, degree);
    let mut seed = Seed::find(context, options.into(), nodes, &mut supply, plan)?;
    if let Some(may_stop) = may_stop
        && needs_passes(context, &seed, degree)?
        && may_stop()
    {
        return Ok(Streamed::Stopped(seed.block));
    }
    let mut finding = finding(context, &seed, options);
    let of_seed = finding.verdict;
    let mut classes = None;
    if bound.is_none() && degree <= MOST_COUNTED_DEGREE {
        let fits = |&k: &usize| ledger.fits(Detail::Bytes.with_labels(nodes, k));
        let most = (1..=MOST_CLASSES).take_while(fits).count();
        classes = degrees::split(&mut seed, options.k.unwrap_or(1)..=most)?;
    }

    context.stage("grow");
    if classes.is_some() && seed.outliers == 0 {
        // The pass decides whether the classes are communities. If none is, only one is left.
        finding.verdict = Verdict::Clear;
    }
    let (ending, detail) = match classes {
        Some(classes) => {
            let labeller = ByCounts::new(classes, nodes, options.k);
            Pass::run(context, seed, stream, whole_rows, labeller)?
        }
        None => {
            seed.force(options.k);
            bound.inspect(|bound| bound.enforce(context, Some(seed.k)));
            let labeller = ByShares::new(&volumes(&seed.block, &seed.labels, seed.k)?);
            Pass::run(context, seed, stream, whole_rows, labeller)?
        }
    };
    finding.state = detail.name();
    if detail == Detail::Leader {
        context.give_way(Forgone::Counters, Remedy::Budget(None));
    }
    finding.votes = Some(ending.votes).filter(|_| options.confidence);
    let mut labels = ending.labels;
    if let Some(k) = options.k {
        labels.renumber(ledger, None, false)?;
        labels.widen(ledger, k)?;
    }
    let sizes = labels.renumber(ledger, None, options.k.is_some())?;
    if sizes.len() == 1 {
        finding.verdict = finding.verdict.min(of_seed);
    }
    temper(&mut finding, ending.errors);
    let could_be_replayed = sizes.len() > 1 && stream.columns as usize == nodes;
    if could_be_replayed && ending.errors > WORTH_REPLAYING {
        context.give_way(Forgone::Sweeps, Remedy::Replay);
    }
    if ending.overdispersed && options.k.is_none() {
        finding.verdict = finding.verdict.min(Verdict::Weak);
        context.give_way(Forgone::Split, Remedy::Replay);
    }
    finding.sizes = Some(CommunitySizes::of(&context.ledger, sizes.iter().copied())?);
    Ok(Streamed::Labelled(labels, Box::new(finding)))
}
