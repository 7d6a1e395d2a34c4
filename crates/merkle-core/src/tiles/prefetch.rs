//! Asks the processor for memory that is about to be read, without waiting for it.

/// Starts loading the cache line that holds `bytes[at]`, if there is such a byte.
#[inline(always)]
#[allow(unsafe_code, unused_variables, reason = "the hint is an intrinsic, and only on x86-64")]
pub(super) fn prefetch(bytes: &[u8], at: usize) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    if let Some(byte) = bytes.get(at) {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: the target has SSE, and a prefetch changes nothing and cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(core::ptr::from_ref(byte).cast()) };
    }
}
