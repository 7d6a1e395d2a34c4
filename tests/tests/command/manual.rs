//! The commands that the README and the manual show.

use std::path::Path;
use std::process::Command;

use crate::shell;

/// Runs a page's `sh` blocks as one script, beside a copy of the samples. Gives the page and
/// what the script printed.
fn run_page(page: &str) -> (String, String) {
    let project = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let text = std::fs::read_to_string(project.join(page)).unwrap();
    let blocks = text.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let script: String = blocks.collect();
    assert!(script.contains("merkle "), "{page} shows no command");

    let shell = shell();
    std::os::unix::fs::symlink(project.join("samples"), shell.path("samples")).unwrap();
    let output = Command::new("bash")
        .args(["-euo", "pipefail", "-c", &format!("merkle() {{ \"$0\" \"$@\"; }}\n{script}")])
        .arg(env!("CARGO_BIN_EXE_merkle-under-test"))
        .env_remove("COLUMNS")
        .current_dir(shell.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{page}: {}", String::from_utf8_lossy(&output.stderr));
    (text, String::from_utf8(output.stdout).unwrap())
}

#[test]
fn the_readme_shows_the_drawing_that_its_commands_print() {
    let (page, printed) = run_page("README.md");
    let drawing = page.split("```text\n").nth(2).unwrap().split("```").next().unwrap();
    assert!(drawing.lines().count() > 5 && printed.ends_with(drawing), "{printed}");
}

#[test]
fn the_manual_runs() {
    run_page("docs/command.md");
    run_page("docs/compatibility.md");
    run_page("docs/airdrops.md");
    run_page("docs/following.md");
    run_page("docs/buckets.md");
}
