//! The parameters of a generated graph.

use crate::amount::Amount;
use crate::budget::{Buffer, Ledger};
use crate::error::{Error, Result};

/// How much likelier an edge is inside a community than between two.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Contrast {
    /// The mean degree, and p/q.
    Ratio(f64, f64),
    /// The mean degree, and the share of edges that run between communities.
    Mixing(f64, f64),
    /// The probability p of an edge inside a community, and q between two.
    Probabilities(f64, f64),
}

/// A stochastic block model, and the seed that picks one graph from it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlockModel {
    /// The number of nodes.
    pub nodes: u32,
    /// The number of communities.
    pub k: u32,
    /// The edge probabilities.
    pub contrast: Contrast,
    /// The communities' relative sizes; equal if `None`.
    pub sizes: Option<Vec<f64>>,
    /// The exponent of a power law for the expected degrees; equal if `None`.
    pub power_law: Option<f64>,
    /// Write only this many columns.
    pub columns: Option<Amount>,
    /// The random seed that picks the graph.
    pub seed: u64,
}

fn require(holds: bool, message: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::usage(message))
    }
}

impl BlockModel {
    /// Equal communities with even degrees, and the seed 0.
    pub fn new(nodes: u32, k: u32, contrast: Contrast) -> Self {
        Self {
            nodes,
            k,
            contrast,
            sizes: None,
            power_law: None,
            columns: None,
            seed: 0,
        }
    }

    /// Where each community starts among the hidden numbers, and where the last one ends.
    pub(super) fn bounds(&self, ledger: &Ledger) -> Result<Buffer<u32>> {
        let nodes = self.nodes;
        let k = self.k as usize;
        require(
            (1..u32::MAX).contains(&nodes),
            "-n must be from 1 to 4294967294",
        )?;
        require(
            (1..=nodes).contains(&self.k),
            "-k must be from 1 to the number of nodes",
        )?;
        require(
            self.power_law.is_none_or(|e| e > 1.0 && e.is_finite()),
            "--power-law must be above 1",
        )?;
        let Some(sizes) = &self.sizes else {
            return Buffer::from_fn(ledger, "communities", k + 1, |at| {
                (at as u64 * u64::from(nodes) / k as u64) as u32
            });
        };
        require(
            sizes.len() == k,
            "--sizes must give one share for each of the -k communities",
        )?;
        require(
            sizes.iter().all(|size| *size > 0.0 && size.is_finite()),
            "--sizes must be positive",
        )?;
        let total = sizes.iter().sum::<f64>();
        let mut sum = 0.0;
        let bounds = Buffer::from_fn(ledger, "communities", k + 1, |at| {
            let start = (sum / total * f64::from(nodes)).round() as u32;
            sum += sizes.get(at).unwrap_or(&0.0);
            start
        })?;
        require(
            bounds.is_sorted_by(|a, b| a < b),
            "--sizes leaves a community empty; raise its share or -n",
        )?;
        Ok(bounds)
    }

    /// The edge probabilities p and q, given the numbers of ordered pairs of nodes `inside` communities
    /// and `between` them.
    pub(super) fn probabilities(&self, inside: f64, between: f64) -> Result<(f64, f64)> {
        let entries = |degree: f64| {
            require(
                degree >= 0.0 && degree.is_finite(),
                "--degree must be a number, 0 or more",
            )
            .map(|()| degree * f64::from(self.nodes))
        };
        let over = |entries: f64, pairs: f64| if entries == 0.0 { 0.0 } else { entries / pairs };
        let (p, q) = match self.contrast {
            Contrast::Probabilities(p, q) => {
                require(
                    [p, q].iter().all(|x| (0.0..=1.0).contains(x)),
                    "--p and --q must be from 0 to 1",
                )?;
                (p, q)
            }
            Contrast::Ratio(degree, ratio) => {
                require(
                    ratio >= 0.0 && ratio.is_finite(),
                    "--ratio must be a number, 0 or more",
                )?;
                let q = over(entries(degree)?, ratio * inside + between);
                (
                    if inside > 0.0 { ratio * q } else { 0.0 },
                    if between > 0.0 { q } else { 0.0 },
                )
            }
            Contrast::Mixing(degree, mixing) => {
                require(
                    (0.0..=1.0).contains(&mixing),
                    "--mixing must be from 0 to 1",
                )?;
                (
                    over(entries(degree)? * (1.0 - mixing), inside),
                    over(entries(degree)? * mixing, between),
                )
            }
        };
        let message = "these communities cannot hold that many edges; lower --degree or the contrast, or raise -n";
        require(p <= 1.0 + 1e-12 && q <= 1.0 + 1e-12, message).map(|()| (p.min(1.0), q.min(1.0)))
    }
}
