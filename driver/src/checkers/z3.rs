//! The `z3` program as the checkers' solver. Its limit counts work and not time, so its verdicts repeat.
//!
//! Invariant: `Unknown` means that z3 reached that limit. If it fails in any other way, it is started anew once, and a
//! second failure is an error, so a broken solver never lets a bug pass as undecided.

use crate::options::Options;
use pta_analyses::falcon::{Solver, Verdict};
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// In z3's own units; about half a second.
const RESOURCE_LIMIT: u64 = 2_000_000;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
/// Path conditions are mostly Boolean, so turning every term into bits at once, as z3 would, is several times slower.
/// So is its incremental solver, which does not simplify first.
const CHECK: &str = "(check-sat-using (then simplify propagate-values solve-eqs elim-uncnstr simplify smt))";
/// z3 keeps some memory for each query, so the process is replaced after this many bytes.
const MAX_SENT: usize = 32 << 20;

/// Starts the program at the first query.
pub struct Z3 {
    process: Option<Process>,
    timeout: Duration,
}

/// It is reached through a socket, which has timeouts, and to which Rust writes without raising SIGPIPE.
struct Process {
    child: Child,
    socket: BufReader<UnixStream>,
    sent: usize,
}

enum Failure {
    Silent,
    Ended,
    Complained(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) {
            Failure::Silent
        } else {
            Failure::Ended
        }
    }
}

impl Process {
    fn start(timeout: Duration) -> io::Result<Self> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_read_timeout(Some(timeout))?;
        ours.set_write_timeout(Some(timeout))?;
        let child = Command::new("z3")
            .args(["-smt2", "-in"])
            .stdin(OwnedFd::from(theirs.try_clone()?))
            .stdout(OwnedFd::from(theirs))
            .stderr(Stdio::null())
            .spawn()?;
        Ok(Process { child, socket: BufReader::new(ours), sent: 0 })
    }

    fn ask(&mut self, commands: &str) -> Result<Verdict, Failure> {
        let mut script = format!("(push)\n{commands}\n{CHECK}\n(pop)\n");
        if self.sent == 0 {
            let options = format!("(set-option :print-success false)\n(set-option :rlimit {RESOURCE_LIMIT})\n");
            script = options + "(set-logic QF_BV)\n" + &script;
        }
        self.sent += script.len();
        self.socket.get_mut().write_all(script.as_bytes())?;
        // Each command of the script could be acknowledged, and no more.
        for _ in 0..=script.len() {
            let mut line = String::new();
            if self.socket.read_line(&mut line)? == 0 {
                return Err(Failure::Ended);
            }
            match line.trim() {
                "success" | "" => {}
                "sat" => return Ok(Verdict::Satisfiable),
                "unsat" => return Ok(Verdict::Unsatisfiable),
                "unknown" => return Ok(Verdict::Unknown),
                error if error.contains("resource limit") || error.contains("canceled") => return Ok(Verdict::Unknown),
                other => return Err(Failure::Complained(other.to_owned())),
            }
        }
        Err(Failure::Silent)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Z3 {
    pub fn new(options: &Options) -> Self {
        Z3 { process: None, timeout: options.falcon.solver_timeout.unwrap_or(DEFAULT_TIMEOUT) }
    }

    /// A process that fails, or that has reached its limit in the middle of a script, is not used again.
    fn ask(&mut self, commands: &str) -> Result<Result<Verdict, Failure>, String> {
        let mut process = match self.process.take() {
            Some(process) if process.sent < MAX_SENT => process,
            _ => Process::start(self.timeout).map_err(|error| {
                let advice = "install it, as with 'apt-get install z3', and put it on PATH";
                format!("cannot run the z3 program ({}); {advice}", error.kind())
            })?,
        };
        let answer = process.ask(commands);
        if matches!(answer, Ok(Verdict::Satisfiable | Verdict::Unsatisfiable)) {
            self.process = Some(process);
        }
        Ok(answer)
    }
}

impl Solver for Z3 {
    fn check(&mut self, commands: &str) -> Result<Verdict, String> {
        let answer = match self.ask(commands)? {
            Err(Failure::Ended | Failure::Complained(_)) => self.ask(commands)?,
            answer => answer,
        };
        answer.map_err(|failure| match failure {
            Failure::Silent => {
                let seconds = self.timeout.as_secs();
                format!("got no answer from z3 within {seconds} s; if it is only slow, raise -pta-solver-timeout")
            }
            Failure::Ended => "cannot use z3: it died without an answer, and again after a restart".to_owned(),
            Failure::Complained(text) => {
                format!("cannot use z3: also after a restart, it answers {}", text.escape_debug())
            }
        })
    }
}
