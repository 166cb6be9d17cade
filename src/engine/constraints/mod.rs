//! What a user may ask of the communities: their [`count`], [`known`] labels, and their [`sizes`].
//!
//! Each constraint takes an answer that was found without it, and revises that answer by moves, mergers and
//! splits.

mod balance;
mod claims;
mod compete;
pub mod count;
pub mod known;
pub mod sizes;
