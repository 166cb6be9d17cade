//! Subspace iteration: filter some vectors with a polynomial of the operator, then rotate them
//! into the best approximations to eigenvectors that they span (the Rayleigh–Ritz step).
//!
//! Vectors are filtered in panels of four, or one at a time when memory is short, and the rest
//! may wait on disk. The least it needs is 8 bytes for each green node.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::Operator;
use super::panel::{Panel, Row, panel_bytes};
use super::vectors::Vectors;
use crate::budget::system::CACHE_BYTES;
use crate::context::Context;
use crate::error::Result;
use crate::random::uniform;

/// Vectors in a panel: one SIMD register on any processor.
pub const PANEL: usize = 4;
/// Beyond the cache the time goes into fetching rows, so twice the vectors cost little more.
const WIDE_PANEL: usize = 2 * PANEL;
/// Dense work takes rows in pieces of about this many numbers.
const PIECE: usize = 4096;
/// A direction with less of the squared length than this is rounding noise.
const LOST: f64 = 1e-10;

/// Approximate leading eigenvectors of an operator, orthonormal under its N.
pub struct Subspace {
    context: Context,
    /// The operator.
    pub operator: Operator,
    vectors: Vectors,
    /// The number of vectors.
    pub width: usize,
    /// The eigenvalue estimates, descending. Vectors beyond them are drawn afresh at the next step.
    pub values: Vec<f64>,
    /// The singular values of the vectors after the last step, before they were made orthonormal.
    pub stretches: Vec<f64>,
    seed: u64,
}

/// The eigenvalues of a symmetric matrix, descending, each with its vector.
fn eigenpairs(matrix: DMatrix<f64>) -> Vec<(f64, DVector<f64>)> {
    let usable = !matrix.is_empty() && matrix.iter().all(|entry| entry.is_finite());
    let Some(eigen) = usable
        .then(|| matrix.try_symmetric_eigen(f64::EPSILON, 100_000))
        .flatten()
    else {
        return Vec::new();
    };
    let vectors = eigen
        .eigenvectors
        .column_iter()
        .map(|vector| vector.into_owned());
    let mut pairs: Vec<_> = eigen.eigenvalues.iter().copied().zip(vectors).collect();
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs
}

/// The matrix product, with the same bits on any processor. The operator `*` picks its kernel at run time.
fn product(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    left.transpose().tr_mul(right)
}

fn pieces(len: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    let rows = PIECE / width.clamp(PANEL, PIECE);
    (0..len)
        .step_by(rows)
        .map(move |start| start..len.min(start + rows))
}

impl Subspace {
    /// `width` random vectors.
    pub fn new(context: &Context, operator: Operator, width: usize, seed: u64) -> Result<Self> {
        let vectors = Vectors::new(context, 0, 0, 0)?;
        let mut subspace = Self {
            context: context.clone(),
            operator,
            vectors,
            width: 0,
            values: Vec::new(),
            stretches: Vec::new(),
            seed,
        };
        subspace.restart(width).map(|()| subspace)
    }

    /// Starts again from `width` random vectors.
    pub fn restart(&mut self, width: usize) -> Result<()> {
        let len = self.operator.len();
        self.values.clear();
        self.vectors = Vectors::new(&self.context, 0, 0, 0)?;
        let is_wide = self.suits_wide_panels(width, self.context.ledger.free());
        let spare = 2 * self.worker_bytes(if is_wide { WIDE_PANEL } else { PANEL });
        self.vectors = Vectors::new(&self.context, len, width, spare)?;
        self.width = width;
        Ok(())
    }

    /// Whether `width` vectors are best filtered in wide panels, by two workers in `bytes`.
    fn suits_wide_panels(&self, width: usize, bytes: usize) -> bool {
        let outgrows_cache = self.worker_bytes(PANEL) > CACHE_BYTES;
        outgrows_cache && width >= 2 * WIDE_PANEL && 2 * self.worker_bytes(WIDE_PANEL) <= bytes
    }

    fn worker_bytes(&self, lanes: usize) -> usize {
        panel_bytes(self.operator.len(), lanes) + self.operator.groups.read_bytes()
    }

