//! Values as text: hex, decimal, and Poseidon's field elements.

#![no_main]

use merkle_core::{HashFn, Value};
use merkle_fuzz::{TREE, seed};

/// The order of BN254's scalar field.
const MODULUS: &str =
    "21888242871839275222246405745257275088548364400416034343698204186575808495617";

libfuzzer_sys::fuzz_target!(init: seed("values", seeds()), |bytes: &[u8]| run(bytes));

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let values = [TREE.root(), 7.into(), Value([0xff; 32]), number(MODULUS, 10).unwrap()];
    let forms =
        |value: Value| [value.to_string(), value.to_string()[2..].into(), value.to_decimal()];
    values.into_iter().flat_map(forms).chain(["0x1f".into()]).map(String::into_bytes)
}

/// Reads digits by long multiplication, sharing nothing with the parsers under test.
fn number(digits: &str, radix: u32) -> Option<Value> {
    let mut bytes = [0u8; 32];
    for digit in digits.chars() {
        let mut carry = digit.to_digit(radix)?;
        for byte in bytes.iter_mut().rev() {
            carry += u32::from(*byte) * radix;
            (*byte, carry) = (carry as u8, carry >> 8);
        }
        if carry != 0 {
            return None;
        }
    }
    (!digits.is_empty()).then_some(Value(bytes))
}

fn run(bytes: &[u8]) {
    if let Some(&bytes) = bytes.first_chunk() {
        let value = Value(bytes);
        assert_eq!(number(&value.to_string()[2..], 16), Some(value));
        assert_eq!(number(&value.to_decimal(), 10), Some(value));
    }
    let Ok(text) = str::from_utf8(bytes) else { return };
    let prefixed = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let digits = prefixed.unwrap_or(text);
    let hex = number(digits, 16).filter(|_| digits.len() == 64);
    let decimal = number(text, 10);
    assert_eq!(text.parse().ok(), hex);
    assert_eq!(HashFn::blake2b_ckb().parse_value(text).ok(), hex);
    assert_eq!(Value::from_decimal(text).ok(), decimal);

    let element = match prefixed {
        Some(digits) => number(digits, 16).filter(|_| digits.len() <= 64),
        // 64 decimal digits could be either.
        None if text.len() == 64 => hex.filter(|_| decimal.is_none()),
        None => decimal,
    };
    let parsed = HashFn::poseidon().parse_value(text);
    assert_eq!(parsed.clone().ok(), element.filter(|&value| Some(value) < number(MODULUS, 10)));
    assert!(!parsed.is_err_and(|error| error.to_string().contains(char::is_control)));
}
