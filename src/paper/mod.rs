//! The algorithms of Yun, Lelarge and Proutiere. `docs/paper.md` lists every departure from them.
//!
//! | in the paper | here |
//! | --- | --- |
//! | Algorithm 1, spectral method with indirect edges | [`indirect`], [`mod@matrices`] |
//! | Approx and Power Method | [`approx`] |
//! | Detection | [`detection`] |
//! | Algorithm 2, greedy selections | [`greedy`] |
//! | subsampling, blocks and merging | [`blocks`] |
//! | Algorithm 3, streaming offline | [`mod@offline`] |
//! | Algorithm 4, streaming online | [`mod@online`] |

mod approx;
mod blocks;
mod detection;
mod greedy;
mod indirect;
mod matrices;
mod offline;
mod online;
#[cfg(test)]
mod reference;
mod sample;

pub use blocks::{default_h, least_bytes};
pub use offline::offline;
pub use online::online;
