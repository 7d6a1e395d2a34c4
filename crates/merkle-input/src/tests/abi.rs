//! Cells of each type, against encodings that are written out here word by word.

use merkle_core::Value;
use tiny_keccak::{Hasher, Keccak};

use crate::Abi;

/// From the text of EIP-55.
pub const CHECKSUMMED: [&str; 4] = [
    "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed",
    "0xfB6916095ca1df60bB79Ce92cE3Ea74c37c5d359",
    "0xdbF03B407c01E7cD3CBea99509d93f8DDDC8C6FB",
    "0xD1220A0cf47c7B9Be7A2E6BA89F429762e7b9aDb",
];
const MAX: &str = "115792089237316195423570985008687907853269984665640564039457584007913129639935";

fn keccak(bytes: &[u8]) -> Value {
    let (mut hasher, mut digest) = (Keccak::v256(), Value::ZERO);
    hasher.update(bytes);
    hasher.finalize(&mut digest.0);
    digest
}

/// Hex words with spaces between them. Each is padded with zeros on the left, or on the right if
/// it ends in `>`, or with ones if it begins with `-`.
fn words(text: &str) -> Vec<u8> {
    let pad = |word: &str| match (word.strip_suffix('>'), word.strip_prefix('-')) {
        (Some(word), _) => format!("{word:0<64}"),
        (_, Some(word)) => format!("{word:f>64}"),
        _ => format!("{word:0>64}"),
    };
    const_hex::decode(String::from_iter(text.split(' ').map(pad))).unwrap()
}

/// The standard leaf of these [`words`].
pub fn standard(encoded: &str) -> Value {
    keccak(&keccak(&words(encoded)).0)
}

