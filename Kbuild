# SPDX-License-Identifier: GPL-2.0

obj-m := pathcache.o
pathcache-y := src/pathcache.o src/vfs/helpers.o
rustflags-$(PATHCACHE_TEST:1=y) += --cfg pathcache_test

ifndef CONFIG_RUST
$(error pathcache is written in Rust, and this kernel was built without CONFIG_RUST)
endif

quiet_cmd_pathcache_bindgen = BINDGEN $@
      cmd_pathcache_bindgen = $(BINDGEN) $< -o $@ \
	$(shell grep -v '^\#' $(src)/src/vfs/bindgen.args) -- -w -fno-builtin \
	-Wp,-MMD,$(depfile) $(filter -D% -f%-char -fshort-wchar -std=%,$(c_flags)) \
	$(NOSTDINC_FLAGS) $(LINUXINCLUDE) -include $(srctree)/include/linux/compiler_types.h

targets += src/vfs/generated.rs
$(obj)/src/vfs/generated.rs: $(src)/src/vfs/bindings.h $(src)/src/vfs/bindgen.args FORCE
	$(call if_changed_dep,pathcache_bindgen)
	$(if $(CONFIG_VFS_LOOKUP_HOOKS),,@echo "pathcache: this kernel lacks the shim" \
		"(CONFIG_VFS_LOOKUP_HOOKS, from patches/), so the module will cache nothing" >&2)

$(obj)/src/pathcache.o: $(obj)/src/vfs/generated.rs
