//! What two partitions of given sizes share by chance.

/// A count that is this much less likely than the likeliest adds nothing to a mean.
const NEGLIGIBLE: f64 = 1e-17;

/// The mean of count · ln(count), where count is the overlap of two random sets of `a` and `b` out of
/// `nodes` nodes. The hypergeometric law is summed outwards from its mode.
fn expected_log_of_overlap(nodes: f64, a: f64, b: f64) -> f64 {
    let term = |count: f64| count * libm::log(count.max(1.0));
    // The chance of an overlap of `count + 1`, over that of `count`.
    let rise =
        |count: f64| (a - count) * (b - count) / ((count + 1.0) * (nodes - a - b + count + 1.0));
    let least = (a + b - nodes).max(0.0);
    let most = a.min(b);
    let mode = ((a + 1.0) * (b + 1.0) / (nodes + 2.0))
        .floor()
        .clamp(least, most);
    let mut chances = 1.0;
    let mut sum = term(mode);
    for (step, end) in [(1.0, most), (-1.0, least)] {
        let mut count = mode;
        let mut chance = 1.0;
        while count != end && chance > NEGLIGIBLE {
            chance *= if step > 0.0 {
                rise(count)
            } else {
                rise(count - 1.0).recip()
            };
            count += step;
            chances += chance;
            sum += chance * term(count);
        }
    }
    sum / chances
}

/// The mean of Σ count · ln(count) over the cells of a contingency table, if the nodes are shuffled.
/// The sums of its `rows` and its `columns` are sorted, so that equal ones are taken together.
pub fn expected_logs(nodes: u64, rows: &[u32], columns: &[u32]) -> f64 {
    let mut sum = 0.0;
    for rows in rows.chunk_by(u32::eq) {
        for columns in columns.chunk_by(u32::eq) {
            let each = expected_log_of_overlap(nodes as f64, rows[0].into(), columns[0].into());
            sum += rows.len() as f64 * columns.len() as f64 * each;
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_is_that_over_every_possible_set() {
        const NODES: u32 = 12;
        for (a, b) in [(1, 1), (3, 5), (9, 8), (12, 4), (0, 7)] {
            let sets = (0..1u32 << NODES).filter(|set| set.count_ones() == b);
            let overlaps = sets.map(|set| f64::from((set % (1 << a)).count_ones()));
            let terms: Vec<f64> = overlaps.map(|count| count * count.max(1.0).ln()).collect();
            let expected = terms.iter().sum::<f64>() / terms.len() as f64;
            let found = expected_logs(NODES.into(), &[a, a], &[b]);
            assert!((found - 2.0 * expected).abs() < 1e-12, "{a} {b}: {found}");
        }
    }
}
