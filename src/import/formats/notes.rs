//! What the readers of several formats tell the user.

use crate::context::Context;
use crate::error::Error;
use crate::text::{Lines, number, quoted};

/// The topic of the warning about negative weights that are not used.
pub const SIGNS: &str = "signs";

/// Says once that the file `name` has weights that were not asked for.
pub fn note_unused_weights(context: &Context, name: &str) {
    context.say_once("unused", false, || {
        format!("{name}: the edge weights are not used; --weight weight uses them")
    });
}

/// Warns that a dense matrix has values other than 0 and 1, which may be similarities between all pairs.
pub fn warn_of_dense_weights(context: &Context, name: &str) {
    context.say_once("dense weights", true, || {
        format!(
            "{name}: every value but 0 is read as an equal edge; --weight weight uses the values"
        )
    });
}

/// Warns once that the negative edges of the file `name` would count as ties, since its weights are not used.
pub fn warn_of_signs(context: &Context, name: &str) {
    context.say_once(SIGNS, true, || {
        format!(
            "{name}: the edges have signs, and negative ones count as ties too; read them with --weight, \
             and use --objective cpm, or leave them out with --min-weight 0"
        )
    });
}

/// Warns once if `text`, a weight of the file `name` that is not used, is negative.
#[inline]
pub fn note_sign(context: &Context, name: &str, text: &[u8]) {
    if text.starts_with(b"-") && number(text).is_some_and(|weight| weight < 0.0) {
        warn_of_signs(context, name);
    }
}

/// Says once that the file `name` is read as bipartite, and `why`.
pub fn note_sides(context: &Context, name: &str, why: &str) {
    context.say_once("sides", false, || {
        format!("{name}: {why}, so the two sides are separate, and ids start with left: or right:")
    });
}

pub fn no_weights(name: &str) -> Error {
    Error::input(name, "the file has no edge weights; drop --weight")
}

/// The attribute that `--weight` asks for. A position means `weight`.
pub fn weight_attribute(asked: &str) -> &str {
    asked.parse::<u32>().map_or(asked, |_| "weight")
}

pub fn no_such_attribute(name: &str, asked: &str) -> Error {
    Error::input(
        name,
        format!("no edge has a `{asked}`; mend or drop --weight"),
    )
}

/// The weights in a file that were not asked for.
#[derive(Default)]
pub struct UnusedWeights {
    are_seen: bool,
    have_signs: bool,
}

impl UnusedWeights {
    pub fn see(&mut self, weight: f64) {
        self.are_seen |= weight != 1.0;
        self.have_signs |= weight < 0.0;
    }

    pub fn see_text(&mut self, text: &[u8]) {
        self.see(number(text.trim_ascii()).unwrap_or(1.0));
    }

    /// Whether any unused weight was other than 1.
    pub fn are_seen(&self) -> bool {
        self.are_seen
    }

    /// Warns the user if any unused weight of the file `name` was negative.
    pub fn tell_of_signs(&self, context: &Context, name: &str) {
        if self.have_signs {
            warn_of_signs(context, name);
        }
    }

    /// Tells the user that the file `name` has unused weights, with a warning if any was negative.
    pub fn tell(&self, context: &Context, name: &str) {
        self.tell_of_signs(context, name);
        if self.are_seen && !self.have_signs {
            note_unused_weights(context, name);
        }
    }
}

/// What a file has for a node beside its id.
#[derive(Clone, Copy, PartialEq)]
pub enum Alias {
    /// The name by which the program that wrote the file knew the node.
    Name,
    /// A caption, which other nodes may share.
    Label,
    /// A label that the next node has too, so that nobody takes it for an id.
    Class,
}

/// Says once that the output has a node's `id`, and not this other `text`. That is a warning if the
/// user is likely to look for the text, or to take an id for it.
pub fn note_alias(lines: &Lines, id: &[u8], text: &[u8], alias: Alias) {
    if text == id || text.is_empty() {
        return;
    }
    let is_serious = alias == Alias::Name || (alias == Alias::Label && number(text).is_some());
    lines.context.say_once("alias", is_serious, || {
        format!(
            "{}: node labels are dropped, so {} is printed as its id, {}; an edge list would keep the names",
            lines.name,
            quoted(text),
            quoted(id)
        )
    });
}
