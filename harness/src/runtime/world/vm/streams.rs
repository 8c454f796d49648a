//! Joins the harness's standard streams to those of a command in the virtual machine.

use std::io::{self, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;

use rustix::event::{PollFd, PollFlags};

use crate::base::error::{Context, Result};

/// Gives `run` three sockets that are copied to and from the standard streams. Returns once all output is copied.
pub fn relayed<T>(run: impl FnOnce(&[BorrowedFd]) -> Result<T>) -> Result<T> {
    let pair = || UnixStream::pair().context(|| "relay the standard streams".into());
    let ((input, far_input), (output, far_output), (errors, far_errors)) = (pair()?, pair()?, pair()?);
    std::thread::scope(|scope| {
        scope.spawn(|| pass_on(output, io::stdout().as_fd()));
        scope.spawn(|| pass_on(errors, io::stderr().as_fd()));
        scope.spawn(|| {
            let _ = feed(&input);
            let _ = input.shutdown(Shutdown::Write);
        });
        let result = run(&[far_input.as_fd(), far_output.as_fd(), far_errors.as_fd()]);
        let _ = input.shutdown(Shutdown::Both);
        drop((far_output, far_errors));
        result
    })
}

/// Writes through a duplicate of the descriptor, so that Rust's line buffering delays nothing.
///
/// Not `io::copy`: its `splice` keeps a pipe locked while it waits, which would stop the harness's own printing.
fn pass_on(from: UnixStream, to: BorrowedFd) -> io::Result<()> {
    let to = std::fs::File::from(to.try_clone_to_owned()?);
    while copy_some(&from, &to)? {}
    Ok(())
}

/// Copies what one `read` gives. Returns false at the end of the input.
fn copy_some(from: impl AsFd, mut to: impl Write) -> io::Result<bool> {
    let mut bytes = [0; 1 << 14];
    let count = rustix::io::retry_on_intr(|| rustix::io::read(&from, &mut bytes))?;
    to.write_all(&bytes[..count]).map(|()| count > 0)
}

/// Copies standard input until it ends or `to` is shut down.
fn feed(to: &UnixStream) -> io::Result<()> {
    let input = io::stdin();
    loop {
        let mut watched = [PollFd::new(&input, PollFlags::IN), PollFd::new(to, PollFlags::empty())];
        rustix::io::retry_on_intr(|| rustix::event::poll(&mut watched, None))?;
        if !watched[1].revents().is_empty() || !copy_some(&input, to)? {
            return Ok(());
        }
    }
}
