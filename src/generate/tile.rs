//! The edges between two stripes.

use rand::RngExt;
use rand_distr::{Distribution, Exp1};

use super::BlockModel;
use super::power_law::Propensities;
use crate::budget::{Buffer, Ledger};
use crate::error::{Error, Result};
use crate::random::{Generator, Permutation, generator, hash, unordered};
use crate::sets::Community;

/// A stripe has at least this many entries, so that handing it to a thread costs nothing.
const LEAST_STRIPE_ENTRIES: f64 = 65_536.0;
/// A tile has at least this many entries on average, so that seeding it costs little.
const LEAST_TILE_ENTRIES: f64 = 32.0;
/// A tile visits every community, so many communities ask for larger stripes, up to this size.
const LARGE_STRIPE_ENTRIES: f64 = 262_144.0;

/// The model, cut into stripes. The cut depends on the model alone, so the graph does too.
pub struct Tiling {
    pub nodes: u32,
    pub stripes: u32,
    /// From hidden numbers to ids.
    pub ids: Permutation,
    /// A bound that a stripe's entries stay under, but for a vanishing chance.
    pub stripe_entries: usize,
    pub seed: u64,
    /// Each community's first hidden number, as its quotient and remainder by `stripes`.
    starts: Buffer<(u32, u32)>,
    /// The reciprocal of the rate of edges inside communities, and between them.
    spacing: (f64, f64),
    propensities: Option<Propensities>,
}

/// The gap to the next point of a Poisson process whose points are `spacing` apart on average.
#[inline(always)]
fn gap(random: &mut Generator, spacing: f64) -> f64 {
    Distribution::<f64>::sample(&Exp1, random) * spacing
}

impl Tiling {
    pub fn new(ledger: &Ledger, model: &BlockModel) -> Result<Self> {
        let bounds = model.bounds(ledger)?;
        let n = f64::from(model.nodes);
        let sizes = || {
            bounds
                .windows(2)
                .map(|bounds| f64::from(bounds[1] - bounds[0]))
        };
        let inside: f64 = sizes().map(|size| size * (size - 1.0)).sum();
        let between: f64 = sizes().map(|size| size * (n - size)).sum();
        let (p, q) = model.probabilities(inside, between)?;
        let total = (p * inside + q * between).max(n);
        let for_communities = (total * f64::from(model.k))
            .sqrt()
            .min(LARGE_STRIPE_ENTRIES);
        let each = (total * LEAST_TILE_ENTRIES)
            .sqrt()
            .max(for_communities)
            .max(LEAST_STRIPE_ENTRIES);
        let stripes = (total / each).clamp(1.0, n) as u32;
        let len = model.nodes.div_ceil(stripes);

        // A hub is expected to reach at most half of the nodes that it could.
        let largest = (0.5 / p.max(q)).min(n);
        if model.power_law.is_some() && largest < 1.0 {
            return Err(Error::usage(
                "these communities are too dense for --power-law; lower --degree or raise -n",
            ));
        }
        let table =
            |exponent| Propensities::new(ledger, len as usize, exponent, largest, model.seed);
        let propensities = model.power_law.map(table).transpose()?;
        let rate = |probability: f64| match &propensities {
            Some(propensities) => propensities.rate_for(probability),
            None => -libm::log1p(-probability),
        };
        // Under a power law a pair can be drawn several times, and the repeats are dropped later.
        let draws = if propensities.is_some() {
            1.25 * (rate(p) * inside + rate(q) * between)
        } else {
            total
        };
        let expected = draws / n * f64::from(len);
        Ok(Self {
            nodes: model.nodes,
            stripes,
            ids: Permutation::new(model.nodes.into(), hash(model.seed, u64::MAX - 1)),
            stripe_entries: (expected + 12.0 * expected.sqrt()) as usize + 64,
            seed: model.seed,
            starts: Buffer::from_fn(ledger, "communities", bounds.len(), |c| {
                (bounds[c] / stripes, bounds[c] % stripes)
            })?,
            spacing: (1.0 / rate(p).abs(), 1.0 / rate(q).abs()),
            propensities,
        })
    }

