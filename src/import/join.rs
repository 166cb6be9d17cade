//! Joins the rows of each pair of nodes into one weight.
//!
//! Whether the two directions of a pair add up is settled for the whole file. So each pair is first
//! [`Joined`] under both rules, and its weight is picked once a [`Survey`] has seen all the pairs.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::Repeats;
use crate::context::Context;

/// Two sums of weights, perhaps rounded to single precision, are equal if they differ by less than this share.
const ROUNDING: f64 = 1e-6;

/// What the user has said about the weights.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Joining {
    pub repeats: Option<Repeats>,
    pub min_weight: Option<f64>,
    /// Whether the weights are named like distances, among which 0 is the strongest edge.
    pub are_distances: bool,
}

/// The rows of one pair in one direction.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Direction {
    pub rows: u64,
    pub sum: f64,
}

/// All the rows of one pair.
#[derive(Clone, Copy)]
pub struct Rows {
    pub directions: [Direction; 2],
    least: f64,
    most: f64,
}

/// An entry of the adjacency matrix, with the weights that it may get.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Joined {
    /// The place of the entry's column in the high 32 bits, and its row in the low 32.
    pub entry: u64,
    /// The entry's weight under each rule: if the two directions add up, and if they count once. An entry
    /// that is left out has 0.
    weights: [f32; 2],
}

/// Counts over the entries that have been joined so far. An array has a count for each of the two rules of
/// [`Joined`].
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Survey {
    pub entries: u64,
    /// The number of entries that are listed in both directions. `unequal` counts the ones among them whose
    /// directions differ in weight.
    two_way: u64,
    unequal: u64,
    negative: [u64; 2],
    /// The number of entries that are left out for being below the minimum weight. `weightless` counts the
    /// ones left out for a weight of 0.
    light: [u64; 2],
    weightless: [u64; 2],
}

impl Default for Rows {
    fn default() -> Self {
        Self {
            directions: Default::default(),
            least: f64::INFINITY,
            most: f64::NEG_INFINITY,
        }
    }
}

impl Rows {
    /// Adds a row of this `weight`, which lists the pair the other way round if it `is_reversed`.
    #[inline]
    pub fn add(&mut self, is_reversed: bool, weight: f64) {
        let direction = &mut self.directions[usize::from(is_reversed)];
        direction.rows += 1;
        direction.sum += weight;
        self.least = self.least.min(weight);
        self.most = self.most.max(weight);
    }
}

/// `weight` in single precision. E-values reach far below its range, so the weights there are squeezed into its
/// lowest octave, where they keep their order. Only 0 becomes 0.
fn narrowed(weight: f64) -> f32 {
    let least = f64::from(f32::MIN_POSITIVE);
    if weight == 0.0 || weight.abs() >= 2.0 * least {
        return weight as f32;
    }
    let [own, lowest, highest] =
        [weight.abs(), f64::MIN_POSITIVE / 2.0, 2.0 * least].map(libm::log2);
    (least * (1.0 + ((own - lowest) / (highest - lowest)).max(0.0))).copysign(weight) as f32
}

/// Whether an edge of this `weight` is below `min_weight`. They are compared as a column file stores them,
/// so that an edge of exactly that weight stays.
pub fn is_light(weight: f32, min_weight: Option<f64>) -> bool {
    min_weight.is_some_and(|least| weight < narrowed(least))
}

