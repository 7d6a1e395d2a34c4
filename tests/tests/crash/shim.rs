//! Builds `shim.c`, and starts children under it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};
use std::sync::LazyLock;
use std::{env, fs};

use crate::child;

static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (built, library) = (dir.join(format!("shim-{}.so", process::id())), dir.join("shim.so"));
    let mut compiler = Command::new(env::var_os("CC").unwrap_or("cc".into()));
    compiler.args(["-shared", "-fPIC", "-O1", "-Wall", "-pthread", "-xc", "-", "-o"]).arg(&built);
    let mut compiler = compiler.stdin(Stdio::piped()).spawn().expect("no C compiler");
    compiler.stdin.take().unwrap().write_all(include_bytes!("shim.c")).unwrap();
    assert!(compiler.wait().unwrap().success());
    // Another run of the tests may be using the old one.
    fs::rename(built, &library).unwrap();
    library
});

/// The command that starts a child on `store`, with the files under `root` watched.
pub fn command(root: &Path, store: &Path) -> Command {
    let mut command = child::command(store);
    preload(&mut command, root);
    command
}

/// Has any program run with the files under `root` watched.
pub fn preload<'c>(command: &'c mut Command, root: &Path) -> &'c mut Command {
    command.env("LD_PRELOAD", &*LIBRARY).env("SHIM_ROOT", root.canonicalize().unwrap())
}
