//! One value of a table, and its form as text.

use crate::columns::NodeId;
use crate::text::{Style, write_field};

/// Shares are printed to four places, which is finer than any of them is known.
const SHARE_STEPS: u32 = 10_000;

/// One value.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Integer(i64),
    /// A number from 0 to 1.
    Share(f32),
    /// A weight, or a sum of weights.
    Weight(f64),
    /// Anything that the user wrote.
    Text(&'a str),
    Id(NodeId<'a>),
    Empty,
}

/// Appends a node's id.
#[inline]
pub(super) fn write_id(id: NodeId<'_>, style: Style, out: &mut Vec<u8>) {
    match id {
        NodeId::Number(number) => {
            out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes())
        }
        NodeId::Name(name) => write_field(name.as_bytes(), style, out),
    }
}

/// A weight as text, in the single precision that a column file stores. A whole number keeps all its digits.
pub(super) fn weight_text(weight: f64) -> String {
    match weight.fract() == 0.0 && weight.abs() < 2f64.powi(f64::MANTISSA_DIGITS as i32) {
        true => weight.to_string(),
        false => (weight as f32).to_string(),
    }
}

/// A share in ten-thousandths.
pub(super) fn steps(share: f32) -> u32 {
    ((share * SHARE_STEPS as f32 + 0.5) as u32).min(SHARE_STEPS)
}

impl Cell<'_> {
    #[inline(always)]
    pub(super) fn write(self, style: Style, out: &mut Vec<u8>) {
        match self {
            Self::Integer(digit @ 0..10) => out.push(b'0' + digit as u8),
            Self::Integer(number) => {
                out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes())
            }
            Self::Share(share) => {
                let steps = steps(share);
                let digit = |unit: u32| b'0' + (steps / unit % 10) as u8;
                out.extend_from_slice(&[digit(SHARE_STEPS), b'.']);
                out.extend_from_slice(&[1000, 100, 10, 1].map(digit));
            }
            Self::Weight(weight) => out.extend_from_slice(weight_text(weight).as_bytes()),
            Self::Text(text) => write_field(text.as_bytes(), style, out),
            Self::Id(id) => write_id(id, style, out),
            Self::Empty => {}
        }
    }
}
