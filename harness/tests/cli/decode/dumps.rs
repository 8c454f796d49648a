//! What the real `xxd`, `hexdump` and `od` print.

use assert_cmd::Command;
use serde_json::Value;

use super::TOKEN;
use crate::support::{BINARY, HELLO};

const TOOLS: [&str; 25] = [
    "xxd",
    "xxd -a",
    "xxd -u -g1",
    "xxd -g4",
    "xxd -e",
    "xxd -c 8",
    "xxd -c 32 -g8",
    "xxd -d",
    "xxd -p",
    "xxd -i",
    "hexdump",
    "hexdump -C",
    "hexdump -v -C",
    "hexdump -x",
    "hexdump -b",
    "od",
    "od -b",
    "od -x",
    "od -t x1",
    "od -t x4",
    "od -t x8",
    "od -A x -t x1z",
    "od -A d -t x2",
    "od -v -A n -t x1",
    "od -v -A n -t u1",
];

fn dump(tool: &str, bytes: &[u8]) -> String {
    let printed = Command::new("sh").args(["-c", tool]).write_stdin(bytes).assert().success();
    String::from_utf8(printed.get_output().stdout.clone()).unwrap()
}

/// The bytes that `decode` read from `text` as hex, or else its error.
fn read(text: &str) -> Result<String, String> {
    let mut command = Command::new(BINARY);
    command.args([
        "decode",
        HELLO,
        "--interface",
        "IHelloService",
        "--code",
        "3",
        "--request",
        "-",
        "--json",
        "-",
    ]);
    let output = command.write_stdin(text).output().unwrap();
    match serde_json::from_slice::<Value>(&output.stdout) {
        Ok(report) => Ok(report["transactions"][0]["request"].as_str().unwrap().to_owned()),
        Err(_) => Err(String::from_utf8(output.stderr).unwrap()),
    }
}

/// A request with equal rows, which the tools fold, and with text that looks like their own punctuation.
fn request() -> Vec<u8> {
    let token = hex::decode(TOKEN.replace(' ', "")).unwrap();
    [&token[..], &[0; 96], b"Parcel 12 'x') |[1, 2] \\x41 > $ ", b"cafe"].concat()
}

#[test]
#[ignore = "slow tier"]
fn each_tool_gives_back_the_bytes_that_it_was_given() {
    for bytes in [request(), vec![0, 0, 0, 0, 7, 0, 0, 0], vec![1, 0, 0, 0x80]] {
        for tool in TOOLS {
            let text = dump(tool, &bytes);
            assert_eq!(read(&text), Ok(hex::encode(&bytes)), "{tool}:\n{text}");
        }
    }
}

#[test]
#[ignore = "slow tier"]
fn a_row_that_was_left_out_is_reported() {
    for tool in ["xxd", "xxd -e", "hexdump", "hexdump -C", "od", "od -A x -t x1z"] {
        let text = dump(tool, &request());
        let mut rows: Vec<_> = text.lines().collect();
        rows.remove(1);
        let error = read(&rows.join("\n")).unwrap_err();
        assert!(error.contains("16 bytes are missing between byte 16"), "{tool}: {error}");
    }
}
