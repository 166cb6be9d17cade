//! A Parquet file that reserves each page's memory before the decoder allocates it.

use std::fs::File;
use std::io::BufReader;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::{Bytes, BytesMut};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::reader::{ChunkReader, Length};

use crate::budget::{Ledger, MIB, Reservation};
use crate::context::Context;
use crate::error::Error;

/// The decoders' code and buffers, which no other input touches.
const DECODER_BYTES: usize = 2 * MIB;
/// Parsed metadata takes up to about this many times its stored size.
const METADATA_FACTOR: usize = 12;
/// What the decoder keeps for each value of a dictionary.
const DICTIONARY_ENTRY_BYTES: usize = 32;
/// Pages are read ahead only within this share of the memory, since half of it goes to the ids.
const AMPLE_SHARE: f64 = 0.375;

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
    /// The largest page that may be read ahead. It grows only while the reader needs at most `ample` bytes.
    ahead: usize,
    ample: usize,
    /// The buffers of earlier pages. A new buffer costs more in page faults than the page takes to read.
    buffers: Vec<Bytes>,
}

impl Account {
    pub fn new(context: &Context, name: &str) -> Self {
        let ledger = &context.ledger;
        let ample = match context.threads {
            1 => 0,
            _ => (AMPLE_SHARE * context.split.usable as f64) as usize,
        };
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
            ahead: 0,
            ample,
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
        self.ahead = 0;
        self.buffers.clear();
    }

    /// Reserves room to read a page ahead in every column, if memory is ample for that. Says whether it is.
    pub fn allow_reading_ahead(&mut self) -> bool {
        if self.ahead < self.page {
            let before = std::mem::replace(&mut self.ahead, self.page);
            let bytes = self.bytes();
            if bytes > self.ample || self.reservation.resize(bytes).is_err() {
                self.ahead = before;
            }
        }
        self.ahead == self.page
    }

    /// Notes that the chunks of a row group have been dropped, so that no page is being read ahead.
    pub fn end_group(&mut self) {
        if std::mem::take(&mut self.ahead) > 0 {
            self.buffers.clear();
        }
    }

    /// A buffer of at least `len` bytes for the latest page. It is an earlier page's if one is free.
    pub fn buffer(&mut self, len: usize) -> BytesMut {
        // A dictionary is held for a whole row group, and has a reservation of its own.
        let is_shared = self.columns > 0 && !self.is_dictionary;
        let free = (self.buffers.iter()).position(|buffer| is_shared && buffer.is_unique());
        let earlier = free.map(|at| self.buffers.swap_remove(at));
        match earlier.filter(|buffer| buffer.len() >= len) {
            Some(buffer) => BytesMut::from(buffer),
            None => BytesMut::zeroed(len),
        }
    }

    /// The bytes of a filled `buffer`. Unless it `is_dictionary`, it is used again once they are dropped.
    pub fn share(&mut self, buffer: BytesMut, is_dictionary: bool) -> Bytes {
        let buffer = buffer.freeze();
        let kept: usize = self.buffers.iter().map(Bytes::len).sum();
        if !is_dictionary && !buffer.is_empty() && kept + buffer.len() <= self.page_bytes() {
            self.buffers.push(buffer.clone());
        }
        buffer
    }

    /// The most bytes of pages that are held at once. Each column holds a page, and one column also holds its
    /// next page, both packed and unpacked. A page that is read ahead is held in both forms too.
    fn page_bytes(&self) -> usize {
        (self.columns + 2) * self.page + 2 * self.columns * self.ahead
    }

    /// The bytes that the reader now needs.
    fn bytes(&self) -> usize {
        DECODER_BYTES + self.metadata + self.columns * self.dictionary + self.page_bytes()
    }

    /// Reserves what the reader now needs.
    fn reserve(&mut self) -> ParquetResult<()> {
        let bytes = self.bytes();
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
        let (mut buffer, is_dictionary) = (needs.buffer(length), needs.is_dictionary);
        self.file.read_exact_at(&mut buffer[..length], start)?;
        Ok(needs.share(buffer, is_dictionary).slice(..length))
    }
}
