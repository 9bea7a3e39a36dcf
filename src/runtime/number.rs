//! Arithmetic on doubles that is the same in every VM that has them.

/// C's `fmod`, by way of an integer division where that is the same, since it is many times faster.
#[inline]
pub(crate) fn remainder(a: f64, b: f64) -> f64 {
    // Comparing the bits rules out negative numbers and NaNs as well.
    let limit = (i64::MAX as f64).to_bits();
    let (x, y) = (a as i64, b as i64);
    if a.to_bits() < limit && b.to_bits() < limit && y > 0 && x as f64 == a && y as f64 == b {
        (x as u64 % y as u64) as i64 as f64
    } else {
        a % b
    }
}

#[cfg(test)]
mod tests {
    use super::remainder;

    #[test]
    fn the_integer_path_gives_the_bits_of_fmod() {
        let two_to_63 = i64::MAX as f64;
        let magnitudes = [
            0.0,
            0.5,
            1.0,
            3.0,
            7.0,
            7.5,
            9007199254740994.0,
            two_to_63.next_down(),
            two_to_63,
            1e300,
            f64::INFINITY,
            f64::NAN,
        ];
        let numbers = || magnitudes.iter().flat_map(|&number| [number, -number]);
        for a in numbers() {
            for b in numbers() {
                let (found, expected) = (remainder(a, b), a % b);
                let is_same =
                    found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan();
                assert!(is_same, "{a} % {b} gives {found}, not {expected}");
            }
        }
    }
}
