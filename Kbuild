# SPDX-License-Identifier: GPL-2.0

obj-m := pathcache.o
pathcache-y := src/pathcache.o src/sys/helpers.o
pathcache-y += src/sys/count.o src/sys/probes.o
# define_trace.h includes tracepoints.h again.
CFLAGS_src/sys/count.o := -I$(src)/src/sys
rustflags-$(PATHCACHE_TEST:1=y) += --cfg pathcache_test

ifeq ($(VERSION).$(PATCHLEVEL),6.12)
pathcache-y += src/compat/helpers.o
rustflags-y += --cfg pathcache_compat
endif

# "make clean" reads this file without the kernel's configuration.
ifdef CONFIG_MODULES
ifndef CONFIG_RUST
$(error pathcache is written in Rust, and this kernel was built without CONFIG_RUST)
endif
# A shim from before CONFIG_VFS_NAMECACHE has all its hooks under CONFIG_VFS_LOOKUP_HOOKS.
ifdef CONFIG_VFS_NAMECACHE
pathcache_hooks := CONFIG_VFS_NEGATIVE_HOOKS CONFIG_VFS_LISTING_HOOKS CONFIG_VFS_LOOKUP_HOOKS
pathcache_missing := $(strip $(foreach hook,$(pathcache_hooks),$(if $($(hook)),,$(hook))))
ifneq ($(filter 1 2,$(words $(pathcache_missing))),)
$(error this kernel has only part of the shim: it lacks $(pathcache_missing). \
	Apply all of patches/, and turn on all three options)
endif
endif
ifeq ($(wildcard $(objtree)/rust/libkernel.rmeta),)
$(error these kernel headers lack rust/libkernel.rmeta, which a Rust module needs: see docs/install.md)
endif
pathcache_rustc := $(shell $(RUSTC) --version 2>/dev/null)
ifneq ($(CONFIG_RUSTC_VERSION_TEXT),$(pathcache_rustc))
$(error this kernel was built with $(CONFIG_RUSTC_VERSION_TEXT), and $(RUSTC) is \
	$(or $(pathcache_rustc),missing): set RUSTC to the kernel's compiler)
endif
ifeq ($(shell command -v $(firstword $(BINDGEN))),)
$(error pathcache needs bindgen, and $(BINDGEN) is missing: run "make setup", or set BINDGEN)
endif
endif

pathcache_target-$(CONFIG_X86_64) := --target=x86_64-linux-gnu
pathcache_target-$(CONFIG_ARM64) := --target=aarch64-linux-gnu

quiet_cmd_pathcache_bindgen = BINDGEN $@
      cmd_pathcache_bindgen = $(BINDGEN) $< -o $@ \
	$(shell grep -v '^\#' $(src)/src/sys/bindgen.args) -- -w -fno-builtin \
	$(pathcache_target-y) -D__BINDGEN__ -Wp,-MMD,$(depfile) \
	$(filter -D% -I% -f%-char -fms-% -fshort-wchar -std=%,$(c_flags)) \
	$(NOSTDINC_FLAGS) $(LINUXINCLUDE) -include $(srctree)/include/linux/compiler_types.h

targets += src/sys/generated.rs
$(obj)/src/sys/generated.rs: $(src)/src/sys/bindings.h $(src)/src/sys/bindgen.args FORCE
	$(call if_changed_dep,pathcache_bindgen)
	$(if $(CONFIG_VFS_LOOKUP_HOOKS),,@echo "pathcache: this kernel lacks the shim" \
		"(CONFIG_VFS_LOOKUP_HOOKS, from patches/), so the module will cache nothing," \
		"and can only profile" >&2)

$(obj)/src/pathcache.o: $(obj)/src/sys/generated.rs
