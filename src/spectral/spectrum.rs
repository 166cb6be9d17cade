//! How many communities a block shows, and which green node is in which.
//!
//! The operator is the Bethe Hessian in normalised form, so that noise ends at the eigenvalue 1
//! whatever the degrees. `docs/method.md` derives it.

use super::kmeans::Centres;
use super::matrices::{by_edges, by_rows, drop_strays, hubs};
use super::panel::panel_bytes;
use super::pockets::Energies;
use super::subspace::PANEL;
use super::{Block, GroupsBuilder, Subspace};
use crate::budget::{Buffer, MIB};
use crate::context::Context;
use crate::error::Result;
use crate::sets::NodeSet;
use crate::tuning::spectrum::{
    ALWAYS_APART, APART, FIRST_LOW, HALF_EMERGED, LEAST_DEGREE, LEAST_DIRECT_OUTLIER,
    LEAST_OUTLIER, LEAST_RISE, LOW_MARGIN, MOST_FILTERS, MOST_TRIMS, POINTS_PER_CLUSTER,
    PURIFYING_GROWTH, WIDENING,
};

/// The most communities that a seed can hold. Beyond it, dense K × K work stops being cheap.
pub const MOST_COMMUNITIES: usize = 64;
/// The label of a green node that the block says nothing about.
pub const UNPLACED: u8 = u8::MAX;
/// Vectors when K is not known: enough for most graphs, and one panel for each of two threads.
const FIRST_WIDTH: usize = 2 * PANEL;
/// A filter may amplify by about e to this power before single precision loses the weaker vectors.
const SAFE_GROWTH: f64 = 18.0;
/// Single precision ends at e^88, so no filter may amplify anything by more than e to this power.
const MOST_GROWTH: f64 = 60.0;

/// What to look for in a block.
#[derive(Clone, Copy)]
pub struct Search {
    /// How many of the block's first columns are solved.
    pub columns: usize,
    /// Whether the columns that are solved are the whole graph, so that its own edges are used and not
    /// indirect ones.
    pub direct: bool,
    /// The number of communities, if that is known.
    pub k: Option<usize>,
    /// The number of outliers, the eigenvalues above the noise, that a smaller block has shown.
    pub seen: usize,
    /// Whether pockets are left out even if there are too many outliers to tell them from communities.
    pub trims_crowds: bool,
    /// More vectors are tried only if the weakest outlier reaches this eigenvalue. Fainter ones are
    /// left to a larger block, which may be to come.
    pub least_to_widen: f64,
    /// The most vectors that are tried.
    pub most_width: usize,
    pub seed: u64,
}

/// The leading eigenvectors of a block.
pub struct Spectrum {
    context: Context,
    subspace: Subspace,
    /// How many eigenvalues stand clear of the noise: one less than the communities seen.
    pub outliers: usize,
    /// Whether there may be more outliers than were looked for.
    pub saturated: bool,
    /// The share of the green nodes that lie in small components of their own.
    pub strays: f64,
    /// Whether the nodes of [`super::pockets`] were left out.
    pub has_pockets: bool,
    /// The lowest eigenvalue that has shown itself.
    lowest: f64,
    search: Search,
}

impl Spectrum {
    /// The number of vectors used to look for `k` communities.
    pub fn width(k: Option<usize>) -> usize {
        k.map_or(FIRST_WIDTH, |k| k.next_multiple_of(PANEL))
    }

    /// Solves `block`, without its hubs and pockets.
    pub fn of(context: &Context, block: &mut Block, search: Search) -> Result<Self> {
        let mut left_out = hubs(context, block, search.columns)?;

        let mut trims = 0;
        loop {
            let mut spectrum = Self::start(context, block, &left_out, search)?;
            spectrum.has_pockets = trims > 0;
            spectrum.solve()?;
            if spectrum.outliers == 0 || trims == MOST_TRIMS {
                return Ok(spectrum);
            }
            let energies = Energies::of(&spectrum.subspace, spectrum.outliers)?;
            let is_unclear = spectrum.saturated && !energies.is_mostly_certain();
            let crowd = energies.concentrated(trims > 0).filter(|_| is_unclear);
            if crowd.is_some() && !search.trims_crowds {
                spectrum.has_pockets = true;
                return Ok(spectrum);
            }
            let least = crowd.unwrap_or(f64::MAX).min(energies.certain());
            let count = energies.leave_out(least, &mut left_out)?;
            if count == 0 {
                return Ok(spectrum);
            }
            trims += 1;
        }
    }

