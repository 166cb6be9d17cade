//! The fixed parts of the layout: header, record frame and footer.

use byteorder::{ByteOrder, LE};
use serde::{Deserialize, Serialize};

/// The first bytes of every column file. A text-mode copy would change them.
pub const MAGIC: [u8; 8] = *b"\x89SBM\r\n\x1a\n";
/// The newest version of the format. It adds negative weights, and a graph without any is written as
/// version 1.
pub const VERSION: u16 = 2;
/// The most entries in a chunk, so that a decoded chunk stays in the cache.
pub const CHUNK_ENTRIES: usize = 1 << 14;
/// The most columns in a chunk.
pub const CHUNK_COLUMNS: usize = 1 << 12;
/// The longest node name, in bytes of UTF-8.
pub const NAME_BYTES: usize = 4096;

pub const HEADER_BYTES: usize = 32;
pub const FRAME_BYTES: usize = 16;
pub const CHECKSUM_BYTES: usize = 4;
pub const MARK_BYTES: usize = 12;
pub const FOOTER_BYTES: usize = 24;
/// The most marks in the index, so that the end record has a bounded size.
pub const MOST_MARKS: usize = 1024;
/// The most bytes in a record's payload: room for the largest chunk in either encoding.
const MOST_PAYLOAD: usize = 192 << 10;

/// What is wrong with some bytes. The caller knows the file and the place.
pub type Trouble = String;

/// What a file says before its first column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    /// The number of nodes, n.
    pub nodes: u32,
    /// Whether the columns come in random order.
    pub random_order: bool,
    /// Whether every entry has a weight.
    pub weighted: bool,
    /// Whether weights may be negative.
    pub signed: bool,
    /// Whether the nodes' names follow the columns.
    pub named: bool,
    /// Without names, the user's id for node 0.
    pub first_id: u64,
}

impl Header {
    /// The number of edges that so many `entries` in so many `columns` show. An edge between two nodes
    /// that both have a column is seen twice, so the count is exact only for all the columns.
    pub fn edges(&self, columns: u32, entries: u64) -> u64 {
        (entries as f64 * (1.0 - f64::from(columns) / f64::from(self.nodes.max(1)) / 2.0)).round()
            as u64
    }

    /// Whether an entry of the file may have this `weight`.
    #[inline(always)]
    pub fn allows(&self, weight: f32) -> bool {
        (weight > 0.0 || (self.signed && weight < 0.0)) && weight.is_finite()
    }

    /// What [`Self::allows`] asks of a weight, in words.
    pub fn allowed_weights(&self) -> &'static str {
        if self.signed {
            "a finite number other than 0"
        } else {
            "a positive number"
        }
    }

    pub fn to_bytes(self) -> [u8; HEADER_BYTES] {
        let mut bytes = [0; HEADER_BYTES];
        bytes[..8].copy_from_slice(&MAGIC);
        LE::write_u16(&mut bytes[8..], if self.signed { VERSION } else { 1 });
        bytes[10] = u8::from(self.random_order)
            | u8::from(self.weighted) << 1
            | u8::from(self.named) << 2
            | u8::from(self.signed) << 3;
        LE::write_u32(&mut bytes[12..], self.nodes);
        LE::write_u64(&mut bytes[16..], self.first_id);
        let checksum = crc32fast::hash(&bytes[..28]);
        LE::write_u32(&mut bytes[28..], checksum);
        bytes
    }

    pub fn parse(bytes: &[u8; HEADER_BYTES]) -> Result<Self, Trouble> {
        let version = LE::read_u16(&bytes[8..]);
        let flags = LE::read_u16(&bytes[10..]);
        if bytes[..8] != MAGIC {
            return Err("this is not a column file; make one with `sbm-ooc import`".into());
        }
        if version > VERSION {
            return Err(format!(
                "the file has format version {version}, and this program reads up to {VERSION}; upgrade sbm-ooc"
            ));
        }
        if crc32fast::hash(&bytes[..28]) != LE::read_u32(&bytes[28..]) {
            return Err(damaged("the header's checksum is wrong"));
        }
        let nodes = LE::read_u32(&bytes[12..]);
        let first_id = LE::read_u64(&bytes[16..]);
        let ids_fit = first_id.checked_add(nodes.into()).is_some();
        // Only a weighted file of version 2 can be signed.
        let most_flags = if version > 1 && flags & 2 != 0 { 15 } else { 7 };
        if version == 0
            || flags > most_flags
            || LE::read_u32(&bytes[24..]) != 0
            || nodes == u32::MAX
            || !ids_fit
        {
            return Err(damaged("a header field is out of range"));
        }
        Ok(Self {
            nodes,
            random_order: flags & 1 != 0,
            weighted: flags & 2 != 0,
            signed: flags & 8 != 0,
            named: flags & 4 != 0,
            first_id,
        })
    }
}

/// The wording for bytes that break the format.
pub fn damaged(what: impl std::fmt::Display) -> Trouble {
    format!("{what}, so the file is corrupt; copy, generate or import it again")
}

/// The wording for a file that stops early.
pub fn truncated() -> Trouble {
    "the file has no whole end record, so it is truncated or corrupt; copy, generate or import it again"
        .into()
}

/// What a record holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Plain = 1,
    Packed = 2,
    Names = 3,
    End = 4,
}

