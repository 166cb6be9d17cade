//! An xz decoder whose dictionary is reserved before it grows.
//!
//! `xz -9` declares a dictionary of 64 MiB however small the file is. The decoder's actual dictionary grows
//! with its output, so a small file needs far less.

use std::io::{self, BufRead, BufReader, Read};

use lzma_rust2::{Action, Status, XzStream};

use crate::budget::{KIB, Ledger, Reservation};
use crate::error::Result;

/// The compressed bytes that are read at a time, and the most that one call gives.
const BUFFER_BYTES: usize = 32 * KIB;
/// The decoder's tables and buffers, and the smallest dictionary.
const FIXED_BYTES: usize = 256 * KIB;

pub struct XzDecoder<R> {
    name: String,
    input: BufReader<R>,
    stream: Box<XzStream>,
    memory: Reservation,
}

impl<R: Read> XzDecoder<R> {
    pub fn new(ledger: &Ledger, name: &str, input: R) -> Self {
        Self {
            name: name.into(),
            input: BufReader::with_capacity(BUFFER_BYTES, input),
            stream: Box::new(XzStream::new(true)),
            memory: ledger.empty("xz dictionary"),
        }
    }

    /// Reserves all that the current block declares if that is cheap, and else what the next call
    /// may take.
    fn reserve(&mut self) -> Result<()> {
        let ledger = self.memory.ledger();
        let held = self.memory.bytes();
        let declared = self.stream.memory_usage().map(|kib| kib as usize * KIB);
        // The dictionary doubles whenever it is full.
        let grown = (self.stream.total_out() as usize + BUFFER_BYTES).next_power_of_two();
        let needed = match declared {
            Some(all) if all <= (held + ledger.free()) / 2 => all.max(FIXED_BYTES),
            _ => (FIXED_BYTES + grown).min(declared.unwrap_or(usize::MAX)),
        };
        if needed > held {
            let what = format!("the xz dictionary of {}", self.name);
            ledger.require_or(&what, needed - held, 2 * declared.unwrap_or(needed))?;
            self.memory.resize(needed)?;
        }
        Ok(())
    }
}

impl<R: Read> Read for XzDecoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = out.len().min(BUFFER_BYTES);
        loop {
            self.reserve().map_err(io::Error::other)?;
            let input = self.input.fill_buf()?;
            let has_ended = input.is_empty();
            let action = if has_ended {
                Action::Finish
            } else {
                Action::Run
            };
            let step = self.stream.process(input, &mut out[..len], action)?;
            self.input.consume(step.bytes_consumed);
            if step.bytes_produced > 0 || len == 0 || step.status == Status::StreamEnd {
                self.reserve().map_err(io::Error::other)?;
                return Ok(step.bytes_produced);
            } else if has_ended {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
    }
}
