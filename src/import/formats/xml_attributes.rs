//! The attributes that GraphML and GEXF declare first, and then refer to by an id.

use super::notes::{UnusedWeights, no_such_attribute, weight_attribute};
use super::xml::Document;
use crate::error::Result;
use crate::text::Lines;

/// The longest id of an attribute.
const ID_BYTES: usize = 256;

/// The declared attributes that have one name. NetworkX declares one for each type of value.
#[derive(Default)]
pub struct Keys {
    ids: Vec<String>,
    /// The value of an element that has none of its own.
    default: Option<String>,
}

impl Keys {
    /// The most declarations of one name, which is more than any writer needs.
    const MOST: usize = 16;

    /// Adds the attribute `id`, and leaves the element that declares it.
    pub fn declare(&mut self, document: &mut Document, id: &str) -> Result<()> {
        if self.ids.len() == Self::MOST || id.len() > ID_BYTES {
            return Err(document.lines().error(format!(
                "an attribute is declared more than the limit of {} times, or its id is longer than \
                 {ID_BYTES} bytes; declare it once, with a short id",
                Self::MOST
            )));
        }
        self.ids.push(id.into());
        while let Some(child) = document.child()? {
            match child.name() {
                "default" => self.default = Some(document.text()?),
                _ => document.skip()?,
            }
        }
        Ok(())
    }

    pub fn has(&self, id: &str) -> bool {
        self.ids.iter().any(|own| own == id)
    }

    fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }
}

/// The weights of a document's edges.
pub struct Weights<'a> {
    /// The attribute that the user asked for.
    asked: Option<&'a str>,
    /// The declared attributes that have exactly the name that was asked for, or `weight` if none was.
    exact: Keys,
    /// The declared attributes whose names differ only in case from the name that `exact` matches.
    alike: Keys,
    unused: UnusedWeights,
    is_found: bool,
}

impl<'a> Weights<'a> {
    pub fn new(asked: Option<&'a str>) -> Self {
        Self {
            asked: asked.map(weight_attribute),
            exact: Keys::default(),
            alike: Keys::default(),
            unused: UnusedWeights::default(),
            is_found: false,
        }
    }

    /// The name of the attribute that holds the weights: the one asked for, or else `weight`.
    pub fn name(&self) -> &str {
        self.asked.unwrap_or("weight")
    }

    /// The keys to which an edge attribute of this `name` is added, if it may hold the weights.
    pub fn keys_named(&mut self, name: &str) -> Option<&mut Keys> {
        if name == self.name() {
            return Some(&mut self.exact);
        }
        name.eq_ignore_ascii_case(self.name())
            .then_some(&mut self.alike)
    }

    /// The attributes that hold the weights.
    pub fn keys(&self) -> &Keys {
        if self.exact.is_empty() {
            &self.alike
        } else {
            &self.exact
        }
    }

    /// The weight of an edge that has this `own` value.
    pub fn of_edge(&mut self, lines: &Lines, own: Option<&str>) -> Result<f64> {
        let default = self.keys().default.clone();
        let Some(text) = own.or(default.as_deref()) else {
            return Ok(1.0);
        };
        self.is_found = true;
        if self.asked.is_some() {
            return lines.weight(text.trim().as_bytes());
        }
        self.unused.see_text(text.as_bytes());
        Ok(1.0)
    }

    /// Fails if weights were asked for and no edge had any. Tells the user if edges had weights that were not
    /// asked for.
    pub fn finish(&self, lines: &Lines) -> Result<()> {
        match self.asked {
            Some(asked) if !self.is_found => return Err(no_such_attribute(&lines.name, asked)),
            _ => self.unused.tell(&lines.context, &lines.name),
        }
        Ok(())
    }
}