    /// Random vectors for the operator of the columns that are not `left_out`.
    fn start(
        context: &Context,
        block: &mut Block,
        left_out: &NodeSet,
        search: Search,
    ) -> Result<Self> {
        let columns = search.columns;
        let width = if search.k.is_none() && search.seen >= FIRST_WIDTH {
            let wanted = Self::width(Some(search.seen + FIRST_WIDTH));
            wanted.max(WIDENING * FIRST_WIDTH).min(search.most_width)
        } else {
            Self::width(search.k)
        };
        // Reading the groups from disk costs little next to losing a panel or a thread.
        let comfort = columns * (4 + 4 * width + 16 * PANEL);
        if context.ledger.free() < comfort + 4 * block.entries as usize {
            block.spill()?;
        }
        let room = context
            .ledger
            .free()
            .saturating_sub(comfort)
            .min(context.ledger.free() / 2);
        let groups = GroupsBuilder::new(context, room);
        let mut operator = if search.direct {
            by_edges(context, block, left_out, groups)
        } else {
            by_rows(context, block, columns, left_out, groups)
        }?;
        let strays = drop_strays(context, &mut operator)? as f64 / columns.max(1) as f64;
        let total: f64 = operator
            .strength
            .iter()
            .map(|&strength| f64::from(strength))
            .sum();
        operator.deflation = if total > 0.0 { 1.0 / total } else { 0.0 };
        // A star has no indirect edge to solve for.
        let mut width = if total > 0.0 { width } else { 0 };
        // Without room for a panel, each vector takes products of its own, so fewer are tried first.
        let goes_singly = !context.ledger.fits(panel_bytes(columns, PANEL));
        if goes_singly && search.k.is_none() && search.seen < PANEL {
            width = width.min(PANEL);
        }
        Ok(Self {
            context: context.clone(),
            subspace: Subspace::new(context, operator, width, search.seed)?,
            outliers: 0,
            saturated: false,
            strays,
            has_pockets: false,
            lowest: 0.0,
            search,
        })
    }

    /// Finds the outliers, with more vectors while there may be more of them.
    fn solve(&mut self) -> Result<()> {
        while let width @ 1.. = self.subspace.width {
            self.converge()?;
            let only_repels = self.outliers == 0 && self.lowest < -self.edge();
            if only_repels && self.search.direct && !self.subspace.operator.is_negated {
                self.subspace.operator.is_negated = true;
                self.subspace.restart(width)?;
                continue;
            }
            if self.outliers == width && width < Self::width(self.search.k) {
                self.subspace.restart(FIRST_WIDTH)?;
                continue;
            }
            self.saturated = self.outliers == width;
            let wider = (WIDENING * width).min(self.search.most_width);
            let fits = self.context.disk_allowed()
                || (wider - width + 2) * 4 * self.search.columns + 2 * MIB
                    < self.context.ledger.free();
            let is_faint = self.value(width - 1) < self.search.least_to_widen;
            if !self.saturated || wider <= width || !fits || is_faint {
                break;
            }
            // Only more vectors tell a few small communities from a great many pockets.
            let energies = Energies::of(&self.subspace, width)?;
            let widens = match energies.concentrated(self.has_pockets) {
                Some(_) => !self.has_pockets && !energies.is_mostly_certain(),
                None => self.search.k.is_none(),
            };
            if !widens {
                break;
            }
            self.subspace.restart(wider)?;
        }
        Ok(())
    }

    /// The eigenvalue that noise does not reach.
    fn edge(&self) -> f64 {
        // The edge of the noise fluctuates by about len^(-2/3), as in any random matrix.
        let scale = libm::pow(self.subspace.operator.len().max(2) as f64, -2.0 / 3.0);
        let usual = LEAST_OUTLIER + 0.5 * scale;
        if self.search.direct {
            usual.min(LEAST_DIRECT_OUTLIER + 2.0 * scale)
        } else {
            usual
        }
    }

