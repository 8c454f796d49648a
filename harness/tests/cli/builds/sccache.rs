//! Compiles go through the user's sccache, as its own statistics show.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use assert_cmd::assert::OutputAssertExt;
use serde_json::Value;
use tempfile::TempDir;

use super::{HAND_WRITTEN, LAMP, Project};
use crate::support::{eventually, folder_with, script};

/// A server with a port and a store of its own, which knows nothing of the machine's settings.
struct Sccache {
    server: Child,
    port: String,
    _store: TempDir,
}

#[derive(Debug, Default, PartialEq)]
struct Counts {
    /// The counts for C++ and for Rust.
    hits: [u64; 2],
    misses: [u64; 2],
    /// Requests that sccache does not cache, such as links and Rust programs.
    passed_on: u64,
}

impl Sccache {
    fn start() -> Self {
        let store = folder_with(&[("config", "")]);
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let port = address.port().to_string();
        let mut server = Command::new("sccache");
        server.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path))).stdin(Stdio::null());
        server.envs([
            ("SCCACHE_START_SERVER", "1"),
            ("SCCACHE_NO_DAEMON", "1"),
            ("SCCACHE_SERVER_PORT", &port),
        ]);
        server
            .env("SCCACHE_DIR", store.path().join("store"))
            .env("SCCACHE_CONF", store.path().join("config"));
        let server = server.spawn().expect("this needs sccache, which .ci/install installs");
        let mut sccache = Self { server, port, _store: store };
        eventually("sccache listens", || {
            assert_eq!(sccache.server.try_wait().unwrap(), None, "sccache's server ended");
            TcpStream::connect(address).is_ok()
        });
        sccache
    }

    fn ask(&self, args: &[&str]) -> Vec<u8> {
        let mut client = Command::new("sccache");
        client.args(args).env_remove("SCCACHE_SERVER_UDS").env("SCCACHE_SERVER_PORT", &self.port);
        client.assert().success().get_output().stdout.clone()
    }

    /// What the server sees while `project` is checked, and its Rust program is built and run.
    fn counts_for(&self, project: &Project, wrapper: &[(&str, &str)]) -> Counts {
        self.ask(&["--zero-stats"]);
        let variables = [wrapper, &[("SCCACHE_SERVER_PORT", &self.port)]].concat();
        project.run_with(&variables, "check", &["lamp", "-I", "levels", "--stacks", "cpp,rust"]).exits(0);
        let run = project.run_with(&variables, "run", &["--", "program"]).exits(0);
        assert!(run.stdout.starts_with('4'), "{}", run.stdout);

        let answer: Value =
            serde_json::from_slice(&self.ask(&["--show-stats", "--stats-format=json"])).unwrap();
        let stats = &answer["stats"];
        let by_language =
            |kind| ["C/C++", "Rust"].map(|name| stats[kind]["counts"][name].as_u64().unwrap_or(0));
        let passed_on =
            ["requests_not_cacheable", "requests_not_compile"].map(|kind| stats[kind].as_u64().unwrap());
        Counts {
            hits: by_language("cache_hits"),
            misses: by_language("cache_misses"),
            passed_on: passed_on.iter().sum(),
        }
    }
}

impl Drop for Sccache {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

#[test]
#[ignore = "slow tier"]
fn a_second_cache_gets_what_the_first_one_compiled() {
    let (sccache, first) = (Sccache::start(), Project::new(LAMP));
    let by_variable = [("RUSTC_WRAPPER", "sccache")];
    // The misses are the C++ peer and the stubs' two crates. A link, the Rust peer and the program are not cached.
    assert_eq!(
        sccache.counts_for(&first, &by_variable),
        Counts { hits: [0, 0], misses: [1, 2], passed_on: 3 }
    );
    assert_eq!(sccache.counts_for(&first, &[]), Counts::default(), "a wrapper is no part of a key");

    // As on another machine of a CI pool.
    fs::remove_dir_all(first.builds_folder()).unwrap();
    assert_eq!(
        sccache.counts_for(&first, &by_variable),
        Counts { hits: [1, 2], misses: [0, 0], passed_on: 3 }
    );

    // sccache keys Rust by its path, so a cache in another place gets only the C++.
    let elsewhere =
        Project::new(&[LAMP, &[(".cargo/config.toml", "build.rustc-wrapper = 'sccache'")]].concat());
    assert_eq!(sccache.counts_for(&elsewhere, &[]), Counts { hits: [1, 0], misses: [0, 2], passed_on: 3 });
}

#[test]
#[ignore = "slow tier"]
fn a_broken_sccache_is_not_taken_for_a_mistake_in_the_users_code() {
    let (project, folder) = (Project::new(HAND_WRITTEN), folder_with(&[]));
    let broken =
        script(&folder.path().join("sccache"), "echo 'sccache: error: Server startup failed' >&2; exit 2");
    let run = project.run_with(&[("RUSTC_WRAPPER", &broken)], "check", &["--stacks", "cpp"]).exits(3);
    assert!(run.stderr.contains("Server startup failed"), "{}", run.stderr);
    assert!(project.builds().is_empty());
}
