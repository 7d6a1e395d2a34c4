//! The rows of OpenZeppelin's standard trees, from CSV and from JSON.

use merkle_tests::command::Shell;
use serde_json::from_value;

use crate::each_case;

#[test]
fn rows_give_openzeppelins_roots() {
    each_case("oz", |case, _| {
        let Ok(types) = from_value::<Vec<String>>(case["leaf_encoding"].clone()) else { return };
        let shell = Shell::new(env!("CARGO_BIN_EXE_merkle-under-test"));
        let rows: Vec<Vec<String>> = from_value(case["values"].clone()).unwrap();
        shell.write("csv", String::from_iter(rows.iter().map(|row| row.join(",") + "\n")));
        shell.write("json", case["values"].to_string());
        let order = if case["sort_leaves"] == true { "" } else { "--keep-order" };
        for file in ["csv", "json"] {
            let flags = format!("--openzeppelin {order} --abi {}", types.join(","));
            assert_eq!(
                shell.json(&format!("snapshot s {file} {file} {flags}"))["root"],
                case["root"]
            );
        }
    });
}
