//! Which of a seed's clusters attract each other, and which communities they make.
//!
//! Eigenvectors show groups of nodes that are alike, whether or not they are joined. In a graph of
//! users and items each such group lies on one side, and a community is a pair of them.

use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::sets::{Node, NodeSet};
use crate::spectral::{Block, UNPLACED};
use crate::tuning::seed::{AVOIDING_DEVIATIONS, EDGES_PER_CLUSTER};

/// The bits of the filter that rules out rows that are not green, for each green node. With 8, one such row
/// in eight passes the filter and is searched for in vain.
const MARKS_PER_COLUMN: usize = 8;

/// The ends of edges between green nodes, from each cluster to each.
#[derive(Clone)]
pub struct Affinity {
    ends: Vec<Vec<f64>>,
}

impl Affinity {
    /// Counts edges between the columns of `block`, whose `labels` are below `k`.
    pub fn of(ledger: &Ledger, block: &Block, labels: &[u8], k: usize) -> Result<Self> {
        let mut greens = Buffer::with_capacity(ledger, "green labels", labels.len())?;
        // Most rows are not green, and a filter of marks rules most of them out without a search.
        let marks = (MARKS_PER_COLUMN * labels.len()).min(block.nodes).max(1);
        let mut marked = NodeSet::new(ledger, "green labels", marks)?;
        let mark = |node: Node| Node(node.0 % marks as u32);
        block.outlines(labels.len(), |column| match labels[column.index] {
            label if label != UNPLACED && column.first => {
                marked.insert(mark(column.node));
                greens.push((column.node, label))
            }
            _ => Ok(()),
        })?;
        greens.sort_unstable();
        let mut ends = vec![vec![0.0; k]; k];
        let mut edges = 0;
        block.replay_while(labels.len(), |column| {
            let own = usize::from(labels[column.index]);
            if own >= k {
                return Ok(true);
            }
            for row in column
                .rows
                .iter()
                .filter(|&&row| marked.contains(mark(row)))
            {
                if let Ok(at) = greens.binary_search_by_key(row, |green| green.0) {
                    let other = usize::from(greens[at].1);
                    ends[own][other] += 1.0;
                    ends[other][own] += 1.0;
                    edges += 1;
                }
            }
            Ok(edges <= EDGES_PER_CLUSTER * k)
        })?;
        Ok(Self { ends })
    }

    /// By how many deviations the edges between `a` and `b` exceed chance.
    fn surplus(&self, a: usize, b: usize) -> f64 {
        let volume = |at: usize| self.ends[at].iter().sum::<f64>();
        let total: f64 = (0..self.ends.len()).map(volume).sum();
        let by_chance = volume(a) * volume(b) / total.max(1.0);
        // An edge may be counted from both its ends, and each time twice.
        (self.ends[a][b] - by_chance) / (4.0 * by_chance).sqrt().max(1.0)
    }

    /// The cluster that avoids itself most, if any does.
    fn most_avoiding(&self) -> Option<usize> {
        let avoiding = (0..self.ends.len()).filter(|&a| self.surplus(a, a) < -AVOIDING_DEVIATIONS);
        avoiding.min_by(|&a, &b| self.surplus(a, a).total_cmp(&self.surplus(b, b)))
    }

    /// The other cluster that attracts `a` most.
    fn partner(&self, a: usize) -> usize {
        let others = (0..self.ends.len()).filter(|&b| b != a);
        let best = others.max_by(|&b, &c| self.surplus(a, b).total_cmp(&self.surplus(a, c)));
        best.unwrap_or(a)
    }

    /// Merges two clusters, and updates the `communities` of the original ones.
    fn merge(&mut self, a: usize, b: usize, communities: &mut [u8]) {
        let kept = a.min(b);
        let gone = a.max(b);
        let row = self.ends.remove(gone);
        for (sum, ends) in self.ends[kept].iter_mut().zip(row) {
            *sum += ends;
        }
        for row in &mut self.ends {
            row[kept] += row.remove(gone);
        }
        for community in communities {
            match usize::from(*community).cmp(&gone) {
                std::cmp::Ordering::Less => {}
                std::cmp::Ordering::Equal => *community = kept as u8,
                std::cmp::Ordering::Greater => *community -= 1,
            }
        }
    }

    /// Whether some cluster avoids itself.
    pub fn has_sides(&self) -> bool {
        self.most_avoiding().is_some()
    }

    /// Each cluster's community, once every cluster that avoids itself has joined its partner. It is `None`
    /// if that leaves only one community, for then the clusters repel and nothing attracts. If a number is
    /// `asked` for, there are that many communities, or as many as the clusters if those are fewer.
    pub fn communities(&self, asked: Option<usize>) -> Option<Vec<u8>> {
        let mut merged = self.clone();
        let mut communities: Vec<u8> = (0..self.ends.len() as u8).collect();
        let mut at_asked = None;
        while let Some(avoiding) = merged.most_avoiding() {
            if asked.is_some_and(|asked| merged.ends.len() <= asked) {
                at_asked.get_or_insert_with(|| communities.clone());
            }
            merged.merge(avoiding, merged.partner(avoiding), &mut communities);
            if merged.ends.len() == 1 {
                return None;
            }
        }
        // Noisy clusters that repel may merge into clusters that neither repel nor attract.
        let count = merged.ends.len();
        let attraction: f64 = (0..count).map(|a| merged.surplus(a, a)).sum();
        if attraction < AVOIDING_DEVIATIONS * (count as f64).sqrt() {
            return None;
        }
        while asked.is_some_and(|asked| merged.ends.len() > asked) {
            let pairs = (0..merged.ends.len()).map(|a| (a, merged.partner(a)));
            let (a, b) = pairs.max_by(|x, y| {
                merged
                    .surplus(x.0, x.1)
                    .total_cmp(&merged.surplus(y.0, y.1))
            })?;
            merged.merge(a, b, &mut communities);
        }
        Some(at_asked.unwrap_or(communities))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sides_pair_up_and_groups_that_only_repel_stay_apart() {
        let attracting = [[9, 3, 1, 1], [3, 9, 1, 1], [1, 1, 9, 2], [1, 1, 2, 9]];
        let two_sided = [[0, 0, 1, 9], [0, 0, 9, 1], [1, 9, 0, 0], [9, 1, 0, 0]];
        let mixed = [[9, 1, 1, 1], [1, 0, 9, 1], [1, 9, 0, 1], [1, 1, 1, 9]];
        let repelling = [[1, 9, 9, 9], [9, 1, 9, 9], [9, 9, 1, 9], [9, 9, 9, 1]];
        for (hundreds, asked, expected) in [
            (attracting, None, Some(vec![0, 1, 2, 3])),
            (attracting, Some(3), Some(vec![0, 0, 1, 2])),
            (two_sided, None, Some(vec![0, 1, 1, 0])),
            (two_sided, Some(2), Some(vec![0, 1, 1, 0])),
            (two_sided, Some(4), Some(vec![0, 1, 2, 3])),
            (mixed, None, Some(vec![0, 1, 1, 2])),
            (repelling, None, None),
            (repelling, Some(4), None),
        ] {
            let ends = hundreds.map(|row| row.map(|ends| f64::from(100 * ends)).to_vec());
            let affinity = Affinity {
                ends: ends.to_vec(),
            };
            assert_eq!(
                affinity.communities(asked),
                expected,
                "{hundreds:?} {asked:?}"
            );
        }
    }
}
