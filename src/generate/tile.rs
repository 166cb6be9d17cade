//! The edges between two stripes.

use std::cmp::Ordering;

use rand::RngExt;
use rand_distr::{Distribution, Exp1};

use super::BlockModel;
use super::power_law::Propensities;
use super::weave::Weave;
use crate::budget::Ledger;
use crate::error::{Error, Result};
use crate::random::{Generator, Permutation, generator, hash, unordered};

/// A stripe has at least this many entries, so that handing it to a thread costs nothing.
const LEAST_STRIPE_ENTRIES: f64 = 65_536.0;
/// A tile has at least this many entries on average, so that seeding it costs little.
const LEAST_TILE_ENTRIES: f64 = 32.0;
/// A tile visits every community, so many communities ask for larger stripes, up to this size.
const LARGE_STRIPE_ENTRIES: f64 = 262_144.0;

/// Communities are *many* if the tiles would visit them more than this often for each entry. Each
/// community then draws its own edges, and only between the stripes that it has nodes in.
const MOST_VISITS_PER_ENTRY: f64 = 16.0;
/// When communities are many, a run of consecutive nodes in a stripe is long enough for two runs of one
/// community to share this many edges.
const EDGES_BETWEEN_RUNS: f64 = 1.0;
/// A stripe has at least this many runs of consecutive nodes, so that stripes stay alike.
const LEAST_RUNS: f64 = 64.0;

/// The model, cut into stripes. The cut depends on the model alone, so the graph does too.
pub struct Tiling {
    pub nodes: u32,
    pub weave: Weave,
    /// The permutation from hidden numbers to ids.
    pub ids: Permutation,
    /// A bound that a stripe's entries stay under, but for a vanishing chance.
    pub stripe_entries: usize,
    pub seed: u64,
    /// If communities are many, the order in which the stripes are written. Neighbouring stripes then
    /// hold the same few communities.
    order: Option<Permutation>,
    largest_size: u32,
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
        let visits = f64::from(model.k) * f64::from(stripes).powi(2);
        let has_many = visits > MOST_VISITS_PER_ENTRY * total;
        let longest_run = (n / f64::from(model.k)).min(n / f64::from(stripes) / LEAST_RUNS);
        let run = if has_many {
            (EDGES_BETWEEN_RUNS / p).sqrt().min(longest_run) as u32
        } else {
            1
        };
        let weave = Weave::new(ledger, &bounds, stripes, run.next_power_of_two())?;
        let len = weave.len(0);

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
            weave,
            ids: Permutation::new(model.nodes.into(), hash(model.seed, u64::MAX - 1)),
            stripe_entries: (expected + 12.0 * expected.sqrt()) as usize + 64,
            seed: model.seed,
            order: has_many
                .then(|| Permutation::new(stripes.into(), hash(model.seed, u64::MAX - 2))),
            largest_size: sizes().fold(0.0, f64::max) as u32,
            spacing: (1.0 / rate(p).abs(), 1.0 / rate(q).abs()),
            propensities,
        })
    }

    /// The stripes, in the order in which they are written.
    pub fn stripes(&self) -> impl Iterator<Item = u32> + Send {
        let shuffled = |number| {
            self.order
                .as_ref()
                .map_or(number, |order| order.apply(number))
        };
        (0..self.weave.stripes).map(shuffled)
    }

    /// Visits the pairs drawn for the stripe `own`: a place in it, the hidden number of the other end,
    /// and whether the pair is an edge. The last is a flag and not a branch, since it is random.
    #[inline(always)]
    pub fn entries(&self, own: u32, mut visit: impl FnMut(u32, u32, bool)) {
        if self.order.is_none() {
            for other in 0..self.weave.stripes {
                self.facing(own, other, &mut visit, Tile);
            }
            return;
        }
        for other in 0..self.weave.stripes {
            self.facing(own, other, &mut visit, Between);
        }
        let mut place = 0;
        while place < self.weave.len(own) {
            let community = self
                .weave
                .community_of(self.weave.hidden(own, place))
                .index();
            for other in self.weave.stripes_of(community) {
                self.facing(own, other, &mut visit, Inside(community));
            }
            place = self.weave.part(own, community).end;
        }
    }

    /// Draws `pairs` between two stripes, in the same way for both, and visits them as `own` sees them.
    #[inline(always)]
    fn facing(
        &self,
        own: u32,
        other: u32,
        visit: &mut impl FnMut(u32, u32, bool),
        pairs: impl Pairs,
    ) {
        let hidden = |place| self.weave.hidden(other, place);
        match other.cmp(&own) {
            Ordering::Less => pairs.draw(self, other, own, |low, high, counts| {
                visit(high, hidden(low), counts)
            }),
            Ordering::Greater => pairs.draw(self, own, other, |low, high, counts| {
                visit(low, hidden(high), counts)
            }),
            Ordering::Equal => pairs.draw(self, own, own, |low, high, counts| {
                visit(low, hidden(high), counts & (low < high));
                visit(high, hidden(low), counts & (low < high));
            }),
        }
    }

    /// Where the cells of two stripes begin and end, unless they all have a width of 1.
    #[inline(always)]
    fn lines(&self, a: u32, b: u32) -> Option<[&[f64]; 2]> {
        let propensities = self.propensities.as_ref()?;
        let line = |stripe: u32| {
            propensities.line(hash(!self.seed, stripe.into()), self.weave.len(stripe))
        };
        Some([line(a), line(b)])
    }

    /// Draws pairs over the whole of a tile, at the rate between communities.
    #[inline(always)]
    fn background(&self, random: &mut Generator, a: u32, b: u32, visit: impl FnMut(u32, u32)) {
        let mut ahead = gap(random, self.spacing.1);
        let whole = [0..self.weave.len(a), 0..self.weave.len(b)];
        scatter(
            random,
            self.spacing.1,
            &mut ahead,
            self.lines(a, b),
            whole,
            visit,
        );
    }
}

