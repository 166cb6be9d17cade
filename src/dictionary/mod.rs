//! From ids of any kind to consecutive node numbers, out of core.
//!
//! Ids are numbered by length and then by bytes, which for plain numbers is numeric order. So the
//! numbering depends on the set of ids alone, never on their order in the file or on the budget.

mod batches;
mod integer;
mod large;
mod ordered;
mod small;
mod store;
mod texts;

pub use self::integer::{leading_number, plain_integer, plain_number};
pub use self::ordered::{IdList, OrderedIds};
use self::store::{Form, Store};
use self::texts::Merged;
pub use self::texts::checked_count;
use crate::budget::{Buffer, KIB, MIB, Reservation};
use crate::context::{Context, Relay};
use crate::error::Result;
use crate::processor::accelerated;
use crate::spill::{Queue, Replay};

/// Ids are read back in batches of this many.
pub const BATCH: usize = 2048;
/// Ids go to the thread that stores them in batches, called lots. A lot of this size repays waking that
/// thread.
const SHARED_LOT_BYTES: usize = 256 * KIB;
/// With this many lots in use, neither the reading nor the storing thread waits for the other's pauses.
const SHARED_LOTS: usize = 4;
/// In less memory than this, one small lot is stored by the thread that fills it.
const LEAST_SHARED_MEMORY: usize = 12 * MIB;
const OWN_LOT_BYTES: usize = 4 * KIB;

/// The narrowest type that holds all the ids so far.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Plain numbers of 32 bits.
    Small,
    /// Plain integers of 64 bits and a sign.
    Large,
    Texts,
}

/// Collects ids, in order and with repeats. Another thread stores them meanwhile, if there is memory for that.
pub struct Dictionary {
    relay: Relay<Store>,
    kind: Kind,
    /// The size of a full lot of ids, in bytes. `filled` counts the bytes in the lot that is being filled.
    lot_bytes: usize,
    filled: usize,
    _lots: Option<Reservation>,
}

/// The distinct ids.
pub struct Ids {
    /// The number of distinct ids.
    pub count: u32,
    /// The first id, if the ids are consecutive numbers.
    pub first: u64,
    /// All the ids in order, each after its length in two bytes. It is `None` if they are consecutive
    /// numbers.
    names: Option<Replay<u8>>,
}

/// The node number of each id that was pushed, in the same order.
pub struct Nodes(Lookup);

enum Lookup {
    /// The pushed ids, the least id, and a rank table unless the ids are consecutive. For each 32 numbers
    /// from the least id on, the table has a bit mask of those that occur, and the count of distinct ids
    /// before them.
    Ranked(Replay<u32>, u32, Option<Buffer<(u32, u32)>>),
    /// The provisional number of each pushed id, and the node of each provisional number.
    Translated(Replay<u32>, Buffer<u32>),
    Merged(Merged),
}

fn push_name(names: &mut Queue<u8>, name: &[u8]) -> Result<()> {
    names.extend(&(name.len() as u16).to_le_bytes())?;
    names.extend(name)
}

impl Dictionary {
    /// A dictionary that holds at most `memory` bytes until it is finished.
    pub fn new(context: &Context, memory: usize) -> Self {
        // A lot in which the kind of id changes has a vector for each kind, so twice its size is reserved.
        let bytes = SHARED_LOTS * 2 * SHARED_LOT_BYTES;
        let room =
            (memory >= LEAST_SHARED_MEMORY).then(|| context.ledger.reserve("node ids", bytes));
        let room = room.and_then(Result::ok);
        let (lots, lot_bytes, memory) = match room {
            Some(_) => (SHARED_LOTS, SHARED_LOT_BYTES, memory - bytes),
            None => (1, OWN_LOT_BYTES, memory),
        };
        Self {
            relay: Relay::new(context, Store::new(context, memory), lots),
            kind: Kind::Small,
            lot_bytes,
            filled: 0,
            _lots: room,
        }
    }

    /// Whether no id has been pushed.
    pub fn is_empty(&mut self) -> Result<bool> {
        Ok(self.kind == Kind::Small && self.range()?.is_none())
    }