/// The 16 bytes before each record's payload.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub kind: Kind,
    /// Whether the chunk's only column goes on in the next chunk.
    pub continues: bool,
    /// The number of columns, names or index marks in the record.
    pub count: usize,
    pub entries: usize,
    /// How many whole columns, or names, came before.
    pub first: u32,
    /// Bytes of payload.
    pub length: usize,
}

impl Frame {
    pub fn to_bytes(self) -> [u8; FRAME_BYTES] {
        let mut bytes = [0; FRAME_BYTES];
        bytes[0] = self.kind as u8;
        bytes[1] = self.continues.into();
        LE::write_u16(&mut bytes[2..], self.count as u16);
        LE::write_u32_into(
            &[self.entries as u32, self.first, self.length as u32],
            &mut bytes[4..],
        );
        bytes
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, Trouble> {
        let kinds = [Kind::Plain, Kind::Packed, Kind::Names, Kind::End];
        let frame = Self {
            kind: kinds
                .into_iter()
                .find(|&k| k as u8 == bytes[0])
                .ok_or_else(|| damaged("no record starts here"))?,
            continues: bytes[1] == 1,
            count: LE::read_u16(&bytes[2..]).into(),
            entries: LE::read_u32(&bytes[4..]) as usize,
            first: LE::read_u32(&bytes[8..]),
            length: LE::read_u32(&bytes[12..]) as usize,
        };
        let in_range = frame.count <= CHUNK_COLUMNS
            && frame.entries <= CHUNK_ENTRIES
            && frame.length <= MOST_PAYLOAD;
        let whole = bytes[1] == 0 || (frame.continues && frame.is_chunk() && frame.count == 1);
        if in_range && whole && (frame.count > 0 || frame.kind == Kind::End) {
            Ok(frame)
        } else {
            Err(damaged("a record's counts are out of range"))
        }
    }

    pub fn is_chunk(&self) -> bool {
        matches!(self.kind, Kind::Plain | Kind::Packed)
    }

    /// Bytes in the whole record.
    pub fn record_bytes(&self) -> usize {
        FRAME_BYTES + self.length + CHECKSUM_BYTES
    }

    /// Columns that end in this chunk.
    pub fn whole_columns(&self) -> u32 {
        self.count as u32 - u32::from(self.continues)
    }
}

/// The size of a file that starts with these bytes, if its first chunk is a fair sample of it.
pub fn estimated_bytes(start: &[u8]) -> Option<u64> {
    let header = Header::parse(start.first_chunk()?)
        .ok()
        .filter(|header| header.random_order)?;
    let frame = Frame::parse(start.get(HEADER_BYTES..HEADER_BYTES + FRAME_BYTES)?).ok()?;
    (frame.is_chunk() && frame.count >= 64)
        .then(|| u64::from(header.nodes) * frame.length as u64 / frame.count as u64)
}

/// The payload of a whole record.
pub fn payload(record: &[u8]) -> &[u8] {
    &record[FRAME_BYTES..record.len() - CHECKSUM_BYTES]
}

/// Checks a whole record against its checksum.
pub fn check(record: &[u8]) -> Result<(), Trouble> {
    let (covered, checksum) = record.split_at(record.len() - CHECKSUM_BYTES);
    if crc32fast::hash(covered) == LE::read_u32(checksum) {
        Ok(())
    } else {
        Err(damaged("a checksum is wrong"))
    }
}

/// The totals at the end of the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Footer {
    pub columns: u32,
    pub entries: u64,
    /// Where the chunks end.
    pub chunks_end: u64,
    /// Where the end record starts.
    pub offset: u64,
}

/// A place to start reading: a chunk that begins a column.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub offset: u64,
    pub first: u32,
}

/// A whole end record.
pub fn end_record(footer: Footer, marks: &[Mark]) -> Vec<u8> {
    let frame = Frame {
        kind: Kind::End,
        continues: false,
        count: marks.len(),
        entries: 0,
        first: footer.columns,
        length: marks.len() * MARK_BYTES + FOOTER_BYTES,
    };
    let mut record = frame.to_bytes().to_vec();
    for mark in marks {
        record.extend(mark.offset.to_le_bytes());
        record.extend(mark.first.to_le_bytes());
    }
    for total in [footer.entries, footer.chunks_end, footer.offset] {
        record.extend(total.to_le_bytes());
    }
    record.extend(crc32fast::hash(&record).to_le_bytes());
    record
}

/// Reads an end record's payload.
pub fn parse_end(frame: &Frame, payload: &[u8]) -> Result<(Footer, Vec<Mark>), Trouble> {
    if frame.kind != Kind::End
        || frame.count > MOST_MARKS
        || payload.len() != frame.count * MARK_BYTES + FOOTER_BYTES
    {
        return Err(damaged("the end record is malformed"));
    }
    let (marks, totals) = payload.split_at(frame.count * MARK_BYTES);
    let mark = |bytes: &[u8]| Mark {
        offset: LE::read_u64(bytes),
        first: LE::read_u32(&bytes[8..]),
    };
    let [entries, chunks_end, offset] = [0, 8, 16].map(|at| LE::read_u64(&totals[at..]));
    Ok((
        Footer {
            columns: frame.first,
            entries,
            chunks_end,
            offset,
        },
        marks.chunks(MARK_BYTES).map(mark).collect(),
    ))
}
