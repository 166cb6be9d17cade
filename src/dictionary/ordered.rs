//! Ids with a number each, to be read in the order in which nodes are numbered.

use super::push_name;
use crate::columns::compare;
use crate::context::Context;
use crate::error::Result;
use crate::spill::{Queue, Replay, TextSorter};

/// Collects ids, which are sorted only if they do not come in order.
pub struct IdList {
    context: Context,
    memory: usize,
    ids: Queue<u8>,
    last: Vec<u8>,
    is_ordered: bool,
}

/// A cursor over ids in sorted order, each with its number.
pub struct OrderedIds {
    ids: Replay<u8>,
    numbers: Replay<u32>,
    /// The length of the current id, which is the last that was taken from `ids`.
    len: usize,
    number: Option<u32>,
}

/// Takes the next id from `ids`, in which each id follows its length in two bytes.
#[inline]
fn next_id(ids: &mut Replay<u8>) -> Result<Option<&[u8]>> {
    let &[low, high] = ids.take(2)? else {
        return Ok(None);
    };
    ids.take(u16::from_le_bytes([low, high]).into()).map(Some)
}

impl IdList {
    /// A list that holds about `memory` bytes, and three times that while it is sorted.
    pub fn new(context: &Context, memory: usize) -> Self {
        Self {
            context: context.clone(),
            memory,
            ids: Queue::new(context, "node names", memory / 2),
            last: Vec::new(),
            is_ordered: true,
        }
    }

    /// Adds an id.
    #[inline]
    pub fn push(&mut self, id: &[u8]) -> Result<()> {
        self.is_ordered &= compare(&self.last, id).is_le();
        id.clone_into(&mut self.last);
        push_name(&mut self.ids, id)
    }

    /// Sorts the ids. `numbers` has a number for each id, in the order in which the ids were pushed.
    pub fn ordered(self, numbers: Queue<u32>) -> Result<OrderedIds> {
        let mut ids = self.ids.replay()?;
        let mut numbers = numbers.replay()?;
        if !self.is_ordered {
            let mut sorter = TextSorter::new(&self.context, self.memory);
            while let Some(id) = next_id(&mut ids)? {
                sorter.push(id, numbers.next()?.unwrap_or(0).into())?;
            }
            let mut sorted_ids = Queue::new(&self.context, "node names", self.memory / 2);
            let mut sorted_numbers = Queue::new(&self.context, "node names", self.memory / 4);
            sorter.finish(|id, number| {
                push_name(&mut sorted_ids, id)?;
                sorted_numbers.extend(&[number as u32])
            })?;
            ids = sorted_ids.replay()?;
            numbers = sorted_numbers.replay()?;
        }
        let mut ordered = OrderedIds {
            ids,
            numbers,
            len: 0,
            number: None,
        };
        ordered.advance().map(|()| ordered)
    }
}

impl OrderedIds {
    /// The current id and its number, or `None` once all have been read.
    #[inline]
    pub fn current(&self) -> Option<(&[u8], u32)> {
        self.number.map(|number| (self.ids.last(self.len), number))
    }

    /// Moves on to the next id.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        self.len = next_id(&mut self.ids)?.map_or(0, <[u8]>::len);
        self.number = self.numbers.next()?;
        Ok(())
    }
}
