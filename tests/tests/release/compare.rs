//! Whether today's answer keeps the promise of a recorded one.

use serde_json::Value as Json;

use crate::transcript::{Answer, Rule};

/// The fields that the release's manual says are for people, and may be reworded.
const PROSE: [&str; 5] = ["detail", "label", "message", "proof", "reason"];

/// Gives the first change that `rule` does not allow.
pub fn answers(then: &Answer, now: &Answer, rule: Rule) -> Result<(), String> {
    if then.status != now.status {
        return Err(format!("the status was {}, and is {}", then.status, now.status));
    }
    let (then, now) = (&then.output, &now.output);
    if rule == Rule::NewLines {
        let missing = then.lines().find(|line| !now.lines().any(|other| other == *line));
        return missing.map_or(Ok(()), |line| Err(format!("the line {line:?} is gone")));
    }
    match (serde_json::from_str::<Json>(then), serde_json::from_str::<Json>(now)) {
        (Ok(then), Ok(now)) if rule == Rule::NewFields => json("", &then, &now),
        (Ok(then), Ok(now)) if then == now => Ok(()),
        _ if then == now => Ok(()),
        _ => Err(format!("the output was {then:?}, and is {now:?}")),
    }
}

fn json(path: &str, then: &Json, now: &Json) -> Result<(), String> {
    match (then, now) {
        (Json::Object(then), Json::Object(now)) => then.iter().try_for_each(|(key, then)| {
            let path = format!("{path}/{key}");
            match now.get(key) {
                None => Err(format!("{path} is gone")),
                Some(Json::String(_)) if then.is_string() && PROSE.contains(&&**key) => Ok(()),
                Some(now) => json(&path, then, now),
            }
        }),
        (Json::Array(then), Json::Array(now)) if then.len() == now.len() => {
            let mut pairs = then.iter().zip(now).enumerate();
            pairs.try_for_each(|(i, (then, now))| json(&format!("{path}/{i}"), then, now))
        }
        _ if then == now => Ok(()),
        _ => Err(format!("{path} was {then}, and is {now}")),
    }
}

mod tests {
    use std::fs;

    use super::*;
    use crate::transcript::Transcript;

    fn allows(rule: Rule, then: &str, now: &str) -> bool {
        let answer = |output: &str| Answer::new(0, format!("{output}\n").as_bytes());
        answers(&answer(then), &answer(now), rule).is_ok()
    }

    #[test]
    fn only_additions_and_new_wording_pass() {
        let then = r#"{"len": 2, "all": [{"kind": "a", "reason": "x"}, null]}"#;
        for (what, from, to, allowed) in [
            ("other spacing", ": ", ":", true),
            ("a new field", r#""len""#, r#""first": 0, "len""#, true),
            ("a new inner field", r#""kind""#, r#""hint": 0, "kind""#, true),
            ("new wording", r#""x""#, r#""y""#, true),
            ("a removed field", r#""len": 2, "#, "", false),
            ("a renamed field", "kind", "type", false),
            ("a changed number", "2", "3", false),
            ("a number as text", "2", r#""2""#, false),
            ("a number as a fraction", "2", "2.0", false),
            ("changed text", r#""a""#, r#""b""#, false),
            ("removed prose", r#", "reason": "x""#, "", false),
            ("prose that is no longer text", r#""x""#, "{}", false),
            ("a null that is filled", "null", "0", false),
            ("an item more", "null", "null, null", false),
            ("an item fewer", ", null", "", false),
            ("a second value", "]}", "]} {}", false),
        ] {
            assert!(then.contains(from), "{what}");
            assert_eq!(allows(Rule::NewFields, then, &then.replace(from, to)), allowed, "{what}");
        }
    }

    #[test]
    fn each_rule_allows_only_its_own_additions() {
        assert!(!allows(Rule::NewFields, "a", "a\nb"));
        assert!(allows(Rule::NewLines, "a\nb", "b\nc\na"));
        assert!(!allows(Rule::NewLines, "a\nb", "a\nbc"));
        assert!(allows(Rule::Exact, r#"{"0": 1}"#, r#"{"0":1}"#));
        assert!(!allows(Rule::Exact, r#"{"0": 1}"#, r#"{"0": 1, "1": 1}"#));
        assert!(!allows(Rule::Exact, r#"{"reason": "x"}"#, r#"{"reason": "y"}"#));
        assert!(answers(&Answer::new(0, b"\xff"), &Answer::new(0, b"\xfe"), Rule::Exact).is_err());
    }

    /// `value` with one field or item removed, or one scalar replaced, in every way.
    fn breakages(value: &Json) -> Vec<Json> {
        let mut all = vec![Json::from(-1)];
        for (key, inner) in value.as_object().into_iter().flatten() {
            all.push(value.clone());
            all.last_mut().unwrap().as_object_mut().unwrap().remove(key);
            for broken in breakages(inner) {
                all.push(value.clone());
                all.last_mut().unwrap()[key] = broken;
            }
        }
        for (i, inner) in value.as_array().into_iter().flatten().enumerate() {
            all.push(value.clone());
            all.last_mut().unwrap().as_array_mut().unwrap().remove(i);
            for broken in breakages(inner) {
                all.push(value.clone());
                all.last_mut().unwrap()[i] = broken;
            }
        }
        all
    }

    #[test]
    fn every_recorded_status_and_field_is_held() {
        let mut tried = 0;
        for file in fs::read_dir(crate::frozen("transcripts")).unwrap() {
            let text = fs::read_to_string(file.unwrap().path()).unwrap();
            for step in Transcript::parse(&text).steps {
                let then = step.answer.expect(&step.action);
                let json = serde_json::from_str(&then.output);
                let outputs = json.iter().flat_map(breakages).map(|json| json.to_string());
                let outputs = outputs.chain((!then.output.is_empty()).then(String::new));
                let broken = outputs.map(|output| Answer { output, ..then.clone() });
                for now in broken.chain([Answer { status: "3".into(), ..then.clone() }]) {
                    assert!(answers(&then, &now, step.rule).is_err(), "{}: {now:?}", step.action);
                    tried += 1;
                }
            }
        }
        assert!(tried > 1000, "{tried}");
    }
}
