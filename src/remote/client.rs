//! The driver's side: sending bytes, ordering tasks, and reading what they made.

use std::any::Any;
use std::io::{self, Cursor, Read};
use std::sync::Arc;

use serde::Serialize;

use super::{Inbox, REPLY, garbled};
use crate::context::Context;
use crate::error::Result;

/// Bytes that a worker holds. They are freed when no blob has their owner any more.
#[derive(Clone)]
pub struct RemoteBlob {
    /// The handle by which [`Workers`] know the task that makes the blob, or the bytes that were sent.
    pub owner: Arc<dyn Any + Send + Sync>,
    /// The number of the blob among its task's outputs.
    pub output: usize,
}

/// What a worker is asked to do.
pub struct Order {
    /// The name of the function to run.
    pub errand: &'static str,
    /// The serialised arguments that tell this task from the others of its kind.
    pub note: Vec<u8>,
    /// The blobs of one message, which all the tasks of a step share.
    pub state: Vec<RemoteBlob>,
    /// The task's own inputs.
    pub inputs: Vec<RemoteBlob>,
    /// The part of the user's edges that the task reads, if any.
    pub part: Option<usize>,
}

/// A cluster. It schedules the tasks, moves their inputs, and makes again what a lost worker held.
pub trait Workers: Send + Sync {
    /// Puts `bytes` on a worker.
    fn send(&self, bytes: &[u8]) -> io::Result<RemoteBlob>;

    /// Starts a task for each of `orders`, and returns their replies without waiting for them.
    fn submit(&self, orders: Vec<Order>) -> io::Result<Vec<RemoteBlob>>;

    /// Some of the bytes of `blob` from `offset` on, which are none at its end. It gives `None`, after
    /// a short wait, if the blob has yet to be made.
    fn read(&self, blob: &RemoteBlob, offset: u64) -> io::Result<Option<Vec<u8>>>;
}

/// The workers of one run.
#[derive(Clone)]
pub struct ClusterClient {
    /// The driver's context.
    pub context: Context,
    /// A graph with fewer entries than this is not worth the overhead of tasks on the workers.
    pub least_entries: u64,
    workers: Arc<dyn Workers>,
}

/// Reads a blob on the driver.
struct Receiver {
    client: ClusterClient,
    blob: RemoteBlob,
    offset: u64,
    received: Cursor<Vec<u8>>,
}

impl RemoteBlob {
    /// Another `output` of the same task.
    pub fn beside(&self, output: usize) -> Self {
        Self {
            owner: self.owner.clone(),
            output,
        }
    }
}

impl Order {
    /// An order without inputs.
    pub fn new(errand: &'static str, note: &impl Serialize) -> Result<Self> {
        Ok(Self {
            errand,
            note: postcard::to_allocvec(note).map_err(garbled)?,
            state: Vec::new(),
            inputs: Vec::new(),
            part: None,
        })
    }

    /// This order, with these `inputs` for its task.
    pub fn on(self, inputs: impl IntoIterator<Item = RemoteBlob>) -> Self {
        Self {
            inputs: inputs.into_iter().collect(),
            ..self
        }
    }
}

impl ClusterClient {
    /// The `workers` of the run that has this `context`.
    pub fn new(context: &Context, workers: Arc<dyn Workers>, least_entries: u64) -> Self {
        Self {
            context: context.clone(),
            least_entries,
            workers,
        }
    }

    /// Says that the driver reads all the columns itself, for a step whose kernel cannot run on the workers.
    pub fn note_lone_pass(&self) {
        self.context.say_once("lone pass", false, || {
            "a step that this graph needs runs on the driver alone, which reads all the edges for it".into()
        });
    }

    /// Puts `bytes` on a worker.
    pub fn send(&self, bytes: &[u8]) -> io::Result<RemoteBlob> {
        self.workers.send(bytes)
    }

    /// Starts a task for each of `orders`, and returns their replies without waiting for them.
    pub fn submit(&self, orders: Vec<Order>) -> Result<Vec<RemoteBlob>> {
        Ok(self.workers.submit(orders)?)
    }

    /// The bytes of `blob`, which are fetched as they are read.
    pub fn reader(&self, blob: &RemoteBlob) -> impl Read + Send + use<> {
        Receiver {
            client: self.clone(),
            blob: blob.clone(),
            offset: 0,
            received: Cursor::default(),
        }
    }

    /// Runs a task for each of `orders`, and has `merge` read their replies in order. Returns the
    /// replies' blobs, from which the tasks' other outputs can be named.
    pub fn run(
        &self,
        orders: Vec<Order>,
        mut merge: impl FnMut(&mut Inbox<'_>) -> Result<()>,
    ) -> Result<Vec<RemoteBlob>> {
        let tasks = self.submit(orders)?;
        for (done, task) in tasks.iter().enumerate() {
            self.context.progress(done as u64, tasks.len() as u64)?;
            merge(&mut Inbox::new(self.reader(&task.beside(REPLY))))?;
        }
        Ok(tasks)
    }
}

impl Read for Receiver {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.received.position() == self.received.get_ref().len() as u64 {
            self.client.context.check().map_err(io::Error::other)?;
            let Some(bytes) = self.client.workers.read(&self.blob, self.offset)? else {
                continue;
            };
            if bytes.is_empty() {
                return Ok(0);
            }
            self.offset += bytes.len() as u64;
            self.received = Cursor::new(bytes);
        }
        self.received.read(out)
    }
}
