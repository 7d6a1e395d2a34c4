//! Our JSON and bincode, and what all formats share.

use merkle_core::formats::{
    self, Format, FormatError, MAX_PROOF_BYTES, decode_bincode, decode_json,
};
use merkle_core::{
    ConsistencyProof, ExtensionProof, HashFn, LeafProof, LeanMultiProof, LeanProof, ListHead,
    ListProof, MultiProof, Proof, Shape, Siblings, SubtreeProof, TreeHead, Value,
};

use crate::{assert_says, shape, tree_of};

/// One proof of each kind, with its JSON and its bincode spelled out. `<n>` stands for the
/// value whose 32 bytes are all `n`. Encoding does not verify, so they need not be true.
fn samples() -> [(Proof, String, Vec<u8>); 8] {
    let b = |byte| Value([byte; 32]);
    let json = |text: &str| {
        let hex = |n: u8| format!("\"0x{}\"", format!("{n:02x}").repeat(32));
        (1..=6).fold(text.to_owned(), |text, n| text.replace(&format!("<{n}>"), &hex(n)))
    };
    let shape = Shape::new(HashFn::sha256(), 3, 2).unwrap();
    let path = || Siblings::from_levels(&[[b(3), b(4)], [b(5), b(6)]]).unwrap();
    let path_bytes = [&[2, 2][..], &[3; 32], &[4; 32], &[2], &[5; 32], &[6; 32]].concat();
    let start = |tag: u8| [&[tag, 6][..], b"sha256", &[3, 2], &[1; 32]].concat();
    let list_head = ListHead::new(HashFn::sha256(), 300, b(1));
    let lean = TreeHead::new(Shape::lean(HashFn::sha256()).unwrap(), 300, b(1));
    let lean_start = |tag: u8| [&[tag, 6][..], b"sha256", &[251, 0x2c, 1], &[1; 32]].concat();
    [
        (
            LeafProof::new(&shape, b(1), 7, b(2), path()).into(),
            json(concat!(
                r#"{"kind":"tree","hash":"sha256","arity":3,"depth":2,"root":<1>,"#,
                r#""index":7,"leaf":<2>,"siblings":[[<3>,<4>],[<5>,<6>]]}"#
            )),
            [&start(0)[..], &[7], &[2; 32], &path_bytes].concat(),
        ),
        (
            ListProof::new(&list_head, vec![250, 251], vec![b(2), b(3)], vec![b(4)]).into(),
            json(concat!(
                r#"{"kind":"list","hash":"sha256","len":300,"root":<1>,"#,
                r#""indices":[250,251],"leaves":[<2>,<3>],"lemmas":[<4>]}"#
            )),
            [
                [&[1, 6][..], b"sha256", &[251, 0x2c, 1], &[1; 32]].concat(),
                [&[2, 250, 251, 251, 0, 2][..], &[2; 32], &[3; 32], &[1], &[4; 32]].concat(),
            ]
            .concat(),
        ),
        (
            MultiProof::new(&shape, b(1), vec![1 << 16, 1 << 32], vec![b(2), b(3)], vec![]).into(),
            json(concat!(
                r#"{"kind":"multi","hash":"sha256","arity":3,"depth":2,"root":<1>,"#,
                r#""indices":[65536,4294967296],"leaves":[<2>,<3>],"nodes":[]}"#
            )),
            [
                [&start(2)[..], &[2], &[252, 0, 0, 1, 0], &[253, 0, 0, 0, 0, 1, 0, 0, 0]].concat(),
                [&[2][..], &[2; 32], &[3; 32], &[0]].concat(),
            ]
            .concat(),
        ),
        (
            SubtreeProof::new(&shape, b(1), 4..5, b(2), path()).into(),
            json(concat!(
                r#"{"kind":"subtree","hash":"sha256","arity":3,"depth":2,"root":<1>,"#,
                r#""start":4,"end":5,"subtree_root":<2>,"siblings":[[<3>,<4>],[<5>,<6>]]}"#
            )),
            [&start(3)[..], &[4, 5], &[2; 32], &path_bytes].concat(),
        ),
        (
            ExtensionProof::new(&shape, b(1), 8, b(2), path()).into(),
            json(concat!(
                r#"{"kind":"extension","hash":"sha256","arity":3,"depth":2,"root":<1>,"#,
                r#""old_len":8,"leaf":<2>,"siblings":[[<3>,<4>],[<5>,<6>]]}"#
            )),
            [&start(4)[..], &[8], &[2; 32], &path_bytes].concat(),
        ),
        (
            LeanProof::new(&lean, 7, b(2), vec![b(3), b(4)]).into(),
            json(concat!(
                r#"{"kind":"lean","hash":"sha256","len":300,"root":<1>,"#,
                r#""index":7,"leaf":<2>,"siblings":[<3>,<4>]}"#
            )),
            [&lean_start(5)[..], &[7], &[2; 32], &[2], &[3; 32], &[4; 32]].concat(),
        ),
        (
            LeanMultiProof::new(&lean, vec![0, 251], vec![b(2), b(3)], vec![b(4)]).into(),
            json(concat!(
                r#"{"kind":"lean-multi","hash":"sha256","len":300,"root":<1>,"#,
                r#""indices":[0,251],"leaves":[<2>,<3>],"nodes":[<4>]}"#
            )),
            [&lean_start(6)[..], &[2, 0, 251, 251, 0, 2], &[2; 32], &[3; 32], &[1], &[4; 32]]
                .concat(),
        ),
        (
            ConsistencyProof::new(&lean, 8, vec![b(2), b(3)]).into(),
            json(concat!(
                r#"{"kind":"consistency","hash":"sha256","len":300,"root":<1>,"#,
                r#""old_len":8,"nodes":[<2>,<3>]}"#
            )),
            [&lean_start(7)[..], &[8, 2], &[2; 32], &[3; 32]].concat(),
        ),
    ]
}

