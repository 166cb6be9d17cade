//! One pass that prints each column's label as it comes, in O((n/d)·log n) bits.

use super::calibration::{Calibration, Column};
use super::clipped_votes::ClippedVotes;
use super::{Classifier, finding, temper};
use crate::budget::{Buffer, KIB};
use crate::columns::{ColumnStream, NameTable, NodeId, Piece};
use crate::context::Context;
use crate::engine::planted::seed::{BlockPlan, Seed, StreamSupply, volumes};
use crate::error::Result;
use crate::sets::{Community, Counters, Detail, Node};
use crate::spectral::Thinning;
use crate::task::{Bound, CommunitySizes, Finding, NodeRow, Options, RowSink, kept_degree};
use crate::tuning::online::{BRANCHING, LEAST_ENTRIES, MOST_ENTRIES};

/// Left free beside the counters, for the sizes of the communities.
const SIZES_BYTES: usize = 4 * KIB;
/// Room for the smallest block that is of any use.
const LEAST_BLOCK: usize = 256 * KIB;

fn deepest_shift(degree: f64) -> u32 {
    Thinning::shift_for(degree, 2.0 * LEAST_ENTRIES)
}

/// The fewest bytes that an online pass reserves, for a graph of so many `nodes` and this mean `degree`.
pub fn least_bytes(nodes: usize, degree: f64) -> usize {
    2 * (nodes >> deepest_shift(degree)) + LEAST_BLOCK
}

/// The mean number of entries that a column of the block keeps, in a graph of this mean `degree`.
pub fn entries(degree: f64) -> f64 {
    degree / f64::from(1u32 << Thinning::shift_for(degree, MOST_ENTRIES))
}

/// The sizes of the blocks that an online pass tries for its seed.
pub fn plan(context: &Context, options: &Options, nodes: usize, degree: f64) -> BlockPlan {
    BlockPlan::new(
        context,
        options.into(),
        nodes,
        degree,
        entries(degree),
        BRANCHING,
    )
}

/// The sampled rows' counters, and the labels that they give.
struct Pass {
    thinning: Thinning,
    counters: Counters,
    classifier: Classifier,
    /// The label of the column whose pieces are coming.
    current: Option<Community>,
    sizes: Buffer<u32>,
    errors: f64,
    /// The current piece's sampled rows, as places among the counters.
    places: Vec<Node>,
    scratch: Vec<Node>,
    clipped_votes: ClippedVotes,
    /// The calibration of confidence, if confidence is asked for. `confidence` is then the current column's.
    calibration: Option<Calibration>,
    confidence: f32,
}

/// A stored column as a piece. Its weights were used up in thinning it.
fn unweighted(node: Node, rows: &[Node]) -> Piece<'_> {
    Piece {
        node,
        rows,
        weights: &[],
        last: true,
    }
}

impl Pass {
    fn sample(&mut self, piece: Piece<'_>) {
        let kept = self.thinning.apply(piece, &mut self.scratch);
        let shift = self.thinning.row_shift;
        self.places.clear();
        self.places
            .extend(kept.iter().map(|row| Node(row.0 >> shift)));
    }

    /// The community that the sampled rows' counters point to.
    fn classify(&mut self, has_edges: bool) -> Option<Community> {
        let sums = self.clipped_votes.hear(&self.counters, &self.places);
        let only_one = (self.sizes.len() == 1 && has_edges).then_some((Community(0), 0.0));
        let (community, doubt) = self.classifier.classify(sums).or(only_one)?;
        self.classifier.follow(community, sums);
        self.errors += doubt;
        Some(community)
    }

    /// The confidence in the label of the current column, if the column has a label and confidence is asked
    /// for.
    fn judge(&mut self, has_voted: bool) -> Option<f32> {
        let calibration = self.calibration.as_mut()?;
        let column = Column {
            rows: &self.places,
            counters: &self.counters,
            loudest: self.clipped_votes.loudest(),
            community: self.current?,
            has_voted,
        };
        Some(calibration.confidence(&mut self.classifier, column))
    }

