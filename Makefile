# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
# The compiler must be the kernel's own, so prefer the one that set-up installs.
KBUILD = . scripts/lib/common.sh && $(MAKE) -C "$(KDIR)" M="$(CURDIR)"
SHELL := bash
# An option for a script, if its variable is on make's command line.
option = $(if $(filter command,$(origin $2)),--$1 '$($2)')

.PHONY: modules modules_install clean setup demo bench bench-docs test mutants help

modules: ## Build pathcache.ko against the kernel in KDIR
	@test -e "$(KDIR)/Makefile" || { echo "No kernel build tree in $(KDIR)." \
		"Set KDIR, or try 'make demo', which builds a kernel." >&2; exit 1; }
	+@$(KBUILD) modules

modules_install: ## Install it (INSTALL_MOD_PATH names another root)
	+@$(KBUILD) modules_install

clean: ## Remove what building the module left in the checkout
	@find . -name target -prune -o -type f \( -name '*.o' -o -name '*.ko' -o -name '.*.cmd' \
		-o -name '.*.d' -o -name '*.mod' -o -name '*.mod.c' -o -name generated.rs \
		-o -name Module.symvers -o -name modules.order \) -exec rm {} +

setup: ## Install the toolchain, QEMU and the test programs
	@scripts/setup

demo: setup ## Boot a patched kernel and compare lat_syscall without and with the module
	@scripts/demo

test: setup ## Run the linters, the host tests and the guest selftests
	@scripts/test

mutants: setup ## Disable each invalidation hook in turn, and show a test failing for each
	@scripts/test mutants

bench: setup ## Run the benchmarks, or ONLY=PART,... (see scripts/bench --help)
	@scripts/bench $(call option,only,ONLY) $(call option,cases,CASES) $(call option,clock,CLOCK) \
		$(call option,rounds,ROUNDS) $(call option,size,SIZE) $(call option,out,OUT) \
		$(if $(PROFILE),--profile)

bench-docs: ## Rewrite the tables and charts of docs/performance.md from the last results
	@scripts/bench docs $(call option,out,OUT)

help: ## List the targets
	@sed -n 's/^\([a-z_-]*\):.*## /\1\t/p' Makefile | expand -t 18
