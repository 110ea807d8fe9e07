//! The functions of `Math` that the standard lets an engine approximate, without the system's C library.
//!
//! They give the same digits on every platform, and V8's digits, since they round as fdlibm's methods do.
//! Those that the `libm` crate computes in the same way come from there.

#![allow(clippy::float_cmp, clippy::unreadable_literal, clippy::excessive_precision)]

use std::f64::consts::{E, FRAC_PI_2, LN_2, LOG10_E};

pub(super) use libm::{acos, asin, atan, expm1, log2};

pub(super) use super::trigonometry::{cos, sin, tan};

/// The high word of 2^-28. Below it, the odd functions here round to their argument.
const TINY: u32 = 0x3E30_0000;
/// The high word of 2^28. Above it, x² + 1 rounds to x².
const HUGE: u32 = 0x41B0_0000;
const TWO: u32 = 0x4000_0000;
/// Above this, e^x alone would overflow.
const LARGEST_EXPONENT: f64 = 709.7822265625;

const LN_2_HEAD: f64 = 6.93147180369123816490e-01;
const LN_2_TAIL: f64 = 1.90821492927058770002e-10;
/// The series of ln((1 + s) / (1 - s)) after its first term, in powers of s².
const LOG_TERMS: [f64; 7] = [
    6.666666666666735130e-01,
    3.999999999940941908e-01,
    2.857142874366239149e-01,
    2.222219843214978396e-01,
    1.818357216161805012e-01,
    1.531383769920937332e-01,
    1.479819860511658591e-01,
];

/// The upper 32 bits, without the sign.
pub(super) fn high_word(x: f64) -> u32 {
    (x.to_bits() >> 32) as u32 & 0x7FFF_FFFF
}

pub(super) fn with_high_word(x: f64, high: u32) -> f64 {
    f64::from_bits(u64::from(high) << 32 | x.to_bits() & 0xFFFF_FFFF)
}

/// A polynomial, given its coefficients from the constant one up.
#[inline]
pub(super) fn horner(x: f64, terms: &[f64]) -> f64 {
    terms.iter().copied().rev().reduce(|sum, term| term + x * sum).unwrap_or_default()
}

/// `Number::exponentiate`, correctly rounded. V8's own digits differ between its releases and platforms.
pub(crate) fn pow(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 {
        base * base
    } else if exponent.is_nan() || (base.abs() == 1.0 && exponent.is_infinite()) {
        f64::NAN
    } else {
        pxfm::f_pow(base, exponent)
    }
}

pub(super) fn atan2(y: f64, x: f64) -> f64 {
    let is_upright = x.is_finite() && y.is_finite() && high_word(y).saturating_sub(high_word(x)) >> 20 > 60;
    if is_upright { FRAC_PI_2.copysign(y) } else { libm::atan2(y, x) }
}

pub(super) fn exp(x: f64) -> f64 {
    if x == 1.0 { E } else { libm::exp(x) }
}

/// A positive, finite number made normal, and its binary exponent.
fn normalize(x: f64) -> (f64, i32) {
    let (x, shift) = if x.is_normal() { (x, 0) } else { (x * (1u64 << 54) as f64, 54) };
    (x, (high_word(x) >> 20).cast_signed() - 1023 - shift)
}

