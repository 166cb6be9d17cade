//! Detection: from the rows of Q to K clusters, by the fullest balls.

use rand::RngExt;

use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::random::Generator;
use crate::spectral::{UNPLACED, squared_distance};

/// Candidate centres for each cluster. A cluster of half the mean size is missed with chance e⁻⁸.
const CANDIDATES_PER_CLUSTER: usize = 16;
/// The balls of the candidates are compared on at most this many rows for each cluster.
const WITNESSES_PER_CLUSTER: usize = 256;

/// The rows of Q, the matrix of leading vectors: a point in K dimensions for each node.
#[derive(Clone, Copy)]
struct Points<'a> {
    rows: &'a [f32],
    k: usize,
}

/// The search for K balls of one radius.
struct Balls {
    /// The nodes whose rows are not zero, ascending.
    nodes: Buffer<u32>,
    /// The nodes that may be a ball's centre.
    candidates: Vec<u32>,
    /// The nodes that no ball has taken yet. `taken` has those that the latest ball took.
    open: Buffer<u32>,
    taken: Buffer<u32>,
}

impl<'a> Points<'a> {
    #[inline(always)]
    fn row(self, node: u32) -> &'a [f32] {
        &self.rows[node as usize * self.k..][..self.k]
    }

    /// The mean of the rows of `nodes`, which is infinitely far if there are none.
    #[inline(always)]
    fn mean(self, nodes: &[u32], mean: &mut [f32]) {
        mean.fill(if nodes.is_empty() { f32::INFINITY } else { 0.0 });
        for &node in nodes {
            for (sum, x) in mean.iter_mut().zip(self.row(node)) {
                *sum += x;
            }
        }
        mean.iter_mut()
            .for_each(|sum| *sum /= nodes.len().max(1) as f32);
    }
}

impl Balls {
    fn new(ledger: &Ledger, points: Points<'_>, random: &mut Generator) -> Result<Self> {
        let len = points.rows.len() / points.k;
        let mut nodes = Buffer::with_capacity(ledger, "detection", len)?;
        (0..len as u32)
            .filter(|&node| points.row(node).iter().any(|&x| x != 0.0))
            .try_for_each(|node| nodes.push(node))?;
        let count = CANDIDATES_PER_CLUSTER * points.k;
        let candidates = if nodes.len() > count {
            let any = |_| nodes[random.random_range(0..nodes.len() as u32) as usize];
            (0..count).map(any).collect()
        } else {
            nodes.to_vec()
        };
        Ok(Self {
            open: Buffer::filled(ledger, "detection", nodes.len(), 0)?,
            taken: Buffer::filled(ledger, "detection", nodes.len(), 0)?,
            nodes,
            candidates,
        })
    }

    /// Labels the nodes of each T[i, cluster], which is the ball that holds the most nodes not yet taken.
    /// Returns the balls' means, ξ[i, cluster].
    #[inline(always)]
    fn take(&mut self, points: Points<'_>, squared_radius: f32, labels: &mut [u8]) -> Vec<f32> {
        let k = points.k;
        let is_in = |centre: u32, node: u32| {
            squared_distance(points.row(node), points.row(centre)) <= squared_radius
        };
        // The columns come in random order, so the first rows are a random sample.
        let last_witness = self.nodes[self.nodes.len().min(WITNESSES_PER_CLUSTER * k) - 1];
        self.open.copy_from_slice(&self.nodes);
        let mut open = &mut self.open[..];
        let mut centres = vec![0.0; k * k];
        for (cluster, centre) in centres.chunks_mut(k).enumerate() {
            let witnesses = &open[..open.partition_point(|&node| node <= last_witness)];
            let mut fullest = (0, 0);
            for &candidate in &self.candidates {
                let mut count = 0;
                for &node in witnesses {
                    count += usize::from(is_in(candidate, node));
                }
                if count >= fullest.0 {
                    fullest = (count, candidate);
                }
            }
            // Each node goes to both lists and is counted in one, since a branch could not be guessed.
            let mut taken = 0;
            for at in 0..open.len() {
                let node = open[at];
                self.taken[taken] = node;
                open[at - taken] = node;
                taken += usize::from(is_in(fullest.1, node));
            }
            let left = open.len() - taken;
            open = &mut open[..left];
            for &node in &self.taken[..taken] {
                labels[node as usize] = cluster as u8;
            }
            points.mean(&self.taken[..taken], centre);
        }
        centres
    }

    /// Has the nodes that no ball took join the nearest of the `centres`, and returns the spread, r[i].
    #[inline(always)]
    fn complete(&self, points: Points<'_>, centres: &[f32], labels: &mut [u8]) -> f32 {
        let means = Points {
            rows: centres,
            k: points.k,
        };
        let mut spread = 0.0;
        for &node in self.nodes.iter() {
            let distance =
                |cluster: u8| squared_distance(points.row(node), means.row(cluster.into()));
            let label = &mut labels[node as usize];
            if *label == UNPLACED {
                *label = (0..points.k as u8)
                    .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
                    .unwrap_or(0);
            }
            spread += distance(*label);
        }
        spread
    }

    /// Sets the `labels` for one radius, and returns their spread.
    #[inline(always)]
    fn label(&mut self, points: Points<'_>, squared_radius: f32, labels: &mut [u8]) -> f32 {
        labels.fill(UNPLACED);
        let centres = self.take(points, squared_radius, labels);
        self.complete(points, &centres, labels)
    }
}

/// The paper's Detection(Q, V, K): a cluster for each of the `rows` of Q. A row of zeros is left
/// [`UNPLACED`].
pub fn detection(
    ledger: &Ledger,
    rows: &[f32],
    k: usize,
    random: &mut Generator,
) -> Result<Buffer<u8>> {
    let points = Points { rows, k };
    let mut balls = Balls::new(ledger, points, random)?;
    let unplaced = || Buffer::filled(ledger, "green labels", rows.len() / k, UNPLACED);
    let mut best = unplaced()?;
    let count = balls.nodes.len();
    if count == 0 {
        return Ok(best);
    }
    let mut labels = unplaced()?;
    let mut least_spread = f32::INFINITY;
    let log = libm::log(count.max(3) as f64) as f32;
    for i in 1..=log as usize {
        let squared_radius = i as f32 / (count as f32 * log);
        // A constant K spares the shortest rows the cost of a loop.
        let spread = match k {
            2 => balls.label(Points { rows, k: 2 }, squared_radius, &mut labels),
            3 => balls.label(Points { rows, k: 3 }, squared_radius, &mut labels),
            _ => balls.label(points, squared_radius, &mut labels),
        };
        if spread < least_spread {
            least_spread = spread;
            std::mem::swap(&mut best, &mut labels);
        }
    }
    Ok(best)
}