impl Joining {
    /// Joins the `rows` of an `entry`, and notes them in `survey`.
    #[inline]
    pub fn join(&self, entry: u64, rows: Rows, survey: &mut Survey) -> Joined {
        let [forth, back] = rows.directions;
        let (count, sum) = ((forth.rows + back.rows) as f64, forth.sum + back.sum);
        let is_two_way = forth.rows > 0 && back.rows > 0;
        let weights = match self.repeats {
            None if is_two_way => {
                let larger = forth.sum.abs().max(back.sum.abs());
                survey.two_way += 1;
                survey.unequal += u64::from((forth.sum - back.sum).abs() > ROUNDING * larger);
                [sum, forth.sum.max(back.sum)]
            }
            None | Some(Repeats::Sum) => [sum; 2],
            Some(Repeats::Mean) => [sum / count; 2],
            Some(Repeats::Max) => [rows.most; 2],
            Some(Repeats::Min) => [rows.least; 2],
            Some(Repeats::Count) => [count; 2],
        };
        survey.entries += 1;
        let kept = |rule: usize| match narrowed(weights[rule]) {
            weight if is_light(weight, self.min_weight) => {
                survey.light[rule] += 1;
                0.0
            }
            0.0 if self.are_distances => f32::MIN_POSITIVE,
            weight => {
                survey.weightless[rule] += u64::from(weight == 0.0);
                survey.negative[rule] += u64::from(weight < 0.0);
                weight
            }
        };
        Joined {
            entry,
            weights: [0, 1].map(kept),
        }
    }

    /// Tells the user how the weights of the input `name` are read, if they are named like distances. It is a
    /// warning with `count_as_given`, which says that the objective takes a larger weight for a stronger tie.
    pub fn tell_of_distances(&self, context: &Context, name: &str, count_as_given: bool) {
        if !self.are_distances {
            return;
        }
        context.say_once("distances", count_as_given, || match count_as_given {
            true => format!(
                "{name}: the weights are named like a distance or an evalue, where smaller is closer, but this \
                 objective takes larger for closer; use the default objective, or give a similarity"
            ),
            false => format!(
                "{name}: the weights are named like a distance or an evalue, so edges of weight 0 are kept"
            ),
        });
    }
}

impl Survey {
    /// Adds the counts of another survey, `more`.
    pub fn add(&mut self, more: Self) {
        let both = |a: [u64; 2], b: [u64; 2]| [a[0] + b[0], a[1] + b[1]];
        *self = Self {
            entries: self.entries + more.entries,
            two_way: self.two_way + more.two_way,
            unequal: self.unequal + more.unequal,
            negative: both(self.negative, more.negative),
            light: both(self.light, more.light),
            weightless: both(self.weightless, more.weightless),
        };
    }

    /// The index of the rule that holds: 1 if the two directions are equal in every pair and so count once,
    /// or else 0.
    fn rule(&self) -> usize {
        usize::from(self.unequal == 0)
    }

    /// The weight of an entry, unless it is left out.
    #[inline]
    pub fn weight(&self, joined: Joined) -> Option<f32> {
        Some(joined.weights[self.rule()]).filter(|&weight| weight != 0.0)
    }

    /// Whether some weight is negative.
    pub fn is_signed(&self) -> bool {
        self.negative[self.rule()] > 0
    }

    /// The number of entries that are not left out.
    pub fn kept(&self) -> u64 {
        self.entries - self.light[self.rule()] - self.weightless[self.rule()]
    }

    /// Tells the user of the input `name` which rule holds for the directions.
    pub fn tell_of_directions(&self, context: &Context, name: &str) {
        let (two_way, unequal) = (self.two_way / 2, self.unequal / 2);
        if unequal > 0 {
            context.observer.notice(&format!(
                "{name}: of {two_way} pairs that are listed both ways, {unequal} have unequal weights, so all \
                 the rows of a pair add up; --repeats joins them in another way"
            ));
        } else if two_way > 0 {
            context.observer.notice(&format!(
                "{name}: all {two_way} pairs that are listed both ways have equal weights, so the two \
                 directions count once; --repeats sum adds them up"
            ));
        }
    }

    /// Tells the user of the input `name` how many edges are left out.
    pub fn tell_of_losses(&self, context: &Context, name: &str) {
        tell_of_light(context, name, self.light[self.rule()] / 2);
        if let edges @ 1.. = self.weightless[self.rule()] / 2 {
            let message = format!("{name}: {edges} edges of weight 0 dropped");
            context.observer.notice(&message);
        }
    }
}

/// Tells the user how many `edges` of the input `name` were below the minimum weight, if any were.
pub fn tell_of_light(context: &Context, name: &str, edges: u64) {
    if edges > 0 {
        let message = format!("{name}: {edges} edges below --min-weight left out");
        context.observer.notice(&message);
    }
}
