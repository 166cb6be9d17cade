//! A sweep in rounds.
//!
//! Within a round each worker takes one unit, and reads a state that does not change. The results
//! are then committed in the order of the units. So it does not matter which thread ran which.

use super::{Batch, Kernel, Source, Visitor};
use crate::context::Context;
use crate::error::Result;
use crate::sets::NodeSet;

/// One unit's place in a round. It is aligned so that no two workers write to one cache line.
#[repr(align(128))]
struct Slot<S: Source, W> {
    worker: W,
    reader: S::Reader,
    unit: Option<S::Unit>,
}

/// The visitor of one of several workers, none of which may change the kernel.
struct Frozen<'a, K: Kernel> {
    kernel: &'a K,
    worker: &'a mut K::Worker,
}

/// The visitor of a sweep's only worker. It commits every few columns.
struct Stepwise<'a, K: Kernel> {
    kernel: &'a mut K,
    worker: &'a mut K::Worker,
    step: usize,
}

impl<K: Kernel> Visitor for Frozen<'_, K> {
    fn wanted(&self) -> Option<&NodeSet> {
        self.kernel.wanted()
    }

    fn visit(&mut self, batch: Batch<'_>) -> Result<()> {
        self.kernel.visit(self.worker, batch)
    }
}

impl<K: Kernel> Visitor for Stepwise<'_, K> {
    fn wanted(&self) -> Option<&NodeSet> {
        self.kernel.wanted()
    }

    fn visit(&mut self, batch: Batch<'_>) -> Result<()> {
        for start in (0..batch.len()).step_by(self.step) {
            let end = batch.len().min(start + self.step);
            self.kernel.visit(self.worker, batch.slice(start..end))?;
            self.kernel.commit(self.worker)?;
            self.kernel.end_round();
        }
        Ok(())
    }
}

/// Runs `kernel` over every column of `source`, and returns the workers in a fixed order.
pub fn sweep<S: Source, K: Kernel>(
    context: &Context,
    source: &S,
    kernel: &mut K,
) -> Result<Vec<K::Worker>> {
    let schedule = source.schedule(context.split.slots);
    let alone = schedule.slots == 1;
    let columns = if alone {
        schedule.step
    } else {
        schedule.unit_columns
    };
    let mut slots: Vec<Slot<S, K::Worker>> = Vec::with_capacity(schedule.slots);
    for _ in 0..schedule.slots {
        slots.push(Slot {
            worker: kernel.worker(columns)?,
            reader: S::Reader::default(),
            unit: None,
        });
    }

    let mut place = source.start()?;
    let mut rounds = || -> Result<()> {
        loop {
            for slot in &mut slots {
                slot.unit = source.next_unit(&mut place, &schedule)?;
            }
            let busy = slots.iter().take_while(|slot| slot.unit.is_some()).count();
            match &mut slots[..busy] {
                [] => return Ok(()),
                [
                    Slot {
                        worker,
                        reader,
                        unit: Some(unit),
                    },
                ] if alone => {
                    let step = schedule.step;
                    source.read(
                        unit,
                        reader,
                        &mut Stepwise {
                            kernel,
                            worker,
                            step,
                        },
                    )?;
                }
                slots => parallel_round(context, source, kernel, slots)?,
            }
            let (done, total) = source.progress(&place);
            context.progress(done, total)?;
        }
    };
    if alone {
        rounds()?;
    } else {
        context.in_busy_pool(rounds)?;
    }
    Ok(slots.into_iter().map(|slot| slot.worker).collect())
}

fn parallel_round<S: Source, K: Kernel>(
    context: &Context,
    source: &S,
    kernel: &mut K,
    slots: &mut [Slot<S, K::Worker>],
) -> Result<()> {
    context.each(slots, |slot| {
        let mut visitor = Frozen {
            kernel: &*kernel,
            worker: &mut slot.worker,
        };
        match &slot.unit {
            Some(unit) => source.read(unit, &mut slot.reader, &mut visitor),
            None => Ok(()),
        }
    })?;
    for slot in slots {
        kernel.commit(&mut slot.worker)?;
    }
    kernel.end_round();
    Ok(())
}
