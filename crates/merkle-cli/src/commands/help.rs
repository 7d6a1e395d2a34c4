//! The first page of help, with the commands grouped by job. clap would list them all together.

use clap::Command;

const JOBS: [(&str, &[&str]); 7] = [
    (
        "Write trees and lists",
        &["create", "import", "set", "truncate", "prune", "snapshot", "drop"],
    ),
    ("Read", &["info", "get", "find", "show", "export", "nodes", "frontier", "meta"]),
    ("Prove", &["prove", "verify"]),
    ("Serve", &["serve", "publish"]),
    ("Keep history", &["retain", "log", "rollback"]),
    ("Check and recover", &["check", "backup", "repair", "restore"]),
    ("Other", &["completions"]),
];

pub fn grouped(command: Command) -> Command {
    let (header, literal) = (command.get_styles().get_header(), command.get_styles().get_literal());
    let mut page = String::from("{about-with-newline}\n{usage-heading} {usage}\n");
    for (job, names) in JOBS {
        page += &format!("\n{header}{job}:{header:#}\n");
        for found in names.iter().filter_map(|name| command.find_subcommand(name)) {
            let (name, about) = (found.get_name(), found.get_about().unwrap_or_default());
            page += &format!("  {literal}{name:13}{literal:#}{about}\n");
        }
    }
    page += &format!("\n{header}Options:{header:#}\n{{options}}{{after-help}}");
    command.help_template(page)
}
