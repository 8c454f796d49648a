//! A build tool that is started once and then takes many requests, because it is slow to start and to warm up.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::error::{Context, Error, Result};
use super::{progress, tool};

/// A request is a line on the tool's standard input: a number, a tab and a text. Its answer, which may overtake
/// another's, is such a line with the same number.
pub struct Resident {
    name: &'static str,
    command: Box<dyn Fn() -> Command + Send + Sync>,
    running: Mutex<Option<Arc<Running>>>,
}

/// Who waits for the answer to each request. `None` once the tool has ended.
type Waiting = Mutex<Option<HashMap<String, Sender<String>>>>;

struct Running {
    child: Mutex<Child>,
    waiting: Arc<Waiting>,
    errors: Mutex<File>,
}

impl Resident {
    pub fn new(name: &'static str, command: impl Fn() -> Command + Send + Sync + 'static) -> Self {
        Self { name, command: Box::new(command), running: Mutex::new(None) }
    }

    /// Several threads may ask at once. If the tool ends, the next request starts it again.
    pub fn ask(&self, request: &str) -> Result<String> {
        static ASKED: AtomicU64 = AtomicU64::new(0);
        let number = ASKED.fetch_add(1, Ordering::Relaxed).to_string();
        let line = format!("{number}\t{}\n", request.replace(['\n', '\r'], " "));
        let _slot = tool::Slot::take();
        progress::detail(|| format!("Asking {} for {request}", self.name));
        let (running, (sender, answer)) = (self.start()?, channel());
        locked(&running.waiting).as_mut().map(|waiting| waiting.insert(number, sender));
        if let Some(input) = &mut locked(&running.child).stdin {
            // This fails only if the tool has ended, which the missing answer tells.
            let _ = input.write_all(line.as_bytes());
        }
        answer.recv().map_err(|_| Error::environment(format!("{} {}", self.name, running.end())))
    }

    fn start(&self) -> Result<Arc<Running>> {
        let mut running = locked(&self.running);
        if let Some(running) = running.as_ref().filter(|running| locked(&running.waiting).is_some()) {
            return Ok(Arc::clone(running));
        }
        let (mut command, starting) = ((self.command)(), || format!("start {}", self.name));
        progress::detail(|| format!("{command:?}"));
        let errors = tempfile::tempfile().context(starting)?;
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(errors.try_clone().context(starting)?);
        let mut child = command.process_group(tool::group()?).spawn().context(starting)?;
        let (output, waiting) = (child.stdout.take(), Arc::new(Mutex::new(Some(HashMap::new()))));
        let answered = Arc::clone(&waiting);
        std::thread::spawn(move || output.map(|output| pass_on_answers(output, &answered)));
        Ok(Arc::clone(running.insert(Arc::new(Running {
            child: child.into(),
            waiting,
            errors: errors.into(),
        }))))
    }
}

fn pass_on_answers(output: impl Read, waiting: &Waiting) {
    for line in BufReader::new(output).lines().map_while(std::io::Result::ok) {
        if let Some((number, answer)) = line.split_once('\t')
            && let Some(sender) = locked(waiting).as_mut().and_then(|waiting| waiting.remove(number))
        {
            let _ = sender.send(answer.to_owned());
        }
    }
    *locked(waiting) = None;
}

impl Running {
    /// Says how the tool ended, and what it printed.
    fn end(&self) -> String {
        let status = locked(&self.child).wait().map_or_else(|cause| cause.to_string(), |it| it.to_string());
        let (mut errors, mut printed) = (locked(&self.errors), Vec::new());
        let _ = errors.rewind().and_then(|()| errors.read_to_end(&mut printed));
        format!("failed ({status}):\n{}", String::from_utf8_lossy(&printed).trim_end())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let mut child = locked(&self.child);
        let _ = child.kill().and_then(|()| child.wait());
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Answers with its process id, and ends at `quit`.
    fn shell() -> Resident {
        Resident::new("the tool", || {
            let mut shell = Command::new("sh");
            let script = r#"while read -r n it; do [ "$it" = quit ] && echo why >&2 && exit 7; printf '%s\t%s %s\n' "$n" "$it" $$; done"#;
            shell.args(["-c", script]);
            shell
        })
    }

    #[test]
    fn one_process_answers_each_thread_its_own_request() {
        let shell = shell();
        let answers = tool::side_by_side(0..20, |number| shell.ask(&number.to_string())).unwrap();
        let pid = answers[0].split(' ').nth(1).unwrap();
        assert_eq!(answers, Vec::from_iter((0..20).map(|number| format!("{number} {pid}"))));
    }

    #[test]
    fn a_tool_that_ends_fails_that_request_and_is_started_again() {
        let shell = shell();
        let before = shell.ask("a").unwrap();
        let error = shell.ask("quit").unwrap_err();
        assert!(error.to_string().contains("the tool failed (exit status: 7):\nwhy"), "{error}");
        assert_ne!(shell.ask("a").unwrap(), before);
    }
}
