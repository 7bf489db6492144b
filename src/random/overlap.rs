//! A loop in which the generator runs ahead of the arithmetic on its draws, so that the two overlap.

/// Runs `$draw` and later `$finish` for each `$index` below `$count`. `$draw` makes the random numbers, and `$finish`
/// transforms them.
///
/// A macro, since the two parts share mutable state and must be inlined into the SIMD level's code.
macro_rules! draw_ahead {
    ($index:ident < $count:expr, $draw:block then $finish:block) => {{
        // The generator is `lead` draws ahead.
        let (count, lead): (usize, usize) = ($count, 8);
        #[allow(clippy::needless_range_loop, reason = "the parts may index several slices")]
        for $index in 0..lead.min(count) $draw
        for $index in lead..count {
            $draw
            let $index = $index - lead;
            $finish
        }
        #[allow(clippy::needless_range_loop, reason = "the parts may index several slices")]
        for $index in count - lead.min(count)..count $finish
    }};
}

pub(crate) use draw_ahead;