pub(super) fn log(x: f64) -> f64 {
    const ODD: [f64; 4] = [LOG_TERMS[0], LOG_TERMS[2], LOG_TERMS[4], LOG_TERMS[6]];
    const EVEN: [f64; 3] = [LOG_TERMS[1], LOG_TERMS[3], LOG_TERMS[5]];

    if !(x > 0.0 && x.is_finite()) {
        return libm::log(x);
    }
    let (x, exponent) = normalize(x);
    let fraction = high_word(x) & 0xF_FFFF;
    // Now x is 2^count × (1 + excess), with 1 + excess between √2 / 2 and √2.
    let halved = (fraction + 0x9_5F64) & 0x10_0000;
    let count = f64::from(exponent + i32::from(halved != 0));
    let excess = with_high_word(x, fraction | (halved ^ 0x3FF0_0000)) - 1.0;

    let correction = if (fraction + 2) & 0xF_FFFF < 3 {
        excess * excess * (0.5 - 0.33333333333333333 * excess) - count * LN_2_TAIL
    } else {
        let ratio = excess / (2.0 + excess);
        let square = ratio * ratio;
        let fourth = square * square;
        let series = square * horner(fourth, &ODD) + fourth * horner(fourth, &EVEN);
        if (0x6_147A..=0x6_B851).contains(&fraction) {
            let half_square = 0.5 * excess * excess;
            half_square - (ratio * (half_square + series) + count * LN_2_TAIL)
        } else {
            ratio * (excess - series) - count * LN_2_TAIL
        }
    };
    count * LN_2_HEAD - (correction - excess)
}

pub(super) fn log1p(x: f64) -> f64 {
    if !(x > -1.0 && x.is_finite()) {
        return libm::log1p(x);
    }
    if high_word(x) < 0x3E20_0000 {
        return x - x * x * 0.5;
    }
    // 1 + x is 2^count × (1 + excess), and `lost` makes up for the rounding of that sum.
    let (mut count, mut excess, mut lost) = (0.0, x, 0.0);
    if high_word(x) >= if x > 0.0 { 0x3FDA_827A } else { 0x3FD2_BEC5 } {
        let is_large = high_word(x) >= 0x4340_0000;
        let (sum, exponent) = normalize(if is_large { x } else { 1.0 + x });
        if !is_large {
            lost = (if exponent > 0 { 1.0 - (sum - x) } else { x - (sum - 1.0) }) / sum;
        }
        let fraction = high_word(sum) & 0xF_FFFF;
        let halved = u32::from(fraction >= 0x6_A09E);
        count = f64::from(exponent) + f64::from(halved);
        excess = with_high_word(sum, fraction | (0x3FF - halved) << 20) - 1.0;
        if fraction == 0 || fraction > 0xF_FFFC {
            let series = 0.5 * excess * excess * (1.0 - 0.66666666666666666 * excess);
            return count * LN_2_HEAD - ((series - (count * LN_2_TAIL + lost)) - excess);
        }
    }
    let (half_square, ratio) = (0.5 * excess * excess, excess / (2.0 + excess));
    let square = ratio * ratio;
    let series = ratio * (half_square + square * horner(square, &LOG_TERMS));
    let tail = if count == 0.0 { 0.0 } else { count * LN_2_TAIL + lost };
    count * LN_2_HEAD - ((half_square - (series + tail)) - excess)
}

pub(super) fn log10(x: f64) -> f64 {
    const LOG10_2_HEAD: f64 = 3.01029995663611771306e-01;
    const LOG10_2_TAIL: f64 = 3.69423907715893078616e-13;

    if !(x > 0.0 && x.is_finite()) {
        return libm::log(x);
    }
    let (x, exponent) = normalize(x);
    let below_one = exponent < 0;
    let count = f64::from(exponent + i32::from(below_one));
    let rest = with_high_word(x, high_word(x) & 0xF_FFFF | (0x3FF - u32::from(below_one)) << 20);
    (count * LOG10_2_TAIL + LOG10_E * log(rest)) + count * LOG10_2_HEAD
}

pub(super) fn cbrt(x: f64) -> f64 {
    if x == 0.0 || !x.is_finite() {
        return x;
    }
    // A third of the exponent is right to 5 bits, a polynomial makes that 23, and a step of Halley's method 53.
    let high = if x.is_normal() {
        high_word(x) / 3 + 715094163
    } else {
        high_word(x * (1u64 << 54) as f64) / 3 + 696219795
    };
    let guess = with_high_word(0.0, high).copysign(x);
    let ratio = (guess * guess) * (guess / x);
    let near = horner(ratio, &[1.87595182427177009643, -1.88497979543377169875, 1.621429720105354466140]);
    let far = horner(ratio, &[-0.758397934778766047437, 0.145996192886612446982]);
    let guess = guess * (near + ((ratio * ratio) * ratio) * far);
    let guess = f64::from_bits((guess.to_bits() + 0x8000_0000) & 0xFFFF_FFFF_C000_0000);
    let quotient = x / (guess * guess);
    guess + guess * ((quotient - guess) / ((guess + guess) + quotient))
}

