//! A transcript's text: steps, each with the answer that the release gave.

use std::fmt;

pub struct Transcript {
    pub steps: Vec<Step>,
}

pub struct Step {
    /// The comments and blank lines above it.
    notes: String,
    pub line: usize,
    pub action: String,
    pub rule: Rule,
    pub answer: Option<Answer>,
}

/// What a later release may do to a step's output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// JSON may gain fields, and reword its prose. Other output must stay as it is.
    NewFields,
    /// Nothing may change: the keys of this JSON are data.
    Exact,
    /// It may gain lines, and reorder them.
    NewLines,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Answer {
    /// An exit status, or an HTTP status with the headers that clients act on.
    pub status: String,
    pub output: String,
}

impl Answer {
    /// Output that is not plain lines of text is kept as hex, so that no byte of it is lost.
    pub fn new(status: impl ToString, output: &[u8]) -> Self {
        let is_plain = |text: &&str| text.chars().all(|c| c == '\n' || !c.is_control());
        let output = match str::from_utf8(output).ok().filter(is_plain) {
            Some(text) if text.is_empty() || text.ends_with('\n') => text.into(),
            Some(text) if serde_json::from_str::<serde_json::Value>(text).is_ok() => {
                format!("{text}\n")
            }
            _ => format!("hex {}\n", String::from_iter(output.iter().map(|b| format!("{b:02x}")))),
        };
        Self { status: status.to_string(), output }
    }
}

impl Transcript {
    pub fn parse(text: &str) -> Self {
        let (mut steps, mut notes) = (Vec::<Step>::new(), String::new());
        for (line, text) in (1..).zip(text.lines()) {
            if let Some(status) = text.strip_prefix("? ") {
                steps.last_mut().unwrap().answer = Some(Answer::new(status, &[]));
            } else if let Some(output) = text.strip_prefix('>') {
                let answer = steps.last_mut().unwrap().answer.as_mut().unwrap();
                answer.output += &format!("{}\n", output.strip_prefix(' ').unwrap_or(output));
            } else if text.is_empty() || text.starts_with('#') {
                notes += &format!("{text}\n");
            } else {
                let (action, rule) = match text.rsplit_once("  # ") {
                    Some((action, "exact")) => (action, Rule::Exact),
                    Some((action, "lines")) => (action, Rule::NewLines),
                    Some((_, rule)) => panic!("line {line}: {rule:?} is not a rule"),
                    None => (text, Rule::NewFields),
                };
                let notes = std::mem::take(&mut notes);
                steps.push(Step { notes, line, action: action.into(), rule, answer: None });
            }
        }
        Self { steps }
    }
}

impl fmt::Display for Transcript {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Step { notes, action, rule, answer, .. } in &self.steps {
            let rule = match rule {
                Rule::NewFields => "",
                Rule::Exact => "  # exact",
                Rule::NewLines => "  # lines",
            };
            writeln!(f, "{notes}{action}{rule}")?;
            if let Some(Answer { status, output }) = answer {
                writeln!(f, "? {status}")?;
                for line in output.lines() {
                    writeln!(f, ">{}{line}", if line.is_empty() { "" } else { " " })?;
                }
            }
        }
        Ok(())
    }
}