    /// The community of the node with this hidden number.
    pub fn community_of(&self, hidden: u32) -> Community {
        let later = self
            .starts
            .partition_point(|&start| start <= (hidden / self.stripes, hidden % self.stripes));
        Community::at(later - 1)
    }

    /// The place in `stripe` where `community` starts.
    #[inline]
    fn start(&self, stripe: u32, community: usize) -> u32 {
        let (quotient, remainder) = self.starts[community];
        quotient + u32::from(stripe < remainder)
    }

    /// The nodes in `stripe`.
    pub fn len(&self, stripe: u32) -> u32 {
        self.start(stripe, self.starts.len() - 1)
    }

    /// Visits the pairs drawn from places in stripe `a` to places in stripe `b`, where `a <= b`, and
    /// says of each whether it is an edge. That is a flag and not a branch, since it is random.
    #[inline(always)]
    pub fn edges(&self, a: u32, b: u32, mut visit: impl FnMut(u32, u32, bool)) {
        let mut random = generator(self.seed, unordered(a, b));
        let mut visit = |from, to, counts: bool| visit(from, to, counts & ((a != b) | (from < to)));
        let lines = self.propensities.as_ref().map(|propensities| {
            [a, b]
                .map(|stripe| propensities.line(hash(!self.seed, stripe.into()), self.len(stripe)))
        });
        let part =
            |stripe, community| self.start(stripe, community)..self.start(stripe, community + 1);

        // Edges between communities are drawn over the whole tile, less those that fall inside one.
        let mut community = 0;
        let mut ahead = gap(&mut random, self.spacing.1);
        let whole = [0..self.len(a), 0..self.len(b)];
        let mut end = part(a, 0).end;
        let mut same = part(b, 0);
        scatter(
            &mut random,
            self.spacing.1,
            &mut ahead,
            lines,
            whole,
            |from, to| {
                while end <= from {
                    community += 1;
                    end = part(a, community).end;
                    same = part(b, community);
                }
                visit(from, to, (to < same.start) | (to >= same.end));
            },
        );
        let mut ahead = gap(&mut random, self.spacing.0);
        for community in 0..self.starts.len() - 1 {
            scatter(
                &mut random,
                self.spacing.0,
                &mut ahead,
                lines,
                [part(a, community), part(b, community)],
                |from, to| visit(from, to, true),
            );
        }
    }
}

/// Visits the cells of a rectangle that a Poisson process hits, by rows. `ahead` is the distance to
/// the next point, which carries over to the next rectangle. Cells are unit squares unless `lines`
/// gives their edges.
#[inline(always)]
fn scatter(
    random: &mut Generator,
    spacing: f64,
    ahead: &mut f64,
    lines: Option<[&[f64]; 2]>,
    [rows, columns]: [std::ops::Range<u32>; 2],
    mut visit: impl FnMut(u32, u32),
) {
    let Some([down, across]) = lines else {
        let width = columns.len() as u64;
        let cells = (rows.len() * columns.len()) as u64;
        let mut cell = *ahead as u64;
        while cell < cells {
            visit(
                rows.start + (cell / width) as u32,
                columns.start + (cell % width) as u32,
            );
            // Going on from the next cell makes each cell one Bernoulli trial.
            cell = cell.saturating_add(1 + gap(random, spacing) as i64 as u64);
        }
        *ahead = (cell - cells) as f64;
        return;
    };
    let down = &down[rows.start as usize..=rows.end as usize];
    let across = &across[columns.start as usize..=columns.end as usize];
    let place = |line: &[f64], at: f64| {
        line[1..line.len() - 1].partition_point(|&edge| edge <= line[0] + at) as u32
    };
    let width = across[across.len() - 1] - across[0];
    let area = width * (down[down.len() - 1] - down[0]);
    while *ahead < area {
        visit(
            rows.start + place(down, *ahead / width),
            columns.start + place(across, random.random::<f64>() * width),
        );
        *ahead += gap(random, spacing);
    }
    *ahead -= area;
}
