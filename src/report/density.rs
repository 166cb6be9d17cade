//! The edges between the largest communities, in an order that keeps communities with the same parent
//! together.

use crate::task::{DENSE, Finding};

/// The most communities in the matrix. With more, the cells would be too small to read.
const MOST_SHOWN: usize = 40;

/// The density of the edges between each two of the largest communities, as a square matrix.
#[derive(Clone, Debug, Default)]
pub struct Density {
    /// By rows: the edges between two communities, relative to chance.
    pub cells: Vec<f32>,
    /// For each row, the coarser communities that hold the row's community, from the coarsest.
    pub lineages: Vec<Vec<usize>>,
}

impl Density {
    /// The density of the printed communities, if they were counted.
    pub fn of(finding: &Finding) -> Self {
        let Some(census) = &finding.census else {
            return Self::default();
        };
        let len = census.sizes.len().min(DENSE);
        let mut lineages: Vec<Vec<usize>> = (0..len.min(MOST_SHOWN)).map(|own| vec![own]).collect();
        for tier in &finding.coarser {
            let mut parents = vec![0; lineages.len()];
            // The order only helps the eye, so a table that cannot be read just leaves it as it is.
            let _ = tier.parents.each(|child, parent| {
                let children = lineages.iter().zip(&mut parents);
                children
                    .filter(|(lineage, _)| lineage[0] == child)
                    .for_each(|(_, own)| *own = parent);
            });
            for (lineage, parent) in lineages.iter_mut().zip(parents) {
                lineage.insert(0, parent);
            }
        }
        lineages.sort();
        let order: Vec<usize> = lineages.iter_mut().filter_map(Vec::pop).collect();
        let total: f64 = census.volumes.iter().sum();
        let density = |a: usize, b: usize| {
            let by_chance = census.volumes[a] * census.volumes[b] / total;
            (census.between[a * len + b] / by_chance.max(f64::MIN_POSITIVE)) as f32
        };
        let rows = order
            .iter()
            .flat_map(|&a| order.iter().map(move |&b| density(a, b)));
        Self {
            cells: rows.collect(),
            lineages,
        }
    }
}
