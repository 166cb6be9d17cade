//! Some rows of a table of edges, copied from the Python side so that they are read without the GIL.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sbm_ooc::internals::Feeder;

/// Arrow keeps a string of at most this many bytes in its view.
const INLINE_BYTES: usize = 12;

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
    /// All of them fit in 32 bits, which is the core's fast way.
    Small(Vec<u32>),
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

    fn of_integers<T: Copy + itoa::Integer + TryInto<u32>>(numbers: &[T]) -> Self {
        if let Some(small) = numbers
            .iter()
            .map(|&number| number.try_into().ok())
            .collect()
        {
            return Self::Small(small);
        }
        let mut bytes = Vec::new();
        let end = |&number: &T| {
            bytes.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
            bytes.len()
        };
        let ends = numbers.iter().map(end).collect();
        Self::Texts(bytes, ends)
    }

    fn copied(given: Given<'_>) -> PyResult<Self> {
        match given {
            Given::Signed(numbers) => Ok(Self::of_integers(numbers.as_slice()?)),
            Given::Unsigned(numbers) => Ok(Self::of_integers(numbers.as_slice()?)),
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
            Self::Small(numbers) => numbers.len(),
            Self::Texts(_, ends) => ends.len(),
        }
    }

    #[inline]
    fn text<'a>(&'a self, row: usize, digits: &'a mut itoa::Buffer) -> &'a [u8] {
        match self {
            Self::Small(numbers) => digits.format(numbers[row]).as_bytes(),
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
        if let (Ids::Small(a), Ids::Small(b)) = (a, b) {
            let ends: Vec<[u32; 2]> = a.iter().zip(b).map(|(&a, &b)| [a, b]).collect();
            return feeder.pairs(ends.as_flattened(), &self.weights);
        }
        let [mut of_a, mut of_b] = [itoa::Buffer::new(); 2];
        (0..a.len().min(b.len())).try_for_each(|row| {
            let weight = self.weights.get(row).copied().unwrap_or(1.0);
            feeder.edge(a.text(row, &mut of_a), b.text(row, &mut of_b), weight)
        })
    }
}
