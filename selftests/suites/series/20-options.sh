#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# That the whole shim compiles with any one of its options, or with none and no ACLs.
exec "$(dirname "$0")/../14-matrix.sh" only_negative only_listing only_lookup only_stubs
