//! Numbers in as few bytes as they need: LEB128.

pub fn put(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// It is below 2^63, and has no padding.
pub fn take<T: TryFrom<u64>>(rest: &mut &[u8]) -> Option<T> {
    let len = rest.iter().take(9).position(|byte| byte & 0x80 == 0)? + 1;
    let bytes = rest.split_off(..len).filter(|bytes| len == 1 || bytes[len - 1] != 0)?;
    bytes.iter().rfold(0, |high, byte| high << 7 | u64::from(byte & 0x7f)).try_into().ok()
}

pub fn take_array<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}
