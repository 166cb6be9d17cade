//! A Parquet file that reserves each page's memory before the decoder allocates it.

use std::fs::File;
use std::io::BufReader;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::{Bytes, BytesMut};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::reader::{ChunkReader, Length};

use crate::budget::{Ledger, MIB, Reservation};
use crate::error::Error;

/// The decoders' code and buffers, which no other input touches.
const DECODER_BYTES: usize = 2 * MIB;
/// Parsed metadata takes up to about this many times its stored size.
const METADATA_FACTOR: usize = 12;
/// What the decoder keeps for each value of a dictionary.
const DICTIONARY_ENTRY_BYTES: usize = 32;

/// The file, as the `parquet` crate reads it.
#[derive(Clone)]
pub struct Guarded {
    pub file: Arc<File>,
    pub account: Account,
}

/// The memory set aside for a file's metadata and pages. Clones share it.
#[derive(Clone)]
pub struct Account(Arc<Mutex<Needs>>);

pub struct Needs {
    /// The number of columns being read, or 0 while the metadata is read.
    pub columns: usize,
    /// Why a read was refused, which the crate's own error type cannot carry.
    pub refusal: Option<Error>,
    ledger: Ledger,
    what: String,
    reservation: Reservation,
    metadata: usize,
    page: usize,
    dictionary: usize,
    /// The size of the latest page once it is unpacked, and whether that page is a dictionary.
    pub unpacked: usize,
    is_dictionary: bool,
    /// The buffers of earlier pages. A new buffer costs more in page faults than the page takes to read.
    buffers: Vec<Bytes>,
}

impl Account {
    pub fn new(ledger: &Ledger, name: &str) -> Self {
        let (ledger, what, reservation) = (
            ledger.clone(),
            format!("the Parquet pages of {name}"),
            ledger.empty("Parquet pages"),
        );
        Self(Arc::new(Mutex::new(Needs {
            columns: 0,
            refusal: None,
            ledger,
            what,
            reservation,
            metadata: 0,
            page: 0,
            dictionary: 0,
            unpacked: 0,
            is_dictionary: false,
            buffers: Vec::new(),
        })))
    }

    pub fn needs(&self) -> MutexGuard<'_, Needs> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Needs {
    /// Notes that the pages so far have been dropped, and that this many `columns` come next.
    pub fn start(&mut self, columns: usize) {
        self.columns = columns;
        self.refusal = None;
        self.page = 0;
        self.dictionary = 0;
        self.buffers.clear();
    }

    /// A buffer of `len` bytes for the latest page, which `fill` writes. It is an earlier page's if one is free.
    pub fn filled(
        &mut self,
        len: usize,
        fill: impl FnOnce(&mut [u8]) -> ParquetResult<()>,
    ) -> ParquetResult<Bytes> {
        // A dictionary is held for a whole row group, and has a reservation of its own.
        let is_shared = self.columns > 0 && !self.is_dictionary;
        let free = (self.buffers.iter()).position(|buffer| is_shared && buffer.is_unique());
        let earlier = free.map(|at| self.buffers.swap_remove(at));
        let mut buffer = match earlier.filter(|buffer| buffer.len() >= len) {
            Some(buffer) => BytesMut::from(buffer),
            None => BytesMut::zeroed(len),
        };
        fill(&mut buffer[..len])?;
        let buffer = buffer.freeze();
        if is_shared && self.buffers.len() < self.columns + 2 {
            self.buffers.push(buffer.clone());
        }
        Ok(buffer.slice(..len))
    }

    /// Reserves what the reader now needs. Each column holds its dictionary and a page, and one column also
    /// holds its next page, both packed and unpacked.
    fn reserve(&mut self) -> ParquetResult<()> {
        let bytes = DECODER_BYTES
            + self.metadata
            + self.columns * (self.dictionary + self.page)
            + 2 * self.page;
        let more = bytes.saturating_sub(self.reservation.bytes());
        // Half of any budget goes to the ids, and later pages may be larger.
        let reserved = self
            .ledger
            .require_or(&self.what, more, 3 * bytes)
            .and_then(|()| self.reservation.resize(bytes));
        self.refusal = reserved.err();
        if self.refusal.is_some() {
            Err(ParquetError::General("refused".into()))
        } else {
            Ok(())
        }
    }
}

/// A page's size unpacked and packed, and its values if it is a dictionary, from the start of its header in
/// Thrift's compact protocol.
fn page_sizes(mut header: &[u8]) -> Option<([usize; 2], Option<usize>)> {
    const NEXT_INTEGER: u8 = 0x15;
    const DICTIONARY_PAGE: usize = 2;
    fn integer(header: &mut &[u8]) -> Option<usize> {
        let digits = header.strip_prefix(&[NEXT_INTEGER])?;
        let len = digits.iter().take(5).position(|byte| byte & 0x80 == 0)? + 1;
        *header = &digits[len..];
        Some(
            digits[..len]
                .iter()
                .rev()
                .fold(0, |sum, byte| sum << 7 | usize::from(byte & 0x7f))
                / 2,
        )
    }
    let kind = integer(&mut header)?;
    let sizes = [integer(&mut header)?, integer(&mut header)?];
    let _checksum = integer(&mut header);
    Some((
        sizes,
        (kind == DICTIONARY_PAGE).then(|| {
            header
                .get(1..)
                .and_then(|mut fields| integer(&mut fields))
                .unwrap_or(sizes[0])
        }),
    ))
}

impl Length for Guarded {
    fn len(&self) -> u64 {
        self.file.as_ref().len()
    }
}

impl ChunkReader for Guarded {
    type T = BufReader<File>;

    fn get_read(&self, start: u64) -> ParquetResult<Self::T> {
        let mut needs = self.account.needs();
        let mut header = [0; 48];
        if needs.columns > 0 {
            self.file.read_at(&mut header, start)?;
            let ([unpacked, packed], values) = page_sizes(&header)
                .ok_or_else(|| ParquetError::General("a page header is malformed".into()))?;
            let size = unpacked.max(packed);
            match values {
                Some(values) => {
                    needs.dictionary = needs
                        .dictionary
                        .max(2 * size + DICTIONARY_ENTRY_BYTES * values)
                }
                None => needs.page = needs.page.max(size),
            }
            (needs.unpacked, needs.is_dictionary) = (unpacked, values.is_some());
            needs.reserve()?;
        }
        self.file.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> ParquetResult<Bytes> {
        let mut needs = self.account.needs();
        if start.saturating_add(length as u64) > self.len() {
            return Err(ParquetError::EOF(
                "a page or the metadata runs past the end".into(),
            ));
        } else if needs.columns == 0 {
            needs.metadata += METADATA_FACTOR * length;
            needs.reserve()?;
        }
        needs.filled(length, |out| Ok(self.file.read_exact_at(out, start)?))
    }
}
