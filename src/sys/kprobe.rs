// SPDX-License-Identifier: GPL-2.0

//! Kprobes that show a handler one argument of a function, or its result.

use super::bindings;
use core::{
    mem::offset_of,
    ptr::{self, NonNull},
};
use kernel::{error::from_err_ptr, prelude::*, sync::Arc};

/// Whether the kernel has kprobes.
pub(crate) const AVAILABLE: bool = cfg!(CONFIG_KRETPROBES);

/// When a probe fires, and what it sees.
#[derive(Clone, Copy)]
pub(crate) enum Watch {
    /// On entry, the argument with this index.
    Argument(u8),
    /// On return, the result.
    Result,
}

/// What a probe saw in a register.
///
/// The compiler may change how a static function is called, so nothing here trusts the value to be
/// a valid pointer: at worst a figure is wrong.
pub(crate) struct Register(usize);

impl Register {
    /// If this is a `struct dentry *`, and neither null nor an error, whether it has no inode.
    pub(crate) fn dentry_is_negative(&self) -> Option<bool> {
        Some(self.field(offset_of!(bindings::dentry, d_inode))? == 0)
    }

    /// If this is a `struct filename *`, the bytes of its pathname.
    pub(crate) fn pathname(&self) -> Option<impl Iterator<Item = u8> + '_> {
        // An aligned block lies in one page, so the one with the NUL can be read whole.
        const BLOCK: usize = 32;
        let start = self.field(bindings::PATHCACHE_FILENAME_NAME)?;
        let blocks = (start & !(BLOCK - 1)..usize::MAX).step_by(BLOCK);
        let bytes = blocks.map_while(peek::<BLOCK>).flatten();
        let name = bytes.skip(start % BLOCK).take(bindings::PATH_MAX as usize);
        Some(name.take_while(|&byte| byte != 0))
    }

    fn field(&self, offset: usize) -> Option<usize> {
        let object = Some(self.0).filter(|&address| address != 0)?;
        peek(object.checked_add(offset)?).map(usize::from_ne_bytes)
    }
}

fn peek<const N: usize>(address: usize) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    // SAFETY: The buffer has room, and the helper fails where reading `address` would fault.
    unsafe { bindings::pathcache_peek(bytes.as_mut_ptr().cast(), address, N) }.then_some(bytes)
}

/// An armed probe. Dropping it disarms it, and waits for its handler.
///
/// # Invariants
///
/// `raw` is registered, with `_handler` as its data.
pub(crate) struct Kprobe {
    raw: NonNull<bindings::pathcache_probe>,
    _handler: Arc<dyn Send + Sync>,
}

// SAFETY: Any task may unregister a kprobe, and the handler is `Send`.
unsafe impl Send for Kprobe {}

impl Kprobe {
    /// Arms a probe on the function `symbol`. `handler` runs on any CPU and must not sleep.
    ///
    /// Fails with `ENOENT` if there is no such symbol.
    pub(crate) fn register<F>(symbol: &'static CStr, watch: Watch, handler: F) -> Result<Self>
    where
        F: Fn(Register) + Send + Sync + 'static,
    {
        let handler = Arc::new(handler, GFP_KERNEL)?;
        let (symbol, data) = (symbol.as_char_ptr(), ptr::from_ref::<F>(&handler).cast());
        let argument = match watch {
            Watch::Argument(index) => c_int::from(index),
            Watch::Result => bindings::PATHCACHE_PROBE_RESULT,
        };
        // SAFETY: The name is static, and `data` stays a valid `F` until `drop` has unregistered.
        let raw = from_err_ptr(unsafe {
            bindings::pathcache_probe_register(symbol, argument, Some(fire::<F>), data)
        })?;
        // INVARIANT: `raw` has just been registered, with `handler` as its data.
        Ok(Self {
            raw: NonNull::new(raw).ok_or(EINVAL)?,
            _handler: handler,
        })
    }

    /// How often the function ran without the handler.
    pub(crate) fn missed(&self) -> u64 {
        // SAFETY: `raw` is registered.
        unsafe { bindings::pathcache_probe_missed(self.raw.as_ptr()) }
    }
}

impl Drop for Kprobe {
    fn drop(&mut self) {
        // SAFETY: `raw` is registered, and is not used again.
        unsafe { bindings::pathcache_probe_unregister(self.raw.as_ptr()) }
    }
}

/// # Safety
///
/// `handler` is an `F` that outlives the call.
unsafe extern "C" fn fire<F: Fn(Register)>(handler: *const c_void, value: usize) {
    // SAFETY: By this function's contract.
    let handler = unsafe { &*handler.cast::<F>() };
    handler(Register(value));
}
