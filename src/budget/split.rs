//! The first cut of the budget: fixed costs, worker slots, and what is left for the ledger.

use super::{KIB, MIB};

/// The program's resident code, the C library, the main stack and small allocations.
const PROCESS_BYTES: usize = 4 * MIB + 384 * KIB;
/// The bytes of a worker's stack, its decoded chunk and its share of a round's results.
const WORKER_BYTES: usize = 384 * KIB;
/// One part in this many of the budget is kept for what malloc holds beyond the bytes asked of it.
const SLACK_DIVISOR: usize = 64;
/// Budget for each worker slot, so that workers take under a tenth of it.
const BYTES_PER_SLOT: usize = 16 * MIB;
/// More workers than this would make a round too large a part of a sweep.
const MOST_SLOTS: usize = 16;
/// Further workers may take one part in this many of the free memory.
const DOUBLING_DIVISOR: usize = 4;

/// How a budget is divided. It depends on the budget alone, never on the thread count or on a
/// measurement, so that every plan made from it, and hence every label, is reproducible.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    /// The most workers that may run at once.
    pub slots: usize,
    /// Bytes of a file that one worker maps at a time.
    pub window: usize,
    /// Bytes that the ledger may hand out.
    pub usable: usize,
}

impl Split {
    /// Divides `budget`.
    pub fn of(budget: usize) -> Self {
        // An even number, so that two threads share a round equally. The next two slots are paid for
        // gradually, so that a larger budget never leaves the ledger less.
        let slots = (budget / BYTES_PER_SLOT / 2 * 2).clamp(2, MOST_SLOTS);
        let paid_for = budget.clamp(2 * BYTES_PER_SLOT, MOST_SLOTS * BYTES_PER_SLOT) / MIB;
        let window = (budget / 64).clamp(128 * KIB, MIB);
        let workers = paid_for * (WORKER_BYTES + window) / (BYTES_PER_SLOT / MIB);
        let fixed = PROCESS_BYTES + workers + budget / SLACK_DIVISOR;
        Self {
            slots,
            window,
            usable: budget.saturating_sub(fixed),
        }
    }

    /// The further bytes that doubling the workers would take, if doubling is of use and takes only a small
    /// part of the `free` memory. A round of more units is shared more evenly by cores that differ in speed.
    pub fn bytes_to_double(&self, free: usize) -> Option<usize> {
        let bytes = self.slots * (WORKER_BYTES + self.window);
        let is_of_use = (2..=MOST_SLOTS / 2).contains(&self.slots);
        (is_of_use && bytes <= free / DOUBLING_DIVISOR).then_some(bytes)
    }

    /// The smallest budget that leaves the ledger `usable` bytes. It is a whole number of mebibytes,
    /// given in bytes.
    pub fn budget_for(usable: usize) -> usize {
        let mut budget = (usable + usable / SLACK_DIVISOR + PROCESS_BYTES) / MIB * MIB;
        while Self::of(budget).usable < usable {
            budget += MIB;
        }
        budget
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workers_are_doubled_only_from_plenty_and_up_to_the_most() {
        let extra =
            |budget: usize, free: usize| Split::of(budget * MIB).bytes_to_double(free * MIB);
        assert_eq!(extra(64, 22), Some(4 * (MIB + 384 * KIB)));
        assert_eq!(extra(64, 21), None);
        assert_eq!(extra(256, 200), None);
    }

    #[test]
    fn a_suggested_budget_and_every_larger_one_is_enough() {
        for usable in (1..300).map(|step| step * 777 * KIB) {
            let budget = Split::budget_for(usable);
            assert!(Split::of(budget - MIB).usable < usable);
            assert!((0..40).all(|more| Split::of(budget + more * MIB).usable >= usable));
        }
    }
}
