//! What `printf`, `scanf` and their kin do with their arguments, and what leaves or enters the program as bytes.

use super::formats::{self, Conversion};
use super::function::Lowering;
use super::library::Invocation;
use crate::llvm::{TypeKind, Value};
use pta_analyses::ir::{Offsets, Var};

type Parse = fn(&[u8]) -> Option<Vec<Conversion>>;

impl<'m> Lowering<'m, '_, '_> {
    /// Whoever reads the bytes or digits can turn them back into a pointer.
    pub fn output(&mut self, value: Var) {
        if self.symbols.assumptions.numbers || value.is_plain() {
            return;
        }
        if self.symbols.is_known_open() {
            return self.b.escape(value);
        }
        let (files, value) = (self.symbols.files(self.b.program), self.b.shift(value, Offsets::ANY));
        self.b.may_store(files, value, Some(1));
        self.b.expose(value);
    }

    /// What the bytes of a file may hold.
    pub fn input(&mut self) -> Var {
        if self.symbols.assumptions.numbers {
            return Var::NULL;
        }
        if self.symbols.is_known_open() {
            return Var::UNKNOWN;
        }
        let files = self.symbols.files(self.b.program);
        self.b.load(files, 1)
    }

    /// Pairs each argument after the format with its conversion, or with `None` if that is not known.
    fn converted(call: &Invocation, format: usize, parse: Parse) -> Vec<(Var, Option<Conversion>)> {
        let args = call.args.iter().skip(format + 1).map(|arg| arg.0);
        let is_wide = ["wprintf", "wscanf"].iter().any(|family| call.function.name().contains(family));
        let text = call.value(format).and_then(if is_wide { Value::as_wide_text } else { Value::as_text });
        let conversions = text.and_then(|text| parse(&text));
        // A `double` in an integer's place would shift the arguments after it.
        let is_float = |i: usize| call.value(format + 1 + i).is_some_and(|arg| arg.ty().kind() == TypeKind::Float);
        match conversions.filter(|all| (0..).zip(all).all(|(i, &it)| (it == Conversion::Float) == is_float(i))) {
            Some(conversions) => args.zip(conversions.into_iter().map(Some)).collect(),
            None => args.map(|arg| (arg, None)).collect(),
        }
    }

    pub fn print(&mut self, call: &Invocation, format: usize) {
        self.b.read(call.arg(format), None);
        for (arg, conversion) in Self::converted(call, format, formats::printed) {
            match conversion {
                Some(Conversion::Text) => self.b.read(arg, None),
                Some(Conversion::Count) => self.b.may_store(arg, Var::NULL, None),
                Some(_) => {}
                None => self.touch_as_printed(arg),
            }
        }
        self.output_printed(call, format);
    }

    /// The numbers and pointers among the arguments after the format leave as digits.
    pub fn output_printed(&mut self, call: &Invocation, format: usize) {
        for (arg, conversion) in Self::converted(call, format, formats::printed) {
            match conversion {
                Some(Conversion::Text | Conversion::Count) => {}
                Some(Conversion::Narrow) if self.module.pointer_size() > 4 => self.expose(arg),
                _ => self.output(arg),
            }
        }
    }

    /// The argument may be for `%s` or `%n`.
    fn touch_as_printed(&mut self, arg: Var) {
        self.b.read(arg, None);
        self.b.may_store(arg, Var::NULL, None);
    }

    pub fn print_list(&mut self, call: &Invocation<'m, '_>, format: usize) {
        self.b.read(call.arg(format), None);
        let arguments = self.listed_arguments(call.arg(format + 1));
        self.touch_as_printed(arguments);
        if !self.is_forwarding_format {
            self.output(arguments);
        }
    }

    /// The `va_list` may be a structure passed by reference, or itself a pointer to the arguments.
    pub fn listed_arguments(&mut self, list: Var) -> Var {
        let size = self.va_list_size();
        let area = self.b.load(list, size);
        if self.module.has_indirect_va_list() {
            self.b.may_store(list, Var::NULL, Some(size));
            self.b.load(area, 1)
        } else {
            self.b.escape(list);
            area
        }
    }

    pub fn scan(&mut self, call: &Invocation, format: usize) {
        self.b.read(call.arg(format), None);
        let word = self.module.pointer_size();
        let scanned = if self.symbols.assumptions.numbers { Var::NULL } else { Var::EXPOSED };
        for (arg, conversion) in Self::converted(call, format, formats::scanned) {
            match conversion {
                Some(Conversion::Text | Conversion::Count) => self.b.may_store(arg, Var::NULL, None),
                Some(Conversion::Narrow) if word > 4 => self.b.may_store(arg, Var::NULL, None),
                Some(Conversion::Narrow | Conversion::Wide) => self.b.may_store(arg, scanned, Some(word.max(8))),
                Some(Conversion::Bytes | Conversion::Float) | None => self.b.may_store(arg, scanned, None),
            }
        }
    }
}
