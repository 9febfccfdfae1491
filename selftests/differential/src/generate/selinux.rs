// SPDX-License-Identifier: GPL-2.0

//! What a script does only under SELinux.

use super::{upsets::Upset, Generator};
use crate::cast::Role;

/// Labels for each change of policy to act on. `bob` and `reader` differ only in their domain, as
/// far as a PCC can tell.
pub(super) const PROLOGUE: &str = "root label /a optional_t
    root label /b web_data_t
    root label /a/a/a secret_t
    alice domain web_t
    reader domain web_t
    jailer domain web_t";

impl Generator {
    /// Changes what `role` may search, on its way through `path`.
    pub(super) fn alter_policy(&mut self, role: Role, path: &str) -> Upset {
        let (lines, undo) = match self.dice.below(6) {
            0 => ("host boolean 0", "host boolean 1"),
            1 => ("host policy stricter", "host policy full"),
            2 => ("host enforce 0", "host enforce 1"),
            // Only a process with one thread can come back.
            3 | 4 if role == Role::Tenant => ("tenant domain web_t", "tenant domain admin_t"),
            _ => {
                let old = self.dice.word("public_t optional_t web_data_t");
                return (
                    format!("root label {path} secret_t"),
                    format!("root label {path} {old}"),
                );
            }
        };
        (lines.into(), undo.into())
    }
}
