//! Bytes in and out, within the limit on a proof's size.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use super::{Format, FormatError, MAX_PROOF_BYTES};

impl Format {
    pub(super) fn write_json(self, proof: &impl Serialize) -> Result<Vec<u8>, FormatError> {
        serde_json::to_vec(proof).map_err(|cause| FormatError::malformed(self, cause))
    }

    pub(super) fn read_json<'a, T: Deserialize<'a>>(
        self,
        bytes: &'a [u8],
    ) -> Result<T, FormatError> {
        check_size(bytes.len())?;
        serde_json::from_slice(bytes).map_err(|cause| FormatError::malformed(self, cause))
    }
}

pub(super) fn check_size(size: usize) -> Result<(), FormatError> {
    if size <= MAX_PROOF_BYTES { Ok(()) } else { Err(FormatError::TooLarge) }
}
