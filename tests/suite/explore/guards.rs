//! What the server refuses, and what it leaves alone.

use super::client::Served;
use super::{HOUR, result};
use crate::support::*;
use serde_json::json;

fn hour() -> (Desk, Served) {
    let desk = Desk::with_case(HOUR);
    let served = Served::start(&desk, "hub.toml");
    (desk, served)
}

#[test]
fn only_the_printed_token_is_answered() {
    let (desk, served) = hour();
    let token = &served.token;
    let page = served.send(&format!("GET /?token={token}"), &[&served.host()], b"");
    assert!(page.status == 200 && page.text().contains("A town's hour"));

    let of_another_start = Served::start(&desk, "hub.toml").token.clone();
    let wrong = ["", "g", &token[..token.len() - 1], &format!("{token}0"), &of_another_start];
    let queries = wrong.map(|wrong| format!("?token={wrong}"));
    for query in queries.iter().chain([&String::new(), &format!("?my_token={token}")]) {
        for request in ["GET /", "POST /api/answer", "POST /api/case", "GET /elsewhere"] {
            let refused = served.send(&format!("{request}{query}"), &[&served.host()], b"");
            assert_eq!(refused.status, 403, "{request}{query}");
            assert!(!refused.text().contains("town") && !refused.text().contains(token));
            for header in ["no-store", "nosniff", "no-referrer", "x-frame-options: DENY"] {
                assert!(refused.head.contains(header) && page.head.contains(header), "{header}");
            }
        }
    }
}

