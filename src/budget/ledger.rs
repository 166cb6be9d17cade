//! Named reservations against the budget.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{ByteSize, MIB, Split};
use crate::error::{Error, Result};

/// Hands out the usable part of a budget to named consumers. Clones share one account.
#[derive(Clone)]
pub struct Ledger {
    account: Arc<Mutex<Account>>,
    /// The part of the account that this ledger may use, if it may not use all of it.
    grant: Option<Arc<Grant>>,
}

/// A job's own limit on memory, within the limit of the account. `used` changes only while the account
/// is locked.
struct Grant {
    limit: usize,
    used: AtomicUsize,
    within: Option<Arc<Grant>>,
}

/// The memory that a stage asks for.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    /// What the memory is for, as a refusal would put it.
    pub what: &'static str,
    /// The bytes without which the stage cannot run.
    pub least: usize,
    /// The bytes beyond which the stage gains nothing.
    pub wanted: usize,
}

#[derive(Default)]
struct Account {
    budget: usize,
    usable: usize,
    limit: usize,
    bound: Option<usize>,
    /// Why the limit is below the budget's, and what the user can do about it.
    tightened: Option<String>,
    used: usize,
    peak: usize,
    holders: BTreeMap<&'static str, Holder>,
    stages: Vec<(&'static str, usize)>,
    stage: usize,
}

#[derive(Default)]
struct Holder {
    held: usize,
    peak: usize,
}

/// Bytes held for one consumer, given back on drop.
pub struct Reservation {
    ledger: Ledger,
    name: &'static str,
    bytes: usize,
}

impl Ledger {
    /// A ledger for a whole process's `budget`.
    pub fn new(budget: usize) -> Self {
        let limit = Split::of(budget).usable;
        let account = Account {
            budget,
            usable: limit,
            limit,
            ..Account::default()
        };
        Self {
            account: Arc::new(Mutex::new(account)),
            grant: None,
        }
    }

    fn account(&self) -> MutexGuard<'_, Account> {
        self.account.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets consumers hold at most `bytes`, if the budget allows more. A later call may raise it.
    pub fn tighten(&self, bytes: usize, reason: String) {
        let mut account = self.account();
        let usable = account.usable;
        account.limit = bytes.min(usable).max(account.used);
        account.bound = Some(bytes);
        account.tightened = (bytes < usable).then_some(reason);
    }

    /// The limit in bytes that the last call of [`Self::tighten`] asked for.
    pub fn bound(&self) -> Option<usize> {
        self.account().bound
    }

    /// Starts the peak afresh, so that it leaves out the work of reading the input in.
    pub fn reset_peak(&self) {
        let mut account = self.account();
        account.peak = account.used;
    }

    /// Bytes that nobody holds.
    pub fn free(&self) -> usize {
        let account = self.account();
        match &self.grant {
            Some(grant) => grant.limit.saturating_sub(grant.used.load(Relaxed)),
            None => account.limit - account.used,
        }
    }

    /// The bytes that a stage may plan with: what it wants, or else all that is free.
    pub fn grant(&self, need: Need) -> Result<usize> {
        self.require(need.what, need.least)?;
        Ok(need.wanted.max(need.least).min(self.free()))
    }

    /// A ledger for one of several jobs that run at once. It sees only its own `bytes` as free, so
    /// what the job decides cannot depend on how far the others have come.
    pub fn for_job(&self, bytes: usize) -> Self {
        let grant = Grant {
            limit: bytes,
            used: AtomicUsize::new(0),
            within: self.grant.clone(),
        };
        Self {
            account: self.account.clone(),
            grant: Some(Arc::new(grant)),
        }
    }

    /// This ledger's grant, and the grants of the enclosing jobs.
    fn grants(&self) -> impl Iterator<Item = &Grant> {
        std::iter::successors(self.grant.as_deref(), |grant| grant.within.as_deref())
    }

    /// A budget under which `bytes` more would be free than are held now.
    pub fn budget_for(&self, bytes: usize) -> u64 {
        Split::budget_for(self.account().used + bytes) as u64
    }

    /// Whether `bytes` more could be reserved.
    pub fn fits(&self, bytes: usize) -> bool {
        bytes <= self.free()
    }

    /// Reserves `bytes` for the consumer `name`, or refuses.
    pub fn reserve(&self, name: &'static str, bytes: usize) -> Result<Reservation> {
        let mut reservation = self.empty(name);
        reservation.resize(bytes)?;
        Ok(reservation)
    }

    /// A reservation of nothing, to be resized.
    pub fn empty(&self, name: &'static str) -> Reservation {
        Reservation {
            ledger: self.clone(),
            name,
            bytes: 0,
        }
    }

    /// Refuses now if `bytes` could not be reserved, so that long work does not fail late.
    pub fn require(&self, what: &str, bytes: usize) -> Result<()> {
        self.require_or(what, bytes, bytes)
    }

    /// Refuses now if `bytes` could not be reserved. The refusal suggests a budget with room for
    /// `ample` bytes, for when later stages need more.
    pub fn require_or(&self, what: &str, bytes: usize, ample: usize) -> Result<()> {
        if bytes <= self.free() {
            Ok(())
        } else {
            Err(self.account().refusal(what, bytes, ample.max(bytes)))
        }
    }

