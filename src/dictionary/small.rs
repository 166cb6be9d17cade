//! The dictionary for numbers of 32 bits that lie close together, which a bit vector ranks.

use super::{BATCH, Ids, Lookup, Nodes, checked_count, push_name};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::spill::Queue;

/// The bit vector may have up to this many bits for each id pushed.
const SPARSEST: u64 = 256;

/// A dictionary of ids that are 32-bit numbers, with the ids that have been pushed so far.
pub struct Small {
    context: Context,
    memory: usize,
    pub numbers: Queue<u32>,
    /// The least and the greatest of `numbers`.
    pub range: (u32, u32),
}

impl Small {
    /// A dictionary that holds at most `memory` bytes.
    pub fn new(context: &Context, memory: usize) -> Self {
        Self {
            context: context.clone(),
            memory,
            numbers: Queue::new(context, "node ids", memory / 4),
            range: (u32::MAX, 0),
        }
    }

    /// Adds `numbers`.
    pub fn push(&mut self, numbers: &[u32]) -> Result<()> {
        self.range = numbers.iter().fold(self.range, |(least, most), &number| {
            (least.min(number), most.max(number))
        });
        self.numbers.extend(numbers)
    }

    /// The length of the bit vector, in 32-bit words.
    fn words(&self) -> usize {
        self.range.1.saturating_sub(self.range.0) as usize / 32 + 1
    }

    /// Whether the numbers lie close enough together to be ranked.
    pub fn are_close(&self) -> bool {
        8 * self.words() <= self.memory / 2
            && 32 * self.words() as u64 <= SPARSEST * (self.numbers.len() + 1)
    }

    /// Numbers the ids, which [are close](Self::are_close).
    pub fn finish(self) -> Result<(Ids, Nodes)> {
        let (context, words) = (self.context.clone(), self.words());
        let least = self.range.0.min(self.range.1);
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
        let count = checked_count(count)?;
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
