//! The binary's allocator. Under `ulimit`, one table that doubles can be refused long before the watchdog would act.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use mimalloc::MiMalloc;

use crate::term::Stopped;

static LAST_RESORT: OnceLock<fn(Stopped) -> !> = OnceLock::new();

/// From now on, a request that is refused ends the process in this way, where Rust would abort it.
pub fn on_failure(last_resort: fn(Stopped) -> !) {
    LAST_RESORT.get_or_init(|| last_resort);
}

pub struct Allocator;

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        give_up();
    }
    block
}

#[cold]
fn give_up() {
    // Reporting needs memory too.
    static HAS_FAILED: AtomicBool = AtomicBool::new(false);
    match LAST_RESORT.get() {
        Some(_) if HAS_FAILED.swap(true, Ordering::Relaxed) => {
            let _ = writeln!(io::stderr(), "warning: {}, so the run ends here", Stopped::Memory);
            std::process::exit(3)
        }
        Some(last_resort) => last_resort(Stopped::Memory),
        None => {}
    }
}

// SAFETY: each call goes to `MiMalloc` as it came, and its result is returned unchanged. `give_up` does not unwind.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
