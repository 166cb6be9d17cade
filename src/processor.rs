//! Uses the instructions that newer processors have, with results that do not depend on the processor.
#![allow(unsafe_code)]

use wide::f32x4;

/// The sum of four `lanes`, in one fixed order. `reduce_add` leaves the order to the processor.
#[inline(always)]
pub fn sum_lanes(lanes: f32x4) -> f32 {
    let [a, b, c, d] = lanes.to_array();
    (a + b) + (c + d)
}

/// The sum of the natural logarithms of four positive `lanes`. The vector logarithm would give another
/// last bit on a processor that fuses multiplications with additions.
#[inline(always)]
pub fn sum_logarithms(lanes: f32x4) -> f32 {
    // A double holds the product of any four floats.
    let [a, b, c, d] = lanes.to_array().map(f64::from);
    libm::log((a * b) * (c * d)) as f32
}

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithms_add_up_even_where_a_product_of_floats_would_overflow() {
        for lanes in [[1.0, 2.0, 0.25, 7.0], [1e30; 4], [1e-30, 1e-35, 1e-20, 3.0]] {
            let expected: f64 = lanes.iter().map(|&lane| f64::from(lane).ln()).sum();
            let sum = f64::from(sum_logarithms(f32x4::from_array(lanes)));
            assert!((sum / expected - 1.0).abs() < 1e-6, "{lanes:?}: {sum}");
        }
    }
}
