//! The watchdog that limits every wait of the tests.

use std::env;
use std::process::Command;

use merkle_tests::watchdog::watch;

#[test]
fn a_test_that_hangs_fails_by_name_and_leaves_no_process() {
    const NAME: &str = "hangs::a_test_that_hangs_fails_by_name_and_leaves_no_process";
    watch();
    if env::var_os("HANG").is_some() {
        // If it outlived this process, it would say so on the output that they share.
        Command::new("sh").args(["-c", "sleep 120; echo survived"]).status().unwrap();
        // The watchdog's kill ends that wait, a moment before it ends this process.
        return std::thread::sleep(std::time::Duration::from_secs(120));
    }
    let mut copy = Command::new(env::current_exe().unwrap());
    copy.args(["--exact", NAME]).envs([("HANG", "1"), ("MERKLE_PATIENCE", "1")]);
    let output = copy.output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(101), "{said}");
    assert!(said.contains(&format!("{NAME} hangs")) && !said.contains("survived"), "{said}");
}