/// Some of the pairs of nodes in a tile.
trait Pairs {
    /// Visits the pairs that are drawn from places in stripe `a` to places in stripe `b`, where `a <= b`.
    fn draw(self, tiling: &Tiling, a: u32, b: u32, visit: impl FnMut(u32, u32, bool));
}

/// All the pairs of nodes in a tile.
struct Tile;
/// The pairs in a tile whose nodes are in different communities.
struct Between;
/// The pairs in a tile whose nodes are both in the community with this number.
struct Inside(usize);

impl Pairs for Tile {
    #[inline(always)]
    fn draw(self, tiling: &Tiling, a: u32, b: u32, mut visit: impl FnMut(u32, u32, bool)) {
        let weave = &tiling.weave;
        let mut random = generator(tiling.seed, unordered(a, b));
        let mut community = 0;
        let mut end = weave.part(a, 0).end;
        let mut same = weave.part(b, 0);
        tiling.background(&mut random, a, b, |from, to| {
            while end <= from {
                community += 1;
                end = weave.part(a, community).end;
                same = weave.part(b, community);
            }
            visit(from, to, (to < same.start) | (to >= same.end));
        });
        let spacing = tiling.spacing.0;
        let lines = tiling.lines(a, b);
        let mut ahead = gap(&mut random, spacing);
        for community in 0..weave.k() {
            let parts = [weave.part(a, community), weave.part(b, community)];
            scatter(
                &mut random,
                spacing,
                &mut ahead,
                lines,
                parts,
                |from, to| visit(from, to, true),
            );
        }
    }
}

impl Pairs for Between {
    #[inline(always)]
    fn draw(self, tiling: &Tiling, a: u32, b: u32, mut visit: impl FnMut(u32, u32, bool)) {
        let weave = &tiling.weave;
        let mut random = generator(tiling.seed, unordered(a, b));
        tiling.background(&mut random, a, b, |from, to| {
            let first = weave.hidden(a, from);
            let second = weave.hidden(b, to);
            let are_far = first.abs_diff(second) >= tiling.largest_size;
            visit(
                from,
                to,
                are_far || weave.community_of(first) != weave.community_of(second),
            );
        });
    }
}

impl Pairs for Inside {
    #[inline(always)]
    fn draw(self, tiling: &Tiling, a: u32, b: u32, mut visit: impl FnMut(u32, u32, bool)) {
        let Self(community) = self;
        let mut random = generator(hash(tiling.seed, community as u64), unordered(a, b));
        let spacing = tiling.spacing.0;
        let mut ahead = gap(&mut random, spacing);
        let parts = [
            tiling.weave.part(a, community),
            tiling.weave.part(b, community),
        ];
        scatter(
            &mut random,
            spacing,
            &mut ahead,
            tiling.lines(a, b),
            parts,
            |from, to| visit(from, to, true),
        );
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
