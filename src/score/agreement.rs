//! The measures of agreement between two partitions, from their sparse contingency table.

use super::Score;
use super::chance::expected_logs;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Cell, NONE, best_matching};
use crate::spill::Sorter;

/// Over some counts: the pairs within each, and the sum of count · ln(count).
#[derive(Default)]
struct Sums {
    pairs: f64,
    logs: f64,
}

impl Sums {
    fn of(counts: impl Iterator<Item = u32>) -> Self {
        counts
            .filter(|&count| count > 0)
            .map(f64::from)
            .fold(Self::default(), |sums, count| Self {
                pairs: sums.pairs + count * (count - 1.0) / 2.0,
                logs: sums.logs + count * libm::log(count),
            })
    }
}

/// Fills in the figures that compare with the truth. `score.true_k` bounds the classes' numbers.
pub fn measure(context: &Context, pairs: Sorter<u64>, score: &mut Score) -> Result<()> {
    let ledger = &context.ledger;
    let classes = score.true_k.unwrap_or(0) as usize;
    let mut cells = Buffer::<Cell>::new(ledger, "contingency table");
    let mut sorted = pairs.finish()?;
    let mut class_sizes = Buffer::filled(ledger, "contingency table", classes, 0u32)?;
    while let Some(pair) = sorted.next()? {
        let label = (pair >> 32) as u32;
        let class = pair as u32;
        class_sizes[class as usize] += 1;
        match cells
            .last_mut()
            .filter(|cell| (cell.0, cell.1) == (label, class))
        {
            Some(cell) => cell.2 += 1,
            None => cells.push((label, class, 1))?,
        }
    }
    drop(sorted);
    let mut label_sizes = Buffer::<u32>::new(ledger, "contingency table");
    for row in cells.chunk_by(|a, b| a.0 == b.0) {
        label_sizes.push(row.iter().map(|cell| cell.2).sum())?;
    }
    label_sizes.sort_unstable();
    class_sizes.sort_unstable();
    let of_labels = Sums::of(label_sizes.iter().copied());
    let of_classes = Sums::of(class_sizes.iter().copied());
    let of_cells = Sums::of(cells.iter().map(|cell| cell.2));
    let all = Sums::of([score.nodes as u32].into_iter());
    // Where nothing can be wrong, the score is perfect.
    let ratio = |part: f64, whole: f64| {
        Some(if whole.abs() > 1e-9 {
            (part / whole).min(1.0)
        } else {
            1.0
        })
    };

    let entropies = 2.0 * all.logs - of_labels.logs - of_classes.logs;
    score.nmi = ratio(
        (2.0 * (all.logs + of_cells.logs - of_labels.logs - of_classes.logs)).max(0.0),
        entropies,
    );
    let shuffled = expected_logs(score.nodes, &label_sizes, &class_sizes);
    drop(label_sizes);
    score.ami = ratio(
        of_cells.logs - shuffled,
        of_labels.logs.midpoint(of_classes.logs) - shuffled,
    );
    let by_chance = of_labels.pairs * of_classes.pairs / all.pairs.max(1.0);
    score.ari = ratio(
        of_cells.pairs - by_chance,
        of_labels.pairs.midpoint(of_classes.pairs) - by_chance,
    );
    score.pairwise_precision = ratio(of_cells.pairs, of_labels.pairs);
    score.pairwise_recall = ratio(of_cells.pairs, of_classes.pairs);
    score.true_k = Some(class_sizes.iter().filter(|&&size| size > 0).count() as u64);

    let labelled = &cells[..cells.partition_point(|cell| cell.0 != NONE)];
    let partners = best_matching(
        ledger,
        labelled.last().map_or(0, |cell| cell.0 as usize + 1),
        classes,
        labelled,
    )?;
    let matched: u64 = labelled
        .iter()
        .filter(|cell| partners[cell.0 as usize] == cell.1)
        .map(|cell| u64::from(cell.2))
        .sum();
    score.misclassified = Some((score.nodes - matched) as f64 / score.nodes as f64);
    Ok(())
}