    /// Multiplies by a power of the operator, as the power method does.
    pub fn multiply(&mut self, power: usize) -> Result<()> {
        self.step(&vec![[1.0, 0.0, 0.0]; power])
    }

    /// Applies the Chebyshev polynomial of this `degree` that stays small on `quiet` and grows as
    /// fast as any polynomial can outside it.
    pub fn filter(&mut self, quiet: Range<f64>, degree: usize) -> Result<()> {
        let centre = (quiet.end + quiet.start) / 2.0;
        let radius = (quiet.end - quiet.start) / 2.0;
        let a = (1.0 / radius) as f32;
        let b = (-centre / radius) as f32;
        let term = |order| {
            if order == 0 {
                [a, b, 0.0]
            } else {
                [2.0 * a, 2.0 * b, -1.0]
            }
        };
        self.step(&(0..degree).map(term).collect::<Vec<_>>())
    }

    fn step(&mut self, recurrence: &[[f32; 3]]) -> Result<()> {
        self.seed = self.seed.wrapping_add(1);
        let free = self.context.ledger.free();
        let (gram, projected) = if self.suits_wide_panels(self.width, free) {
            self.project::<WIDE_PANEL>(recurrence)?
        } else if self.worker_bytes(PANEL) <= free {
            self.project::<PANEL>(recurrence)?
        } else {
            self.project::<1>(recurrence)?
        };
        self.stretches = eigenpairs(gram.clone())
            .iter()
            .map(|pair| pair.0.max(0.0).sqrt())
            .collect();
        let lengths = gram.diagonal().map(|square| {
            if square > 0.0 {
                square.sqrt().recip()
            } else {
                0.0
            }
        });
        let unit = DMatrix::from_diagonal(&lengths);
        let kept = eigenpairs(product(&product(&unit, &gram), &unit))
            .into_iter()
            .filter(|pair| pair.0 > LOST);
        let basis: Vec<_> = kept
            .map(|(square, vector)| &unit * vector / square.sqrt())
            .collect();
        self.values.clear();
        if basis.is_empty() {
            return Ok(());
        }
        let basis = DMatrix::from_columns(&basis);
        let pairs = eigenpairs(product(&basis.tr_mul(&projected), &basis));
        let rotation = DMatrix::from_fn(self.width, pairs.len(), |row, to| {
            basis.row(row).tr_dot(&pairs[to].1)
        });
        let mut scratch = Vec::new();
        for rows in pieces(self.operator.len(), self.width) {
            let rotated = product(&self.piece(rows.clone(), self.width)?, &rotation);
            for (vector, column) in rotated.column_iter().enumerate() {
                scratch.clear();
                scratch.extend(column.iter().map(|&value| value as f32));
                self.vectors.write(vector, rows.start, &scratch)?;
            }
        }
        self.values = pairs.iter().map(|pair| pair.0).collect();
        Ok(())
    }