#[test]
fn a_foreign_host_name_or_origin_is_refused_even_with_the_token() {
    let (_desk, served) = hour();
    let Served { port, token, .. } = &served;
    let status = |headers: &[&str]| served.send(&format!("GET /?token={token}"), headers, b"").status;
    assert_eq!(status(&[&format!("Host: localhost:{port}")]), 200);
    assert_eq!(status(&[&served.host(), &format!("Origin: http://127.0.0.1:{port}")]), 200);
    let foreign = [
        format!("foreign.example:{port}"),
        format!("127.0.0.1.foreign.example:{port}"),
        format!("127.0.0.1:{port}@foreign.example"),
        format!("127.0.0.1:{}", port - 1),
        "127.0.0.1".into(),
    ];
    for name in &foreign {
        assert_eq!(status(&[&format!("Host: {name}")]), 403, "{name}");
        assert_eq!(status(&[&served.host(), &format!("Origin: http://{name}")]), 403, "{name}");
    }
    assert_eq!(status(&[&served.host(), "Origin: null"]), 403);
    // The first line may name a host too.
    for (first, second) in [("foreign.example", "127.0.0.1"), ("127.0.0.1", "foreign.example")] {
        let request = format!("GET http://{first}:{port}/?token={token}");
        assert_eq!(served.send(&request, &[&format!("Host: {second}:{port}")], b"").status, 403);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn it_listens_on_loopback_alone() {
    let (_desk, served) = hour();
    let tables = ["tcp", "tcp6"].map(|name| std::fs::read_to_string(format!("/proc/net/{name}")));
    let sockets = String::from_iter(tables.into_iter().flatten());
    // The columns are a number, the local address, the remote address and the state, in which 0A means listening.
    let rows = sockets.lines().map(|line| Vec::from_iter(line.split_whitespace()));
    let own = rows.filter(|row| row[1].ends_with(&format!(":{:04X}", served.port)) && row[3] == "0A");
    let loopback = format!("{:08X}:{:04X}", u32::from_ne_bytes([127, 0, 0, 1]), served.port);
    assert_eq!(Vec::from_iter(own.map(|row| row[1])), [loopback]);
}

#[test]
fn an_oversized_or_malformed_request_is_refused_and_the_next_is_answered() {
    const LIMIT: usize = 64 << 10;
    let (_desk, served) = hour();
    let padded = |length: usize| "{}".to_string() + &" ".repeat(length - 2);
    for (length, status) in [(LIMIT, 200), (LIMIT + 1, 413), (4 << 20, 413)] {
        assert_eq!(served.post("answer", &padded(length)).status, status, "{length}");
        let chunked = format!("{length:X}\r\n{}\r\n0\r\n\r\n", padded(length));
        let request = format!("POST /api/answer?token={}", served.token);
        let headers = [&served.host(), "Transfer-Encoding: chunked"];
        assert_eq!(served.send(&request, &headers, chunked.as_bytes()).status, status, "{length}");
        // The server must not wait for a body that it will refuse.
        assert_eq!(served.send(&request, &[&served.host(), "Content-Length: 10000000000"], b"").status, 413);
    }
    for body in
        ["", "{", r#"{"state": {"file": "x"}}"#, r#"{"state": {"set": {"a": 1e999}}}"#, &"[".repeat(9000)]
    {
        assert_eq!(served.post("answer", body).status, 400, "{body}");
    }
    assert_eq!(served.post("../hub.toml", "{}").status, 404);
    assert_eq!(
        served.send(&format!("GET /hub.toml?token={}", served.token), &[&served.host()], b"").status,
        404
    );
    assert_close(result(&served.answer(json!({})), "hub_cost"), 5400.0, 1e-6);
}

#[test]
fn a_path_or_a_program_is_never_taken_as_a_value() {
    let (desk, served) = hour();
    // The command line takes this file, so only the guard stands in its way.
    desk.write("other.csv", "price\n70\n");
    assert_close(
        number(&desk.json("run hub.toml --set supply.grid.price={file='other.csv'}")["hub_cost"]),
        5600.0,
        1e-6,
    );
    let path = desk.path("other.csv");
    let attempts = [
        json!({ "supply.grid.price": "other.csv" }),
        json!({ "supply.grid.price": "{ file = 'other.csv' }" }),
        json!({ "supply.grid.price.file": path }),
        json!({ "time.series": path }),
        json!({ "load.town.elasticity": path }),
        json!({ "load.town.elasticity": "none" }),
        json!({ "pricing.rule": path }),
        json!({ "solver.program": "cbc" }),
    ];
    let states = attempts.map(|set| json!({ "set": set }));
    for state in states.iter().chain([&json!({ "variant": path })]) {
        let refusal = if state["set"].is_null() { "there is no variant" } else { "the page cannot change" };
        for name in ["answer", "iteration", "figure", "case"] {
            let reply = served.ask(name, json!({ "state": state, "name": "load", "format": "csv" }));
            assert_eq!(reply["error"]["kind"], "invalid", "{name} {state}: {reply}");
            assert!(reply["error"]["message"].to_string().contains(refusal), "{name} {state}: {reply}");
        }
    }
    let table = json!({ "state": { "set": { "supply.grid.price": { "file": "other.csv" } } } });
    assert_eq!(served.post("answer", &table.to_string()).status, 400);
}

#[test]
#[cfg(unix)]
fn nothing_is_written_to_disk_and_no_installed_solver_is_started() {
    use std::os::unix::fs::PermissionsExt;
    // At a negative price the store would charge and discharge at once, which takes a search to forbid.
    let store = "carrier = 'power', capacity = 9, max_charge = 9, max_discharge = 9, charge_efficiency = 0.8";
    let desk = Desk::with_case(&format!("solver.program = 'cbc'\nstorage.battery = {{ {store} }}\n{HOUR}"));
    desk.write("cbc", "#!/bin/sh\n: > started\n");
    std::fs::set_permissions(desk.path("cbc"), PermissionsExt::from_mode(0o755)).unwrap();
    let served = Served::start(&desk, "hub.toml");
    let answer = served.answer(json!({ "supply.grid.price": -5, "supply.grid.max": 500 }));
    assert!(answer["frame"]["warnings"].to_string().contains("`solver.program` has no effect"), "{answer}");
    for format in ["svg", "pdf", "csv"] {
        let file = served.post("figure", &json!({ "name": "load", "format": format }).to_string());
        assert!(
            file.head.contains(&format!("attachment; filename*=UTF-8''load.{format}")),
            "{}",
            file.text()
        );
    }
    assert!(served.post("case", "{}").text().contains("A town's hour"));
    assert_eq!(files_under(&desk.path("")).len(), 2);
    super::agrees_with_its_command(&desk, &answer);

    let mut run =
        desk.command("run hub.toml --no-figures --set supply.grid.price=-5 --set supply.grid.max=500", &[]);
    run.env("PATH", desk.path("")).output().unwrap();
    assert!(desk.path("started").exists(), "`run` does start it");
}
