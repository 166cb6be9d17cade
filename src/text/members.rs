//! A gzip or bzip2 file as their own tools read it: any number of members, and then perhaps the zeros with which a
//! tape or a disk image pads it.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

use crate::budget::KIB;

/// The compressed bytes that are read at a time.
const BUFFER_BYTES: usize = 32 * KIB;

type Input = BufReader<Box<dyn Read + Send>>;

/// The decoder of one member.
pub trait Member: Read {
    fn open(input: Input) -> Self;
    /// What follows the member.
    fn into_input(self) -> Input;
}

impl Member for GzDecoder<Input> {
    fn open(input: Input) -> Self {
        Self::new(input)
    }

    fn into_input(self) -> Input {
        self.into_inner()
    }
}

impl Member for BzDecoder<Input> {
    fn open(input: Input) -> Self {
        Self::new(input)
    }

    fn into_input(self) -> Input {
        self.into_inner()
    }
}

/// The contents of all the members, end to end.
pub struct Members<M>(Option<M>);

pub type Gzip = Members<GzDecoder<Input>>;
pub type Bzip2 = Members<BzDecoder<Input>>;

/// Passes over zeros, and says whether anything follows.
fn skip_padding(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffered = input.fill_buf()?;
        let zeros = buffered.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!buffered.is_empty());
        }
        input.consume(zeros);
    }
}

impl<M: Member> Members<M> {
    pub fn new(input: Box<dyn Read + Send>) -> Self {
        Self(Some(M::open(BufReader::with_capacity(BUFFER_BYTES, input))))
    }
}

impl<M: Member> Read for Members<M> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let len = member.read(out)?;
            if len > 0 || out.is_empty() {
                return Ok(len);
            }
            if let Some(mut input) = self.0.take().map(M::into_input) {
                self.0 = skip_padding(&mut input)?.then(|| M::open(input));
            }
        }
        Ok(0)
    }
}
