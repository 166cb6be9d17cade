//! Runs a hot loop with the instructions that newer processors have.
#![allow(unsafe_code)]

/// Runs `work`, compiled a second time for AVX2 and the bit instructions that come with it.
///
/// Only code that is inlined into `work` gains, so the closure and what it calls are `#[inline(always)]`.
/// Rust never fuses or reorders floating-point operations, so both versions give the same result.
#[inline(always)]
pub fn accelerated<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        let present = [
            is_x86_feature_detected!("avx2"),
            is_x86_feature_detected!("bmi1"),
            is_x86_feature_detected!("bmi2"),
            is_x86_feature_detected!("lzcnt"),
            is_x86_feature_detected!("popcnt"),
        ];
        if present == [true; 5] {
            // SAFETY: the processor has every feature that `run` is compiled for.
            return unsafe { run(work) };
        }
    }
    work()
}
