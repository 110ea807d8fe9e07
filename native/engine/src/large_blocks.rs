//! Moving megabytes of bytes, where fresh pages and copies are most of the cost.

use boam_guard::unaccounted;

/// Runs `fill`, which writes all of the `length` bytes at `start`. If they are many, Linux is asked to supply
/// them in huge pages meanwhile, which takes a third of the time that small ones do.
#[cfg(target_os = "linux")]
pub fn with_huge_pages<T>(start: *const u8, length: usize, fill: impl FnOnce() -> T) -> T {
    const HUGE_PAGE: usize = 2 << 20;
    let skipped = start.addr().next_multiple_of(HUGE_PAGE) - start.addr();
    let covered = length.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if covered == 0 {
        return fill();
    }
    // SAFETY: this advice changes the contents of no page, and an address that is not mapped is only an error.
    let advise =
        |advice| unsafe { libc::madvise(start.wrapping_add(skipped).cast_mut().cast(), covered, advice) };
    advise(libc::MADV_HUGEPAGE);
    let result = fill();
    // Otherwise small blocks that later take this range would each make a whole huge page resident.
    advise(libc::MADV_NOHUGEPAGE);
    result
}

#[cfg(not(target_os = "linux"))]
pub fn with_huge_pages<T>(_start: *const u8, _length: usize, fill: impl FnOnce() -> T) -> T {
    fill()
}

/// `extend_from_slice`, in huge pages.
pub fn append(buffer: &mut Vec<u8>, bytes: &[u8]) {
    buffer.reserve(bytes.len());
    with_huge_pages(buffer.as_ptr_range().end, bytes.len(), || buffer.extend_from_slice(bytes));
}

/// Takes a block off the guest's memory budget, so that another thread may free it.
pub fn disown(block: Vec<u8>) -> Vec<u8> {
    // Freeing as much as was never charged evens the count. The stand-in is never touched, so it takes no memory.
    drop(std::hint::black_box(unaccounted(|| Vec::<u8>::with_capacity(block.capacity()))));
    block
}
