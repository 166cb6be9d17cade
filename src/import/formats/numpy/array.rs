//! The items of an array, read front to back.

use std::fmt::Display;
use std::io::{BufReader, ErrorKind, Read};

use byteorder::{BE, ByteOrder, LE};

use super::header::{Header, ItemType, Kind};
use crate::budget::KIB;
use crate::columns::NAME_BYTES;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::spill::{Queue, SpoolCursor};
use crate::text::{Bytes, number, quoted};

/// The bytes that are read from the file at a time.
const BUFFER_BYTES: usize = 16 * KIB;
/// Progress is reported after this many items.
const ITEMS_PER_REPORT: u64 = 1 << 16;

/// The value of one item of an array.
#[derive(Clone, Copy)]
enum Value {
    Whole(i128),
    Float(f64),
    /// A string, whose bytes are in the array's `text`.
    Text,
}

pub struct Array {
    /// What messages call the array.
    pub name: String,
    context: Context,
    item: ItemType,
    reader: BufReader<Box<dyn Read + Send>>,
    /// The index of the next item in the file. `count` is the index at which the array ends.
    position: u64,
    count: u64,
    /// The bytes of the last item as they are stored. `text` has that item as an id.
    raw: Vec<u8>,
    text: Vec<u8>,
}

impl Array {
    /// Reads the header of an `.npy` file.
    pub fn open(context: &Context, bytes: Bytes) -> Result<(Self, Header)> {
        let name = bytes.name.clone();
        let mut reader = bytes.into_reader();
        let header = Header::read(&name, &mut reader)?;
        let array = Self {
            name,
            context: context.clone(),
            item: header.item,
            reader: BufReader::with_capacity(BUFFER_BYTES, reader),
            position: 0,
            count: header.shape.iter().product(),
            raw: vec![0; header.item.bytes],
            text: Vec::new(),
        };
        Ok((array, header))
    }

    /// The number of items that have yet to be read.
    pub fn left(&self) -> u64 {
        self.count - self.position
    }

    /// Whether the array's items are numbers, and not text.
    pub fn is_numeric(&self) -> bool {
        !matches!(self.item.kind, Kind::Bytes | Kind::Unicode)
    }

    /// An error at the item that was read last.
    pub fn error(&self, trouble: impl Display) -> Error {
        let place = format!("{}, item {}", self.name, self.position.saturating_sub(1));
        Error::input(place, trouble)
    }

