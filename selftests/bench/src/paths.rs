// SPDX-License-Identifier: GPL-2.0

//! The paths, and the orders of them, that every clock uses.

use harness::dice::Dice;

pub const DEPTHS: [usize; 5] = [1, 2, 4, 8, 16];
pub const DEEP: &str = BY_DEPTH[3];

pub const BY_DEPTH: [&str; 5] = [
    "FFF",
    "XXX/FFF",
    "XXX/YYY/ZZZ/FFF",
    "XXX/YYY/ZZZ/AAA/BBB/CCC/DDD/FFF",
    "XXX/YYY/ZZZ/AAA/BBB/CCC/DDD/EEE/GGG/HHH/III/JJJ/KKK/MMM/OOO/FFF",
];

/// The numbers under `count`, in a random order.
pub fn shuffled(count: usize, dice: &mut Dice) -> Vec<usize> {
    let mut indices = Vec::from_iter(0..count);
    (1..count).for_each(|last| indices.swap(last, dice.below(last + 1)));
    indices
}
