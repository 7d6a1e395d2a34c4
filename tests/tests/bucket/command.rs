//! The command, on `file://`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command};

use merkle_tests::command::Shell;
use serde_json::{Value as Json, json};

use crate::harness::{MERKLE, Server, values, wait_until};

/// A store `s` with a tree, a pruned lean tree, a sparse tree and a list, and the URL for it.
pub fn sample() -> (Shell, String) {
    let shell = Shell::new(MERKLE);
    shell.write_values("in", values((1..=300).chain([7])));
    shell.ok("import s t in --index-values --meta height=5");
    shell.ok("import s lean in --lean");
    shell.ok("prune s lean 100");
    shell.ok("create s sparse --hash poseidon --arity 5 --depth 9");
    shell.ok("set s sparse 1000000 12345 --extend");
    shell.ok("snapshot s list in --hash keccak256-sorted");
    let url = format!("file://{}", shell.path("bucket").display());
    (shell, url)
}

/// A child that does not outlive its test.
pub struct Running(pub Child);

impl Running {
    pub fn terminate(&mut self) -> Option<i32> {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {}", self.0.id())])
                .status()
                .unwrap()
                .success()
        );
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn each_reading_command_gives_what_the_store_gives() {
    let (shell, url) = sample();
    let published: Json =
        serde_json::from_str(&shell.ok(&format!("publish s {url} --with-meta"))).unwrap();
    let size = |name: &str| fs::metadata(shell.path("bucket").join(name)).unwrap().len();
    let pack = fs::read_dir(shell.path("bucket/packs")).unwrap().next().unwrap().unwrap();
    let bytes = size("head") + pack.metadata().unwrap().len();
    assert_eq!(published, json!({"version": 6, "puts": 2, "bytes": bytes}));

    let (seven, none) = (values([7])[0], values([999])[0]);
    let each_name = format!(
        "info @; get @ 200; get @ 5; get @ 99999999999; find @ {seven}; find @ {none}; export @ --start 200 --at-len 301; \
         show @; show @ 200; prove @ 200; prove @ 200 250 --format bincode; prove @ --value {seven}; \
         prove @ --extends 150; prove @ --subtree 128 256; prove @ 120 --at-len 130; prove @ --each; \
         prove @ --each --from in; frontier @; nodes @; log @ --meta height; check @; info @ --at 6"
    );
    let of = |name| each_name.replace('@', &format!("@ {name}"));
    let others = "info @ --json; meta @; meta @ height; meta @ none; check @; get @ tt 0; \
                  export @ t --raw; export @ list --format openzeppelin; info @ t --at-meta height=5";
    let lines = [of("t"), of("lean"), of("sparse"), of("list"), others.into()].join(";");
    let mut codes = Vec::new();
    for line in lines.split(';') {
        let [theirs, ours] = ["s", &url].map(|place| shell.run(&line.replace('@', place)));
        assert_eq!((ours.code, &ours.stderr), (theirs.code, &theirs.stderr), "{line}");
        assert!(ours.stdout == theirs.stdout, "{line}");
        codes.extend(ours.code);
    }
    assert!(codes.iter().filter(|&&code| code == 0).count() > 60 && codes.contains(&1));
}

#[test]
fn each_route_gives_what_the_store_gives_and_a_new_publish_shows() {
    let (shell, url) = sample();
    shell.ok(&format!("publish s {url} --with-meta"));
    let flags = ["--expose-meta", "", "--cache", "1MiB"];
    let [theirs, ours] = [shell.path("s"), url.clone().into()].map(|it| Server::start(&it, &flags));
    let seven = values([7])[0];
    let of_name = format!(
        " /leaves/200 /leaves/5 /proof?index=200 /proof?index=200&index=7 /proof?value={seven} \
         /proof?extends=150 /proof?index=120&at_len=130 /frontier /log?meta=height"
    );
    let names = ["t", "lean", "sparse", "list", "none"];
    let routes = names
        .iter()
        .flat_map(|name| of_name.split(' ').map(move |it| format!("/v1/trees/{name}{it}")));
    let mut answered = 0;
    for route in
        routes.chain(["/v1/trees", "/v1/trees?limit=2", "/v1/meta/height"].map(String::from))
    {
        let (theirs, ours) = (theirs.get(&route), ours.get(&route));
        assert_eq!((ours.status, ours.text()), (theirs.status, theirs.text()), "{route}");
        answered += usize::from(ours.status == 200);
    }
    assert!(answered > 30, "{answered}");
    assert!(ours.get("/healthz").text().contains("\nhead_age_seconds "));

    let (old, new) = (shell.json("info s t"), shell.json(&format!("set s t 0 {seven}")));
    shell.ok(&format!("publish s {url}"));
    wait_until("the new head shows", || ours.get("/v1/trees/t").json() == new);
    let root = old["root"].as_str().unwrap();
    assert_eq!(ours.get(&format!("/v1/trees/t?at_root={root}")).json(), old);
    ours.get("/v1/meta/height").error(404, "meta_not_set");
}

#[test]
fn following_goes_through_a_rollback_and_ends_at_sigterm() {
    let (shell, url) = sample();
    shell.ok("retain s 9");
    let arguments = ["publish", "s", &url, "t", "--follow", "--interval", "0"];
    let mut follower = Running(shell.command(&arguments).spawn().unwrap());
    let mut lines = BufReader::new(follower.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    for (change, version) in
        [("info s", 6), ("import s t in", 7), ("rollback s 6", 6), ("truncate s t 9", 7)]
    {
        shell.ok(change);
        assert_eq!(
            serde_json::from_str::<Json>(&lines.next().unwrap()).unwrap()["version"],
            version
        );
        assert_eq!(shell.json(&format!("info {url}")), json!([shell.json("info s t")]));
    }
    let last = shell.json("truncate s t 8");
    assert_eq!(follower.terminate(), Some(0));
    assert_eq!(shell.json(&format!("info {url} t")), last);
}

#[test]
fn a_restored_store_is_the_published_one_and_damage_is_named() {
    let (shell, url) = sample();
    shell.ok(&format!("publish s {url} --with-meta"));
    assert_eq!(shell.json(&format!("restore {url} new")), json!({"store": "new", "version": 6}));
    for line in ["info @", "meta @", "nodes @ lean", "check @"] {
        assert_eq!(shell.json(&line.replace('@', "new")), shell.json(&line.replace('@', "s")));
    }
    shell.fails(&format!("restore {url} new"), 2, &["new"]);

    let pack = fs::read_dir(shell.path("bucket/packs")).unwrap().next().unwrap().unwrap().path();
    fs::File::options().write(true).open(pack).unwrap().set_len(1000).unwrap();
    shell.fails(&format!("check {url}"), 1, &["the bucket is damaged", "--force"]);
    shell.fails(&format!("prove {url} t 5"), 2, &["is cut off"]);
    shell.fails(&format!("restore {url} again"), 2, &["is cut off"]);
    shell.ok(&format!("publish s {url} --force"));
    shell.ok(&format!("check {url}"));
}

#[test]
fn what_cannot_be_done_with_a_url_is_refused_and_makes_nothing() {
    let (shell, url) = sample();
    for line in
        ["import @ t in", "create @ t", "drop @ t", "backup s @", "repair @ x", "publish @ @"]
    {
        shell.fails(&line.replace('@', &url), 2, &["not a URL"]);
    }
    shell.fails(&format!("info {url}"), 2, &["nothing is published"]);
    shell.fails(&format!("publish s {url} tt lean"), 2, &["did you mean \"t\""]);
    shell.fails("publish s bucket", 2, &["is not a URL"]);
    shell.fails("info gs://b/p", 2, &["must start with one of s3://"]);
    shell.fails("publish s file://bucket/x", 2, &["file:///DIRECTORY"]);
    shell.fails("publish s http://127.0.0.1:1/p", 2, &["can only be read"]);
    assert!(!shell.path("file:").exists() && !shell.path("bucket").exists());

    shell.ok("retain s 1");
    shell.ok("truncate s t 9");
    shell.ok(&format!("publish s {url} --with-meta"));
    shell.ok("rollback s 6");
    shell.fails(&format!("publish s {url}"), 0, &["had version 7", "without --with-meta"]);
    shell.ok("import other t in");
    shell.fails(&format!("publish other {url}"), 2, &["another store", "--force"]);
}
