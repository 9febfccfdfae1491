// SPDX-License-Identifier: GPL-2.0

//! Comparing a run with the module to a run without it.

use crate::{
    facts::{Fact, Outcome},
    Script, World,
};

/// What is wrong with a run.
pub struct Difference {
    /// The index of the first step that went wrong, if that is known.
    pub step: Option<usize>,
    pub description: String,
}

/// The first way in which `loaded` departs from `stock`.
pub fn outcomes<'a>(
    script: &Script,
    stock: &'a Outcome,
    loaded: &'a Outcome,
) -> Option<Difference> {
    // Each operation ends in a fact of its own, so logs of unequal length differ somewhere.
    let mut pairs = stock.records.iter().zip(&loaded.records);
    if let Some(at) = pairs.position(|(wanted, got)| wanted != got) {
        let ((step, wanted), (_, got)) = (stock.records[at], loaded.records[at]);
        let ended =
            |record: &&(usize, Fact)| record.0 == step && matches!(record.1, Fact::Ended(_));
        let call = 1 + stock.records[..at].iter().filter(ended).count();
        let description = format!(
            "step {}, call {call}: {}\n  without the module: {wanted}\n  with the module:    {got}",
            step + 1,
            script.steps[step],
        );
        return Some(Difference {
            step: Some(step),
            description,
        });
    }
    if stock.fsck != loaded.fsck {
        let count = |lines: &[String], line| lines.iter().filter(|other| *other == line).count();
        let only = |these: &'a [String], others| {
            let extra = these
                .iter()
                .find(|&line| count(these, line) > count(others, line));
            extra.map_or("nothing more", String::as_str)
        };
        let description = format!(
            "fsck reports\n  without the module: {}\n  with the module:    {}",
            only(&stock.fsck, &loaded.fsck),
            only(&loaded.fsck, &stock.fsck),
        );
        return Some(Difference {
            step: None,
            description,
        });
    }
    let mismatches = loaded.counters.get("shadow_mismatches");
    (mismatches != 0).then(|| Difference {
        step: None,
        description: format!("shadow_mismatches is {mismatches}; the kernel log names the paths"),
    })
}

/// Runs `script` without the module, and then with it and `params`, if there are any.
pub fn runs(world: &World, script: &Script, params: Option<&str>) -> Option<Difference> {
    outcomes(script, &world.run(script, None), &world.run(script, params))
}
