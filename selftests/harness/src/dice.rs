// SPDX-License-Identifier: GPL-2.0

//! Random choices that a seed repeats.

/// The SplitMix64 generator.
pub struct Dice(pub u64);

impl Dice {
    /// A number under `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) as usize % bound
    }

    /// True once in `odds` times.
    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    /// One of `choices`.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// One of the words in `choices`.
    pub fn word(&mut self, choices: &'static str) -> &'static str {
        let index = self.below(choices.split(' ').count());
        choices.split(' ').nth(index).expect("an index in range")
    }
}
