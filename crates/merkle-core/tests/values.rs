//! Which texts each hash reads as a value, and the cause that it gives for the others.

use merkle_core::ParseValueError::{self, Empty, NotHex, WrongLength};
use merkle_core::{Error, HashFn, Value};

const HEX: &str = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f";

/// The value that `HEX` spells.
fn counting() -> Value {
    Value(std::array::from_fn(|i| i as u8))
}

fn byte_hashes() -> impl Iterator<Item = HashFn> {
    ["blake2b-ckb", "sha256", "keccak256"].into_iter().filter_map(|id| HashFn::builtin(id).ok())
}

#[track_caller]
fn assert_refused(hash: &HashFn, text: &str, expected: ParseValueError) {
    match hash.parse_value(text) {
        Err(Error::BadValue { cause, .. }) => assert_eq!(cause, expected, "{hash}: {text:?}"),
        other => panic!("{hash}: {text:?} gave {other:?}"),
    }
}

#[test]
fn values_print_as_prefixed_lower_case_hex() {
    assert_eq!(counting().to_string(), format!("0x{HEX}"));
}

#[test]
fn byte_hashes_take_64_hex_digits() {
    let upper = HEX.to_uppercase();
    for hash in byte_hashes() {
        for text in [HEX, &upper, &format!("0x{HEX}"), &format!("0X{upper}")] {
            assert_eq!(hash.parse_value(text), Ok(counting()), "{text}");
        }
        assert_eq!(hash.parse_value(&"1".repeat(64)), Ok(Value([0x11; 32])));
        assert_eq!(hash.parse_value(&"f".repeat(64)), Ok(Value([0xff; 32])));
    }
}

#[test]
fn byte_hashes_refuse_anything_else() {
    for hash in byte_hashes() {
        assert_refused(&hash, "", Empty);
        assert_refused(&hash, "0x", Empty);
        assert_refused(&hash, "7", WrongLength(1));
        assert_refused(&hash, &HEX[1..], WrongLength(63));
        assert_refused(&hash, &format!("0x{}", &HEX[2..]), WrongLength(62));
        assert_refused(&hash, &format!("{HEX}0"), WrongLength(65));
        assert_refused(&hash, &format!("0x0x{HEX}"), NotHex('x'));
        assert_refused(&hash, &format!("0x0x{}", &HEX[2..]), NotHex('x'));
        assert_refused(&hash, &format!(" {HEX}"), NotHex(' '));
        assert_refused(&hash, &format!("{}é", &HEX[2..]), NotHex('é'));
    }
}

#[test]
fn a_refusal_is_short_and_escaped() {
    let text = format!("\u{1b}[2J{}", "é".repeat(10_000));
    let message = HashFn::default().parse_value(&text).unwrap_err().to_string();
    assert!(message.starts_with(r#""\u{1b}[2Jéé"#), "{message}");
    assert!(message.chars().count() < 200 && !message.contains(char::is_control), "{message}");
}

#[cfg(feature = "poseidon")]
mod poseidon {
    use merkle_core::ParseValueError::{AmbiguousBase, NotDecimal, TooLarge};

    use super::*;

    const P: &str = "21888242871839275222246405745257275088548364400416034343698204186575808495617";
    const P_HEX: &str = "30644e72e131a029b85045b68181585d2833e84879b9709143e1f593f0000001";

    #[test]
    fn takes_decimal_and_hex() {
        let largest: Value = format!("{}0", &P_HEX[..63]).parse().unwrap();
        for (text, expected) in [
            ("0", Value::ZERO),
            ("10", 10.into()),
            ("007", 7.into()),
            ("0xa", 10.into()),
            ("0x10", 16.into()),
            ("0xAbC", 0xabc.into()),
            (HEX, counting()),
            (&format!("0x{HEX}"), counting()),
            (&format!("0x{}", &HEX[1..]), counting()),
            (&format!("0x{:064}", 10), 16.into()),
            (&format!("{:063}", 10), 10.into()),
            (&format!("{:065}", 10), 10.into()),
            (&format!("{}6", &P[..76]), largest),
        ] {
            assert_eq!(HashFn::poseidon().parse_value(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn refuses_the_modulus_and_above() {
        for text in [P, P_HEX, &format!("0x{P_HEX}"), &"f".repeat(64), &"9".repeat(77)] {
            let error = HashFn::poseidon().parse_value(text).unwrap_err();
            assert!(matches!(error, Error::ValueRefused { .. }), "{text}");
            assert!(error.to_string().contains("modulus"), "{error}");
        }
    }

    #[test]
    fn refuses_other_text() {
        let hash = HashFn::poseidon();
        assert_refused(&hash, "", Empty);
        assert_refused(&hash, "0x", Empty);
        assert_refused(&hash, &format!("{:064}", 10), AmbiguousBase);
        assert_refused(&hash, &"9".repeat(78), TooLarge);
        assert_refused(&hash, &format!("0x0{HEX}"), WrongLength(65));
        assert_refused(&hash, &HEX[1..], NotDecimal('a'));
        assert_refused(&hash, "-1", NotDecimal('-'));
        assert_refused(&hash, "1_000", NotDecimal('_'));
        assert_refused(&hash, "0xg", NotHex('g'));
        assert_refused(&hash, "0x0x1", NotHex('x'));
        assert_refused(&hash, &format!("0x0x{}", &HEX[2..]), NotHex('x'));
    }
}

#[test]
fn only_32_bytes_are_a_value() {
    assert_eq!(Value::try_from(&[7; 32][..]).ok(), Some(Value([7; 32])));
    assert!(Value::try_from(&[7; 31][..]).is_err() && Value::try_from(&[7; 33][..]).is_err());
}