    /// Filters until the outliers have had time to emerge and have stopped rising.
    fn converge(&mut self) -> Result<()> {
        let len = self.subspace.operator.len().max(2) as f64;
        let edge = self.edge();
        // A random vector starts with 1/√len of an outlier, and a useful one gains e^0.3 a product.
        let needed = 2 * libm::log(len) as usize + 2;
        let growth = |value: f64, low: f64| {
            libm::acosh(((2.0 * value - 1.0 - low) / (1.0 - low)).abs().max(1.001))
        };
        // In a whole graph, the eigenvectors of groups that repel may rise as fast as those of groups
        // that attract.
        let mut low = if self.search.direct { -1.0 } else { FIRST_LOW };
        // No eigenvalue exceeds 1/slope, which is doubled for a margin, and single precision ends at e^88.
        let ceiling = 2.0 / f64::from(self.subspace.operator.slope);
        let mut done = 0;
        let mut degree = needed / 2;
        for _ in 0..MOST_FILTERS {
            let before = self.subspace.values.clone();
            degree = degree
                .min((MOST_GROWTH / growth(ceiling, low)) as usize)
                .max(2);
            self.subspace.filter(low..1.0, degree)?;
            let values = &self.subspace.values;
            let (Some(&top), Some(&bottom)) = (values.first(), values.last()) else {
                break;
            };
            self.outliers = values.iter().filter(|&&value| value > edge).count();
            // The filter leaves noise spread over the whole quiet range, where it averages out. So a
            // vector that stands apart from the rest, though below the edge, is an outlier emerging.
            let apart =
                (bottom + APART + 4.0 * (values.len() as f64 / len).sqrt()).min(ALWAYS_APART);
            let rising = |(at, &now): (usize, &f64)| {
                let earlier = before.get(at).copied().unwrap_or(0.0);
                let has_risen = now - earlier > (0.5 * (now - 1.0)).max(LEAST_RISE);
                let gain = degree as f64 * growth(now, low);
                let is_pure = now > edge && earlier > HALF_EMERGED * now && gain > PURIFYING_GROWTH;
                now > apart && has_risen && !is_pure
            };
            self.lowest = self.lowest.min(bottom);
            let sinking = self.search.direct && low == -1.0 && bottom < -ALWAYS_APART;
            if bottom < low.min(-edge) {
                low = LOW_MARGIN * bottom;
            } else {
                done += degree;
                // A faint outlier is not waited for if a larger block would be solved anyway.
                let enough = if self.outliers > 0 || self.search.least_to_widen > 0.0 {
                    needed
                } else {
                    needed + needed / 2
                };
                let settled = done >= enough && !sinking && !values.iter().enumerate().any(rising);
                // An outlier just above the noise takes long to pass the edge.
                let most = if self.outliers > 0 || !self.search.direct {
                    3 * needed
                } else {
                    6 * needed
                };
                let saturated = self.search.k.is_none()
                    && self.outliers == self.subspace.width
                    && bottom >= self.search.least_to_widen;
                if settled || done >= most || saturated {
                    break;
                }
            }
            let is_emerging = |&value: &f64| value > apart && value <= edge;
            let wanted = if self.outliers == 0 {
                // A usual outlier shows within the products that are needed, and a faint one long after.
                if done < needed && !self.search.direct {
                    needed / 2
                } else {
                    needed
                }
            } else if values.iter().any(is_emerging) {
                // Several short filters gain far less than one of their joint length.
                needed / 2 + LEAST_DEGREE
            } else {
                let left = needed.saturating_sub(done);
                left.clamp(LEAST_DEGREE, needed / 2 + LEAST_DEGREE)
            };
            degree = wanted.min((SAFE_GROWTH / growth(top, low)) as usize);
        }
        Ok(())
    }

    /// The number of clusters that the spectrum shows, up to the number that was looked for. If even
    /// the most vectors are all outliers, the clusters are parts with several communities each, and the
    /// more parts the better.
    pub fn clusters(&self) -> usize {
        match self.search.k {
            None if self.outliers >= self.search.most_width => MOST_COMMUNITIES,
            k => (self.outliers + 1).min(k.unwrap_or(MOST_COMMUNITIES)),
        }
    }

    /// The lowest eigenvalue that the spectrum's clusters rest on.
    pub fn weakest(&self) -> f64 {
        self.value((self.clusters() - 1).min(self.outliers).saturating_sub(1))
    }

    /// The eigenvalue with this rank, from 0.
    fn value(&self, rank: usize) -> f64 {
        self.subspace.values.get(rank).copied().unwrap_or(0.0)
    }

    /// Each green node's cluster among `k`, or [`UNPLACED`].
    pub fn cluster(&self, k: usize) -> Result<Buffer<u8>> {
        let ledger = &self.context.ledger;
        let len = self.subspace.operator.len();
        let dimensions = (k - 1).min(self.subspace.width).max(1);
        let mut labels = Buffer::filled(ledger, "green labels", len, UNPLACED)?;
        // Only a point's direction tells its community; its length tells its degree.
        let directions = |visit: &mut dyn FnMut(usize, &[f32]) -> Result<()>| {
            self.subspace.points(dimensions, |index, point| {
                let length = point.iter().map(|x| x * x).sum::<f32>().sqrt();
                point
                    .iter_mut()
                    .for_each(|x| *x /= length.max(f32::MIN_POSITIVE));
                if length > 0.0 {
                    visit(index, point)
                } else {
                    Ok(())
                }
            })
        };
        let most = (POINTS_PER_CLUSTER * (k + 10))
            .min(ledger.free() / (4 * dimensions + 4))
            .clamp(1, len.max(1));
        let mut sample = Buffer::with_capacity(ledger, "k-means", most * dimensions)?;
        let stride = len.div_ceil(most);
        directions(&mut |index, point| {
            if index % stride == 0 {
                sample.extend(point)
            } else {
                Ok(())
            }
        })?;
        let centres = Centres::fit(ledger, &sample, dimensions, k, self.search.seed)?;
        directions(&mut |index, point| {
            labels[index] = centres.nearest(point).0 as u8;
            Ok(())
        })?;
        Ok(labels)
    }
}