#[test]
fn each_kind_has_these_exact_bytes() {
    for (proof, json, bincode) in samples() {
        assert_eq!(String::from_utf8(Format::Json.encode(&proof).unwrap()).unwrap(), json);
        assert_eq!(Format::Bincode.encode(&proof).unwrap(), bincode);
        assert_eq!(decode_json(json.as_bytes()).unwrap(), proof);
        assert_eq!(decode_bincode(&bincode).unwrap(), proof);

        let padded = json.replacen('{', r#" {"name": "a", "version": 1.5, "#, 1) + "\n";
        assert_eq!(decode_json(padded.as_bytes()).unwrap(), proof);
        assert_eq!(serde_json::from_str::<Proof>(&padded).unwrap(), proof);
    }
}

#[test]
fn the_longest_and_the_shortest_paths_come_back() {
    let [deep, wide] = [shape(2, 63), shape(16, 15)].map(|shape| tree_of(&shape, 3));
    let proofs: [Proof; 3] = [
        deep.prove((1 << 63) - 1).unwrap().into(),
        wide.prove(2).unwrap().into(),
        wide.prove_subtree(0..1 << 60).unwrap().into(),
    ];
    for proof in proofs {
        assert_eq!(decode_json(&Format::Json.encode(&proof).unwrap()).unwrap(), proof);
        assert_eq!(decode_bincode(&Format::Bincode.encode(&proof).unwrap()).unwrap(), proof);
    }
}

#[test]
fn the_json_of_a_leaf_proof_is_that_of_serde() {
    let [(_, json, _), ..] = samples();
    let odd = [
        json.replace("sha256", r#"a/\"é\\"#),
        json.replace(":7,", &format!(":{},", u64::MAX)),
        format!("{}[]}}", &json[..json.find("[[").unwrap()]),
    ];
    let odd = odd.map(|json| decode_json(json.as_bytes()).unwrap());
    let shapes = [shape(2, 1), shape(2, 63), shape(5, 3), shape(16, 15)];
    for proof in shapes.map(|it| tree_of(&it, 2).prove(1).unwrap().into()).iter().chain(&odd) {
        assert_eq!(Format::Json.encode(proof).unwrap(), serde_json::to_vec(proof).unwrap());
    }
}

#[test]
fn a_cut_or_overlong_encoding_is_refused() {
    for (_, json, bincode) in samples() {
        for len in 0..json.len() {
            assert_says(decode_json(&json.as_bytes()[..len]), "EOF while parsing");
        }
        for len in 0..bincode.len() {
            assert_says(decode_bincode(&bincode[..len]), "cut short");
        }
        assert_says(decode_json((json + "{}").as_bytes()), "trailing characters");
        assert_says(decode_bincode(&[&bincode[..], &[0, 0]].concat()), "2 bytes follow");
    }
}

#[test]
fn bad_json_is_refused_with_its_cause() {
    let [(_, json, _), ..] = samples();
    let long = "x".repeat(100_000);
    let many_levels = format!(r#""siblings":[{}["#, "[],".repeat(1000));
    for (from, to, cause) in [
        (r#""kind":"tree","#, "", "missing field `kind`"),
        (r#""tree""#, r#""tr\u001bee""#, r#"no proof is of kind "tr\u{1b}ee""#),
        (r#""tree""#, r#""subtree""#, "missing field `start`"),
        (r#""index":7"#, r#""index":7,"index":8"#, "duplicate field `index`"),
        (r#""index":7"#, r#""index":-7"#, "line 1 column"),
        (r#""index":7"#, &format!(r#""index":"{long}""#), "line 1 column"),
        ("0x0202", "0x02", "it has 62 hex digits"),
        ("0x0202", "0x0g02", "'g' is not a hex digit"),
        ("]]", "],[]]", "the same number of siblings"),
        (r#""siblings":[["#, &many_levels, "more siblings than any tree has"),
    ] {
        assert_says(decode_json(json.replace(from, to).as_bytes()), cause);
    }
}

#[test]
fn bad_bincode_is_refused_with_its_cause() {
    let [(_, _, leaf), (_, _, list), ..] = samples();
    let with = |bytes: &[u8], at: usize, new: &[u8]| {
        decode_bincode(&[&bytes[..at], new, &bytes[at + 1..]].concat())
    };
    assert_says(with(&leaf, 0, &[8]), "variant index");
    assert_says(with(&leaf, 2, &[0xff]), "not UTF-8");
    assert_says(with(&leaf, 2, b"\n"), "no control character");
    assert_says(with(&leaf, 42, &[251, 7, 0]), "not in its shortest form");
    assert_says(with(&list, 44, &[253, 0, 0, 0, 0, 1, 0, 0, 0]), "too wide");

    // Every count there is. To reserve room for any of these would abort the test.
    for count in [1u64 << 44, u64::MAX] {
        let count = [&[253][..], &count.to_le_bytes()].concat();
        for (bytes, at) in [(&leaf, 1), (&leaf, 75), (&leaf, 76), (&list, 48), (&list, 113)] {
            assert_says(with(bytes, at, &count), "a count is larger than the bytes that follow");
        }
        assert_says(with(&list[..44], 43, &count), "a count is larger than the bytes that follow");
    }
}

#[test]
fn a_format_refuses_the_kinds_that_it_cannot_hold() {
    for (format, name, kinds) in [
        (Format::Ckb, "ckb", &["list"][..]),
        (Format::Molecule, "molecule", &["list"]),
        (Format::ZkKit, "zk-kit", &["tree"]),
        (Format::Optimisedmt, "optimisedmt", &["tree", "subtree"]),
    ] {
        // What holds a lean tree's proofs is tested with those formats.
        for (proof, ..) in samples().into_iter().take(5) {
            let (kind, encoded) = (proof.kind(), format.encode(&proof));
            if kinds.contains(&kind) {
                assert_eq!(encoded.unwrap().starts_with(b"{"), !format.is_binary());
            } else {
                assert_says(encoded, &format!("{name} cannot hold a proof of kind {kind:?}"));
            }
        }
    }
}

#[test]
fn formats_go_by_their_names() {
    let names = [
        "json",
        "bincode",
        "ckb",
        "molecule",
        "zk-kit",
        "optimisedmt",
        "siblings",
        "circom",
        "openzeppelin",
    ];
    assert!(Format::ALL.iter().map(Format::to_string).eq(names));
    assert_eq!(names.map(|name| name.parse::<Format>().unwrap()), Format::ALL);
    assert_says("JSON\n".parse::<Format>(), r#""JSON\n"; use one of json, bincode, ckb"#);
    assert_eq!(Format::default(), Format::Json);
}

#[test]
fn every_decoder_has_the_same_size_limit() {
    let (zeros, shape) = (vec![0; MAX_PROOF_BYTES + 1], shape(2, 2));
    for (bytes, too_large) in [(&zeros[..], true), (&zeros[1..], false)] {
        for error in [
            decode_json(bytes).err(),
            decode_bincode(bytes).err(),
            formats::decode_ckb(bytes).err(),
            formats::decode_molecule(bytes).err(),
            formats::decode_zk_kit(bytes, &shape).err(),
            formats::decode_optimisedmt(bytes, &shape).err(),
            formats::decode_optimisedmt_subtree(bytes, &shape, 0..2).err(),
        ] {
            assert_eq!(error.unwrap() == FormatError::TooLarge, too_large);
        }
    }
}
