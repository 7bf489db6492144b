//! The checksum of HDF5's metadata: Bob Jenkins's hash lookup3, with an initial value of zero.

const BLOCK: usize = 12;
const MIXING_ROTATIONS: [u32; 6] = [4, 6, 8, 16, 19, 4];
const FINAL_ROTATIONS: [u32; 7] = [14, 11, 25, 16, 4, 14, 24];

/// `bytes` must not be empty.
pub fn checksum(bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add(bytes.len() as u32); 3];
    for (number, block) in bytes.chunks(BLOCK).enumerate() {
        if number > 0 {
            state = MIXING_ROTATIONS.into_iter().fold(state, mix);
        }
        let mut padded = [0; BLOCK];
        padded[..block.len()].copy_from_slice(block);
        for (word, &part) in state.iter_mut().zip(padded.as_chunks().0) {
            *word = word.wrapping_add(u32::from_le_bytes(part));
        }
    }
    let [a, b, c] = state;
    let finish = |[next, last, other]: [u32; 3], rotation| {
        let changed = (next ^ last).wrapping_sub(last.rotate_left(rotation));
        [other, changed, last]
    };
    FINAL_ROTATIONS.into_iter().fold([c, b, a], finish)[1]
}

/// One step of the mixing, after which the three words exchange their roles.
fn mix([a, b, c]: [u32; 3], rotation: u32) -> [u32; 3] {
    let changed = a.wrapping_sub(c) ^ c.rotate_left(rotation);
    [b, c.wrapping_add(b), changed]
}
