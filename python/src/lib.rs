//! The module `pta._native`. It hands over tuples and the driver's reports, of which `pta/*.py` makes its classes.
//!
//! Invariants: nothing that Python holds points into LLVM's module, no panic leaves a call, and the interpreter's lock
//! is released for all work. `pta/_native.pyi` has the types.

mod objects;
mod pointers;
mod session;

use objects::{AccessRow, ObjectRow};
use pointers::{PointerRow, TargetRow};
use pta_driver::accesses::Access;
use pta_driver::checkers::{self, CHECKERS};
use pta_driver::fault::contain;
use pta_driver::reports;
use pyo3::prelude::*;
use session::{Place, Session, Sources};
use std::ffi::OsString;
use std::sync::Mutex;

pyo3::create_exception!(pta, Error, pyo3::exceptions::PyException, "The input, an option or a question is not valid.");

/// One program with its results. Threads take turns.
#[pyclass(frozen, module = "pta._native")]
struct Analysed(Mutex<Session>);

impl Analysed {
    fn ask<T: Send>(&self, py: Python, ask: impl FnOnce(&Session) -> Result<T, String> + Send) -> PyResult<T> {
        let answer = py.detach(|| self.0.lock().expect("every panic is contained").guarded(ask));
        answer.map_err(Error::new_err)
    }
}

#[pymethods]
impl Analysed {
    #[new]
    fn new(
        py: Python,
        inputs: Vec<OsString>,
        flags: Vec<OsString>,
        program: Option<String>,
        analysis: String,
        options: Vec<(String, OsString)>,
    ) -> PyResult<Self> {
        let sources = Sources { inputs, flags, program };
        let session = py.detach(|| contain(|| Session::new(&sources, &analysis, &options)).flatten());
        Ok(Analysed(session.map_err(Error::new_err)?.into()))
    }

    fn take_warnings(&self, py: Python) -> PyResult<Vec<String>> {
        self.ask(py, |session| Ok(session.take_warnings()))
    }

    fn report(&self, py: Python, name: &str, parameters: Vec<String>) -> PyResult<String> {
        self.ask(py, |session| reports::text_of(name, &parameters, session.context()))
    }

    fn pointers(&self, py: Python, at: Option<(String, u32)>, function: Option<&str>) -> PyResult<Vec<PointerRow>> {
        self.ask(py, |session| pointers::find(session, at, function))
    }

    fn targets(&self, py: Python, variables: Vec<u32>) -> PyResult<(Vec<TargetRow>, bool)> {
        self.ask(py, |session| Ok(pointers::targets(session, &variables)))
    }

    fn may_alias(&self, py: Python, first: Vec<u32>, second: Vec<u32>, size: u64) -> PyResult<bool> {
        self.ask(py, |session| Ok(pointers::may_alias(session, &first, &second, size)))
    }

    fn objects(&self, py: Python) -> PyResult<Vec<ObjectRow>> {
        self.ask(py, |session| Ok(objects::all(session)))
    }

    fn accesses(&self, py: Python, name: &str, writes: bool) -> PyResult<(Vec<AccessRow>, bool)> {
        let access = if writes { Access::Write } else { Access::Read };
        self.ask(py, |session| objects::accesses(session, name, access))
    }

    fn slice(&self, py: Python, at: &str) -> PyResult<Vec<Place>> {
        self.ask(py, |session| session.slice(at))
    }

    fn check(&self, py: Python, checker: &str) -> PyResult<String> {
        self.ask(py, |session| session.check(checkers::named(checker)?))
    }
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    let checkers = CHECKERS.iter().map(|checker| (checker.short_name(), checker.is_default));
    module.add("CHECKERS", checkers.collect::<Vec<_>>())?;
    module.add("LLVM_VERSION", pta_bridge::llvm::MAJOR)?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add_class::<Analysed>()
}
