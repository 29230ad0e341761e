//! The `z3` program as Falcon's solver. Its limit counts work and not time, so its verdicts repeat.

use easy_smt::{Context, ContextBuilder};
use pta_analyses::falcon::{Solver, Verdict};
use std::io;

/// In z3's own units; about half a second.
const RESOURCE_LIMIT: u64 = 2_000_000;
/// Path conditions are mostly Boolean, so turning every term into bits at once, as z3 would, is several times slower.
const CHECK: &str = "(check-sat-using (then simplify propagate-values solve-eqs elim-uncnstr simplify smt))";
/// easy-smt keeps all that it has sent, so the process is replaced after this many bytes.
const MAX_SENT: usize = 32 << 20;

pub struct Z3 {
    process: Context,
    sent: usize,
}

impl Z3 {
    pub fn start() -> Result<Self, String> {
        let started = ContextBuilder::new().with_z3_defaults().build().and_then(|mut process| {
            send(&mut process, "(set-option :print-success false)").map(|()| Z3 { process, sent: 0 })
        });
        started.map_err(|error| {
            format!(
                "cannot run the z3 program ({}); install it, as with 'apt-get install z3', and put it on PATH",
                error.kind()
            )
        })
    }
}

fn send(process: &mut Context, commands: &str) -> io::Result<()> {
    process.raw_send(process.atom(commands))
}

impl Solver for Z3 {
    fn check(&mut self, commands: &str) -> Result<Verdict, String> {
        if self.sent > MAX_SENT {
            *self = Z3::start()?;
        }
        self.sent += commands.len();
        let script = format!("(reset)\n(set-option :rlimit {RESOURCE_LIMIT})\n(set-logic QF_BV)\n{commands}\n{CHECK}");
        let answer = send(&mut self.process, &script).and_then(|()| self.process.raw_recv());
        match answer.ok().and_then(|answer| self.process.get_atom(answer)) {
            Some("sat") => Ok(Verdict::Satisfiable),
            Some("unsat") => Ok(Verdict::Unsatisfiable),
            Some("unknown") => Ok(Verdict::Unknown),
            // It failed on this query, perhaps for want of memory. If it cannot even start again, that is an error.
            _ => Z3::start().map(|fresh| *self = fresh).map(|()| Verdict::Unknown),
        }
    }
}
