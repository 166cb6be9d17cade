//! The form in which the limits on sweeps are stated.

use serde::{Deserialize, Serialize};

/// When the sweeps that move nodes stop. Gains are for each unit of the graph's volume.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Patience {
    pub most_sweeps: usize,
    /// What a sweep must gain for another to follow.
    pub(super) least_gain: f64,
    /// What a sweep must gain if it gains over half of what the sweep before did. Such gains come from
    /// groups that slowly swallow their neighbours, which a contraction does at once.
    pub(super) least_slow_gain: f64,
}

impl Patience {
    /// At most `most_sweeps` sweeps, while each gains more than `least_gain`.
    pub const fn steady(most_sweeps: usize, least_gain: f64) -> Self {
        Self {
            most_sweeps,
            least_gain,
            least_slow_gain: least_gain,
        }
    }

    /// Whether another sweep follows one that gained `gain`, after one that gained `before`.
    pub fn goes_on(&self, before: f64, gain: f64) -> bool {
        let is_slow = (before / 2.0..before).contains(&gain);
        gain > if is_slow {
            self.least_slow_gain
        } else {
            self.least_gain
        }
    }

    /// The patience that stops as soon as either this one or the `other` does.
    pub fn at_most(self, other: Self) -> Self {
        Self {
            most_sweeps: self.most_sweeps.min(other.most_sweeps),
            least_gain: self.least_gain.max(other.least_gain),
            least_slow_gain: self.least_slow_gain.max(other.least_slow_gain),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeps_stop_sooner_when_their_gains_fall_slowly() {
        let patience = Patience {
            least_slow_gain: 0.03,
            ..Patience::steady(20, 0.005)
        };
        for (before, gain, expected) in [
            (0.1, 0.02, true),
            (0.03, 0.02, false),
            (0.01, 0.02, true),
            (0.1, 0.08, true),
            (0.1, 0.004, false),
        ] {
            assert_eq!(patience.goes_on(before, gain), expected, "{before} {gain}");
        }
    }
}