    /// The least and the greatest id, if there are any and all are plain numbers of 32 bits.
    pub fn range(&mut self) -> Result<Option<(u32, u32)>> {
        Ok(match &self.relay.settled()?.form {
            Form::Small(small) => (small.numbers.len() > 0).then_some(small.range),
            _ => None,
        })
    }

    /// Passes the current lot to the store if it cannot take `bytes` more, and counts those bytes as filled.
    #[inline(always)]
    fn make_room(&mut self, bytes: usize) -> Result<()> {
        self.filled += bytes;
        if self.filled > self.lot_bytes {
            self.filled = bytes;
            self.relay.pass()?;
            self.relay.lot.fit(self.kind, self.lot_bytes);
        }
        Ok(())
    }

    /// Adds ids that are plain numbers.
    #[inline]
    pub fn push_numbers(&mut self, numbers: &[u32]) -> Result<()> {
        if self.kind != Kind::Small {
            return (numbers.iter()).try_for_each(|&number| self.push_integer(number.into()));
        }
        for batch in numbers.chunks(BATCH) {
            self.make_room(size_of_val(batch))?;
            self.relay.lot.small.extend_from_slice(batch);
        }
        Ok(())
    }

    /// Adds ids that are integers of 64 bits and a sign.
    pub fn push_integers(&mut self, integers: &[i128]) -> Result<()> {
        for batch in integers.chunks(BATCH / 8) {
            let all = batch.iter().fold(0, |all, integer| all | integer);
            if self.kind == Kind::Small && u32::try_from(all).is_ok() {
                self.make_room(batch.len() * size_of::<u32>())?;
                let numbers = batch.iter().map(|&integer| integer as u32);
                self.relay.lot.small.extend(numbers);
            } else if self.kind == Kind::Large {
                self.make_room(size_of_val(batch))?;
                self.relay.lot.large.extend_from_slice(batch);
            } else {
                (batch.iter()).try_for_each(|&integer| self.push_integer(integer))?;
            }
        }
        Ok(())
    }

    /// Adds an id that is an integer of 64 bits and a sign.
    #[inline(always)]
    pub fn push_integer(&mut self, integer: i128) -> Result<()> {
        match (self.kind, u32::try_from(integer)) {
            (Kind::Texts, _) => {
                return self.push_text(itoa::Buffer::new().format(integer).as_bytes());
            }
            (Kind::Small, Ok(number)) => {
                self.make_room(size_of_val(&number))?;
                self.relay.lot.small.push(number);
            }
            _ => {
                self.kind = Kind::Large;
                self.make_room(size_of_val(&integer))?;
                self.relay.lot.large.push(integer);
            }
        }
        Ok(())
    }

    #[inline]
    fn push_text(&mut self, id: &[u8]) -> Result<()> {
        self.kind = Kind::Texts;
        self.make_room(2 + id.len())?;
        let texts = &mut self.relay.lot.texts;
        texts.extend_from_slice(&(id.len() as u16).to_le_bytes());
        texts.extend_from_slice(id);
        Ok(())
    }

    /// Adds any id.
    #[inline]
    pub fn push(&mut self, id: &[u8]) -> Result<()> {
        match (self.kind != Kind::Texts).then(|| plain_integer(id)) {
            Some(Some(integer)) => self.push_integer(integer),
            _ => self.push_text(id),
        }
    }

    /// Gives back the ids as they were pushed, which all were plain numbers of 32 bits.
    pub fn unchanged(self) -> Result<Nodes> {
        match self.relay.finish()?.form {
            Form::Small(small) => Ok(Nodes(Lookup::Ranked(small.numbers.replay()?, 0, None))),
            _ => unreachable!("only numbers of 32 bits were pushed"),
        }
    }

    /// Numbers the ids. This may use all free memory, but the result keeps at most about the `memory` that
    /// the dictionary was made with.
    pub fn finish(self) -> Result<(Ids, Nodes)> {
        let store = self.relay.finish()?;
        drop(self._lots);
        store.finish()
    }
}

impl Ids {
    /// The `count` ids that are the consecutive numbers from `first` on.
    pub fn consecutive(first: u64, count: u32) -> Self {
        Self {
            count,
            first,
            names: None,
        }
    }