/// e^x / 2, where e^x may overflow.
fn half_exp(x: f64) -> f64 {
    if x <= LARGEST_EXPONENT {
        return 0.5 * exp(x);
    }
    let root = exp(0.5 * x);
    0.5 * root * root
}

pub(super) fn sinh(x: f64) -> f64 {
    let size = x.abs();
    if high_word(x) < TINY {
        return x;
    }
    if size >= 22.0 {
        return half_exp(size).copysign(x);
    }
    let grown = expm1(size);
    let twice =
        if size < 1.0 { 2.0 * grown - grown * grown / (grown + 1.0) } else { grown + grown / (grown + 1.0) };
    (0.5 * twice).copysign(x)
}

pub(super) fn cosh(x: f64) -> f64 {
    let size = x.abs();
    if high_word(x) < 0x3FD6_2E43 {
        let grown = expm1(size);
        1.0 + (grown * grown) / (2.0 * (1.0 + grown))
    } else if size < 22.0 {
        let power = exp(size);
        0.5 * power + 0.5 / power
    } else {
        half_exp(size)
    }
}

pub(super) fn tanh(x: f64) -> f64 {
    let size = x.abs();
    let result = if high_word(x) < TINY {
        size
    } else if size >= 22.0 {
        1.0
    } else if size >= 1.0 {
        1.0 - 2.0 / (expm1(2.0 * size) + 2.0)
    } else {
        let shrunk = expm1(-2.0 * size);
        -shrunk / (shrunk + 2.0)
    };
    result.copysign(x)
}

pub(super) fn asinh(x: f64) -> f64 {
    let (size, square) = (x.abs(), x * x);
    let result = match high_word(x) {
        ..TINY => size,
        TINY..=TWO => log1p(size + square / (1.0 + (1.0 + square).sqrt())),
        high if high <= HUGE => log(2.0 * size + 1.0 / ((square + 1.0).sqrt() + size)),
        _ => log(size) + LN_2,
    };
    result.copysign(x)
}

pub(super) fn acosh(x: f64) -> f64 {
    let excess = x - 1.0;
    match high_word(x) {
        _ if x < 1.0 => f64::NAN,
        ..=TWO => log1p(excess + (2.0 * excess + excess * excess).sqrt()),
        HUGE.. => log(x) + LN_2,
        _ => log(2.0 * x - 1.0 / (x + (x * x - 1.0).sqrt())),
    }
}

pub(super) fn atanh(x: f64) -> f64 {
    let (size, twice) = (x.abs(), 2.0 * x.abs());
    let result = if high_word(x) < TINY {
        size
    } else if size > 1.0 {
        f64::NAN
    } else if size < 0.5 {
        0.5 * log1p(twice + twice * size / (1.0 - size))
    } else {
        0.5 * log1p(twice / (1.0 - size))
    };
    result.copysign(x)
}

/// Scales by the largest number so that no square overflows, and adds with Kahan's compensation.
pub(super) fn hypot(numbers: &[f64]) -> f64 {
    let largest = numbers.iter().fold(0.0, |largest, x| x.abs().max(largest));
    if largest.is_infinite() {
        return largest;
    }
    if largest == 0.0 {
        return if numbers.iter().any(|x| x.is_nan()) { f64::NAN } else { 0.0 };
    }
    let (sum, _) = numbers.iter().map(|x| x / largest).fold((0.0, 0.0), |(sum, lost), x| {
        let term = x * x - lost;
        let next: f64 = sum + term;
        (next, (next - sum) - term)
    });
    sum.sqrt() * largest
}
