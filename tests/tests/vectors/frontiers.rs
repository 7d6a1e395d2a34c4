//! Published frontiers, deposit roots and CKB blocks, through the command.

use merkle_core::formats::Format;
use merkle_core::{HashFn, MemoryList, Value};
use serde_json::{Value as Json, from_value, json};

use crate::{each_case, shell, value, values};

/// The root of `head`, as the case publishes it.
fn published(case: &Json, head: &Json) -> Value {
    let (root, mut length) = (value(&head["root"]), Value::ZERO);
    length.0[..8].copy_from_slice(&head["len"].as_u64().unwrap().to_le_bytes());
    let mixed = case["mix_in_length"] == true;
    if mixed { HashFn::sha256().hash(&[root, length]).unwrap() } else { root }
}

#[test]
fn frontiers() {
    each_case("frontier", |case, _| {
        let (count, hash) = (&case["count"], case["hash"].as_str().unwrap());
        let mut files = vec![match case["branch"].is_null() {
            true => json!({"finalized": case["finalized"], "deposit_count": count.to_string()}),
            false => json!({"branch": case["branch"], "count": count}),
        }];
        files.extend(case.get("reply").cloned());
        for file in files {
            let shell = shell();
            shell.write("file", file.to_string());
            let shape =
                format!("--hash {hash} --arity {} --depth {}", case["arity"], case["depth"]);
            let head = shell.json(&format!("create s t {shape} --frontier file"));
            assert_eq!((&head["first"], &head["len"]), (count, count));
            if !case["root"].is_null() {
                assert_eq!(published(case, &head), value(&case["root"]));
            }
            if !case["leaves"].is_null() {
                shell.write_values("leaves", values(&case["leaves"]));
                shell.save("import s t leaves --json", "head");
                assert_eq!(published(case, &shell.json("info s t")), value(&case["root_after"]));
                shell.save("prove s t --each", "proofs");
                shell.ok("verify proofs --head head");
            }
            shell.ok("check s");
        }
    });
}

#[test]
fn one_import_gives_the_root_after_each_leaf() {
    let deposit_roots = std::cell::Cell::new(None);
    each_case("tree", |case, _| {
        let (roots, shell) = (values(&case["roots_after_each"]), shell());
        deposit_roots.set(deposit_roots.get().or(Some(0)));
        if roots.is_empty() {
            return;
        }
        let [hash, zero] = ["hash", "zero"].map(|field| case[field].as_str().unwrap());
        let (arity, depth) = (&case["arity"], &case["depth"]);
        shell.write_values("leaves", values(&case["leaves"]));
        shell.ok(&format!(
            "import s t leaves --hash {hash} --arity {arity} --depth {depth} --zero {zero}"
        ));
        for (len, &root) in (1..).zip(&roots) {
            assert_eq!(published(case, &shell.json(&format!("info s t --at-len {len}"))), root);
        }
        if case["mix_in_length"] == true {
            deposit_roots.set(deposit_roots.get().max(Some(roots.len())));
        }
    });
    assert!(deposit_roots.get().is_none_or(|count| count == 512));
}

#[test]
fn ckb_transactions_with_their_witnesses() {
    each_case("ckb-block", |case, _| {
        let lists = ["tx_hashes", "witness_hashes"].map(|field| values(&case[field]));
        let (last, root, shell) = (lists[0].len() - 1, value(&case["transactions_root"]), shell());
        let reply = |indexes: [&[usize]; 2]| {
            let [transactions, witnesses] = [0, 1].map(|which| -> Json {
                let list = MemoryList::new(HashFn::blake2b_ckb(), &lists[which]).unwrap();
                let indexes: Vec<u64> = from_value(json!(indexes[which])).unwrap();
                let proof = list.prove_many(&indexes).unwrap().into();
                serde_json::from_slice(&Format::Ckb.encode(&proof).unwrap()).unwrap()
            });
            let result = json!({
                "block_hash": Value::ZERO,
                "transactions_proof": transactions,
                "witnesses_proof": witnesses,
            });
            shell.write("reply", json!({"jsonrpc": "2.0", "id": 42, "result": result}).to_string());
        };
        let verify = |pairs: &[(usize, usize)]| {
            let flags = |&(a, b): &(usize, usize)| {
                format!(" --leaf {} --witness {}", lists[0][a], lists[1][b])
            };
            format!(
                "verify reply --format ckb --root {root}{}",
                String::from_iter(pairs.iter().map(flags))
            )
        };
        reply([&[last], &[last]]);
        assert_eq!(shell.json(&verify(&[(last, last)]))["witnesses"], json!([lists[1][last]]));
        let alone = format!("verify reply --format ckb --root {root} --leaf {}", lists[0][last]);
        shell.fails(&alone, 2, &["--witness"]);
        shell.fails(&format!("{alone} --witness {root}"), 1, &["not valid"]);
        if last > 0 {
            reply([&[0, last], &[0, last]]);
            shell.ok(&verify(&[(last, last), (0, 0)]));
            shell.fails(
                &verify(&[(0, last), (last, 0)]),
                1,
                &["does not prove that", "has witness"],
            );
            reply([&[0], &[last]]);
            shell.fails(&verify(&[(0, last)]), 1, &["other transactions"]);
        }
    });
}
