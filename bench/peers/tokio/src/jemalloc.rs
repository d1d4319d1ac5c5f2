//! Debian's jemalloc as the allocator, which weft's programs use too.
use std::alloc::{GlobalAlloc, Layout};
use std::ffi::c_int;

#[link(name = "jemalloc_pic")]
extern "C" {
    fn malloc(size: usize) -> *mut u8;
    fn mallocx(size: usize, flags: c_int) -> *mut u8;
    fn rallocx(block: *mut u8, size: usize, flags: c_int) -> *mut u8;
    fn sdallocx(block: *mut u8, size: usize, flags: c_int);
}

/// MALLOCX_LG_ALIGN, or none where the size's own alignment is enough: that is the fast path.
fn flags(align: usize, size: usize) -> c_int {
    if align <= 16 && align <= size { 0 } else { align.trailing_zeros() as c_int }
}

struct Jemalloc;

unsafe impl GlobalAlloc for Jemalloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match flags(layout.align(), layout.size()) {
            0 => malloc(layout.size()),
            aligned => mallocx(layout.size(), aligned),
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        rallocx(block, size, flags(layout.align(), size))
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        sdallocx(block, layout.size(), flags(layout.align(), layout.size()))
    }
}

#[global_allocator]
static ALLOCATOR: Jemalloc = Jemalloc;
