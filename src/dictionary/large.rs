//! The dictionary for integer ids of any size, such as hashes, as long as the distinct ids fit in a hash
//! table.
//!
//! Each id gets a provisional number when it is first met. Only the distinct ids are sorted, and a short
//! table then leads from a provisional number to its node.

use bytemuck::{Pod, Zeroable};

use super::{BATCH, Ids, Lookup, Nodes, push_name};
use crate::budget::Buffer;
use crate::budget::system::prefetch;
use crate::context::Context;
use crate::error::{Result, if_it_fits};
use crate::random::hash;
use crate::spill::Queue;

/// The table grows by this factor, so that the old one adds little while both are held.
const GROWTH: usize = 4;
/// The first table has at least so many buckets, if the memory allows.
const LEAST_BUCKETS: usize = 64;
/// A slot's tag has 31 bits for the provisional number.
const MOST_BUCKETS: usize = 1 << 28;
/// The number of slots that fit in one cache line.
const BUCKET_SLOTS: usize = 5;
/// The table is full at this many ids for each bucket.
const FULL_LOAD: usize = 4;
/// An id's bucket is fetched into the cache while so many ids before it are looked up.
const AHEAD: usize = 24;

/// An id and its provisional number.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Slot {
    /// The id without its sign.
    size: u64,
    /// Twice the provisional number, plus 1 if the id is negative, plus 2. An empty slot has 0.
    tag: u32,
}

impl Slot {
    fn is_negative(self) -> bool {
        self.tag & 1 == 1
    }

    fn number(self) -> u32 {
        (self.tag >> 1) - 1
    }

    fn id(self) -> i128 {
        i128::from(self.size) * if self.is_negative() { -1 } else { 1 }
    }

    /// The length of the id as text.
    fn length(self) -> u32 {
        self.size.checked_ilog10().unwrap_or(0) + 1 + (self.tag & 1)
    }
}

/// The slots in one line of the cache. They are all compared at once, so that the place of an id in them
/// costs no mispredicted branch.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
struct Bucket {
    slots: [Slot; BUCKET_SLOTS],
    len: u32,
}

/// A dictionary of integer ids of 64 bits and a sign, with the ids that have been pushed so far.
pub struct Large {
    context: Context,
    memory: usize,
    /// A hash table, in which an id whose bucket is full goes to the next.
    buckets: Buffer<Bucket>,
    distinct: usize,
    /// The provisional number of each id that was pushed.
    numbers: Queue<u32>,
}

/// The bucket, out of `buckets`, where the search starts for an id whose absolute value is `size`.
#[inline(always)]
fn home(size: u64, buckets: usize) -> usize {
    (((hash(0, size) >> 32) * buckets as u64) >> 32) as usize
}

/// The slot that has the id of `new`, searched from the bucket `at`. If there is none, `new` is put in.
#[inline(always)]
fn find_or_insert(buckets: &mut [Bucket], mut at: usize, new: Slot) -> Slot {
    loop {
        let bucket = &mut buckets[at];
        let matching = |slot: &Slot| {
            let differences = (slot.size ^ new.size) | u64::from((slot.tag ^ new.tag) & 1);
            std::hint::select_unpredictable(differences == 0, slot.tag, 0)
        };
        let tag = bucket
            .slots
            .iter()
            .fold(0, |tag, slot| tag | matching(slot));
        if tag != 0 {
            return Slot { tag, ..new };
        } else if let Some(slot) = bucket.slots.get_mut(bucket.len as usize) {
            *slot = new;
            bucket.len += 1;
            return new;
        }
        at = if at + 1 == buckets.len() { 0 } else { at + 1 };
    }
}

/// Moves the slots of the `buckets` that hold an id to the front of their memory, and returns them.
fn compact(buckets: &mut [Bucket]) -> &mut [Slot] {
    let mut bytes = 0;
    for at in 0..buckets.len() {
        let Bucket { slots, len } = buckets[at];
        let all: &mut [u8] = bytemuck::cast_slice_mut(buckets);
        all[bytes..][..size_of_val(&slots)].copy_from_slice(bytemuck::cast_slice(&slots));
        bytes += len as usize * size_of::<Slot>();
    }
    bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<_, u8>(buckets)[..bytes])
}

impl Large {
    /// A dictionary that holds at most `memory` bytes.
    pub fn new(context: &Context, memory: usize) -> Self {
        Self {
            context: context.clone(),
            memory,
            buckets: Buffer::new(&context.ledger, "node ids"),
            distinct: 0,
            numbers: Queue::new(context, "node ids", memory / 8),
        }
    }

