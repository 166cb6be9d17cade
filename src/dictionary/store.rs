//! Keeps ids in the cheapest form that holds all of them so far.

use super::large::Large;
use super::small::Small;
use super::texts::{Texts, split_name};
use super::{BATCH, Ids, Kind, Lookup, Nodes};
use crate::context::{Context, Taker};
use crate::error::Result;

/// A batch of ids in the order in which they came: first `small`, then `large`, then `texts`. The kind of id
/// only ever widens, so the three vectors keep that order.
#[derive(Default)]
pub struct Lot {
    pub small: Vec<u32>,
    pub large: Vec<i128>,
    /// The ids that are text, each after its length in two bytes.
    pub texts: Vec<u8>,
}

impl Lot {
    /// Gives an empty lot room for so many `bytes` of ids of one `kind`, and none for the other kinds.
    pub fn fit(&mut self, kind: Kind, bytes: usize) {
        fn fit<T>(ids: &mut Vec<T>, bytes: usize) {
            ids.shrink_to(bytes / size_of::<T>());
            ids.reserve_exact(bytes / size_of::<T>());
        }
        let bytes_of = |own| if kind == own { bytes } else { 0 };
        fit(&mut self.small, bytes_of(Kind::Small));
        fit(&mut self.large, bytes_of(Kind::Large));
        fit(&mut self.texts, bytes_of(Kind::Texts));
    }
}

pub enum Form {
    Small(Small),
    Large(Large),
    Texts(Texts),
}

/// The ids that have been pushed so far, in the cheapest form that holds them all.
pub struct Store {
    context: Context,
    memory: usize,
    pub form: Form,
}

impl Store {
    /// A store that holds at most `memory` bytes until it is finished.
    pub fn new(context: &Context, memory: usize) -> Self {
        Self {
            context: context.clone(),
            memory,
            form: Form::Small(Small::new(context, memory)),
        }
    }

    fn push_small(&mut self, numbers: &[u32]) -> Result<()> {
        match &mut self.form {
            Form::Small(small) => small.push(numbers),
            _ => self.push_large(&Vec::from_iter(numbers.iter().map(|&number| number.into()))),
        }
    }

    /// Adds at most a [`BATCH`] of `integers`.
    fn push_large(&mut self, integers: &[i128]) -> Result<()> {
        let mut digits = itoa::Buffer::new();
        match &mut self.form {
            Form::Small(_) => self.turn_to(Form::Large(Large::new(&self.context, self.memory)))?,
            Form::Large(large) => match large.push(integers)? {
                true => return Ok(()),
                false => self.turn_to_texts()?,
            },
            Form::Texts(texts) => {
                let push = |&integer: &i128| texts.push(digits.format(integer).as_bytes());
                return integers.iter().try_for_each(push);
            }
        }
        self.push_large(integers)
    }

    fn turn_to_texts(&mut self) -> Result<()> {
        self.turn_to(Form::Texts(Texts::new(&self.context, self.memory)))
    }

    /// Moves the ids so far to a `form` that holds more kinds of them.
    #[cold]
    fn turn_to(&mut self, form: Form) -> Result<()> {
        match std::mem::replace(&mut self.form, form) {
            Form::Small(mut small) => {
                small.numbers.keep_within(self.memory / 32)?;
                let mut numbers = small.numbers.replay()?;
                while let batch @ [_, ..] = numbers.take(BATCH)? {
                    self.push_small(batch)?;
                }
            }
            Form::Large(large) => {
                let mut integers = large.into_pushed()?.replay()?;
                while let batch @ [_, ..] = integers.take(BATCH)? {
                    self.push_large(batch)?;
                }
            }
            texts @ Form::Texts(_) => self.form = texts,
        }
        Ok(())
    }

    /// Numbers the ids. This may use all free memory, but the result keeps at most about the store's
    /// `memory`.
    pub fn finish(mut self) -> Result<(Ids, Nodes)> {
        if matches!(&self.form, Form::Small(small) if !small.are_close()) {
            self.turn_to(Form::Large(Large::new(&self.context, self.memory)))?;
        }
        match self.form {
            Form::Small(small) => small.finish(),
            Form::Large(large) => large.finish(),
            Form::Texts(texts) => texts
                .finish()
                .map(|(ids, merged)| (ids, Nodes(Lookup::Merged(merged)))),
        }
    }
}

impl Taker for Store {
    type Lot = Lot;

    fn take(&mut self, lot: &mut Lot) -> Result<()> {
        (lot.small.chunks(BATCH)).try_for_each(|numbers| self.push_small(numbers))?;
        (lot.large.chunks(BATCH)).try_for_each(|integers| self.push_large(integers))?;
        if !lot.texts.is_empty() && !matches!(self.form, Form::Texts(_)) {
            self.turn_to_texts()?;
        }
        if let Form::Texts(texts) = &mut self.form {
            let mut rest = &lot.texts[..];
            while let Some(id) = split_name(&mut rest) {
                texts.push(id)?;
            }
        }
        lot.small.clear();
        lot.large.clear();
        lot.texts.clear();
        Ok(())
    }
}