    /// Books the peaks from now on to the stage `name`.
    pub fn enter_stage(&self, name: &'static str) {
        let mut account = self.account();
        let used = account.used;
        account.stage = account
            .stages
            .iter()
            .position(|stage| stage.0 == name)
            .unwrap_or_else(|| {
                account.stages.push((name, used));
                account.stages.len() - 1
            });
    }

    /// The most bytes that were held at once.
    pub fn peak(&self) -> usize {
        self.account().peak
    }

    /// The peak of each consumer.
    pub fn consumers(&self) -> Vec<(&'static str, usize)> {
        self.account()
            .holders
            .iter()
            .map(|(&name, holder)| (name, holder.peak))
            .filter(|c| c.1 > 0)
            .collect()
    }

    /// The peak of each stage, in the order in which they first ran.
    pub fn stages(&self) -> Vec<(&'static str, usize)> {
        self.account().stages.clone()
    }
}

impl Account {
    fn refusal(&self, what: &str, bytes: usize, ample: usize) -> Error {
        let size = |bytes: usize| ByteSize::new(bytes as u64);
        let mut holders: Vec<_> = self
            .holders
            .iter()
            .filter(|(_, holder)| holder.held > 0)
            .collect();
        holders.sort_by_key(|(_, holder)| std::cmp::Reverse(holder.held));
        let largest: String = holders
            .iter()
            .take(2)
            .map(|(name, holder)| format!(", {name}: {}", size(holder.held)))
            .collect();
        let state = format!(
            "{what} (needed: {}, free: {}{largest})",
            size(bytes),
            size(self.limit - self.used)
        );
        // Stages size their buffers by what is free, so what is held grows with the budget.
        let sufficient = Split::budget_for(2 * self.used + ample.clamp(MIB, usize::MAX / 4))
            .max((self.budget / MIB + 1) * MIB);
        let message = match &self.tightened {
            Some(reason) => format!("no room for {state} within {reason}"),
            None => format!(
                "the budget is too small for {state}; use --budget {}MiB",
                sufficient / MIB
            ),
        };
        Error::budget(message, sufficient as u64)
    }
}

impl Reservation {
    /// Grows or shrinks to `bytes`. A refusal leaves the reservation as it was.
    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        let mut account = self.ledger.account();
        let used = (account.used - self.bytes).saturating_add(bytes);
        let overdraws = |grant: &Grant| {
            (grant.used.load(Relaxed) - self.bytes).saturating_add(bytes) > grant.limit
        };
        if used > account.limit || self.ledger.grants().any(overdraws) {
            return Err(account.refusal(self.name, bytes - self.bytes, bytes));
        }
        for grant in self.ledger.grants() {
            grant
                .used
                .store(grant.used.load(Relaxed) - self.bytes + bytes, Relaxed);
        }
        account.used = used;
        account.peak = account.peak.max(used);
        let stage = account.stage;
        if let Some((_, peak)) = account.stages.get_mut(stage) {
            *peak = used.max(*peak);
        }
        let holder = account.holders.entry(self.name).or_default();
        holder.held = holder.held - self.bytes + bytes;
        holder.peak = holder.peak.max(holder.held);
        self.bytes = bytes;
        Ok(())
    }

    /// The ledger that the bytes are reserved from.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// The bytes held.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        // Shrinking is never refused.
        let _ = self.resize(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_names_the_holders_and_a_budget_that_works() {
        let ledger = Ledger::new(16 * MIB);
        let labels = ledger.reserve("labels", 8 * MIB).unwrap();
        let error = ledger.reserve("block", 9 * MIB).err().unwrap();
        assert!(error.to_string().contains("labels: 8 MiB"), "{error}");
        assert!(Ledger::new(error.sufficient_budget().unwrap() as usize).free() >= 17 * MIB);
        drop(labels);
        assert!(ledger.reserve("block", 9 * MIB).is_ok());
        assert_eq!(ledger.peak(), 9 * MIB);
    }

    #[test]
    fn a_job_sees_and_gets_only_its_own_grant() {
        let ledger = Ledger::new(64 * MIB);
        let before = ledger.free();
        let [first, second] = [ledger.for_job(1000), ledger.for_job(1000)];
        let held = first.reserve("part", 600).unwrap();
        assert_eq!(
            [first.free(), second.free(), ledger.free()],
            [400, 1000, before - 600]
        );
        assert!(first.for_job(900).reserve("part", 401).is_err());
        drop(held);
        assert_eq!([first.free(), ledger.free()], [1000, before]);
    }

    #[test]
    fn a_need_gets_what_it_wants_or_what_is_free_or_a_refusal() {
        let ledger = Ledger::new(64 * MIB).for_job(1000);
        let grant = |least, wanted| {
            ledger
                .grant(Need {
                    what: "a stage",
                    least,
                    wanted,
                })
                .ok()
        };
        assert_eq!(
            [grant(10, 500), grant(10, 5000), grant(1001, 5000)],
            [Some(500), Some(1000), None]
        );
    }

    #[test]
    fn a_tightened_limit_bites_below_the_budget() {
        let ledger = Ledger::new(64 * MIB);
        ledger.tighten(1000, "the limit".into());
        assert!(ledger.reserve("block", 1000).is_ok());
        assert!(
            ledger
                .reserve("block", 1001)
                .err()
                .unwrap()
                .to_string()
                .contains("within the limit")
        );
    }
}