    /// Grows the table for `more` distinct ids if memory allows, and says whether they fit.
    fn make_room(&mut self, more: usize) -> Result<bool> {
        let wanted = self.distinct + more;
        let mut len = (self.memory / 10 * 7 / size_of::<Bucket>()).min(MOST_BUCKETS);
        while len / GROWTH >= LEAST_BUCKETS.max(2 * wanted / FULL_LOAD) {
            len /= GROWTH;
        }
        if len > self.buckets.len() {
            let buckets = Buffer::filled(&self.context.ledger, "node ids", len, Bucket::default());
            let Some(mut buckets) = if_it_fits(buckets)? else {
                return Ok(false);
            };
            for &mut slot in compact(&mut self.buckets) {
                find_or_insert(&mut buckets, home(slot.size, len), slot);
            }
            self.buckets = buckets;
        }
        Ok(wanted <= FULL_LOAD * self.buckets.len())
    }

    /// Adds at most a [`BATCH`] of `ids`, each of 64 bits and a sign. If they might not fit in the table, it
    /// adds none and returns `false`.
    pub fn push(&mut self, ids: &[i128]) -> Result<bool> {
        if !self.make_room(ids.len())? {
            return Ok(false);
        }
        let buckets = &mut self.buckets[..];
        // Each element of `places` holds an id's home bucket, until the id's number replaces it.
        let mut places = [0; BATCH + AHEAD];
        for (place, id) in places.iter_mut().zip(ids) {
            *place = home(id.unsigned_abs() as u64, buckets.len()) as u32;
        }
        for (at, &id) in ids.iter().enumerate() {
            prefetch(buckets, places[at + AHEAD] as usize);
            let new = Slot {
                size: id.unsigned_abs() as u64,
                tag: 2 * (self.distinct as u32 + 1) + u32::from(id < 0),
            };
            let slot = find_or_insert(buckets, places[at] as usize, new);
            if slot.tag == new.tag {
                self.distinct += 1;
            }
            places[at] = slot.number();
        }
        self.numbers.extend(&places[..ids.len()]).map(|()| true)
    }

    /// The ids in the order in which they were pushed. The hash table is freed.
    pub fn into_pushed(mut self) -> Result<Queue<i128>> {
        let slots = compact(&mut self.buckets);
        slots.sort_unstable_by_key(|slot| slot.tag);
        let mut pushed = Queue::new(&self.context, "node ids", self.memory / 16);
        let mut numbers = self.numbers.replay()?;
        while let Some(number) = numbers.next()? {
            pushed.extend(&[slots[number as usize].id()])?;
        }
        Ok(pushed)
    }

    /// Numbers the ids in the order of their text.
    pub fn finish(mut self) -> Result<(Ids, Nodes)> {
        let slots = compact(&mut self.buckets);
        let context = &self.context;
        let key = |slot: &Slot| (!slot.is_negative(), slot.size);
        let middle = slots.len() / 2;
        if middle > BATCH {
            let (low, _, high) = slots.select_nth_unstable_by_key(middle, key);
            context.join(
                || low.sort_unstable_by_key(key),
                || high.sort_unstable_by_key(key),
            );
        } else {
            slots.sort_unstable_by_key(key);
        }
        let signs = slots.partition_point(|slot| slot.is_negative());
        let (mut negative, mut others) = slots.split_at(signs);
        let mut nodes = Buffer::filled(&context.ledger, "node ids", self.distinct, 0)?;
        let mut names = Queue::new(context, "node names", self.memory / 8);
        let mut digits = itoa::Buffer::new();
        for node in 0..self.distinct as u32 {
            // Among ids of one length, the minus sign comes before any digit.
            let is_negative = negative
                .first()
                .is_some_and(|a| others.first().is_none_or(|b| a.length() <= b.length()));
            let side = if is_negative {
                &mut negative
            } else {
                &mut others
            };
            let slot = side[0];
            *side = &side[1..];
            nodes[slot.number() as usize] = node;
            push_name(&mut names, digits.format(slot.id()).as_bytes())?;
        }
        let ids = Ids {
            count: self.distinct as u32,
            first: 0,
            names: Some(names.replay()?),
        };
        Ok((
            ids,
            Nodes(Lookup::Translated(self.numbers.replay()?, nodes)),
        ))
    }
}
