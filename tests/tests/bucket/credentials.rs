//! How S3 is set up. A mock on loopback stands for S3 and for the metadata service alike.

use std::sync::atomic::Ordering::SeqCst;

use merkle_tests::command::Shell;
use merkle_tests::seaweed::set_up;

use crate::harness::MERKLE;
use crate::web::Web;

const KEYS: [(&str, &str); 2] =
    [("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "hush-1")];

/// Gives the message, and the paths that the mock was asked for.
fn fail(line: &str, variables: &[(&str, &str)]) -> (String, Vec<String>) {
    let shell = Shell::new(MERKLE);
    let web = Web::start(shell.path(""));
    web.status.store(403, SeqCst);
    let mut command = shell.command(&Vec::from_iter(line.split(' ')));
    let output = set_up(&mut command, &web.url).envs(variables.iter().copied()).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(2) && !message.contains("hush"), "{message}");
    (message, web.paths.lock().unwrap().clone())
}

#[test]
fn the_metadata_service_is_asked_only_with_the_flag() {
    for variables in [&[][..], &KEYS[..1], &[(KEYS[0].0, ""), (KEYS[1].0, "")]] {
        let (message, asked) = fail("info s3://b/p", variables);
        assert!(message.contains("no credentials") && asked.is_empty(), "{message} {asked:?}");
    }
    assert_eq!(fail("info s3://b/p", &[("AWS_SKIP_SIGNATURE", "true")]).1, ["/b/p/head"]);
    for variables in [&[][..], &[(KEYS[0].0, ""), (KEYS[1].0, "")]] {
        assert_eq!(
            fail("info s3://b/p --instance-credentials", variables).1,
            ["/latest/api/token"]
        );
    }
}

#[test]
fn a_refusal_is_named_at_once_and_shows_no_secret() {
    let (message, asked) =
        fail("info s3://b/p", &[KEYS[0], KEYS[1], ("AWS_SESSION_TOKEN", "hush-2")]);
    assert!(message.contains("credentials are refused") && asked == ["/b/p/head"], "{message}");
    for url in ["s3://test:hush-3@b/p", "s3://test:/hush-3@b/p"] {
        assert!(fail(&format!("info {url}"), &KEYS).0.contains("no user, password"));
    }
    let settings = [
        ("AWS_ALLOW_HTTP", "false"),
        ("AWS_ENDPOINT_URL", "127.0.0.1:1"),
        ("AWS_ENDPOINT_URL", "http://test:hush-4@127.0.0.1:1"),
        ("AWS_ENDPOINT_URL", "http:/127.0.0.1:1"),
        ("AWS_ENDPOINT_URL", "http://127.0.0.1:1/<"),
        ("AWS_REGION", "a\nb"),
        ("AWS_SESSION_TOKEN", "hush\n5"),
    ];
    for setting in settings {
        let (message, asked) = fail("info s3://b/p", &[KEYS[0], KEYS[1], setting]);
        assert!(message.contains(setting.0) && asked.is_empty(), "{message}");
    }
}