    /// Whether the ids are anything but consecutive numbers.
    pub fn are_names(&self) -> bool {
        self.names.is_some()
    }

    /// Visits every id as text, in order.
    pub fn visit(&mut self, mut visit: impl FnMut(u32, &[u8]) -> Result<()>) -> Result<()> {
        for node in 0..self.count {
            match &mut self.names {
                Some(names) => {
                    let len = u16::from_le_bytes(bytemuck::pod_read_unaligned(names.take(2)?));
                    visit(node, names.take(len.into())?)?;
                }
                None => visit(
                    node,
                    itoa::Buffer::new()
                        .format(self.first + u64::from(node))
                        .as_bytes(),
                )?,
            }
        }
        self.names.iter_mut().try_for_each(Replay::rewind)
    }
}

impl Nodes {
    /// Replaces `batch` by the next `count` nodes, or as many as are left.
    #[inline]
    pub fn read(&mut self, count: usize, batch: &mut Vec<u32>) -> Result<()> {
        batch.clear();
        match &mut self.0 {
            Lookup::Ranked(numbers, least, None) => {
                batch.extend(numbers.take(count)?.iter().map(|number| number - *least))
            }
            Lookup::Ranked(numbers, least, Some(ranks)) => {
                let (least, ranks) = (*least, &ranks[..]);
                batch.extend_from_slice(numbers.take(count)?);
                accelerated(
                    #[inline(always)]
                    || {
                        for number in batch.iter_mut() {
                            let (present, before) = ranks[(*number - least) as usize / 32];
                            let lower = (1 << ((*number - least) % 32)) - 1;
                            *number = before + (present & lower).count_ones();
                        }
                    },
                );
            }
            Lookup::Translated(numbers, nodes) => batch.extend(
                numbers
                    .take(count)?
                    .iter()
                    .map(|&number| nodes[number as usize]),
            ),
            Lookup::Merged(merged) => merged.read(count, batch)?,
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    #[test]
    fn every_kind_of_id_gets_its_rank_in_little_memory_and_on_two_threads() {
        let kinds: [fn(u64) -> String; 8] = [
            |i| (5 + i % 1000).to_string(),
            |i| (hash(1, i) % 90_000).to_string(),
            |i| (hash(1, i % 5000) as u32).to_string(),
            |i| (hash(1, i % 30_000) as i64 >> (i % 30_000 % 64)).to_string(),
            |i| (hash(1, i) >> 63u64.saturating_sub(i / 2000)).to_string(),
            |i| (i128::from(hash(1, i % 999)) * [1, -1][i as usize % 2]).to_string(),
            |i| match i {
                0..70_000 => (i % 100).to_string(),
                150_000 => "-0".into(),
                _ => ((i % 1000) << 40).to_string(),
            },
            |i| {
                if i < 700 {
                    i.to_string()
                } else {
                    format!("node {:03}", hash(1, i) % 150_000)
                }
            },
        ];
        let each = kinds.into_iter().enumerate();
        for ((kind, id), mebibytes) in each.flat_map(|kind| [(kind, 7), (kind, 64)]) {
            let mut context = Context::for_test(mebibytes);
            context.threads = 2;
            let pushed = (0..200_000).map(id).collect::<Vec<_>>();
            let mut dictionary = Dictionary::new(&context, context.ledger.free() / 2);
            pushed
                .iter()
                .for_each(|id| dictionary.push(id.as_bytes()).unwrap());
            let (mut ids, mut nodes) = dictionary.finish().unwrap();
            let mut names = Vec::new();
            let mut batch = Vec::new();
            ids.visit(|_, name| {
                names.push(String::from_utf8(name.into()).unwrap());
                Ok(())
            })
            .unwrap();
            assert_eq!(ids.are_names(), kind > 0);
            assert!(names.is_sorted_by(|a, b| (a.len(), a) < (b.len(), b)));
            for expected in pushed.chunks(BATCH) {
                nodes.read(BATCH, &mut batch).unwrap();
                assert!(batch.iter().map(|&node| &names[node as usize]).eq(expected));
            }
        }
    }
}
