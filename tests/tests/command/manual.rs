//! The commands that the README, the guides and the reference pages show.

use std::net::TcpListener;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::shell;

fn project() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// Runs a page's `sh` blocks as one script, in a folder that is empty unless it `has_samples`. Each
/// line of a `text` block that comes straight after one must be in what that block prints.
fn run_page(page: &str, has_samples: bool) {
    const END: &str = "end of a block";
    let (shell, mut text) = (shell(), fs::read_to_string(project().join(page)).unwrap());
    for tool in ["curl", "perl"].into_iter().filter(|tool| text.contains(&format!("{tool} -"))) {
        if Command::new(tool).arg("--version").output().is_err() {
            return eprintln!("skipped {page}: it needs {tool}");
        }
    }
    for port in [":8080", ":8081"].map(|it| (it, TcpListener::bind("127.0.0.1:0").unwrap())) {
        text = text.replace(port.0, &format!(":{}", port.1.local_addr().unwrap().port()));
    }
    let blocks = text.split("```sh\n").skip(1).map(|rest| rest.split_once("```\n").unwrap());
    let script = String::from_iter(blocks.clone().map(|it| format!("{}echo {END}\n", it.0)));
    assert!(script.contains("merkle "), "{page} shows no command");

    let (bin, folder) = (shell.path("bin"), shell.path("folder"));
    [&bin, &folder].iter().for_each(|path| fs::create_dir(path).unwrap());
    symlink(env!("CARGO_BIN_EXE_merkle-under-test"), bin.join("merkle")).unwrap();
    has_samples.then(|| symlink(project().join("samples"), folder.join("samples")).unwrap());
    let output = Command::new("bash")
        .args(["-euo", "pipefail", "-c"])
        .arg(format!("trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{script}"))
        .env("PATH", format!("{}:{}", bin.display(), env::var("PATH").unwrap()))
        .env("no_proxy", "*")
        .env_remove("COLUMNS")
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{page}: {}", String::from_utf8_lossy(&output.stderr));

    for ((_, after), printed) in blocks.zip(String::from_utf8(output.stdout).unwrap().split(END)) {
        let shown = after.strip_prefix("\n```text\n").map(|it| it.split_once("```").unwrap().0);
        for line in shown.into_iter().flat_map(str::lines) {
            assert!(printed.contains(line), "{page} shows\n{line}\nand it prints\n{printed}");
        }
    }
}

fn pages_in(folder: &str) -> Vec<String> {
    let names = fs::read_dir(project().join(folder)).unwrap().map(|it| it.unwrap().file_name());
    names
        .map(|name| format!("{folder}/{}", name.display()))
        .filter(|it| it.ends_with(".md"))
        .collect()
}

#[test]
fn the_readme_and_each_guide_run_from_an_empty_folder() {
    let guides = pages_in("docs/guides");
    assert_eq!(guides.len(), 5);
    guides.iter().for_each(|guide| run_page(guide, false));
    run_page("README.md", false);
}

#[test]
fn the_reference_pages_run() {
    for page in ["command", "compatibility", "airdrops", "following"] {
        run_page(&format!("docs/{page}.md"), true);
    }
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    let anchor = |line: &str| {
        let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    let top = ["README.md", "CONTRIBUTING.md"].map(String::from);
    for page in [&pages_in("docs")[..], &pages_in("docs/guides"), &top].concat() {
        let path = project().join(&page);
        for rest in fs::read_to_string(&path).unwrap().split("](").skip(1) {
            let link = rest.split_once(')').unwrap().0;
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(target.exists(), "{page}: {link}");
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(heading.is_empty() || has_heading(), "{page}: {link}");
        }
    }
}
