//! The least that a host needs: a module, options, and a place for diagnostics.

use pta_bridge::llvm::{ModuleFile, RawModule};
use pta_driver::cache::Cache;
use pta_driver::context::Context;
use pta_driver::diagnostics::Diagnostics;
use pta_driver::flags::FLAGS;
use pta_driver::options::Options;
use std::cell::RefCell;
use std::fs;

pub struct Host {
    pub cache: Cache,
    pub options: Options,
    pub said: RefCell<Vec<String>>,
    file: ModuleFile,
}

impl Diagnostics for Host {
    fn warn(&self, _: &RawModule, message: &str) {
        self.said.borrow_mut().push(format!("warning: {message}"));
    }

    fn error(&self, _: &RawModule, message: &str) {
        self.said.borrow_mut().push(format!("error: {message}"));
    }
}

impl Host {
    pub fn new(ir: &str, settings: &[(&str, &str)]) -> Self {
        let source = tempfile::NamedTempFile::new().unwrap();
        fs::write(&source, ir).unwrap();
        let file = ModuleFile::read(source.path()).unwrap();
        Host { cache: Cache::default(), options: options(settings).unwrap(), said: RefCell::default(), file }
    }

    pub fn context(&self) -> Context<'_> {
        Context::new(self.file.module().as_raw(), &self.options, self, &self.cache)
    }
}

pub fn options(settings: &[(&str, &str)]) -> Result<Options, String> {
    let mut options = Options::default();
    for (name, value) in settings {
        let flag = FLAGS.iter().find(|flag| flag.name == *name).unwrap();
        (flag.apply)(&mut options, &flag.argument(value.as_ref())?)?;
    }
    Ok(options)
}
