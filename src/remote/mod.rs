//! The executor across machines. `docs/scale.md` explains it.
//!
//! The engine runs on one machine, the driver. A graph's columns stay on the [`Workers`], as
//! [`Shards`]. To sweep them, the driver sends out a kernel's state and orders a [`Task`] for each shard,
//! which runs the same kernel there. The replies are merged in a fixed order, so the result does not
//! depend on the number of workers.

mod broadcast;
mod client;
mod mail;
mod shards;
mod sweep;
mod tables;
mod task;

pub use broadcast::PIECE_BYTES;
pub use client::{ClusterClient, Order, RemoteBlob, Workers};
pub use mail::{Inbox, Outbox, garbled};
pub use shards::{Holding, Shard, Shards, Whole};
pub use sweep::{MOVING_WAVES, Portable, serve, sweep};
pub use task::{REPLY, RemoteTask, Task};