    /// The output row of the current column, whose node has this `id`.
    fn row<'a>(&self, id: NodeId<'a>) -> NodeRow<'a> {
        NodeRow {
            confidence: self.calibration.as_ref().map(|_| self.confidence),
            ..NodeRow::new(id, self.current.map(u32::from))
        }
    }

    /// Takes in a piece of a column. The column's `first` piece decides its label, unless the label is
    /// `known` from the seed.
    fn arrive(&mut self, piece: Piece<'_>, first: bool, known: Option<Community>) {
        self.sample(piece);
        if first {
            self.current = known.or_else(|| self.classify(!piece.rows.is_empty()));
            if let Some(community) = self.current {
                self.sizes[community.index()] += 1;
            }
            self.confidence = self.judge(known.is_some()).unwrap_or(0.0);
        }
        // The seed's nodes have voted already.
        if known.is_none()
            && let Some(community) = self.current
        {
            self.counters.vote(&self.places, community);
        }
    }
}

/// Labels the columns of `stream` as they come.
pub fn online(
    context: &Context,
    stream: &mut ColumnStream,
    options: &Options,
    names: &mut NameTable,
    sink: &mut dyn RowSink,
) -> Result<Finding> {
    let ledger = &context.ledger;
    let nodes = stream.header.nodes as usize;
    let (degree, mean_weight) = stream.glimpse()?;
    ledger.require("the votes of the sampled rows", least_bytes(nodes, degree))?;
    let mut kept = MOST_ENTRIES;
    if let Some(h) = options.h {
        Bound { h, nodes }.enforce(context, None);
        kept = kept.min(kept_degree(nodes, degree));
    }
    let mut thinning = Thinning {
        row_shift: Thinning::shift_for(degree, kept),
        ..Thinning::new(mean_weight, options.seed)
    };
    let plan = plan(context, options, nodes, degree);
    let mut seed = Seed::find(
        context,
        options.into(),
        nodes,
        &mut StreamSupply(stream, thinning),
        plan,
    )?;
    let mut finding = finding(context, &seed, options);
    seed.force(options.k);
    let k = seed.k;

    context.stage("grow");
    // Under the paper's bound the counters keep to the size of the block, which is 2·n·h bits.
    let allowed = options
        .h
        .map_or(usize::MAX, |h| (nodes as f64 * h / 4.0) as usize);
    let room = allowed.min(ledger.free().saturating_sub(SIZES_BYTES));
    let rows_at = |shift: u32| (nodes >> shift) + 1;
    while rows_at(thinning.row_shift) * Detail::Nibbles.stride(k) > room
        && thinning.row_shift < deepest_shift(degree)
    {
        thinning.row_shift += 1;
    }
    let rows = rows_at(thinning.row_shift);
    let detail = Detail::within(room, rows, k);
    finding.state = detail.name();
    let mut pass = Pass {
        thinning,
        counters: Counters::new(ledger, rows, k, detail)?,
        classifier: Classifier::new(&volumes(&seed.block, &seed.labels, k)?),
        current: None,
        sizes: Buffer::filled(ledger, "communities", k, 0)?,
        errors: 0.0,
        places: Vec::new(),
        scratch: Vec::new(),
        clipped_votes: ClippedVotes::new(k),
        calibration: options.confidence.then(|| Calibration::new(k)),
        confidence: 0.0,
    };
    seed.placed(|node, rows, community| {
        pass.sample(unweighted(node, rows));
        pass.counters.vote(&pass.places, community);
    })?;

    seed.block.replay(usize::MAX, |column| {
        let known = seed.community_at(column.index);
        pass.arrive(unweighted(column.node, column.rows), column.first, known);
        if column.first {
            sink.node(&pass.row(names.get(column.node)?))?;
        }
        Ok(())
    })?;
    let seeded = seed.labels.len();
    drop(seed);
    sink.flush()?;
    let mut starts_column = true;
    while let Some(piece) = stream.next()? {
        pass.arrive(piece, starts_column, None);
        if starts_column {
            sink.node(&pass.row(names.get(piece.node)?))?;
        }
        starts_column = piece.last;
        if stream.would_read() {
            sink.flush()?;
        }
    }
    let classified = (stream.columns as usize - seeded).max(1);
    temper(&mut finding, pass.errors / classified as f64);
    Ok(Finding {
        sizes: Some(CommunitySizes::of(
            &context.ledger,
            pass.sizes.iter().copied(),
        )?),
        expected_errors: pass.calibration.as_ref().map(Calibration::expected_errors),
        ..finding
    })
}
