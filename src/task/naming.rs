//! The labels under which communities are printed, when the user has given some.

use std::sync::Arc;

use serde::Serialize;

use crate::budget::{Buffer, Ledger};
use crate::dictionary::plain_number;
use crate::error::Result;
use crate::sets::Community;

/// Labels from this number on are treated as words, so that new numbers still fit 31 bits.
const MOST_NUMBER: u32 = 1 << 30;

/// The distinct labels of a file. Each stands for a class, and classes are numbered from 0.
pub struct Vocabulary {
    /// The text of the labels, end to end. `ends` has where each one ends.
    text: Buffer<u8>,
    ends: Buffer<usize>,
    /// The labels as numbers, as far as they are numbers.
    numbers: Buffer<u32>,
    /// The least number that is above every label.
    fresh: u64,
}

/// The label of each community.
pub struct Naming {
    pub vocabulary: Arc<Vocabulary>,
    /// Each community's class. New communities count on from the vocabulary's last.
    pub classes: Buffer<u32>,
}

/// How a result differs from the labels that it started from.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Changes {
    /// The nodes that have the label that they started with.
    pub kept_nodes: u64,
    /// The nodes that have another label than they started with.
    pub moved_nodes: u64,
    /// The nodes that started without a label.
    pub new_nodes: u64,
    /// The nodes that started with a label, but are not in the graph or have no edge.
    pub gone_nodes: u64,
    /// The communities that live on under their labels.
    pub kept: u64,
    /// The new communities that have most of their nodes from one old community.
    pub split: u64,
    /// The old communities that gave most of their nodes to one other.
    pub merged: u64,
    /// The new communities that did not split from an old one.
    pub appeared: u64,
    /// The old communities that neither live on nor merged into another.
    pub vanished: u64,
}

impl Vocabulary {
    /// A vocabulary without labels.
    pub fn new(ledger: &Ledger) -> Self {
        Self {
            text: Buffer::new(ledger, "given labels"),
            ends: Buffer::new(ledger, "given labels"),
            numbers: Buffer::new(ledger, "given labels"),
            fresh: 0,
        }
    }

    /// Adds the label of the next class.
    pub fn push(&mut self, label: &[u8]) -> Result<()> {
        self.text.extend(label)?;
        self.ends.push(self.text.len())?;
        if let Some(number) = plain_number(label).filter(|&number| number < MOST_NUMBER) {
            self.numbers.push(number)?;
        }
        let number = str::from_utf8(label)
            .ok()
            .and_then(|text| text.parse::<i64>().ok());
        if let Some(number) = number.and_then(|number| u64::try_from(number).ok()) {
            self.fresh = self.fresh.max(number + 1);
        }
        Ok(())
    }

    /// Gives back the room for further labels, and the text of labels that are all plain numbers.
    pub fn shrink(&mut self) {
        if !self.has_words() {
            self.text.clear();
            self.ends.clear();
        }
        self.text.shrink();
        self.ends.shrink();
        self.numbers.shrink();
    }

    /// The number of classes.
    pub fn len(&self) -> usize {
        self.ends.len().max(self.numbers.len())
    }

    /// Whether some label is not a plain number.
    pub fn has_words(&self) -> bool {
        self.numbers.len() < self.len()
    }

    /// The number that is printed for `class`, which may be a new one. If the labels are words, it is
    /// the class itself.
    #[inline]
    pub fn number(&self, class: u32) -> u32 {
        match self.numbers.get(class as usize) {
            _ if self.has_words() => class,
            Some(&number) => number,
            None => self.new_number(class) as u32,
        }
    }

    fn new_number(&self, class: u32) -> u64 {
        self.fresh + u64::from(class) - self.len() as u64
    }

    /// The label of `class` as text, if the labels are words. A new class's label is a number, which is
    /// written into `digits`.
    #[inline]
    pub fn word<'a>(&'a self, class: u32, digits: &'a mut itoa::Buffer) -> Option<&'a str> {
        if !self.has_words() {
            return None;
        }
        let Some(&end) = self.ends.get(class as usize) else {
            return Some(digits.format(self.new_number(class)));
        };
        let start = self.ends[..class as usize].last().copied().unwrap_or(0);
        str::from_utf8(&self.text[start..end]).ok()
    }

    /// The label of `class` as it is printed.
    pub fn text(&self, class: u32) -> String {
        let word = self.word(class, &mut itoa::Buffer::new()).map(String::from);
        word.unwrap_or_else(|| self.number(class).to_string())
    }
}

impl Naming {
    /// The class of `community`.
    #[inline]
    pub fn class(&self, community: Community) -> u32 {
        self.classes[community.index()]
    }

    /// The number of `community`. If the labels are words, it is only the index of the community's word.
    #[inline]
    pub fn number(&self, community: Community) -> u32 {
        self.vocabulary.number(self.class(community))
    }

    /// The label of `community` as it is printed.
    pub fn text(&self, community: Community) -> String {
        self.vocabulary.text(self.class(community))
    }

    /// The label of `community` as text, if the labels are words. A new community's label is a number,
    /// which is written into `digits`.
    #[inline]
    pub fn word<'a>(
        &'a self,
        community: Community,
        digits: &'a mut itoa::Buffer,
    ) -> Option<&'a str> {
        self.vocabulary.word(self.class(community), digits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_community_is_called_by_a_number_that_no_label_is() {
        let ledger = Ledger::new(16 << 20);
        for (labels, numbers, words) in [
            (["3", "17"], [17, 18, 3], None),
            (["cat", "dog"], [1, 2, 0], Some(["dog", "0", "cat"])),
            (["7", "dog"], [1, 2, 0], Some(["dog", "8", "7"])),
            (
                ["1", "5000000000"],
                [1, 2, 0],
                Some(["5000000000", "5000000001", "1"]),
            ),
        ] {
            let mut vocabulary = Vocabulary::new(&ledger);
            for label in labels {
                vocabulary.push(label.as_bytes()).unwrap();
            }
            let classes = Buffer::from_fn(&ledger, "test", 3, |at| [1, 2, 0][at]).unwrap();
            let naming = Naming {
                vocabulary: Arc::new(vocabulary),
                classes,
            };
            for at in 0..3 {
                let community = Community::at(at);
                assert_eq!(naming.number(community), numbers[at]);
                let digits = &mut itoa::Buffer::new();
                assert_eq!(naming.word(community, digits), words.map(|words| words[at]));
            }
        }
    }
}
