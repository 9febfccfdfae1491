// SPDX-License-Identifier: GPL-2.0

//! Numeric module parameters with a range, and notice of changes to them.
//!
//! Those of `module!` would not do: they are set once, at the load, and have no file in sysfs.

use super::bindings;
use crate::spelling;
use core::{
    cell::UnsafeCell,
    ptr,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};
use kernel::{prelude::*, sync::Arc};

/// A parameter's value and range. Declare one with [`param!`].
pub(crate) struct Param {
    name: &'static str,
    value: AtomicU64,
    min: AtomicU64,
    max: u64,
    given: AtomicBool,
}

impl Param {
    /// For [`param!`].
    pub(crate) const fn new(name: &'static str, default: u64, min: u64, max: u64) -> Self {
        let (value, min) = (AtomicU64::new(default), AtomicU64::new(min));
        Self {
            name,
            value,
            min,
            max,
            given: AtomicBool::new(false),
        }
    }

    /// The current value.
    #[inline]
    pub(crate) fn get(&self) -> u64 {
        self.value.load(Relaxed)
    }

    /// Whether a switch is on.
    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.get() != 0
    }

    /// Whether it has been set, at the load or since, even to its default.
    pub(crate) fn is_given(&self) -> bool {
        self.given.load(Relaxed)
    }

    /// Gives a value to a parameter that was declared as 0, outside its range, and is still unset.
    pub(crate) fn default_to(&self, value: u64) {
        let value = value.min(self.max).max(self.min.load(Relaxed));
        let _ = self.value.compare_exchange(0, value, Relaxed, Relaxed);
    }

    /// Refuses values below `min` from now on.
    pub(crate) fn raise_min(&self, min: u64) {
        self.min.fetch_max(min, Relaxed);
    }

    /// A switch that is named without a value is on.
    fn parse(&self, text: Option<&str>) -> Option<u64> {
        let switch = text.map_or(Some(1), spelling::switch);
        let switch = switch.filter(|_| self.max == 1);
        switch.or_else(|| spelling::quantity(text?))
    }

    fn set(&self, text: Option<&[u8]>) -> Result {
        let range = self.min.load(Relaxed)..=self.max;
        let text = text.map(|text| core::str::from_utf8(text).map_or("(not text)", str::trim));
        let Some(value) = self.parse(text).filter(|value| range.contains(value)) else {
            let (name, min, max) = (self.name, range.start(), range.end());
            let text = text.unwrap_or_default();
            pr_err!("{name} must be from {min} to {max}, not {text:?}\n");
            return Err(EINVAL);
        };
        self.value.store(value, Relaxed);
        self.given.store(true, Relaxed);
        Ok(())
    }
}

/// What the module loader reads from the `__param` section.
#[repr(transparent)]
pub(crate) struct KernelParam(bindings::kernel_param);

// SAFETY: Never written, and points only at constants and at a `Param`, which is `Sync`.
unsafe impl Sync for KernelParam {}

impl KernelParam {
    const OPS: &'static bindings::kernel_param_ops = &bindings::kernel_param_ops {
        flags: bindings::KERNEL_PARAM_OPS_FL_NOARG,
        set: Some(set),
        get: Some(get),
        free: None,
    };

    /// For [`param!`].
    pub(crate) const fn new(name: &'static core::ffi::CStr, param: &'static Param) -> Self {
        Self(bindings::kernel_param {
            name: name.to_bytes_with_nul().as_ptr().cast(),
            // So the loader calls `set` under the built-in parameters' lock, which is before `init`.
            mod_: ptr::null_mut(),
            ops: Self::OPS,
            perm: 0o644,
            level: -1,
            flags: 0,
            __bindgen_anon_1: bindings::kernel_param__bindgen_ty_1 {
                arg: ptr::from_ref(param).cast_mut().cast(),
            },
        })
    }
}

/// # Safety
///
/// `descriptor` is a [`KernelParam`].
unsafe fn param_of(descriptor: *const bindings::kernel_param) -> &'static Param {
    // SAFETY: `KernelParam::new` stored a `&'static Param` in this field.
    unsafe { &*(*descriptor).__bindgen_anon_1.arg.cast() }
}

