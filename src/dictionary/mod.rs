//! From ids of any kind to consecutive node numbers, out of core.
//!
//! Ids are numbered by length and then by bytes, which for plain numbers is numeric order. So the
//! numbering depends on the set of ids alone, never on their order in the file or on the budget.

mod ordered;
mod texts;

pub use self::ordered::{IdList, OrderedIds};
pub use self::texts::checked_count;
use self::texts::{Merged, Texts};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::spill::{Queue, Replay};

/// Numbers are ranked through a bit vector unless it would be emptier than this for each id pushed.
const SPARSEST: u64 = 256;
/// Ids are read back in batches of this many.
pub const BATCH: usize = 2048;

/// `text` as a number, if it is written exactly as that number prints.
#[inline]
pub fn plain_number(text: &[u8]) -> Option<u32> {
    let digits = (1..=10).contains(&text.len()) && (text[0] != b'0' || text.len() == 1);
    let add = |number: u64, byte: &u8| {
        byte.is_ascii_digit()
            .then(|| 10 * number + u64::from(byte - b'0'))
    };
    digits
        .then(|| text.iter().try_fold(0, add))?
        .and_then(|number| number.try_into().ok())
}

/// Collects ids, in order and with repeats.
pub struct Dictionary {
    context: Context,
    memory: usize,
    /// The ids, as long as all are plain numbers.
    numbers: Queue<u32>,
    range: (u32, u32),
    texts: Option<Texts>,
}

/// The distinct ids.
pub struct Ids {
    /// How many there are.
    pub count: u32,
    /// The first, if they are consecutive numbers.
    pub first: u64,
    /// Otherwise all of them in order, each after its length in two bytes.
    names: Option<Replay<u8>>,
}

/// The node number of each id that was pushed, in the same order.
pub struct Nodes(Lookup);

enum Lookup {
    /// The numbers, the least of them, and for each 32 from there, which occur and how many before.
    Ranked(Replay<u32>, u32, Option<Buffer<(u32, u32)>>),
    Merged(Merged),
}

fn push_name(names: &mut Queue<u8>, name: &[u8]) -> Result<()> {
    names.extend(&(name.len() as u16).to_le_bytes())?;
    names.extend(name)
}

impl Dictionary {
    /// A dictionary that holds at most `memory` bytes until it is finished.
    pub fn new(context: &Context, memory: usize) -> Self {
        let numbers = Queue::new(context, "node ids", memory / 4);
        Self {
            context: context.clone(),
            memory,
            numbers,
            range: (u32::MAX, 0),
            texts: None,
        }
    }

    /// Whether no id has been pushed.
    pub fn is_empty(&self) -> bool {
        self.texts.is_none() && self.numbers.len() == 0
    }

    /// The least and the greatest id, if all are plain numbers.
    pub fn range(&self) -> Option<(u32, u32)> {
        (self.texts.is_none() && self.numbers.len() > 0).then_some(self.range)
    }

    /// Adds ids that are plain numbers.
    #[inline]
    pub fn push_numbers(&mut self, numbers: &[u32]) -> Result<()> {
        if let Some(texts) = &mut self.texts {
            return numbers
                .iter()
                .try_for_each(|&number| texts.push(itoa::Buffer::new().format(number).as_bytes()));
        }
        self.range = numbers.iter().fold(self.range, |(least, most), &number| {
            (least.min(number), most.max(number))
        });
        self.numbers.extend(numbers)
    }

    /// Adds any id.
    #[inline]
    pub fn push(&mut self, id: &[u8]) -> Result<()> {
        if let Some(texts) = &mut self.texts {
            return texts.push(id);
        }
        match plain_number(id) {
            Some(number) => self.push_numbers(&[number]),
            None => self.turn_to_texts().and_then(|()| self.push(id)),
        }
    }

    #[cold]
    fn turn_to_texts(&mut self) -> Result<()> {
        let mut numbers =
            std::mem::replace(&mut self.numbers, Queue::new(&self.context, "node ids", 0))
                .replay()?;
        self.texts = Some(Texts::new(&self.context, self.memory));
        while let batch @ [_, ..] = numbers.take(BATCH)? {
            self.push_numbers(batch)?;
        }
        Ok(())
    }

    /// Gives back plain numbers as they were pushed.
    pub fn unchanged(self) -> Result<Nodes> {
        Ok(Nodes(Lookup::Ranked(self.numbers.replay()?, 0, None)))
    }

    /// Numbers the ids. It uses what is free meanwhile, and keeps at most about `memory`.
    pub fn finish(mut self) -> Result<(Ids, Nodes)> {
        let context = self.context.clone();
        let least = self.range.0.min(self.range.1);
        let words = (self.range.1 - least) as usize / 32 + 1;
        if self.texts.is_none()
            && (8 * words > self.memory / 2
                || 32 * words as u64 > SPARSEST * (self.numbers.len() + 1))
        {
            self.turn_to_texts()?;
        }
        if let Some(texts) = self.texts {
            return texts
                .finish()
                .map(|(ids, merged)| (ids, Nodes(Lookup::Merged(merged))));
        }
        let mut numbers = self.numbers.replay()?;
        let mut ranks = Buffer::filled(&context.ledger, "node ids", words, (0u32, 0))?;
        while let batch @ [_, ..] = numbers.take(BATCH)? {
            for &number in batch {
                let (present, _) = &mut ranks[(number - least) as usize / 32];
                let bit = 1 << ((number - least) % 32);
                // Storing every time would make each id wait for the last one in its word.
                if *present & bit == 0 {
                    *present |= bit;
                }
            }
        }
        numbers.rewind()?;
        let mut count = 0u64;
        for (present, before) in ranks.iter_mut() {
            *before = count as u32;
            count += u64::from(present.count_ones());
        }
        let count = texts::checked_count(count)?;
        if count == 0 || count - 1 == self.range.1 - least {
            return Ok((
                Ids {
                    count,
                    first: least.into(),
                    names: None,
                },
                Nodes(Lookup::Ranked(numbers, least, None)),
            ));
        }
        let mut names = Queue::new(&context, "node names", self.memory / 8);
        for number in
            (0..=self.range.1 - least).filter(|at| ranks[*at as usize / 32].0 >> (at % 32) & 1 != 0)
        {
            push_name(
                &mut names,
                itoa::Buffer::new().format(least + number).as_bytes(),
            )?;
        }
        Ok((
            Ids {
                count,
                first: 0,
                names: Some(names.replay()?),
            },
            Nodes(Lookup::Ranked(numbers, least, Some(ranks))),
        ))
    }
}

impl Ids {
    /// The numbers from `first` on.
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
                batch.extend(numbers.take(count)?.iter().map(|number| {
                    let (present, before) = ranks[(number - *least) as usize / 32];
                    before + (present & ((1 << ((number - *least) % 32)) - 1)).count_ones()
                }))
            }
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
    fn every_kind_of_id_gets_its_rank_in_little_memory() {
        let kinds: [fn(u64) -> String; 4] = [
            |i| (5 + i % 1000).to_string(),
            |i| (hash(1, i) % 90_000).to_string(),
            |i| (hash(1, i % 5000) as u32).to_string(),
            |i| {
                if i < 700 {
                    i.to_string()
                } else {
                    format!("node {:03}", hash(1, i) % 150_000)
                }
            },
        ];
        for (kind, id) in kinds.into_iter().enumerate() {
            let context = Context::for_test(7);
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
