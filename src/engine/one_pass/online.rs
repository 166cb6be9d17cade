//! One pass that prints each column's label as it comes, in O((n/d)·log n) bits.

use super::{Classifier, finding, temper};
use crate::budget::{Buffer, KIB};
use crate::columns::{ColumnStream, NameTable, Piece};
use crate::context::Context;
use crate::engine::seed::{BlockPlan, FIRST_BRANCHING, Seed, StreamSupply, volumes};
use crate::error::Result;
use crate::sets::{Community, Counters, Detail, Node};
use crate::spectral::{Thinning, UNPLACED};
use crate::task::{Bound, Finding, LabelSink, Options, kept_degree};

/// The seed's labels are final here, so its block is larger than where sweeps follow.
const BRANCHING: f64 = 4.0 * FIRST_BRANCHING;
/// Rows are sampled down to about this many entries a column, which is what makes memory sublinear.
const MOST_ENTRIES: f64 = 128.0;
/// And further if memory is short, but not below this, where a vote becomes a guess.
const LEAST_ENTRIES: f64 = 16.0;
/// Room for the smallest block that is of any use.
const LEAST_BLOCK: usize = 256 * KIB;

fn deepest_shift(degree: f64) -> u32 {
    Thinning::shift_for(degree, 2.0 * LEAST_ENTRIES)
}

/// The least that an online pass over this graph reserves.
pub fn least_bytes(nodes: usize, degree: f64) -> usize {
    2 * (nodes >> deepest_shift(degree)) + LEAST_BLOCK
}

/// The entries that a column of the block keeps.
pub fn entries(degree: f64) -> f64 {
    degree / f64::from(1u32 << Thinning::shift_for(degree, MOST_ENTRIES))
}

/// The blocks to try.
pub fn plan(context: &Context, options: &Options, nodes: usize, degree: f64) -> BlockPlan {
    BlockPlan::new(context, options, nodes, degree, entries(degree), BRANCHING)
}

/// Labels the columns of `stream` as they come.
pub fn online(
    context: &Context,
    stream: &mut ColumnStream,
    options: &Options,
    names: &mut NameTable,
    sink: &mut dyn LabelSink,
) -> Result<Finding> {
    let (ledger, nodes, (degree, mean_weight)) = (
        &context.ledger,
        stream.header.nodes as usize,
        stream.glimpse()?,
    );
    ledger.require("the votes of the sampled rows", least_bytes(nodes, degree))?;
    options
        .h
        .inspect(|&h| Bound { h, nodes }.enforce(context, None));
    let kept = options.h.map_or(MOST_ENTRIES, |_| {
        MOST_ENTRIES.min(kept_degree(nodes, degree))
    });
    let mut thinning = Thinning {
        row_shift: Thinning::shift_for(degree, kept),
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

    context.stage("grow");
    // Under --h the counters keep to the size of the block, whatever the fixed buffers leave free.
    let room = options
        .h
        .map_or(usize::MAX, |h| (nodes as f64 * h / 4.0) as usize)
        .min(ledger.free().saturating_sub(4 * KIB));
    let rows = |shift: u32| (nodes >> shift) + 1;
    while rows(thinning.row_shift) * Detail::Nibbles.stride(k) > room
        && thinning.row_shift < deepest_shift(degree)
    {
        thinning.row_shift += 1;
    }
    let shift = thinning.row_shift;
    let mut counters = Counters::new(ledger, rows(shift), k, Detail::within(room, rows(shift), k))?;
    finding.state = counters.detail.name();
    let mut classifier = Classifier::new(&volumes(&seed.block, &seed.labels, k)?);
    let (mut scratch, mut places, mut sums) =
        (Vec::new(), Vec::new(), vec![0; k.next_multiple_of(2)]);
    let mut sample = |piece: Piece<'_>, places: &mut Vec<Node>| {
        places.clear();
        places.extend(
            thinning
                .apply(piece, &mut scratch)
                .iter()
                .map(|row| Node(row.0 >> shift)),
        );
    };
    seed.placed(|node, rows, label| {
        sample(
            Piece {
                node,
                rows,
                weights: &[],
                last: true,
            },
            &mut places,
        );
        counters.vote(&places, label);
    })?;

    let (mut sizes, mut errors) = (Buffer::filled(ledger, "communities", k, 0)?, 0.0);
    let mut current: Option<Community> = None;
    let mut arrive = |piece: Piece<'_>,
                      first: bool,
                      known: Option<Community>,
                      sink: &mut dyn LabelSink|
     -> Result<()> {
        sample(piece, &mut places);
        if first {
            current = known.or_else(|| {
                counters.add_up(&places, &mut sums);
                let (label, doubt) = classifier
                    .classify(&sums)
                    .or((k == 1 && !piece.rows.is_empty()).then_some((Community(0), 0.0)))?;
                classifier.follow(label, &sums);
                errors += doubt;
                Some(label)
            });
            current
                .into_iter()
                .for_each(|label| sizes[label.index()] += 1);
            sink.label(names.get(piece.node)?, current.map(u32::from))?;
        }
        current
            .filter(|_| known.is_none())
            .into_iter()
            .for_each(|label| counters.vote(&places, label));
        Ok(())
    };
    seed.block.replay(usize::MAX, |column| {
        let known = seed
            .labels
            .get(column.index)
            .filter(|&&label| label != UNPLACED)
            .map(|&label| label.into());
        arrive(
            Piece {
                node: column.node,
                rows: column.rows,
                weights: &[],
                last: true,
            },
            column.first,
            known,
            sink,
        )
    })?;
    let (mut first, seeded) = (true, seed.labels.len());
    drop(seed);
    sink.flush()?;
    while let Some(piece) = stream.next()? {
        arrive(piece, std::mem::replace(&mut first, piece.last), None, sink)?;
        if stream.would_read() {
            sink.flush()?;
        }
    }
    temper(
        &mut finding,
        errors / (stream.columns as usize - seeded).max(1) as f64,
    );
    Ok(Finding {
        sizes: Some(sizes),
        ..finding
    })
}
