//! Sine, cosine and tangent by fdlibm's original method, which gives V8's digits.
//!
//! The `libm` crate follows a later version, whose polynomials are summed in another order.

#![allow(clippy::many_single_char_names, clippy::unreadable_literal, clippy::excessive_precision)]

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4};

use super::portable::{high_word, horner, with_high_word};

/// The high word of π/4.
const QUARTER_PI: u32 = 0x3FE9_21FB;

/// An angle within π/4 of zero, as a sum of two numbers, and the quarter turns that were taken off it.
struct Reduced {
    head: f64,
    tail: f64,
    quarters: i32,
}

pub(super) fn sin(x: f64) -> f64 {
    if high_word(x) <= QUARTER_PI {
        return sin_kernel(x, None);
    }
    reduce(x).map_or(f64::NAN, |angle| turned_sin(&angle, 0))
}

pub(super) fn cos(x: f64) -> f64 {
    if high_word(x) <= QUARTER_PI {
        return cos_kernel(x, 0.0);
    }
    reduce(x).map_or(f64::NAN, |angle| turned_sin(&angle, 1))
}

pub(super) fn tan(x: f64) -> f64 {
    if high_word(x) <= QUARTER_PI {
        return tan_kernel(x, 0.0, false);
    }
    reduce(x).map_or(f64::NAN, |angle| tan_kernel(angle.head, angle.tail, angle.quarters & 1 == 1))
}

fn turned_sin(angle: &Reduced, more_quarters: i32) -> f64 {
    let quarters = angle.quarters + more_quarters;
    let value = if quarters & 1 == 0 {
        sin_kernel(angle.head, Some(angle.tail))
    } else {
        cos_kernel(angle.head, angle.tail)
    };
    if quarters & 2 == 0 { value } else { -value }
}

fn sin_kernel(x: f64, tail: Option<f64>) -> f64 {
    const FIRST: f64 = -1.66666666666666324348e-01;
    const REST: [f64; 5] = [
        8.33333333332248946124e-03,
        -1.98412698298579493134e-04,
        2.75573137070700676789e-06,
        -2.50507602534068634195e-08,
        1.58969099521155010221e-10,
    ];
    if high_word(x) < 0x3E40_0000 {
        return x;
    }
    let square = x * x;
    let (cube, rest) = (square * x, horner(square, &REST));
    match tail {
        None => x + cube * (FIRST + square * rest),
        Some(tail) => x - ((square * (0.5 * tail - cube * rest) - tail) - cube * FIRST),
    }
}

fn cos_kernel(x: f64, tail: f64) -> f64 {
    const TERMS: [f64; 6] = [
        4.16666666666666019037e-02,
        -1.38888888888741095749e-03,
        2.48015872894767294178e-05,
        -2.75573143513906633035e-07,
        2.08757232129817482790e-09,
        -1.13596475577881948265e-11,
    ];
    let square = x * x;
    let rest = square * (square * horner(square, &TERMS)) - x * tail;
    // Taking this part off both 1 and x²/2 keeps the subtraction exact.
    let part = match high_word(x) {
        ..0x3E40_0000 => return 1.0,
        0x3E40_0000..0x3FD3_3333 => 0.0,
        high @ 0x3FD3_3333..=0x3FE9_0000 => with_high_word(0.0, high - 0x0020_0000),
        _ => 0.28125,
    };
    (1.0 - part) - ((0.5 * square - part) - rest)
}

/// The tangent, or if `inverse`, -1 divided by it.
fn tan_kernel(x: f64, tail: f64, inverse: bool) -> f64 {
    const FIRST: f64 = 3.33333333333334091986e-01;
    const ODD: [f64; 6] = [
        1.33333333333201242699e-01,
        2.18694882948595424599e-02,
        3.59207910759131235356e-03,
        5.88041240820264096874e-04,
        7.81794442939557092300e-05,
        -1.85586374855275456654e-05,
    ];
    const EVEN: [f64; 6] = [
        5.39682539762260521377e-02,
        8.86323982359930005737e-03,
        1.45620945432529025516e-03,
        2.46463134818469906812e-04,
        7.14072491382608190305e-05,
        2.59073051863633712884e-05,
    ];
    const QUARTER_PI_TAIL: f64 = 3.06161699786838301793e-17;

    if high_word(x) < 0x3E30_0000 {
        return if inverse { negative_reciprocal(x, tail) } else { x };
    }
    let (sign, is_steep) = (x.signum(), high_word(x) >= 0x3FE5_9428);
    let (x, tail) =
        if is_steep { ((FRAC_PI_4 - x.abs()) + (QUARTER_PI_TAIL - sign * tail), 0.0) } else { (x, tail) };
    let square = x * x;
    let (cube, fourth) = (square * x, square * square);
    let terms = horner(fourth, &ODD) + square * horner(fourth, &EVEN);
    let rest = (tail + square * (cube * terms + tail)) + FIRST * cube;
    let sum = x + rest;
    if is_steep {
        let one = if inverse { -1.0 } else { 1.0 };
        return sign * (one - 2.0 * (x - (sum * sum / (sum + one) - rest)));
    }
    if inverse { negative_reciprocal(x, rest) } else { sum }
}

