//! A gzip file as `gzip -d` reads it: any number of members, and then perhaps the zeros with which a
//! tape or a disk image pads it.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use crate::budget::KIB;

/// The compressed bytes that are read at a time.
const BUFFER_BYTES: usize = 32 * KIB;

/// The contents of all the members, end to end.
pub struct Members<R>(Option<GzDecoder<BufReader<R>>>);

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

impl<R: Read> Members<R> {
    pub fn new(input: R) -> Self {
        let input = BufReader::with_capacity(BUFFER_BYTES, input);
        Self(Some(GzDecoder::new(input)))
    }
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let len = member.read(out)?;
            if len > 0 || out.is_empty() {
                return Ok(len);
            }
            let has_more = skip_padding(member.get_mut())?;
            let ended = self.0.take().filter(|_| has_more);
            self.0 = ended.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}
