// SPDX-License-Identifier: GPL-2.0

//! The cookie that ext4 gives a name: its half-MD4 hash, which is part of the on-disk format.

use crate::vfs::directory::Dir;

/// Where `s_hash_seed` and `s_flags` of the superblock are on the device.
const SEED: usize = 1024 + 0xec;
const FLAGS: usize = 1024 + 0x160;
/// Bits of `s_flags` that say how bytes above 127 are hashed.
const SIGNED: u32 = 1;
const UNSIGNED: u32 = 2;

/// Stands in for a seed of zeros.
const MD4_START: [u32; 4] = [0x6745_2301, 0xefcd_ab89, 0x98ba_dcfe, 0x1032_5476];

/// The hash function of one file system, if it uses half-MD4.
pub(super) struct Hasher {
    seed: [u32; 4],
    flags: u32,
}

/// Eight steps of MD4, which take the words of `input` in the order `picks`.
#[inline(always)]
fn round(
    mut state: [u32; 4],
    input: &[u32; 8],
    (picks, shifts, constant): ([usize; 8], [u32; 4], u32),
    mix: impl Fn(u32, u32, u32) -> u32,
) -> [u32; 4] {
    for (step, pick) in picks.into_iter().enumerate() {
        let [a, b, c, d] = state;
        let word = input[pick % 8].wrapping_add(constant);
        let sum = a.wrapping_add(mix(b, c, d)).wrapping_add(word);
        state = [d, sum.rotate_left(shifts[step % 4]), b, c];
    }
    state
}

fn absorb(start: [u32; 4], input: &[u32; 8]) -> [u32; 4] {
    let first = ([0, 1, 2, 3, 4, 5, 6, 7], [3, 7, 11, 19], 0);
    let second = ([1, 3, 5, 7, 0, 2, 4, 6], [3, 5, 9, 13], 0x5a82_7999);
    let third = ([3, 7, 2, 6, 1, 5, 0, 4], [3, 9, 11, 15], 0x6ed9_eba1);
    let state = round(start, input, first, |x, y, z| x & y | !x & z);
    let state = round(state, input, second, |x, y, z| x & y | x & z | y & z);
    let state = round(state, input, third, |x, y, z| x ^ y ^ z);
    core::array::from_fn(|lane| start[lane].wrapping_add(state[lane]))
}

impl Hasher {
    /// Reads the seed from the superblock, which ext4 keeps in the buffer cache.
    pub(super) fn of(dir: Dir<'_>) -> Option<Self> {
        let bytes = dir.peek_device::<{ FLAGS + 4 - SEED }>(SEED)?;
        let word = |at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
        let seed = [word(0)?, word(4)?, word(8)?, word(12)?];
        Some(Self {
            seed: if seed == [0; 4] { MD4_START } else { seed },
            flags: word(FLAGS - SEED)?,
        })
    }

    /// The 64-bit cookie of `name`, unless the superblock leaves that open.
    pub(super) fn cookie(&self, name: &[u8]) -> Option<i64> {
        if self.flags & (SIGNED | UNSIGNED) == 0 && !name.is_ascii() {
            return None;
        }
        let widen = |byte: u8| match self.flags & UNSIGNED {
            0 => byte as i8 as u32,
            _ => byte.into(),
        };
        let mut state = self.seed;
        let mut left = name.len() as u8;
        for block in name.chunks(32) {
            // Words are big-endian, and start out as the number of bytes left, in each byte.
            let mut input = [u32::from_ne_bytes([left; 4]); 8];
            for (word, bytes) in input.iter_mut().zip(block.chunks(4)) {
                for &byte in bytes {
                    *word = (*word << 8).wrapping_add(widen(byte));
                }
            }
            state = absorb(state, &input);
            left = left.wrapping_sub(32);
        }
        // The highest value is kept for the end of the directory.
        let major = (state[1] >> 1).min(i32::MAX as u32 - 1);
        Some(i64::from(major) << 32 | i64::from(state[2]))
    }
}