    /// Filters the vectors X, and returns XᵀNX and XᵀCX.
    fn project<const L: usize>(
        &self,
        recurrence: &[[f32; 3]],
    ) -> Result<(DMatrix<f64>, DMatrix<f64>)> {
        let context = &self.context;
        let len = self.operator.len();
        let panels = self.width.div_ceil(L);
        let count = (context.ledger.free() / self.worker_bytes(L).max(1))
            .min(context.threads)
            .clamp(1, panels);
        let worker = |first| Ok((first, Panel::<L>::new(&context.ledger, len)?, Vec::new()));
        let mut workers = (0..count).map(worker).collect::<Result<Vec<_>>>()?;
        context.each(&mut workers, |(first, held, _)| {
            let held = held.rows();
            (*first..panels).step_by(count).try_for_each(|panel| {
                self.load(panel, self.values.len(), held)?;
                for &coefficients in recurrence {
                    self.operator.apply(coefficients, held)?;
                }
                self.store(panel, held)
            })
        })?;
        context.each(&mut workers, |(first, held, products)| {
            let held = held.rows();
            (*first..panels).step_by(count).try_for_each(|panel| {
                self.load(panel, self.width, held)?;
                self.operator.apply([1.0, 0.0, 0.0], held)?;
                // The matrices are symmetric, so the vectors after this panel can wait for their own.
                let upto = self.width.min(L * panel + L);
                let mut sums = DMatrix::zeros(upto, 2 * L);
                for rows in pieces(len, self.width.max(2 * L)) {
                    let mut weighed = DMatrix::zeros(rows.len(), 2 * L);
                    for (at, row) in rows.clone().enumerate() {
                        let mass = f64::from(self.operator.mass(self.operator.strength[row]));
                        let [product, x] = &held[row];
                        for (lane, value) in x.iter().chain(product).enumerate() {
                            weighed[(at, lane)] = mass * f64::from(*value);
                        }
                    }
                    sums += self.piece(rows, upto)?.tr_mul(&weighed);
                }
                products.push((panel, sums));
                Ok(())
            })
        })?;
        let mut products: Vec<_> = workers.into_iter().flat_map(|worker| worker.2).collect();
        products.sort_by_key(|product| product.0);
        let assemble = |shift: usize| {
            let entry =
                |a: usize, b: usize| products[a.max(b) / L].1[(a.min(b), a.max(b) % L + shift)];
            DMatrix::from_fn(self.width, self.width, entry)
        };
        Ok((assemble(0), assemble(L)))
    }

    /// Fills `x` with a panel. Vectors from number `stored` on are random.
    fn load<const L: usize>(&self, panel: usize, stored: usize, x: &mut [Row<L>]) -> Result<()> {
        let mut scratch = [0.0; PIECE / PANEL];
        for (rows, lane) in
            pieces(x.len(), PANEL).flat_map(|rows| (0..L).map(move |lane| (rows.clone(), lane)))
        {
            let vector = L * panel + lane;
            let scratch = &mut scratch[..rows.len()];
            if vector < stored {
                self.vectors.read(vector, rows.start, scratch)?;
            } else if vector >= self.width {
                scratch.fill(0.0);
            } else {
                for (value, row) in scratch.iter_mut().zip(rows.clone()) {
                    let random =
                        uniform(self.seed, (vector as u64) << 32 | row as u64) as f32 - 0.5;
                    *value = if self.operator.strength[row] > 0.0 {
                        random
                    } else {
                        0.0
                    };
                }
            }
            x[rows]
                .iter_mut()
                .zip(scratch)
                .for_each(|([latest, _], value)| latest[lane] = *value);
        }
        Ok(())
    }

    fn store<const L: usize>(&self, panel: usize, x: &[Row<L>]) -> Result<()> {
        let mut scratch = [0.0; PIECE / PANEL];
        for rows in pieces(x.len(), PANEL) {
            for lane in 0..L.min(self.width - L * panel) {
                scratch
                    .iter_mut()
                    .zip(&x[rows.clone()])
                    .for_each(|(value, [latest, _])| *value = latest[lane]);
                self.vectors
                    .write(L * panel + lane, rows.start, &scratch[..rows.len()])?;
            }
        }
        Ok(())
    }

    /// Some rows of the first `width` vectors.
    fn piece(&self, rows: Range<usize>, width: usize) -> Result<DMatrix<f64>> {
        let mut values = vec![0.0f32; rows.len() * width];
        for (vector, column) in values.chunks_mut(rows.len()).enumerate() {
            self.vectors.read(vector, rows.start, column)?;
        }
        Ok(DMatrix::from_vec(
            rows.len(),
            width,
            values.into_iter().map(f64::from).collect(),
        ))
    }

    /// Visits each green node's place in the span of the first `width` vectors.
    pub fn points(
        &self,
        width: usize,
        mut visit: impl FnMut(usize, &mut [f32]) -> Result<()>,
    ) -> Result<()> {
        let mut point = vec![0.0; width];
        for rows in pieces(self.operator.len(), width) {
            let piece = self.piece(rows.clone(), width.min(self.values.len()))?;
            for (at, row) in rows.enumerate() {
                point
                    .iter_mut()
                    .zip(piece.row(at).iter())
                    .for_each(|(to, from)| *to = *from as f32);
                visit(row, &mut point)?;
            }
        }
        Ok(())
    }
}
