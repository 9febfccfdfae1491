// SPDX-License-Identifier: GPL-2.0

//! Cutting a failing script down.

use crate::{calls::is_lookup, compare::Difference, script::Step, Script};
use std::time::{Duration, Instant};

/// Enough for any lookup to earn an entry.
const WARM: u32 = 16;

struct Shrinker<F> {
    script: Script,
    difference: Difference,
    check: F,
    deadline: Instant,
}

/// Removes steps from `script`, which showed `difference`, for as long as `check` finds one.
///
/// Ends when no single step can go, or after `patience`.
pub fn shrink(
    script: Script,
    difference: Difference,
    patience: Duration,
    check: impl FnMut(&Script) -> Option<Difference>,
) -> (Script, Difference) {
    let deadline = Instant::now() + patience;
    let mut shrinker = Shrinker {
        script,
        difference,
        check,
        deadline,
    };
    shrinker.drop_tail();
    shrinker.warm_up();
    while shrinker.drop_chunks() {}
    shrinker.drop_repeats();
    (shrinker.script, shrinker.difference)
}

impl<F: FnMut(&Script) -> Option<Difference>> Shrinker<F> {
    /// Keeps `edit` if the script still fails with it.
    fn attempt(&mut self, edit: impl FnOnce(&mut Vec<Step>)) -> bool {
        let mut script = self.script.clone();
        edit(&mut script.steps);
        if script.steps.is_empty() || Instant::now() > self.deadline {
            return false;
        }
        let Some(difference) = (self.check)(&script) else {
            return false;
        };
        (self.script, self.difference) = (script, difference);
        self.drop_tail();
        true
    }

    fn drop_tail(&mut self) {
        if let Some(step) = self.difference.step {
            self.script.steps.truncate(step + 1);
        }
    }

    /// A stale hit needs an entry, which many steps may have built up between them. If each of
    /// those is enough alone, the rest can go; and most other lookups have nothing to do with it.
    fn warm_up(&mut self) {
        let Some(last) = self.script.steps.last().cloned() else {
            return;
        };
        let last = &last.action.text;
        self.attempt(|steps| {
            let same = steps.iter_mut().filter(|step| step.action.text == *last);
            same.for_each(|step| step.times = step.times.max(WARM));
        });
        let matters = |step: &Step| step.action.text == *last || !is_lookup(step.action.call);
        self.attempt(|steps| steps.retain(matters));
    }

    /// Tries without each half, then each quarter, and so on. Returns whether a single step went.
    fn drop_chunks(&mut self) -> bool {
        let mut size = self.script.steps.len();
        loop {
            size = size.div_ceil(2);
            let (mut start, mut dropped) = (0, false);
            while start < self.script.steps.len() {
                // Without the step that went wrong, the script would hardly fail.
                let end = self.script.steps.len() - usize::from(self.difference.step.is_some());
                let chunk = start..(start + size).min(end);
                if !chunk.is_empty() && self.attempt(|steps| drop(steps.drain(chunk))) {
                    dropped = true;
                } else {
                    start += size;
                }
            }
            if size <= 1 {
                return dropped;
            }
        }
    }

    fn drop_repeats(&mut self) {
        for index in (0..self.script.steps.len()).rev() {
            if matches!(self.script.steps.get(index), Some(step) if step.times > 1) {
                self.attempt(|steps| steps[index].times = 1);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{generate, Filesystem};

    #[test]
    fn only_the_steps_that_matter_are_left() {
        let mut script = generate::script(Filesystem::Tmpfs, 1, 5000, false);
        let culprits = ["bob chdir /one", "root chmod /two 0", "bob stat /three -"];
        for (place, line) in [100, 300, 900].into_iter().zip(culprits) {
            script.steps.insert(place, Step::parse(line).unwrap());
        }
        let check = |script: &Script| {
            let find = |line| {
                script
                    .steps
                    .iter()
                    .position(|step| step.to_string().replace("16x ", "") == line)
            };
            let [_, _, step] = culprits.map(find);
            let all = culprits.into_iter().all(|line| find(line).is_some());
            all.then_some(Difference {
                step,
                description: String::new(),
            })
        };
        let difference = check(&script).unwrap();
        let (short, _) = shrink(script, difference, Duration::from_secs(600), check);
        assert_eq!(
            short.to_string(),
            format!("filesystem tmpfs\n{}\n", culprits.join("\n"))
        );
    }
}
