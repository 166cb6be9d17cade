//! Limits on the size of a community, and whether any labels could meet them.

use super::Options;
use crate::error::{Error, Result};

/// The fewest and the most nodes that a community may have.
#[derive(Clone, Copy, Debug)]
pub struct SizeLimits {
    pub least: u32,
    pub most: u32,
}

impl SizeLimits {
    /// The limits of `options`, if they set one.
    pub fn of(options: &Options) -> Option<Self> {
        options.min_size.or(options.max_size).map(|_| Self {
            least: options.min_size.unwrap_or(1),
            most: options.max_size.unwrap_or(u32::MAX),
        })
    }

    /// Whether `k` communities within the limits can hold this many `nodes`.
    pub fn allows(self, k: usize, nodes: u64) -> bool {
        (k as u64 * u64::from(self.least)..=k as u64 * u64::from(self.most)).contains(&nodes)
    }

    /// Refuses limits that `k` communities, or any number, cannot meet. `small` is the number of
    /// components that are below the minimum and stay as they are, and `nodes` the number of nodes in
    /// the other components.
    pub fn check(self, k: Option<usize>, nodes: u64, small: usize) -> Result<()> {
        let Self { least, most } = self;
        let fewest = nodes.div_ceil(most.into()) as usize;
        let graph = match small {
            0 => format!("the graph's {nodes} nodes with an edge"),
            _ => format!(
                "the {nodes} nodes outside the graph's {small} components that are below the minimum"
            ),
        };
        let trouble = match k {
            Some(k) if k >= small && self.allows(k - small, nodes) => return Ok(()),
            Some(k) if k < fewest + small && most < u32::MAX => {
                format!(
                    "{k} communities of --max-size {most} cannot hold {graph}; raise -k or --max-size"
                )
            }
            Some(k) => {
                format!(
                    "{k} communities of --min-size {least} need more than {graph}; lower -k or --min-size"
                )
            }
            None if self.allows(fewest, nodes) => return Ok(()),
            None => format!(
                "no number of communities from --min-size {least} to --max-size {most} holds {graph}; widen the limits"
            ),
        };
        Err(Error::usage(trouble))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_refused_only_if_no_sizes_meet_them() {
        for (least, most, k, trouble) in [
            (1, 25, Some(4), None),
            (25, 25, Some(4), None),
            (1, 24, Some(4), Some("cannot hold")),
            (26, 90, Some(4), Some("need more")),
            (34, 49, None, Some("no number")),
            (34, 50, None, None),
        ] {
            let refusal = SizeLimits { least, most }.check(k, 100, 0).err();
            assert_eq!(refusal.is_some(), trouble.is_some(), "{least} {most} {k:?}");
            assert!(
                refusal
                    .zip(trouble)
                    .is_none_or(|(refusal, words)| refusal.to_string().contains(words))
            );
        }
    }
}
