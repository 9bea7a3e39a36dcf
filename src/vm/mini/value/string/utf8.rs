//! Counting the characters in any stretch of UTF-8. A character belongs to the stretch that has its first byte.

#[inline(always)]
fn starts_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

#[inline]
pub(super) fn count(bytes: &[u8]) -> usize {
    // Sums that fit in a byte let the compiler add many at once.
    let count_few = |few: &[u8]| {
        let starts = few.iter().map(|&byte| u8::from(starts_character(byte)));
        usize::from(starts.fold(0, u8::wrapping_add))
    };
    bytes.chunks(128).map(count_few).sum()
}

/// Where the character starts that has `before` others before it, or the length if there is none.
#[inline]
pub(super) fn offset_of(bytes: &[u8], mut before: usize) -> usize {
    const LOW_BITS: u64 = u64::MAX / 0xFF;
    let mut offset = 0;
    for word in bytes.as_chunks().0 {
        let word = u64::from_ne_bytes(*word);
        // A 1 in each byte that starts a character. The product adds them up in its top byte.
        let starts = (!word >> 7 | word >> 6) & LOW_BITS;
        let Some(rest) = before.checked_sub((starts.wrapping_mul(LOW_BITS) >> 56) as usize) else {
            break;
        };
        before = rest;
        offset += 8;
    }
    let mut starts = (offset..bytes.len()).filter(|&at| starts_character(bytes[at]));
    starts.nth(before).unwrap_or(bytes.len())
}
