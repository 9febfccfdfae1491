// SPDX-License-Identifier: GPL-2.0
// Macros of Linux that Coccinelle cannot parse unaided.
#define with_ovl_creds(...) YACFE_ITERATOR
#define scoped_class(...) YACFE_ITERATOR
#define scoped_guard(...) YACFE_ITERATOR
#define scoped_with_init_fs(...) YACFE_ITERATOR
#define AUTO_KFREE(name) *name
#define AUTO_KVFREE(name) *name
#define scoped_user_write_access_size(...) YACFE_ITERATOR
