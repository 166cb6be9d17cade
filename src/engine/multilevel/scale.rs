//! Which levels of a hierarchy are significant, and which of them people mean.
//!
//! The finest significant level is right for a planted graph. Where nodes have a geometry, or close
//! triangles, any neighbourhood is significant, and the groups that people see are far coarser.

use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::task::{Census, Tier};

/// Inside degrees that vary this much more than a block model's show that nodes have a place within
/// their communities. Planted graphs stay near 1.
const MOST_DISPERSION: f64 = 1.4;
/// A merger is notable if it gains this much modularity. Less is what it gains from noise.
const NOTABLE_GAIN: f64 = 0.01;
/// A level is significant if it has this modularity in the graph of the edges between the communities
/// below it. Random edges give under half of that.
const SIGNIFICANT_MODULARITY: f64 = 0.15;
/// Where no scale stands out, the level of this resolution is printed. At 1, modularity cuts a
/// large group along any narrow place.
pub const BROAD_RESOLUTION: f64 = 0.5;
/// A level at that resolution must keep this share of the finest one's modularity.
const KEPT_MODULARITY: f64 = 0.9;
/// No level is coarser than this resolution makes it.
const LEAST_RESOLUTION: f64 = 0.25;

/// Whether the nodes of each community are alike but for their degrees, as a block model has them.
pub fn fits_model(census: &Census) -> bool {
    census
        .dispersion
        .is_none_or(|dispersion| dispersion < MOST_DISPERSION)
}

/// Whether `tier` is significant, and its modularity is well above that of the `fine` level below it.
pub fn is_notable(ledger: &Ledger, fine: &Census, tier: &Tier) -> Result<bool> {
    let gain = tier.census.modularity(1.0) - fine.modularity(1.0);
    Ok(is_significant(ledger, fine, tier)? && gain > NOTABLE_GAIN)
}

/// Whether the edges between the `fine` communities follow those of `tier`.
pub fn is_significant(ledger: &Ledger, fine: &Census, tier: &Tier) -> Result<bool> {
    let mut volumes = Buffer::filled(ledger, "communities", tier.parents.k, 0.0)?;
    let mut own_squares = 0.0;
    tier.parents.each(|child, parent| {
        let outside = fine.volumes[child] - fine.internal[child];
        volumes[parent] += outside;
        own_squares += outside * outside;
    })?;
    let total: f64 = volumes.iter().sum();
    let squares: f64 = volumes.iter().map(|volume| volume * volume).sum();
    let joined = tier.census.internal.iter().sum::<f64>() - fine.internal.iter().sum::<f64>();
    // None of these edges joins a community to itself.
    let by_chance = (squares - own_squares) / (total * total - own_squares);
    Ok(joined / total - by_chance > SIGNIFICANT_MODULARITY)
}

/// Whether `coarse` has merged the communities of `fine` and lost little of their modularity.
pub fn keeps_structure(fine: &Census, coarse: &Census) -> bool {
    coarse.modularity(1.0) > KEPT_MODULARITY * fine.modularity(1.0)
}

/// The resolutions at which the levels above one of this `resolution` are looked for: the lower
/// powers of 2.
pub fn ladder(resolution: f64) -> impl Iterator<Item = f64> {
    let first = libm::exp2(libm::log2(resolution).ceil() - 1.0);
    std::iter::successors(Some(first), |resolution| Some(resolution / 2.0))
        .take_while(|&resolution| resolution >= LEAST_RESOLUTION)
}