/// -1 / (head + tail), with less error than the plain division has.
fn negative_reciprocal(head: f64, tail: f64) -> f64 {
    let shortened = |x: f64| f64::from_bits(x.to_bits() >> 32 << 32);
    let (sum, quotient) = (shortened(head + tail), -1.0 / (head + tail));
    let short = shortened(quotient);
    short + quotient * ((1.0 + short * sum) + short * (tail - (sum - head)))
}

fn reduce(x: f64) -> Option<Reduced> {
    let angle = match high_word(x) {
        0x7FF0_0000.. => return None,
        ..=0x4139_21FB => reduce_moderate(x.abs()),
        _ => reduce_large(x.abs()),
    };
    let Reduced { head, tail, quarters } = angle;
    Some(if x < 0.0 { Reduced { head: -head, tail: -tail, quarters: -quarters } } else { angle })
}

/// Takes off multiples of π/2 in up to three pieces of 33 bits, as long as too many bits cancel.
fn reduce_moderate(x: f64) -> Reduced {
    const PIECES: [(f64, f64); 3] = [
        (1.57079632673412561417e+00, 6.07710050650619224932e-11),
        (6.07710050630396597660e-11, 2.02226624879595063154e-21),
        (2.02226624871116645580e-21, 8.47842766036889956997e-32),
    ];
    let quarters = (x * FRAC_2_PI + 0.5) as i32;
    let count = f64::from(quarters);
    let (mut rest, mut error) = (x - count * PIECES[0].0, count * PIECES[0].1);
    for ((piece, beyond), spare_bits) in PIECES[1..].iter().zip([16, 49]) {
        if (high_word(x) >> 20).saturating_sub(high_word(rest - error) >> 20) <= spare_bits {
            break;
        }
        let (before, taken) = (rest, count * piece);
        rest = before - taken;
        error = count * beyond - ((before - rest) - taken);
    }
    let head = rest - error;
    Reduced { head, tail: (rest - head) - error, quarters }
}

/// Multiplies by the 192 bits of 2/π that decide the quarter and what is left of it (Payne and Hanek).
fn reduce_large(x: f64) -> Reduced {
    /// 64 bits before the point, and then the fraction.
    const TWO_OVER_PI: [u64; 20] = [
        0,
        0xA2F9_836E_4E44_1529,
        0xFC27_57D1_F534_DDC0,
        0xDB62_9599_3C43_9041,
        0xFE51_63AB_DEBB_C561,
        0xB724_6E3A_424D_D2E0,
        0x0649_2EEA_09D1_921C,
        0xFE1D_EB1C_B129_A73E,
        0xE882_35F5_2EBB_4484,
        0xE99C_7026_B45F_7E41,
        0x3991_D639_8353_39F4,
        0x9C84_5F8B_BDF9_283B,
        0x1FF8_97FF_DE05_980F,
        0xEF2F_118B_5A0A_6D1F,
        0x6D36_7ECF_27CB_09B7,
        0x4F46_3F66_9E5F_EA2D,
        0x7527_BAC7_EBE5_F17B,
        0x3D07_39F7_8A52_92EA,
        0x6BFB_5FB1_1F8D_5D08,
        0x5603_3046_FC7B_6BAB,
    ];
    const HALF_PI_TAIL: f64 = 6.123233995736766e-17;

    let significand = u128::from(x.to_bits() & ((1 << 52) - 1) | 1 << 52);
    // x is significand × 2^(exponent - 1075). Earlier bits of 2/π would add only whole turns.
    let first_bit = (x.to_bits() >> 52) as usize + 62 - 1075;
    let word = |index: usize| {
        let at = first_bit / 64 + index;
        let pair = u128::from(TWO_OVER_PI[at]) << 64 | u128::from(TWO_OVER_PI[at + 1]);
        pair << (first_bit % 64) >> 64
    };
    // Quarter turns, with two bits before the point.
    let turns =
        ((significand * word(0)) << 64).wrapping_add(significand * word(1) + ((significand * word(2)) >> 64));
    let quarters = (turns.wrapping_add(1 << 125) >> 126) as i32;
    let fraction = (turns << 2).cast_signed();

    let scale = f64::from_bits((1023 - 128) << 52);
    let rounded = fraction as f64;
    let (upper, lower) = (rounded * scale, (fraction - rounded as i128) as f64 * scale);
    let product = upper * FRAC_PI_2;
    let error = libm::fma(upper, FRAC_PI_2, -product) + (upper * HALF_PI_TAIL + lower * FRAC_PI_2);
    let head = product + error;
    Reduced { head, tail: (product - head) + error, quarters }
}
