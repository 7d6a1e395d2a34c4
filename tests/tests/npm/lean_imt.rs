//! Lean Poseidon trees against `@zk-kit/lean-imt`, on `poseidon-lite`.

use merkle_core::Value;
use serde_json::json;

use crate::peer::Peer;
use crate::{LENS, STRANGER, leaf, leaves, load, picks, shell, we_accept};

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn roots_proofs_and_exports_agree_as_members_come_and_go() {
    let (shell, mut peer) = (shell(), Peer::start("lean-imt"));
    for len in LENS {
        shell.write_values("in", leaves(len));
        let root = load(&shell, &format!("import s t{len} in --lean --hash poseidon"));
        assert_eq!(peer.call("build", json!([leaves(len)])), root.to_decimal(), "{len}");

        let mut proofs = Vec::new();
        for index in picks(len) {
            let mut ours = shell.json(&format!("prove s t{len} {index} --format zk-kit"));
            proofs.push(peer.call("prove", json!([index])));
            assert_eq!(Some(&ours), proofs.last(), "leaf {index} of {len}");
            assert_eq!(peer.call("verify", json!([ours])), true);
            ours["leaf"] = json!(STRANGER.to_decimal());
            assert_eq!(peer.call("verify", json!([ours])), false);
        }
        assert!(we_accept(&shell, "zk-kit", &proofs), "{len}");
        proofs[0]["leaf"] = json!(STRANGER.to_decimal());
        assert!(!we_accept(&shell, "zk-kit", &proofs), "{len}");

        // From here on, each side works on the other's export.
        let ours = shell.ok(&format!("export s t{len} --format lean-imt"));
        let theirs = peer.call("export", json!([]));
        assert_eq!(theirs, ours.trim_end(), "{len}");
        assert_eq!(peer.call("import", json!([ours])), root.to_decimal());
        shell.write("export", theirs.as_str().unwrap());
        assert_eq!(load(&shell, &format!("import s u{len} export --format lean-imt")), root);

        let (removed, last) = (Value::ZERO, len - 1);
        for (index, leaf) in [(len / 2, leaf(9000)), (last, removed), (len, leaf(1)), (0, removed)]
        {
            let root = load(&shell, &format!("set s u{len} {index} {leaf} --extend"));
            assert_eq!(peer.call("set", json!([index, leaf])), root.to_decimal(), "{len}");
        }
    }
}
