//! Lean trees, logs and OpenZeppelin's trees.

use merkle_core::{HashFn, LeanProof, MemoryTree, Shape, TreeHead, Value};
use serde_json::{Value as Json, from_value, json};

use crate::{each_case, items, shell, value, values};

fn number(json: &Json) -> u64 {
    json.as_u64().unwrap()
}

fn entry_leaf(entry: &Json) -> Value {
    let digits = entry.as_str().unwrap().as_bytes()[2..].chunks(2);
    let byte = |pair| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
    HashFn::rfc6962().hash_item(&Vec::from_iter(digits.map(byte))).unwrap()
}

#[test]
fn lean_trees() {
    each_case("lean", |case, _| {
        let (shell, is) = (shell(), |field: &str| case[field] == true);
        let hash = format!(
            "{}{}",
            case["hash"].as_str().unwrap(),
            if is("sort_pairs") { "-sorted" } else { "" }
        );
        shell.write_values("in", values(&case["leaves"]));
        shell.ok(&format!(
            "import s t in --lean --hash {hash} {}",
            if is("sort_leaves") { "--sort" } else { "" }
        ));
        for set in items(&case["sets"]) {
            shell.ok(&format!("set s t {} {}", set[0], value(&set[1])));
        }
        let head: TreeHead = from_value(shell.json("info s t")).unwrap();
        assert_eq!(head.root, value(&case["root"]));
        assert!(case["depth"].is_null() || case["depth"] == head.depth());

        let export = shell.ok("export s t --format lean-imt");
        assert!(case["export"].is_null() || case["export"] == export.trim_end());
        let decimals =
            |json: &Json| json!(Vec::from_iter(values(json).iter().map(Value::to_decimal)));
        let levels = json!(Vec::from_iter(items(&case["levels"]).iter().map(decimals))).to_string();
        assert!(case["levels"].is_null() || levels == export.trim_end());
        shell.write("export", export);
        let copy = shell.json(&format!("import s copy export --format lean-imt --hash {hash}"));
        assert_eq!(copy["root"], case["root"]);

        for expected in items(&case["proofs"]) {
            let proof = shell.json(&format!("prove s t {} --format zk-kit", expected["index"]));
            assert_eq!(proof["index"], expected["path"]);
            assert_eq!(proof["siblings"], decimals(&expected["siblings"]));
        }
    });
}

#[test]
fn logs() {
    each_case("log", |case, store| {
        let leaves = Vec::from_iter(items(&case["entries"]).iter().map(entry_leaf));
        assert!(leaves.starts_with(&values(&case["leaves"])));
        let (shape, mut txn) = (Shape::lean(HashFn::rfc6962()).unwrap(), store.write().unwrap());
        let mut log = txn.create_tree("log", &shape).unwrap();
        let mut heads = vec![log.head().unwrap()];
        for &leaf in &leaves {
            log.append(leaf).unwrap();
            heads.push(log.head().unwrap());
        }
        assert_eq!(log.root().unwrap(), value(&case["root"]));
        let roots = Vec::from_iter(heads[1..].iter().map(|head| head.root));
        assert!(roots.starts_with(&values(&case["roots_after_each"])));

        let first = |len: &Json| {
            let mut tree = MemoryTree::new(shape.clone()).unwrap();
            tree.extend_from_slice(&leaves[..number(len) as usize]).map(|()| tree).unwrap()
        };
        let head = |len: &Json| &heads[number(len) as usize];
        for expected in items(&case["proofs"]) {
            let proof = first(&expected["size"]).prove_lean(number(&expected["index"])).unwrap();
            assert_eq!(proof.siblings, values(&expected["siblings"]));
            proof.verify(head(&expected["size"])).unwrap();
        }
        for expected in items(&case["consistency"]) {
            let proof =
                first(&expected["new"]).prove_consistency(number(&expected["old"])).unwrap();
            assert_eq!(proof.nodes, values(&expected["proof"]));
            proof.verify(head(&expected["old"]), head(&expected["new"])).unwrap();
        }
    });
}

#[test]
fn proofs_from_real_logs() {
    each_case("log-proof", |case, _| {
        let shape = Shape::lean(HashFn::rfc6962()).unwrap();
        let head = TreeHead::new(shape, number(&case["size"]), value(&case["root"]));
        let (leaf, index) = (entry_leaf(&case["entry"]), number(&case["index"]));
        let proof = |index| LeanProof::new(&head, index, leaf, values(&case["siblings"]));
        proof(index).verify(&head).unwrap();
        assert!(proof(index - 1).verify(&head).is_err());
    });
}

#[test]
fn openzeppelins_trees() {
    each_case("oz", |case, _| {
        let (shell, rows) = (shell(), items(&case["values"]));
        let types: Option<Vec<String>> = from_value(case["leaf_encoding"].clone()).unwrap();
        let abi =
            types.map_or(String::new(), |types| format!("--abi {} --no-header", types.join(",")));
        let order = if case["sort_leaves"] == true { "" } else { "--keep-order" };
        shell.write("in", case["values"].to_string());
        assert_eq!(
            shell.json(&format!("snapshot s l in --openzeppelin {order} {abi}"))["root"],
            case["root"]
        );

        let text = shell.ok(&format!("export s l --format openzeppelin --from in {abi}"));
        let dump: Json = serde_json::from_str(&text).unwrap();
        assert!(case["dump"].is_null() || case["dump"] == text.trim_end());
        assert!(case["tree"].is_null() || case["tree"] == dump["tree"]);
        let nodes =
            Vec::from_iter(items(&dump["values"]).iter().map(|it| number(&it["treeIndex"])));
        assert!(case["tree_indices"].is_null() || case["tree_indices"] == json!(nodes));
        shell.write("dump", text);
        assert_eq!(shell.json("snapshot s copy dump --format openzeppelin")["root"], case["root"]);

        let lines = shell.json(&format!("prove s l --each --from in {abi} --format openzeppelin"));
        for expected in items(&case["proofs"]) {
            let line = &lines[number(&expected["index"]) as usize];
            assert_eq!((&line["leaf"], &line["proof"]), (&expected["leaf"], &expected["siblings"]));
        }
        for expected in items(&case["multiproofs"]) {
            let proof = json!({"leaves": expected["leaves"], "proof": expected["proof"], "proofFlags": expected["flags"]});
            shell.write("p", proof.to_string());
            let verify = format!("verify p --format openzeppelin --root {}", value(&case["root"]));
            let item =
                |row: &Json| (nodes[number(row) as usize] + 1 - rows.len() as u64).to_string();
            match Vec::from_iter(items(&expected["indices"]).iter().map(item)).join(" ") {
                // The package takes a proof of nothing.
                none if none.is_empty() => shell.fails(&verify, 1, &["at least one"]),
                some => {
                    assert_eq!(
                        shell.json(&format!("prove s l {some} --format openzeppelin")),
                        proof
                    );
                    shell.ok(&verify);
                }
            }
        }
    });
}
