//! The state that all the tasks of a step share, sent as its changes where those are few.
//!
//! A state is cut into pieces. A piece that differs little from one that the workers already hold is not sent
//! again. A list of patches follows the pieces, and a task applies those as it reads.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::FileExt;

use bytemuck::{Pod, Zeroable};

use super::{ClusterClient, Outbox, RemoteBlob};
use crate::budget::{KIB, MIB};
use crate::error::Result;

/// State is sent in pieces of this size, since the transport copies each a few times.
pub const PIECE_BYTES: usize = MIB;
/// A piece is sent whole if its patches would take more than one part in this many of the piece's bytes.
const PATCH_DIVISOR: usize = 4;
/// A piece is compared with the one that the workers hold this many bytes at a time.
const COMPARED_BYTES: usize = 32 * KIB;

/// Four bytes of a state, and their place in it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Patch {
    offset: u64,
    bytes: [u8; 4],
}

/// A state on the workers. `blobs` has its pieces, followed by `patches` blobs of patches.
pub struct Broadcast {
    pub blobs: Vec<RemoteBlob>,
    pub patches: usize,
}

/// The piece that was last sent for each place in a state.
#[derive(Default)]
pub struct Baseline {
    /// Each piece on the workers, and its length.
    pieces: Vec<(RemoteBlob, usize)>,
    /// The bytes of the pieces, each in its place.
    copy: Option<File>,
}

/// Cuts a state into pieces. The run sets memory aside for its buffers, as for all messages.
struct Sender<'a> {
    client: &'a ClusterClient,
    held: &'a mut Vec<(RemoteBlob, usize)>,
    copy: &'a File,
    /// The number of the piece that is being filled. `piece` has its bytes.
    number: usize,
    piece: Vec<u8>,
    /// The patches that have yet to be sent. `sent_patches` has the blobs of the others.
    patches: Vec<Patch>,
    sent_patches: Vec<RemoteBlob>,
}

impl Broadcast {
    /// Lengthens the state by some `pieces` that the workers hold already.
    pub fn append(&mut self, pieces: &[RemoteBlob]) {
        let end = self.blobs.len() - self.patches;
        self.blobs.splice(end..end, pieces.iter().cloned());
    }
}

