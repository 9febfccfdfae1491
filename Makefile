# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
# The compiler must be the kernel's own, so prefer the one that set-up installs.
KBUILD = . scripts/lib/common.sh && $(MAKE) -C "$(KDIR)" M="$(CURDIR)"
# Kbuild would take a relative path to start at KDIR.
override ROOT := $(abspath $(INSTALL_MOD_PATH))
SHELL := bash
# LINUX=current, or a tarball, is the kernel to boot in the place of 6.12.
ifeq ($(origin LINUX),command line)
export PATHCACHE_LINUX := $(LINUX)
endif
# An option for a script, if its variable is on make's command line.
option = $(if $(filter command,$(origin $2)),--$1 '$($2)')
# The same for a file, whose name may hold quotes and dollars.
file_option = $(if $(filter command,$(origin $2)),--$1 '$(subst ','\'',$(value $2))')
unexport TRACE

.PHONY: modules modules_install tool deb clean setup demo bench bench-docs test mutants
.PHONY: bench-check bench-search test-debug test-install test-series test-all soak help

modules: ## Build pathcache.ko against the kernel in KDIR
	@test -e "$(KDIR)/Makefile" || { echo "No kernel build tree in $(KDIR)." \
		"Set KDIR, or try 'make demo', which builds a kernel." >&2; exit 1; }
	+@$(KBUILD) modules

modules_install: ## Install it (INSTALL_MOD_PATH names another root)
	+@$(KBUILD) modules_install INSTALL_MOD_PATH="$(ROOT)"
	@# Kbuild leaves this out when the headers have no System.map, and then modprobe finds nothing.
	@test -e "$(KDIR)/System.map" || PATH=$$PATH:/usr/sbin:/sbin \
		depmod -b "$(ROOT)/" "$$(cat "$(KDIR)/include/config/kernel.release")"

tool: setup ## Build the pathcache command, as out/pathcache
	@. scripts/lib/common.sh && tool=$$(program pathcache) && install -D "$$tool" out/pathcache

deb: setup ## Build the package, with the source for DKMS and the command, in out/
	@scripts/deb

clean: ## Remove what building the module left in the checkout
	@find . -name target -prune -o -type f \( -name '*.o' -o -name '*.ko' -o -name '.*.cmd' \
		-o -name '.*.d' -o -name '*.mod' -o -name '*.mod.c' -o -name generated.rs \
		-o -name Module.symvers -o -name modules.order \) -exec rm {} +

setup: ## Install the toolchain, QEMU and the test programs
	@scripts/setup

demo: setup ## Boot a patched kernel and compare lat_syscall without and with the module
	@scripts/demo

test: setup ## Run the linters, the host tests and the guest selftests
	@PATHCACHE_DEBUG=if-built scripts/test

test-debug: setup ## Build the kernel with KASAN and lockdep, and run its suites; make test then does too (slow)
	@scripts/test debug debug-listing faults floods tooling

mutants: setup ## Disable each invalidation hook in turn, and show a test failing for each
	@scripts/test mutants

soak: setup ## Compare 10 million operations, and run the races and floods at full size
	@PATHCACHE_SOAK=1 scripts/test differential trouble sabotage races memory outside

test-install: setup ## Try each way to install, in guests (slow: builds a kernel without the shim)
	@PATHCACHE_SUITES="$(CURDIR)/selftests/suites/install" scripts/test

test-series: setup ## Compile each patch of each series alone, and build its page with Sphinx (slow)
	@PATHCACHE_SUITES="$(CURDIR)/selftests/suites/series" scripts/test

test-all: ## Run every test on both kernels, and the selftests on arm64 (slow)
	@scripts/test-all

bench: setup ## Run the benchmarks, or ONLY=PART,..., or replay TRACE=FILE (see scripts/bench --help)
	@scripts/bench $(call option,only,ONLY) $(call option,cases,CASES) $(call option,clock,CLOCK) \
		$(call option,rounds,ROUNDS) $(call option,size,SIZE) $(call option,out,OUT) \
		$(call option,time,TIME) $(call option,params,PARAMS) $(if $(PROFILE),--profile) \
		$(call option,kernel,KERNEL) $(if $(COUNTERS),--counters) $(call file_option,trace,TRACE)

bench-check: setup ## Fail if a quick set of ratios is over 3% worse than recorded (RECORD=1 records)
	@scripts/bench check $(call option,rounds,ROUNDS) $(call option,params,PARAMS) $(if $(RECORD),--record)

bench-search: setup ## Search for the pattern of lookups that costs most with the module (SEED=, TRIALS=)
	@scripts/bench search $(call option,seed,SEED) $(call option,trials,TRIALS) $(call option,params,PARAMS)

bench-docs: ## Rewrite those tables and charts of docs/performance.md that have results
	@scripts/bench docs $(call option,out,OUT) $(call option,kernel,KERNEL)

help: ## List the targets
	@sed -n 's/^\([a-z_-]*\):.*## /\1\t/p' Makefile | expand -t 18
