//! Approx, which trims a matrix, and the Power Method, which finds its leading vectors.

use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::spectral::{Groups, Operator, Subspace};

/// The power method has converged when no singular value is about to change by more than this share.
const TOLERANCE: f64 = 3e-4;
/// Products between two orthonormalisations, which cost more than a product does.
const PRODUCTS_PER_STEP: usize = 3;
/// A matrix of pure noise converges slowly, and nothing is gained by waiting for it.
const MOST_STEPS: usize = 30;

/// The output of Approx.
pub struct Approximation {
    /// The paper's matrix Q of leading vectors, by rows of K. A node outside Γ, the nodes that trimming
    /// keeps, or without an edge inside Γ, has a row of zeros.
    pub rows: Buffer<f32>,
    /// σ_K, the K-th largest singular value.
    pub sigma: f64,
    /// |V|·p̂, the mean degree.
    pub degree: f64,
}

impl Approximation {
    /// σ_K / √(|V|·p̂). Noise gives about 2.
    pub fn normalised(&self) -> f64 {
        normalised(self.sigma, self.degree)
    }
}

/// A matrix that Approx has trimmed.
pub struct Trimmed {
    operator: Operator,
    /// The mean degree before the trimming.
    degree: f64,
}

impl Trimmed {
    /// The matrix of `edges` on `len` nodes.
    pub fn new(context: &Context, edges: Groups, len: usize) -> Result<Self> {
        let mut operator = Operator::adjacency(&context.ledger, edges, len)?;
        let degree = operator.strength.iter().map(|&x| f64::from(x)).sum::<f64>() / len as f64;
        trim(context, &mut operator.strength, degree)?;
        Ok(Self { operator, degree })
    }

    /// A bound on [`Approximation::normalised`], since no singular value exceeds the largest degree.
    pub fn most_normalised(&self) -> f64 {
        let largest = self.operator.strength.iter().copied().fold(0.0, f32::max);
        normalised(largest.into(), self.degree)
    }

    /// The steps of the paper's Approx(A, p̂, V, K) that follow the trimming.
    pub fn approx(self, context: &Context, k: usize, seed: u64) -> Result<Approximation> {
        let len = self.operator.len();
        let mut subspace = Subspace::new(context, self.operator, k, seed)?;
        let sigma = power_method(&mut subspace)?;
        let mut rows = Buffer::with_capacity(&context.ledger, "eigenvectors", len * k)?;
        subspace.points(k, |_, row| rows.extend(row))?;
        Ok(Approximation {
            rows,
            sigma,
            degree: self.degree,
        })
    }
}

fn normalised(sigma: f64, degree: f64) -> f64 {
    if degree > 0.0 {
        sigma / degree.sqrt()
    } else {
        0.0
    }
}

/// Leaves out the nodes whose degree x is above x*, the ℓ*-th largest. Those that tie with it stay.
fn trim(context: &Context, degrees: &mut [f32], mean: f64) -> Result<()> {
    let rank = ((degrees.len() as f64 * libm::exp(-mean)) as usize).clamp(1, degrees.len());
    let mut sorted = Buffer::from_fn(&context.ledger, "eigenvectors", degrees.len(), |node| {
        degrees[node]
    })?;
    let threshold = *sorted
        .select_nth_unstable_by(rank - 1, |a, b| b.total_cmp(a))
        .1;
    degrees
        .iter_mut()
        .filter(|degree| **degree > threshold)
        .for_each(|degree| *degree = 0.0);
    Ok(())
}

/// The largest share by which a singular value has changed, if there are as many `now` as `before`.
fn largest_change(now: &[f64], before: &[f64]) -> Option<f64> {
    let share = |(now, before): (&f64, &f64)| (now - before).abs() / now.max(f64::MIN_POSITIVE);
    (now.len() == before.len()).then(|| now.iter().zip(before).map(share).fold(0.0, f64::max))
}

/// The change in the singular values to expect next, after `change` and the `last` one before it. Once
/// the vectors have emerged, the change falls by a steady ratio.
fn next_change(change: f64, last: Option<f64>) -> f64 {
    change * last.map_or(1.0, |last| (change / last).min(1.0))
}

/// Iterates until the singular values settle, and returns the K-th largest.
fn power_method(subspace: &mut Subspace) -> Result<f64> {
    let mut sigmas: Vec<f64> = Vec::new();
    let mut last_change = None;
    for _ in 0..MOST_STEPS {
        subspace.multiply(PRODUCTS_PER_STEP)?;
        // The estimates are the singular values of R, in A·Q = Q·R.
        let now = subspace
            .stretches
            .iter()
            .map(|&stretch| libm::pow(stretch, 1.0 / PRODUCTS_PER_STEP as f64));
        let before = std::mem::replace(&mut sigmas, now.collect());
        let change = largest_change(&sigmas, &before);
        if change.is_some_and(|change| next_change(change, last_change) <= TOLERANCE) {
            break;
        }
        last_change = change;
    }
    Ok(sigmas
        .last()
        .copied()
        .filter(|_| subspace.values.len() == subspace.width)
        .unwrap_or(0.0))
}
