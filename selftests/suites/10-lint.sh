#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The linters.
exec "$(dirname "$0")/../../scripts/lint"