#[test]
fn standard_leaves_are_the_parameters_hashed_twice() {
    let (address, digits) = (CHECKSUMMED[0], &CHECKSUMMED[0][2..]);
    let table: [(&str, &[&str], &str); 12] = [
        (
            "address,uint256",
            &[address, "5000000000000000000"],
            &format!("{digits} 4563918244f40000"),
        ),
        ("uint, uint8,uint8,uint8,uint8", &[MAX, "255", "0xFf", "7n", "007.0"], "-f ff ff 7 7"),
        ("int8,int8,int,int16", &["-128", "127", "-1", "-0"], "-80 7f -f 0"),
        ("bool,bool,bool,bool", &["true", "FALSE", "1", "0"], "1 0 1 0"),
        ("bytes2,bytes32", &["0xa1B2", &"c3".repeat(32)], &format!("a1b2> {}", "c3".repeat(32))),
        ("string", &[" é"], "20 3 20c3a9>"),
        ("string,bytes", &["", "0x"], "40 60 0 0"),
        ("uint8[2],uint8[]", &[r#"[1, "2"]"#, "[]"], "1 2 60 0"),
        ("uint256[]", &["[18446744073709551617]"], "20 1 10000000000000001"),
        ("(uint8,string)[]", &[r#"[[7,"a\n"]]"#], "20 1 20 7 40 2 610a>"),
        // The two examples of dynamic types in Solidity's specification of the ABI.
        (
            "uint256,uint32[],bytes10,bytes",
            &["0x123", "[1110,1929]", "0x31323334353637383930", "0x48656c6c6f2c20776f726c6421"],
            "123 80 31323334353637383930> e0 2 456 789 d 48656c6c6f2c20776f726c6421>",
        ),
        (
            "uint256[][],string[]",
            &["[[1,2],[3]]", r#"["one","two","three"]"#],
            "40 140 2 40 a0 2 1 2 1 3 3 60 a0 e0 3 6f6e65> 3 74776f> 5 7468726565>",
        ),
    ];
    for (types, cells, encoded) in table {
        let abi = Abi::standard(types).unwrap();
        assert_eq!(abi.leaf(cells).unwrap(), standard(encoded), "{types}");
        assert_eq!(abi.leaf_of_dump(cells).unwrap(), standard(encoded), "{types}");
    }
}

#[test]
fn packed_leaves_pad_only_the_items_of_arrays() {
    let bytes = |hex: &str| const_hex::decode(hex).unwrap();
    let table: [(&str, &[&str], Vec<u8>); 4] = [
        // The example of packed mode in Solidity's specification.
        (
            "int16,bytes1,uint16,string",
            &["-1", "0x42", "3", "Hello, world!"],
            bytes("ffff42000348656c6c6f2c20776f726c6421"),
        ),
        ("address,bool", &[CHECKSUMMED[1], "true"], bytes(&format!("{}01", CHECKSUMMED[1]))),
        ("uint8[],bool[1]", &["[1,2]", "[true]"], words("1 2 1")),
        ("int8[],bytes2[]", &["[-2,2]", r#"["0xa1b2"]"#], words("-fe 2 a1b2>")),
    ];
    for (types, cells, packed) in table {
        assert_eq!(Abi::packed(types).unwrap().leaf(cells).unwrap(), keccak(&packed), "{types}");
    }
    for types in ["string[]", "bytes[2]", "uint8[][]", "(uint8,bool)", "(uint8,bool)[]"] {
        assert!(Abi::packed(types).unwrap_err().to_string().contains(types));
    }
}

#[test]
fn types_are_kept_as_written_or_refused() {
    let abi = Abi::standard(" uint, (bool,int)[2],address").unwrap();
    assert_eq!(abi.types(), ["uint", "(bool,int)[2]", "address"]);
    let deep = format!("bool{}", "[]".repeat(600));
    for types in
        ["", "adress", "uint7", "bytes33", "bool[0]", "()", "function", "a.b", "bool),(bool", &deep]
    {
        assert!(
            Abi::standard(types).unwrap_err().to_string().contains("Solidity's types"),
            "{types}"
        );
    }
}

#[test]
fn any_letter_of_an_address_in_the_wrong_case_is_refused() {
    let abi = Abi::standard("address").unwrap();
    for address in CHECKSUMMED {
        let digits = &address[2..];
        for spelling in [address, digits, &address.to_lowercase(), &address.to_uppercase()] {
            assert_eq!(abi.leaf(&[spelling]).unwrap(), standard(digits));
        }
        for at in (2..42).filter(|&at| address.as_bytes()[at].is_ascii_alphabetic()) {
            let mut wrong = address.as_bytes().to_vec();
            wrong[at] ^= 0x20;
            let wrong = [String::from_utf8(wrong).unwrap()];
            assert!(abi.leaf(&wrong).unwrap_err().to_string().contains("EIP-55"));
            assert_eq!(abi.leaf_of_dump(&wrong).unwrap(), standard(digits));
        }
    }
}

#[test]
fn a_cell_that_does_not_fit_is_refused_with_its_cause() {
    let (over, zero_filled) = (MAX.replace("935", "936"), format!("123456789012345{:040}", 0));
    let table: [(&str, &[&str], &str); 17] = [
        ("address", &[&CHECKSUMMED[0][..41], &format!("{}0", CHECKSUMMED[0])], "takes 40"),
        (
            "address",
            &["vitalik.eth", "0x0x5aaeb6053f3e94c9b9a09f33669435e7ef1bea"],
            "not an address",
        ),
        ("uint256", &["-1", "-1.5", "-0x1"], "negative"),
        ("uint256", &["1.5", "1,000", "1.000", "1 000", "1_000"], "fraction"),
        (
            "uint256",
            &["1e18", "1E+18", "1.23457E+18", "1,2E+18", "1234567890123456.0", &zero_filled],
            "rounded",
        ),
        ("uint256", &["1 ether", "$5", "0x", "0x1_0", "+5", "#N/A", "５"], "not a plain whole"),
        ("uint256", &[&over, &format!("0x1{:064}", 0)], "too large"),
        ("uint256", &[CHECKSUMMED[0]], "looks like an address"),
        ("uint256", &["", " "], "missing"),
        ("uint8", &["256", "0x100"], "too large for uint8"),
        ("int8", &["128", "-129"], "too large for int8"),
        ("bool", &["yes", "2"], "true, false"),
        ("bytes2", &["0xa1", "0xa1b", "0xa1b2c3"], "takes 4"),
        ("bytes", &["a1", "0xa"], "pairs of hex"),
        ("uint8[2]", &["[1]", "[1,2,3]"], "takes 2"),
        ("uint8[]", &["1", "[1", "[1] 2", "{}"], "JSON array"),
        ("string[]", &["[[]]", "[true]"], "not plain text"),
    ];
    for (types, cells, cause) in table {
        for cell in cells {
            let error = Abi::standard(types).unwrap().leaf(&[cell]).unwrap_err().to_string();
            assert!(error.contains(cause), "{types} {cell}: {error}");
        }
    }
    let error = Abi::standard("bool,bool").unwrap().leaf(&["1"]).unwrap_err();
    assert!(error.to_string().contains("one cell for each"));
}

#[test]
fn a_dump_is_read_as_javascript_wrote_it() {
    let abi = Abi::standard("uint256,bytes2").unwrap();
    let leaf = abi.leaf_of_dump(&["1.5e+21", "0xa1"]).unwrap();
    assert_eq!(leaf, standard(&format!("{:x} a1>", 15 * 10u128.pow(20))));
    for amount in ["1.55e+1", "1e+999", "-1"] {
        assert!(abi.leaf_of_dump(&[amount, "0xa1b2"]).is_err(), "{amount}");
    }
}

#[test]
fn a_row_as_json_has_numbers_as_strings() {
    let abi = Abi::standard("address,uint8,bool,string,(int8,bytes1)[]").unwrap();
    let row = abi.json_row(&[&CHECKSUMMED[0][2..], "0x10", "1", "a\"", r#"[[-1,"0xAB"]]"#]);
    assert_eq!(row, format!(r#"["{}","16",true,"a\"",[["-1","0xab"]]]"#, CHECKSUMMED[0]));
}
