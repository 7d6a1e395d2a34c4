//! Starting and stopping.

use std::net::TcpStream;
use std::process::Command;

use crate::harness::{Fixture, MERKLE, model, model_proof, wait_until};

#[test]
fn a_signal_stops_it_cleanly_though_a_connection_is_idle() {
    let fixture = Fixture::sample();
    for signal in ["TERM", "INT"] {
        let mut server = fixture.serve(&[]);
        let mut idle = server.connect();
        idle.get("/v1/trees").json();
        server.signal(signal);
        assert_eq!(server.exit_code(), Some(0));
        assert_eq!(idle.rest(), "");
        assert!(!server.log().contains("still in use"), "{}", server.log());
    }
}

#[test]
fn a_request_in_flight_is_answered_first_unless_a_second_signal_comes() {
    let fixture = Fixture::sample();
    let [mut patient, mut hurried] = [(); 2].map(|()| fixture.serve(&["--timeout", "600"]));
    let slots = fixture.take_reader_slots();
    let [mut answered, cut] = [&patient, &hurried].map(|server| {
        let client = server.begin("/v1/trees/t/proof?index=2");
        server.wait_for_reads("quick", 1);
        server.signal("TERM");
        wait_until("it is stopping", || server.log().contains("stopping"));
        client
    });
    hurried.signal("TERM");
    assert_eq!(hurried.exit_code(), Some(0));
    assert_eq!(cut.rest(), "");

    drop(slots);
    assert_eq!(answered.reply().json(), model_proof(&model(3, [5, 6, 7, 6]), 2));
    assert_eq!(patient.exit_code(), Some(0));
}

#[test]
fn clients_that_hang_up_do_no_harm() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&["--fixed-reply", "8000000"]);
    for _ in 0..10 {
        drop(TcpStream::connect(&server.address).unwrap());
        drop(server.begin("/fixed"));
    }
    wait_until("their connections are closed", || server.metric("merkle_connections") == 1);
}

#[test]
fn global_flags_are_honoured() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&["--json", "--map-size", "1MiB"]);
    assert_eq!(server.get("/v1/trees/t").json()["len"], 4);
}

#[test]
fn what_cannot_be_served_exits_with_2_and_says_why() {
    let fixture = Fixture::sample();
    let running = fixture.serve(&[]);
    let (store, missing) = (fixture.path(), fixture.path().join("missing"));
    let cases = [
        (&missing, ["--listen", "127.0.0.1:0"], "there is no store"),
        (&store, ["--listen", &running.address], "in use"),
        (&store, ["--listen", "8080"], "HOST:PORT"),
        (&store, ["--cors", "https://page.example/"], "no slash at the end"),
        (&store, ["--timeout", "NaN"], "number of seconds"),
        (&store, ["--header-timeout", "0"], "number of seconds"),
        (&store, ["--max-requests", "0"], "--max-requests"),
        (&store, ["--max-request-size", "65535"], "65534"),
    ];
    for (store, flags, cause) in cases {
        let output = Command::new(MERKLE).arg("serve").arg(store).args(flags).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{flags:?}");
        assert!(stderr.contains(cause), "{flags:?}: {stderr}");
    }
    assert!(!missing.exists());
}
