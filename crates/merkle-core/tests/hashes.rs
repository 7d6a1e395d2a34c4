//! What a hash refuses, and how one is found or supplied.

use merkle_core::{Error, HashFn, Hasher, Kernel, Value};

/// Takes pairs of values that start with a zero byte, and gives the second.
struct Second(String);

impl Hasher for Second {
    fn id(&self) -> &str {
        &self.0
    }

    fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
        for (group, parent) in children.chunks(arity).zip(parents) {
            *parent = group[1];
        }
    }

    fn accepts_value(&self, value: &Value) -> bool {
        value.0[0] == 0
    }

    fn accepts_arity(&self, arity: usize) -> bool {
        arity == 2
    }
}

#[test]
fn a_custom_hash_is_asked_only_what_it_accepts() {
    let hash = HashFn::custom(Second("test/second".into())).unwrap();
    assert_eq!(hash.hash(&[1.into(), 2.into()]), Ok(2.into()));
    assert!(matches!(hash.hash(&[Value::ZERO; 3]), Err(Error::BadArity { arity: 3, .. })));
    assert!(matches!(hash.hash(&[Value([1; 32]); 2]), Err(Error::ValueRefused { .. })));
    assert!(matches!(hash.hash_item(b"item"), Err(Error::NotAByteHash { .. })));
    assert!(matches!(hash.with_kernel(Kernel::Portable), Err(Error::KernelUnavailable { .. })));
}

#[test]
fn bad_custom_ids_are_refused() {
    let long = "/".repeat(65);
    for id in ["", &long, "two/\nlines", "blake2b-ckb", "sha256", "blake3"] {
        let result = HashFn::custom(Second(id.into()));
        assert!(matches!(result, Err(Error::BadHashId { .. })), "{id:?}");
    }
    assert_eq!(HashFn::custom(Second(long[..64].into())).unwrap().id(), &long[..64]);
}

#[test]
fn built_in_hashes_are_found_by_id_when_their_feature_is_on() {
    for (id, present) in [
        ("blake2b-ckb", true),
        ("sha256", cfg!(feature = "sha256")),
        ("keccak256", cfg!(feature = "keccak256")),
        ("poseidon", cfg!(feature = "poseidon")),
        ("SHA256", false),
        ("", false),
    ] {
        match HashFn::builtin(id) {
            Ok(hash) => assert!(present && hash.id() == id, "{id}"),
            Err(error) => assert!(!present && matches!(error, Error::UnknownHash { .. }), "{id}"),
        }
    }
}

#[test]
fn bad_arities_are_refused() {
    for bad in [0, 1, 17, usize::MAX] {
        let result = HashFn::default().hash_groups(bad, &[], &mut []);
        assert!(matches!(result, Err(Error::BadArity { arity, .. }) if arity == bad));
    }
}

#[test]
fn lengths_that_do_not_fit_are_refused() {
    for (children, parents) in [(0, 1), (3, 0), (5, 2), (7, 2), (9, 2)] {
        let (children, mut parents) = (vec![Value::ZERO; children], vec![Value::ZERO; parents]);
        let result = HashFn::default().hash_groups(3, &children, &mut parents);
        assert!(matches!(result, Err(Error::BadBatch { arity: 3, .. })));
    }
}

#[test]
fn a_kernel_of_another_hash_is_refused() {
    let error = HashFn::blake2b_ckb().with_kernel(Kernel::ShaNi).unwrap_err();
    assert_eq!(error.to_string(), r#"hash "blake2b-ckb" has no sha-ni kernel on this processor"#);
}