/// # Safety
///
/// As for `kernel_param_ops::set`: `text` is null or a C string, and the module's parameter lock is held
/// unless `init` has not begun.
unsafe extern "C" fn set(text: *const c_char, descriptor: *const bindings::kernel_param) -> c_int {
    // SAFETY: Only a `KernelParam` names this function.
    let param = unsafe { param_of(descriptor) };
    // SAFETY: The caller passes a C string, if anything.
    let text = (!text.is_null()).then(|| unsafe { CStr::from_char_ptr(text) }.to_bytes());
    if let Err(error) = param.set(text) {
        return error.to_errno();
    }
    // SAFETY: It is written only under the parameter lock. That is held, or `init` has not begun.
    if let Some(listener) = unsafe { &*LISTENER.0.get() } {
        listener.configure();
    }
    0
}

/// # Safety
///
/// As for `kernel_param_ops::get`: `page` is a writable page.
unsafe extern "C" fn get(page: *mut c_char, descriptor: *const bindings::kernel_param) -> c_int {
    let format = c"%llu\n".as_char_ptr();
    // SAFETY: Only a `KernelParam` names this function, and a number fits in a page.
    unsafe { bindings::sprintf(page, format, param_of(descriptor).get()) }
}

/// Something that acts on parameters.
pub(crate) trait Configure: Send + Sync {
    /// Reads the parameters again. Calls do not overlap, and may sleep.
    fn configure(&self);
}

struct ListenerSlot(UnsafeCell<Option<Arc<dyn Configure>>>);

// SAFETY: From `init` on, it is accessed only under the module's parameter lock.
unsafe impl Sync for ListenerSlot {}

static LISTENER: ListenerSlot = ListenerSlot(UnsafeCell::new(None));

/// While this lives, each change of a parameter is passed on.
pub(crate) struct Listener(&'static ThisModule);

impl Listener {
    /// Configures `target` now, and again after each change.
    pub(crate) fn register(module: &'static ThisModule, target: Arc<dyn Configure>) -> Self {
        let listener = Self(module);
        listener.replace(Some(target));
        listener
    }

    fn replace(&self, target: Option<Arc<dyn Configure>>) {
        // SAFETY: The module is this one, which is live while its code runs.
        unsafe { bindings::kernel_param_lock(self.0.as_ptr()) };
        if let Some(target) = &target {
            target.configure();
        }
        // SAFETY: The parameter lock is held.
        let _old = unsafe { LISTENER.0.get().replace(target) };
        // SAFETY: Locked above.
        unsafe { bindings::kernel_param_unlock(self.0.as_ptr()) };
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.replace(None);
    }
}

/// Copies a string into an array, for `.modinfo`. Runs at compile time.
pub(crate) const fn to_array<const N: usize>(text: &str) -> [u8; N] {
    let mut array = [0; N];
    let mut index = 0;
    while index < N {
        array[index] = text.as_bytes()[index];
        index += 1;
    }
    array
}

/// Declares a module parameter: `param!(STATIC, "name", default, min..=max, "description")`.
macro_rules! param {
    ($id:ident, $name:literal, $default:expr, $range:expr, $about:literal) => {
        #[doc = $about]
        pub(crate) static $id: $crate::sys::param::Param =
            $crate::sys::param::Param::new($name, $default, *$range.start(), *$range.end());

        const _: () = {
            #[used(compiler)]
            #[link_section = "__param"]
            static DESCRIPTOR: $crate::sys::param::KernelParam =
                match core::ffi::CStr::from_bytes_with_nul(concat!($name, "\0").as_bytes()) {
                    Ok(name) => $crate::sys::param::KernelParam::new(name, &$id),
                    Err(_) => panic!("a parameter's name holds a NUL"),
                };

            const TEXT: &str = concat!("parm=", $name, ":", $about, "\0");
            #[used(compiler)]
            #[link_section = ".modinfo"]
            static ABOUT: [u8; TEXT.len()] = $crate::sys::param::to_array(TEXT);
        };
    };
}
pub(crate) use param;
