//! One pass that ends with a label for every node.

use super::{Classifier, finding, temper};
use crate::budget::KIB;
use crate::columns::{Audit, ColumnStream};
use crate::context::{Context, Forgone, Remedy};
use crate::engine::seed::{BlockPlan, FIRST_BRANCHING, Seed, StreamSupply, volumes};
use crate::error::Result;
use crate::sets::{Community, Counters, Detail, Node, Packed};
use crate::spectral::{Block, Thinning, UNPLACED};
use crate::task::{Bound, Finding, Labels, Options, kept_degree};

/// Votes that every later label builds on are worth a larger block than a file's seed has.
const BRANCHING: f64 = 2.0 * FIRST_BRANCHING;
/// Room for the smallest block that is of any use.
const LEAST_BLOCK: usize = 256 * KIB;
/// The label stored for a node whose column has not come. The next value is one without evidence.
const UNSEEN: u32 = 0;
const FIRST_COMMUNITY: u32 = 2;

/// The least that a pass over `nodes` nodes in `k` communities reserves.
pub fn least_bytes(nodes: usize, k: Option<usize>) -> usize {
    Detail::Leader.with_labels(nodes, k.unwrap_or(4)) + LEAST_BLOCK
}

/// The blocks to try.
pub fn plan(context: &Context, options: &Options, nodes: usize, degree: f64) -> BlockPlan {
    let mut plan = BlockPlan::new(context, options, nodes, degree, degree, BRANCHING);
    if options.h.is_none() {
        // The block is still there when the counters are made.
        let k = options.k.unwrap_or(4);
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
        self.current
            .into_iter()
            .for_each(|label| self.counters.vote(rows, label));
    }
}

/// Clusters `stream`, holding a few bytes for each node.
pub fn offline(
    context: &Context,
    stream: &mut ColumnStream,
    options: &Options,
) -> Result<(Labels, Finding)> {
    let (ledger, nodes) = (&context.ledger, stream.header.nodes as usize);
    ledger.require(
        "the votes of every node (--online keeps few)",
        least_bytes(nodes, options.k),
    )?;
    let bound = options.h.map(|h| Bound { h, nodes });
    bound.inspect(|bound| bound.enforce(context, options.k));
    let (degree, mean_weight) = stream.glimpse()?;
    let row_share = bound.map_or(1.0, |_| kept_degree(nodes, degree) / degree.max(1.0));
    let thinning = Thinning {
        row_share,
        ..Thinning::new(mean_weight, options.seed)
    };
    let plan = plan(context, options, nodes, degree);
    let mut seed = Seed::find(
        context,
        options,
        nodes,
        &mut StreamSupply(stream, thinning),
        plan,
    )?;
    seed.force(options.k);
    let (k, mut finding) = (seed.k, finding(context, &seed));
    bound.inspect(|bound| bound.enforce(context, Some(k)));

    context.stage("grow");
    let arrivals = Packed::new(
        ledger,
        "labels",
        nodes,
        u64::from(FIRST_COMMUNITY) + k as u64,
    )?;
    let counters = Counters::new(ledger, nodes, k, Detail::within(ledger.free(), nodes, k))?;
    finding.state = counters.detail.name();
    if counters.detail == Detail::Leader {
        context.give_way(Forgone::Counters, Remedy::Budget(None));
    }
    let shares = volumes(&seed.block, &seed.labels, k)?;
    let (by_neighbours, by_own, name) = (
        Classifier::new(&shares),
        Classifier::new(&shares),
        stream.name().into(),
    );
    let sums = vec![0; k.next_multiple_of(2)];
    let mut pass = Pass {
        counters,
        arrivals,
        by_neighbours,
        by_own,
        sums,
        current: None,
        errors: 0.0,
        name,
    };
    seed.placed(|_, rows, label| pass.counters.vote(rows, label))?;
    seed.block.replay(usize::MAX, |column| {
        let known = seed
            .labels
            .get(column.index)
            .filter(|&&label| label != UNPLACED)
            .map(|&label| label.into());
        if column.first {
            pass.arrive(column.node, column.rows, known)?;
        }
        if known.is_none() {
            pass.vote(column.rows);
        }
        Ok(())
    })?;
    drop(seed);
    let (thinning, mut scratch, mut first) = (
        Thinning {
            row_share: 1.0,
            ..thinning
        },
        Vec::new(),
        true,
    );
    while let Some(piece) = stream.next()? {
        let rows = thinning.apply(piece, &mut scratch);
        // Light edges count for little, but for more than none.
        let rows = if rows.is_empty() { piece.rows } else { rows };
        if std::mem::replace(&mut first, piece.last) {
            pass.arrive(piece.node, rows, None)?;
        }
        pass.vote(rows);
    }

    // With most columns read, a node's own counters have heard from all its neighbours, which is
    // more than its column knew. With few, the column knew more.
    let Pass {
        counters,
        arrivals: mut of,
        mut by_own,
        mut sums,
        mut errors,
        ..
    } = pass;
    let mostly_read = 2 * stream.columns as usize > nodes;
    let mut sizes = vec![1.0; k + FIRST_COMMUNITY as usize];
    Node::all(nodes).for_each(|node| sizes[of.get(node) as usize] += 1.0);
    by_own.priors = sizes[FIRST_COMMUNITY as usize..]
        .iter()
        .map(|&size| libm::logf(size))
        .collect();
    by_own.refresh();
    let mut labelled = 1.0;
    errors = if mostly_read { 0.0 } else { errors };
    for node in Node::all(nodes) {
        let mut label = of.get(node).checked_sub(FIRST_COMMUNITY).map(Community);
        if label.is_none() || mostly_read {
            counters.add_up(&[node], &mut sums);
            label = by_own
                .classify(&sums)
                .inspect(|choice| errors += choice.1)
                .map(|choice| choice.0)
                .or(label);
        }
        labelled += f64::from(label.is_some());
        of.set(node, label.unwrap_or(Community::at(k)).0);
    }
    temper(&mut finding, errors / labelled);
    if errors / labelled > 0.005 && k > 1 && stream.columns as usize == nodes {
        context.give_way(Forgone::Sweeps, Remedy::Replay);
    }
    drop(counters);
    let mut labels = Labels { of, nodes, k };
    finding.sizes = Some(labels.renumber(ledger, None, options.k.is_some())?);
    Ok((labels, finding))
}