impl Baseline {
    /// Has `client` send out the state that `write` writes.
    pub fn broadcast(
        &mut self,
        client: &ClusterClient,
        write: impl FnOnce(&mut Outbox<'_>) -> Result<()>,
    ) -> Result<Broadcast> {
        let copy = match &mut self.copy {
            Some(copy) => copy,
            none => none.insert(client.context.temp_file()?),
        };
        let mut sender = Sender {
            client,
            held: &mut self.pieces,
            copy,
            number: 0,
            piece: Vec::new(),
            patches: Vec::new(),
            sent_patches: Vec::new(),
        };
        let mut out = Outbox::new(&mut sender);
        write(&mut out)?;
        out.finish()?;
        client.context.check()?;
        let pieces = sender.held[..sender.number].iter();
        let pieces = pieces.map(|(blob, _)| blob.clone());
        Ok(Broadcast {
            patches: sender.sent_patches.len(),
            blobs: pieces.chain(sender.sent_patches).collect(),
        })
    }
}

impl Sender<'_> {
    /// Adds the patches that turn the piece that the workers hold into the current one, and returns `true`.
    /// If the patches would be too many, or no such piece is held, it adds none and returns `false`.
    fn patch(&mut self) -> io::Result<bool> {
        let len = self.piece.len();
        if self.held.get(self.number).is_none_or(|held| held.1 != len) {
            return Ok(false);
        }
        let earlier = self.patches.len();
        let mut held = vec![0; COMPARED_BYTES];
        let starts = (self.number * PIECE_BYTES..).step_by(COMPARED_BYTES);
        for (start, part) in starts.zip(self.piece.chunks(COMPARED_BYTES)) {
            let held = &mut held[..part.len()];
            self.copy.read_exact_at(held, start as u64)?;
            let ((new, new_rest), (old, old_rest)) = (part.as_chunks(), held.as_chunks());
            let words = (start as u64..).step_by(4).zip(new.iter().zip(old));
            let changed = words.filter(|(_, (new, old))| new != old);
            self.patches
                .extend(changed.map(|(offset, (&bytes, _))| Patch { offset, bytes }));
            if new_rest != old_rest || size_of_val(&self.patches[earlier..]) > len / PATCH_DIVISOR {
                self.patches.truncate(earlier);
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn end_piece(&mut self) -> io::Result<()> {
        if !self.patch()? {
            let start = (self.number * PIECE_BYTES) as u64;
            self.copy.write_all_at(&self.piece, start)?;
            let sent = (self.client.send(&self.piece)?, self.piece.len());
            match self.held.get_mut(self.number) {
                Some(held) => *held = sent,
                None => self.held.push(sent),
            }
        }
        self.number += 1;
        self.piece.clear();
        self.send_patches(PIECE_BYTES / 2)
    }

    /// Sends the patches that wait, if they take more than `least` bytes.
    fn send_patches(&mut self, least: usize) -> io::Result<()> {
        if size_of_val(&self.patches[..]) > least {
            let blob = self.client.send(bytemuck::cast_slice(&self.patches))?;
            self.sent_patches.push(blob);
            self.patches.clear();
        }
        Ok(())
    }
}

impl Write for Sender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.piece.len() == PIECE_BYTES {
            self.end_piece()?;
        }
        let taken = bytes.len().min(PIECE_BYTES - self.piece.len());
        self.piece.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    /// Ends the state.
    fn flush(&mut self) -> io::Result<()> {
        if !self.piece.is_empty() {
            self.end_piece()?;
        }
        self.send_patches(0)
    }
}

/// A state as a task reads it.
pub struct Patched<R> {
    pieces: R,
    patches: BufReader<R>,
    /// The number of bytes that have been read. `next` is the first patch that ends after them.
    offset: u64,
    next: Option<Patch>,
}

impl<R: Read> Patched<R> {
    /// The bytes of some `pieces`, changed by some `patches`.
    pub fn new(pieces: R, patches: R) -> Self {
        Self {
            pieces,
            patches: BufReader::new(patches),
            offset: 0,
            next: None,
        }
    }

    fn next_patch(&mut self) -> io::Result<Option<Patch>> {
        if self.next.is_none() && !self.patches.fill_buf()?.is_empty() {
            let patch = self.next.insert(Patch::zeroed());
            self.patches.read_exact(bytemuck::bytes_of_mut(patch))?;
        }
        Ok(self.next)
    }
}

impl<R: Read> Read for Patched<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.pieces.read(out)?;
        let read = self.offset..self.offset + len as u64;
        self.offset = read.end;
        while let Some(Patch { offset, bytes }) = self.next_patch()? {
            for (at, byte) in (offset..).zip(bytes).filter(|(at, _)| read.contains(at)) {
                out[(at - read.start) as usize] = byte;
            }
            if offset + bytes.len() as u64 > read.end {
                break;
            }
            self.next = None;
        }
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;
    use crate::context::Context;
    use crate::random::hash;
    use crate::remote::{Order, Workers};

    /// Mock workers that count the bytes that they are sent. A blob's owner is its bytes.
    #[derive(Default)]
    struct Counting(AtomicUsize);

    impl Workers for Counting {
        fn send(&self, bytes: &[u8]) -> io::Result<RemoteBlob> {
            self.0.fetch_add(bytes.len(), Relaxed);
            let owner = Arc::new(bytes.to_vec());
            Ok(RemoteBlob { owner, output: 0 })
        }

        fn submit(&self, _: Vec<Order>) -> io::Result<Vec<RemoteBlob>> {
            Err(io::ErrorKind::Unsupported.into())
        }

        fn read(&self, _: &RemoteBlob, _: u64) -> io::Result<Option<Vec<u8>>> {
            Err(io::ErrorKind::Unsupported.into())
        }
    }

    fn joined(blobs: &[RemoteBlob]) -> Vec<u8> {
        let bytes = |blob: &RemoteBlob| blob.owner.downcast_ref::<Vec<u8>>().unwrap().clone();
        blobs.iter().flat_map(bytes).collect()
    }

    #[test]
    fn each_state_arrives_whole_and_only_its_changes_travel() {
        let workers = Arc::new(Counting::default());
        let client = ClusterClient::new(&Context::for_test(16), workers.clone(), 0);
        let mut baseline = Baseline::default();
        let mut sent_for = |state: &[u8]| {
            let sent = baseline.broadcast(&client, |out| out.array(state)).unwrap();
            let (pieces, patches) = sent.blobs.split_at(sent.blobs.len() - sent.patches);
            let (pieces, patches) = (joined(pieces), joined(patches));
            let mut patched = Patched::new(&pieces[..], &patches[..]);
            let mut read = vec![0; pieces.len()];
            for part in read.chunks_mut(1001) {
                patched.read_exact(part).unwrap();
            }
            assert!(read == state);
            workers.0.swap(0, Relaxed)
        };
        let mut state = Vec::from_iter((0..4 * MIB as u64 + 6).map(|at| hash(1, at) as u8));
        assert_eq!(sent_for(&state), state.len());
        assert_eq!(sent_for(&state), 0);

        state[..4 * MIB]
            .iter_mut()
            .step_by(64)
            .for_each(|byte| *byte ^= 1);
        assert_eq!(sent_for(&state), 4 * MIB / 64 * size_of::<Patch>());
        state[..4 * MIB]
            .iter_mut()
            .step_by(64)
            .for_each(|byte| *byte ^= 1);
        state[MIB..2 * MIB].reverse();
        state[4 * MIB + 5] ^= 1;
        assert_eq!(sent_for(&state), MIB + 6);
        assert_eq!(sent_for(&state[..2 * MIB + 9]), 9);
        assert_eq!(sent_for(&state), MIB);
    }
}
