//! Divides points into clusters, by k-means.
//!
//! Plain k-means often puts two centres in one cluster and none in another. Starting with twice as
//! many, and merging the closest by Ward's rule, avoids that.

use rand::RngExt;

use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::random::{Generator, generator};
use crate::tuning::spectrum::{MOST_ROUNDS, MOST_STARTS, TERMS_FOR_RESTARTS};

/// The squared Euclidean distance.
#[inline]
pub fn squared_distance(a: &[f32], b: &[f32]) -> f32 {
    let (a_fours, a_rest) = a.as_chunks::<4>();
    let (b_fours, b_rest) = b.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        sums = std::array::from_fn(|lane| sums[lane] + (a[lane] - b[lane]) * (a[lane] - b[lane]));
    }
    sums.iter().sum::<f32>()
        + a_rest
            .iter()
            .zip(b_rest)
            .map(|(a, b)| (a - b) * (a - b))
            .sum::<f32>()
}

/// The centres of some clusters, end to end.
pub struct Centres {
    dimensions: usize,
    coordinates: Vec<f32>,
    sizes: Vec<f32>,
}

impl Centres {
    /// At most `k` centres for `points`, which lie end to end.
    pub fn fit(
        ledger: &Ledger,
        points: &[f32],
        dimensions: usize,
        k: usize,
        seed: u64,
    ) -> Result<Self> {
        let mut gaps = Buffer::filled(ledger, "k-means", points.len() / dimensions, 0.0)?;
        let mut best = (
            f64::INFINITY,
            Self {
                dimensions,
                coordinates: Vec::new(),
                sizes: Vec::new(),
            },
        );
        for start in 0..(TERMS_FOR_RESTARTS / (2 * k * points.len()).max(1)).clamp(1, MOST_STARTS) {
            let mut centres = Self::spread(
                points,
                dimensions,
                2 * k,
                &mut gaps,
                &mut generator(seed, start as u64),
            );
            centres.settle(points, MOST_ROUNDS / 3);
            while centres.sizes.len() > k {
                centres.merge_closest();
            }
            let spread = centres.settle(points, MOST_ROUNDS);
            if spread < best.0 {
                best = (spread, centres);
            }
        }
        Ok(best.1)
    }

    /// k-means++: each new centre is a point, drawn by its squared distance from the others.
    fn spread(
        points: &[f32],
        dimensions: usize,
        count: usize,
        gaps: &mut [f32],
        random: &mut Generator,
    ) -> Self {
        let mut coordinates = Vec::new();
        gaps.fill(f32::MAX);
        for _ in 0..count {
            let mut left =
                random.random::<f64>() * gaps.iter().map(|&gap| f64::from(gap)).sum::<f64>();
            let passes = |&gap: &f32| {
                left -= f64::from(gap);
                left < 0.0
            };
            let Some(chosen) = gaps.iter().position(passes) else {
                break;
            };
            let centre = &points[chosen * dimensions..][..dimensions];
            coordinates.extend(centre);
            for (gap, point) in gaps.iter_mut().zip(points.chunks(dimensions)) {
                *gap = gap.min(squared_distance(point, centre));
            }
        }
        Self {
            dimensions,
            sizes: vec![0.0; coordinates.len() / dimensions],
            coordinates,
        }
    }

    /// The closest centre, and the squared distance to it.
    #[inline]
    pub fn nearest(&self, point: &[f32]) -> (usize, f32) {
        let distances = self
            .coordinates
            .chunks(self.dimensions)
            .map(|centre| squared_distance(point, centre));
        distances
            .enumerate()
            .fold((0, f32::INFINITY), |best, next| {
                if next.1 < best.1 { next } else { best }
            })
    }

    /// Lloyd's iteration. Returns the sum of squared distances.
    fn settle(&mut self, points: &[f32], rounds: usize) -> f64 {
        let mut spread = f64::INFINITY;
        for _ in 0..rounds {
            let mut sums = vec![0.0; self.coordinates.len()];
            let before = std::mem::take(&mut spread);
            self.sizes.fill(0.0);
            for point in points.chunks(self.dimensions) {
                let (centre, distance) = self.nearest(point);
                sums[centre * self.dimensions..]
                    .iter_mut()
                    .zip(point)
                    .for_each(|(sum, x)| *sum += x);
                self.sizes[centre] += 1.0;
                spread += f64::from(distance);
            }
            for (at, sum) in sums
                .iter()
                .enumerate()
                .filter(|(at, _)| self.sizes[at / self.dimensions] > 0.0)
            {
                self.coordinates[at] = sum / self.sizes[at / self.dimensions];
            }
            if spread >= 0.999 * before {
                break;
            }
        }
        spread
    }

    /// Merges the two clusters whose union adds least to the sum of squared distances.
    fn merge_closest(&mut self) {
        let dimensions = self.dimensions;
        let centre = |at: usize| &self.coordinates[at * dimensions..][..dimensions];
        let share = |a: usize, b: usize| self.sizes[b] / (self.sizes[a] + self.sizes[b]).max(1.0);
        let pairs = (1..self.sizes.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
        let costs = pairs.map(|(a, b)| {
            (
                self.sizes[a] * share(a, b) * squared_distance(centre(a), centre(b)),
                a,
                b,
            )
        });
        let Some((_, a, b)) = costs.min_by(|x, y| x.0.total_cmp(&y.0)) else {
            return;
        };
        let share = share(a, b);
        let gone: Vec<f32> = self
            .coordinates
            .drain(b * dimensions..(b + 1) * dimensions)
            .collect();
        self.coordinates[a * dimensions..]
            .iter_mut()
            .zip(gone)
            .for_each(|(x, other)| *x += share * (other - *x));
        self.sizes[a] += self.sizes.remove(b);
    }
}
