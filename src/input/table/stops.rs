//! Finds the bytes that end a cell, many at a time.

const AT_ONCE: usize = 64;
/// Multiplying a word of eight bytes, each 0 or 1, by this gathers them as the bits of its highest byte.
const GATHER: u64 = 0x0102_0408_1020_4080;

/// The places of the delimiters, quotes and line ends of a text, in order.
pub struct Stops<'a> {
    text: &'a [u8],
    delimiter: u8,
    /// A bit for each stop that is left among the bytes from `start`.
    mask: u64,
    start: usize,
}

impl<'a> Stops<'a> {
    pub fn new(text: &'a [u8], delimiter: u8) -> Self {
        let mut stops = Stops {
            text,
            delimiter,
            mask: 0,
            start: 0,
        };
        stops.look();
        stops
    }

    /// The compiler turns the comparisons into vector instructions.
    #[inline]
    fn look(&mut self) {
        let rest = self.text.get(self.start..).unwrap_or_default();
        let mut padded = [b'0'; AT_ONCE];
        let bytes = rest.first_chunk().unwrap_or_else(|| {
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        });
        let mut flags = [0u8; AT_ONCE];
        for (flag, &byte) in flags.iter_mut().zip(bytes) {
            *flag = u8::from(
                (byte == self.delimiter) | (byte == b'"') | (byte == b'\n') | (byte == b'\r'),
            );
        }
        let eights = flags.as_chunks().0.iter().rev();
        self.mask = eights.fold(0, |mask, &eight| {
            mask << 8 | u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56
        });
    }
}

impl Iterator for Stops<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.mask == 0 {
            self.start += AT_ONCE;
            if self.start >= self.text.len() {
                return None;
            }
            self.look();
        }
        let place = self.start + self.mask.trailing_zeros() as usize;
        self.mask &= self.mask - 1;
        Some(place).filter(|&place| place < self.text.len())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn they_are_those_that_a_plain_search_finds(text in "[a0;\"\r\né]{0,200}") {
            let bytes = text.as_bytes();
            let expected = (0..bytes.len()).filter(|&place| b";\"\r\n".contains(&bytes[place]));
            prop_assert!(Stops::new(bytes, b';').eq(expected));
        }
    }
}
