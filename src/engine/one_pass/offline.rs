//! One pass that ends with a label for every node.

use super::{Classifier, finding, temper};
use crate::budget::KIB;
use crate::columns::{Audit, ColumnStream};
use crate::context::{Context, Forgone, Remedy};
use crate::engine::seed::{BlockPlan, FIRST_BRANCHING, Seed, StreamSupply, volumes};
use crate::error::Result;
use crate::sets::{Community, Counters, Detail, Node, Packed};
use crate::spectral::{Block, Thinning};
use crate::task::{Bound, Finding, Labels, Options, USUAL_K, kept_degree};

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
    let mut plan = BlockPlan::new(context, options, nodes, degree, degree, BRANCHING);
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

struct Pass {
    counters: Counters,
    /// Each column's label when it came.
    arrivals: Packed,
    /// Learns a community's look from the neighbours' counters, and from a node's own.
    by_neighbours: Classifier,
    by_own: Classifier,
    sums: Vec<u32>,
    current: Option<Community>,
    errors: f64,
    name: String,
}

impl Pass {
    /// Labels a column, unless its label is `known`.
    #[inline]
    fn arrive(&mut self, node: Node, rows: &[Node], known: Option<Community>) -> Result<()> {
        self.counters.prefetch(node);
        self.arrivals.prefetch(node);
        self.current = known.or_else(|| {
            rows.iter().for_each(|&row| self.counters.prefetch(row));
            self.counters.add_up(rows, &mut self.sums);
            let (label, doubt) = self.by_neighbours.classify(&self.sums)?;
            self.by_neighbours.follow(label, &self.sums);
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
            self.counters.add_up(&[node], &mut self.sums);
            self.by_own.learn(label, &self.sums);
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

    /// Every node's final label, and the share of them that are expected to be wrong.
    ///
    /// With most columns read, a node's own counters have heard from all its neighbours, which is
    /// more than its column knew. With few, the column knew more.
    fn finish(mut self, nodes: usize, k: usize, mostly_read: bool) -> (Labels, f64) {
        let mut of = self.arrivals;
        let mut sizes = vec![1.0; k + FIRST_COMMUNITY as usize];
        Node::all(nodes).for_each(|node| sizes[of.get(node) as usize] += 1.0);
        let sizes = &sizes[FIRST_COMMUNITY as usize..];
        self.by_own.priors = sizes.iter().map(|&size| libm::logf(size)).collect();
        self.by_own.refresh();
        let mut errors = if mostly_read { 0.0 } else { self.errors };
        let mut labelled = 1.0;
        for node in Node::all(nodes) {
            let mut label = of.get(node).checked_sub(FIRST_COMMUNITY).map(Community);
            if label.is_none() || mostly_read {
                self.counters.add_up(&[node], &mut self.sums);
                if let Some((community, doubt)) = self.by_own.classify(&self.sums) {
                    label = Some(community);
                    errors += doubt;
                }
            }
            labelled += f64::from(label.is_some());
            of.set(node, label.map_or(k as u32, u32::from));
        }
        (Labels { of, nodes, k }, errors / labelled)
    }
}

/// Clusters `stream`, holding a few bytes for each node.
pub fn offline(
    context: &Context,
    stream: &mut ColumnStream,
    options: &Options,
) -> Result<(Labels, Finding)> {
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
    let mut seed = Seed::find(context, options, nodes, &mut supply, plan)?;
    seed.force(options.k);
    let k = seed.k;
    let mut finding = finding(context, &seed);
    bound.inspect(|bound| bound.enforce(context, Some(k)));

    context.stage("grow");
    let arrivals = Packed::new(
        ledger,
        "labels",
        nodes,
        u64::from(FIRST_COMMUNITY) + k as u64,
    )?;
    let detail = Detail::within(ledger.free(), nodes, k);
    finding.state = detail.name();
    if detail == Detail::Leader {
        context.give_way(Forgone::Counters, Remedy::Budget(None));
    }
    let shares = volumes(&seed.block, &seed.labels, k)?;
    let mut pass = Pass {
        counters: Counters::new(ledger, nodes, k, detail)?,
        arrivals,
        by_neighbours: Classifier::new(&shares),
        by_own: Classifier::new(&shares),
        sums: vec![0; k.next_multiple_of(2)],
        current: None,
        errors: 0.0,
        name: stream.name().into(),
    };
    pass.take_block(seed)?;
    pass.take_stream(stream, whole_rows)?;

    let columns = stream.columns as usize;
    let (mut labels, errors) = pass.finish(nodes, k, 2 * columns > nodes);
    temper(&mut finding, errors);
    let could_be_replayed = k > 1 && columns == nodes;
    if could_be_replayed && errors > WORTH_REPLAYING {
        context.give_way(Forgone::Sweeps, Remedy::Replay);
    }
    finding.sizes = Some(labels.renumber(ledger, None, options.k.is_some())?);
    Ok((labels, finding))
}
