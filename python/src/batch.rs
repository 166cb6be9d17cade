//! Some rows of a table of edges, copied from the Python side so that they are read without the GIL.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sbm_ooc::internals::Feeder;

/// Arrow keeps a string of at most this many bytes in its view.
const INLINE_BYTES: usize = 12;
/// Rows of integer ids are fed this many at a time, so that their ends stay in the fastest cache.
const ROWS_AT_ONCE: usize = 512;

/// A column of ids, as the Python side gives it.
#[derive(FromPyObject)]
enum Given<'py> {
    Signed(PyReadonlyArray1<'py, i64>),
    Unsigned(PyReadonlyArray1<'py, u64>),
    /// Each id's bytes lie between its start and its end.
    Spans {
        starts: PyReadonlyArray1<'py, i64>,
        ends: PyReadonlyArray1<'py, i64>,
        data: PyReadonlyArray1<'py, u8>,
    },
    /// Arrow's string views, as four words each.
    Views {
        views: PyReadonlyArray1<'py, u32>,
        buffers: Vec<PyReadonlyArray1<'py, u8>>,
    },
}

/// A column of ids.
enum Ids {
    Signed(Vec<i64>),
    Unsigned(Vec<u64>),
    /// The texts end to end, and where each one ends.
    Texts(Vec<u8>, Vec<usize>),
}

/// The two ends of some edges, and their weights if they have any.
pub struct Batch {
    ends: [Ids; 2],
    weights: Vec<f64>,
}

fn malformed() -> PyErr {
    PyValueError::new_err("a string of the table lies outside its buffer")
}

/// The string that `view` stands for.
fn viewed<'a>(view: &'a [u32; 4], buffers: &[&'a [u8]]) -> Option<&'a [u8]> {
    let [len, _, buffer, offset] = view.map(|word| word as usize);
    if len <= INLINE_BYTES {
        return Some(&bytemuck::cast_slice(&view[1..])[..len]);
    }
    buffers.get(buffer)?.get(offset..offset + len)
}

impl Ids {
    fn of_texts<'a>(texts: impl Iterator<Item = Option<&'a [u8]>>) -> PyResult<Self> {
        let mut bytes = Vec::new();
        let mut ends = Vec::new();
        for text in texts {
            bytes.extend_from_slice(text.ok_or_else(malformed)?);
            ends.push(bytes.len());
        }
        Ok(Self::Texts(bytes, ends))
    }

    fn copied(given: Given<'_>) -> PyResult<Self> {
        match given {
            Given::Signed(numbers) => Ok(Self::Signed(numbers.as_slice()?.into())),
            Given::Unsigned(numbers) => Ok(Self::Unsigned(numbers.as_slice()?.into())),
            Given::Spans { starts, ends, data } => {
                let data = data.as_slice()?;
                let spans = starts.as_slice()?.iter().zip(ends.as_slice()?);
                Self::of_texts(spans.map(|(&start, &end)| data.get(start as usize..end as usize)))
            }
            Given::Views { views, buffers } => {
                let buffers = buffers.iter().map(PyReadonlyArray1::as_slice);
                let buffers = buffers.collect::<Result<Vec<_>, _>>()?;
                let views = views.as_slice()?.as_chunks().0;
                Self::of_texts(views.iter().map(|view| viewed(view, &buffers)))
            }
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Signed(numbers) => numbers.len(),
            Self::Unsigned(numbers) => numbers.len(),
            Self::Texts(_, ends) => ends.len(),
        }
    }

    /// The id in this `row`, unless the ids are texts.
    #[inline]
    fn integer(&self, row: usize) -> Option<i128> {
        match self {
            Self::Signed(numbers) => Some(numbers[row].into()),
            Self::Unsigned(numbers) => Some(numbers[row].into()),
            Self::Texts(..) => None,
        }
    }

    #[inline]
    fn text<'a>(&'a self, row: usize, digits: &'a mut itoa::Buffer) -> &'a [u8] {
        match self {
            Self::Signed(numbers) => digits.format(numbers[row]).as_bytes(),
            Self::Unsigned(numbers) => digits.format(numbers[row]).as_bytes(),
            Self::Texts(bytes, ends) => {
                &bytes[row.checked_sub(1).map_or(0, |before| ends[before])..ends[row]]
            }
        }
    }
}

impl Batch {
    /// A copy of a tuple of the sources, the targets, and the weights or `None`.
    pub fn copied(batch: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (a, b, weights): (_, _, Option<PyReadonlyArray1<'_, f64>>) = batch.extract()?;
        Ok(Self {
            ends: [Ids::copied(a)?, Ids::copied(b)?],
            weights: weights
                .as_ref()
                .map_or(Ok(&[][..]), PyReadonlyArray1::as_slice)?
                .to_vec(),
        })
    }

    pub fn feed(&self, feeder: &mut Feeder<'_>) -> sbm_ooc::Result<()> {
        let [a, b] = &self.ends;
        let rows = a.len().min(b.len());
        if !self.ends.iter().any(|ids| matches!(ids, Ids::Texts(..))) {
            let mut ends = Vec::new();
            return (0..rows).step_by(ROWS_AT_ONCE).try_for_each(|first| {
                let some = first..rows.min(first + ROWS_AT_ONCE);
                ends.clear();
                ends.extend(
                    some.clone()
                        .map(|row| [a, b].map(|ids| ids.integer(row).unwrap_or(0))),
                );
                feeder.pairs(
                    ends.as_flattened(),
                    self.weights.get(some).unwrap_or_default(),
                )
            });
        }
        let [mut of_a, mut of_b] = [itoa::Buffer::new(); 2];
        (0..rows).try_for_each(|row| {
            let weight = self.weights.get(row).copied().unwrap_or(1.0);
            feeder.edge(a.text(row, &mut of_a), b.text(row, &mut of_b), weight)
        })
    }
}
