//! A mirror on the loopback interface, which misbehaves as a test tells it to.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

pub enum Answer {
    File(&'static str),
    /// Sends fewer bytes than its Content-Length says.
    CutShort(&'static str),
    NotFound,
    HangUp,
}

/// Answers each request by its path until the tests end, and returns the mirror's URL.
pub fn serve(answer: impl Fn(&str) -> Answer + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let lines = BufReader::new(&client).lines().map_while(Result::ok);
            let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let path = request.first().and_then(|line| line.split(' ').nth(1)).unwrap_or_default();
            let (status, length, body) = match answer(path) {
                Answer::File(body) => ("200 OK", body.len(), body),
                Answer::CutShort(body) => ("200 OK", body.len() + 1000, body),
                Answer::NotFound => ("404 Not Found", 0, ""),
                Answer::HangUp => continue,
            };
            let _ = write!(
                client,
                "HTTP/1.1 {status}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n{body}"
            );
        }
    });
    url
}
