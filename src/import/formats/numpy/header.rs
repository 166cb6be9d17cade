//! The header of an `.npy` file: a magic string, a length, and a Python dictionary.

use std::io::Read;

use byteorder::{LE, ReadBytesExt};

use crate::columns::NAME_BYTES;
use crate::error::{Error, Result};
use crate::text::quoted;

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses a longer header.
const HEADER_BYTES: usize = 10_000;

/// What an item of an array is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Signed,
    /// An unsigned integer, or a truth value.
    Unsigned,
    Float,
    /// A string of bytes, padded with zeros.
    Bytes,
    /// A string with four bytes to a character, padded with zeros.
    Unicode,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ItemType {
    pub kind: Kind,
    pub bytes: usize,
    pub is_big_endian: bool,
}

impl ItemType {
    /// The type that NumPy writes like `<i8`, if it is one that is read.
    fn of(code: &str) -> Option<Self> {
        let (order, code) = code.split_at_checked(1)?;
        let (letter, size) = code.split_at_checked(1)?;
        let size: usize = size.parse().ok()?;
        let (kind, bytes) = match (letter, size) {
            ("i", 1 | 2 | 4 | 8) => (Kind::Signed, size),
            ("u", 1 | 2 | 4 | 8) | ("b", 1) => (Kind::Unsigned, size),
            ("f", 4 | 8) => (Kind::Float, size),
            ("S", 1..=NAME_BYTES) => (Kind::Bytes, size),
            ("U", 1..=NAME_BYTES) => (Kind::Unicode, 4 * size),
            _ => return None,
        };
        Some(Self {
            kind,
            bytes,
            is_big_endian: order == ">",
        })
    }
}

#[derive(Debug, PartialEq)]
pub struct Header {
    pub item: ItemType,
    /// Whether the first index varies fastest.
    pub is_by_column: bool,
    pub shape: Vec<u64>,
}

/// The text that follows `key` in a `dictionary`.
fn after<'a>(dictionary: &'a str, key: &str) -> Option<&'a str> {
    let (_, rest) = dictionary.split_once(key)?;
    Some(rest.split_once(':')?.1.trim_start())
}

fn shape(dictionary: &str) -> Option<Vec<u64>> {
    let (inside, _) = after(dictionary, "shape")?
        .strip_prefix('(')?
        .split_once(')')?;
    // Python 2 wrote `3L`.
    let sizes = inside
        .split(',')
        .map(|size| size.trim().trim_end_matches('L'));
    let shape: Vec<u64> = sizes
        .filter(|size| !size.is_empty())
        .map(|size| size.parse().ok())
        .collect::<Option<_>>()?;
    let count = shape
        .iter()
        .try_fold(1u64, |count, &size| count.checked_mul(size.max(1)));
    count.map(|_| shape)
}

fn dictionary(reader: &mut dyn Read) -> std::io::Result<Option<String>> {
    let mut start = [0; 8];
    reader.read_exact(&mut start)?;
    let len = match start.strip_prefix(MAGIC) {
        Some([1, _]) => reader.read_u16::<LE>()?.into(),
        Some([2 | 3, _]) => reader.read_u32::<LE>()? as usize,
        _ => return Ok(None),
    };
    if len > HEADER_BYTES {
        return Ok(None);
    }
    let mut text = vec![0; len];
    reader.read_exact(&mut text)?;
    Ok(Some(String::from_utf8_lossy(&text).into()))
}

impl Header {
    /// Reads the header of the file `name`.
    pub fn read(name: &str, reader: &mut dyn Read) -> Result<Self> {
        let corrupt = || {
            let trouble = format!(
                "this is no NumPy header, or one past the limit of {HEADER_BYTES} bytes; save the array again"
            );
            Error::input(name, trouble)
        };
        let dictionary = match dictionary(reader) {
            Err(cause) if cause.kind() == std::io::ErrorKind::UnexpectedEof => None,
            other => other.map_err(|cause| Error::io(format!("cannot read {name}"), cause))?,
        };
        let dictionary = dictionary.ok_or_else(corrupt)?;
        let description = after(&dictionary, "descr").ok_or_else(corrupt)?;
        let code = match description.strip_prefix(['\'', '"']) {
            Some(rest) => rest.split(['\'', '"']).next().unwrap_or_default(),
            None => "record",
        };
        let item = ItemType::of(code).ok_or_else(|| {
            let trouble = format!(
                "items of the type {} are not read; save the array after .astype(int), .astype(float) or .astype(str)",
                quoted(code.replace("|O", "object").as_bytes())
            );
            Error::input(name, trouble)
        })?;
        let order = after(&dictionary, "fortran_order").ok_or_else(corrupt)?;
        Ok(Self {
            item,
            is_by_column: order.starts_with("True"),
            shape: shape(&dictionary).ok_or_else(corrupt)?,
        })
    }
}