    /// Moves to the next item.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        if self.left() == 0 {
            return Err(
                self.error("the array is shorter than the others say; save the matrix again")
            );
        }
        self.position += 1;
        if self.position.is_multiple_of(ITEMS_PER_REPORT) {
            self.context.progress(self.position, self.count)?;
        }
        self.reader
            .read_exact(&mut self.raw)
            .map_err(|cause| match cause.kind() {
                ErrorKind::UnexpectedEof => self.error(format!(
                    "the file ends here, but declares {} items, so it is truncated; copy it again",
                    self.count
                )),
                _ => Error::io(format!("cannot read {}", self.name), cause),
            })
    }

    /// Sets the next `count` items aside as an array of their own, which can be read beside this one.
    pub fn split_off(&mut self, count: u64) -> Result<Self> {
        let position = self.position;
        let memory = self.context.ledger.free() / 8;
        let mut aside = Queue::new(&self.context, "array", memory);
        for _ in 0..count {
            self.advance()?;
            aside.extend(&self.raw)?;
        }
        let reader = Box::new(SpoolCursor::new(aside.into_spool()?));
        Ok(Self {
            name: self.name.clone(),
            context: self.context.clone(),
            item: self.item,
            reader: BufReader::with_capacity(BUFFER_BYTES, reader),
            position,
            count: self.position,
            raw: self.raw.clone(),
            text: Vec::new(),
        })
    }

    /// Reads to the end, so that checksums are seen, and fails if the file has more than it declares.
    pub fn finish(mut self) -> Result<()> {
        while self.left() > 0 {
            self.advance()?;
        }
        match self.reader.read(&mut [0]) {
            Ok(0) => Ok(()),
            Ok(_) => Err(self.error("more follows the array; save each array in its own file")),
            Err(cause) => Err(Error::io(format!("cannot read {}", self.name), cause)),
        }
    }

    #[inline]
    fn value(&mut self) -> Result<Value> {
        self.advance()?;
        let is_big_endian = self.item.is_big_endian;
        let bits = |raw: &[u8]| match is_big_endian {
            true => BE::read_uint(raw, raw.len()),
            false => LE::read_uint(raw, raw.len()),
        };
        let unused = 64usize.saturating_sub(8 * self.item.bytes);
        match self.item.kind {
            Kind::Unsigned => return Ok(Value::Whole(bits(&self.raw).into())),
            Kind::Signed => {
                let extended = (bits(&self.raw) << unused) as i64 >> unused;
                return Ok(Value::Whole(extended.into()));
            }
            Kind::Float if unused == 0 => return Ok(Value::Float(f64::from_bits(bits(&self.raw)))),
            Kind::Float => return Ok(Value::Float(f32::from_bits(bits(&self.raw) as u32).into())),
            Kind::Bytes => self.text.clone_from(&self.raw),
            Kind::Unicode => {
                let letters = self
                    .raw
                    .chunks(4)
                    .map(|code| char::from_u32(bits(code) as u32));
                let text: Option<String> = letters.collect();
                self.text = text
                    .ok_or_else(|| self.error("this is not text; mend it"))?
                    .into();
            }
        }
        let padding = self
            .text
            .iter()
            .rev()
            .take_while(|&&byte| byte == 0)
            .count();
        self.text.truncate(self.text.len() - padding);
        Ok(Value::Text)
    }

    /// The next item as a number.
    #[inline]
    pub fn number(&mut self) -> Result<f64> {
        match self.value()? {
            Value::Whole(whole) => Ok(whole as f64),
            Value::Float(float) => Ok(float),
            Value::Text => number(&self.text).ok_or_else(|| {
                self.error(format!("{} is not a number; mend it", quoted(&self.text)))
            }),
        }
    }

    /// The next item as a weight.
    #[inline]
    pub fn weight(&mut self) -> Result<f64> {
        match self.number()? {
            weight if weight.is_finite() => Ok(weight),
            weight => Err(self.error(format!(
                "the weight {weight} is not a finite number; mend it, or drop --weight"
            ))),
        }
    }

    /// The next item as a place in a matrix, which is below `limit`.
    #[inline]
    pub fn index(&mut self, limit: u64) -> Result<u64> {
        match self.value()? {
            Value::Whole(whole) if (0..limit.into()).contains(&whole) => Ok(whole as u64),
            _ => Err(self.error(format!(
                "this should be a whole number from 0 and below {limit}; mend it, or save the matrix again"
            ))),
        }
    }

    /// The next item as a node's id. A whole number is the same id in any type.
    #[inline]
    pub fn id(&mut self) -> Result<&[u8]> {
        let digits = if self.item.bytes == 4 {
            f32::MANTISSA_DIGITS
        } else {
            f64::MANTISSA_DIGITS
        };
        let whole = match self.value()? {
            Value::Whole(whole) => whole,
            Value::Float(float)
                if float.fract() == 0.0 && float.abs() < (1u64 << digits) as f64 =>
            {
                float as i128
            }
            Value::Float(float) => {
                return Err(self.error(format!(
                    "the id {float} is not a whole number that this type holds exactly; save the ids as integers"
                )));
            }
            Value::Text => return self.text_id(),
        };
        self.text.clear();
        self.text
            .extend(itoa::Buffer::new().format(whole).as_bytes());
        Ok(&self.text)
    }

    fn text_id(&self) -> Result<&[u8]> {
        let is_text = str::from_utf8(&self.text).is_ok() && !self.text.contains(&0);
        if is_text && (1..=NAME_BYTES).contains(&self.text.len()) {
            return Ok(&self.text);
        }
        Err(self.error(format!(
            "an id is empty, not text, or longer than the limit of {NAME_BYTES} bytes; mend or drop the edge"
        )))
    }
}
