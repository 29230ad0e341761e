//! Turns a library model into statements at one call.

use super::formats::{self, Conversion};
use super::function::Lowering;
use crate::llvm::{Opcode, Type, TypeKind, Value};
use pta_analyses::ir::{Arg, ArgClass, Call, Callee, ObjectKind, Offsets, Op, Var};
use pta_analyses::models::{self, Effect, Kind, Model, Signature, Size, Touches};

/// A call of a declared function. An argument comes with its LLVM value, if it is a single one.
pub(super) struct Invocation<'m, 'c> {
    pub function: Value<'m>,
    pub ty: Type<'m>,
    pub args: &'c [(Var, Option<Value<'m>>)],
}

impl<'m> Invocation<'m, '_> {
    fn value(&self, arg: usize) -> Option<Value<'m>> {
        self.args.get(arg)?.1
    }

    fn number(&self, arg: usize) -> Option<u64> {
        u64::try_from(self.value(arg)?.as_integer()?).ok()
    }

    fn signature(&self) -> Signature {
        let kind = |ty: Type| match ty.kind() {
            TypeKind::Void => Kind::Void,
            TypeKind::Pointer => Kind::Ptr,
            TypeKind::Integer => Kind::Int,
            TypeKind::Float => Kind::Float,
            _ => Kind::Any,
        };
        let params = self.args.iter().take(self.ty.member_count() as usize).filter_map(|arg| Some(kind(arg.1?.ty())));
        Signature { result: kind(self.ty.result()), params: params.collect(), variadic: self.ty.is_variadic() }
    }

    /// A constant that divides the size, as in `n * sizeof(struct entry)`.
    fn element_size(&self, size: Size) -> Option<u64> {
        match size {
            Size::Product(a, b) => self.number(b).or(self.number(a)),
            Size::Arg(arg) => {
                let product = self.value(arg)?;
                let mut constants = product.operands().map(|it| u64::try_from(it.as_integer()?).ok());
                match product.opcode()? {
                    Opcode::LLVMMul => constants.flatten().next(),
                    Opcode::LLVMShl => 1_u64.checked_shl(constants.nth(1)??.try_into().ok()?),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

/// One model at one call.
struct Application<'l, 'm, 'a, 's, 'c> {
    lowering: &'l mut Lowering<'m, 'a, 's>,
    call: &'l Invocation<'m, 'c>,
    /// The value of `new`.
    block: Var,
    writes_all: bool,
    returned: Vec<Var>,
}

impl<'m> Lowering<'m, '_, '_> {
    /// The result of the call, if a model fits it. `writes_all` says that the model's stores are certain.
    pub fn call_modelled(&mut self, call: &Invocation<'m, '_>, writes_all: bool) -> Option<Var> {
        let name = call.function.name();
        let model = self.symbols.settings.models.get(name)?;
        let fits = model.signature.as_ref().is_none_or(|signature| signature.fits(&call.signature()));
        let runs_own_code =
            self.symbols.wrapped.contains(name) || (self.symbols.has_own_streams && model.touches == Touches::World);
        // Falcon is unsound anyway, and would find no bug without the models.
        if !fits || (self.symbols.is_sound() && (runs_own_code || self.is_namesake(call.function))) {
            return None;
        }
        if let Some(result) = self.scalar_model(call, model) {
            return Some(result);
        }
        Some(Application { lowering: self, call, block: Var::NULL, writes_all, returned: Vec::new() }.apply(model))
    }

    /// Whether the declaration shows that the program has its own function with a name that ISO C leaves to it, such as
    /// `index`. glibc's header would have said that the function does not throw.
    fn is_namesake(&self, function: Value<'m>) -> bool {
        self.symbols.has_glibc
            && self.symbols.settings.models.is_nothrow_in_glibc(function.name())
            && !function.has_attribute("nounwind")
    }

    /// Plain data that the library can reach, such as `errno`, may be read and written.
    pub fn touch_library(&mut self) {
        self.b.read(Var::UNKNOWN, Some(1));
        self.b.may_store(Var::UNKNOWN, Var::NULL, Some(1));
    }
}

impl Application<'_, '_, '_, '_, '_> {
    fn apply(mut self, model: &Model) -> Var {
        let has = |test: fn(&Effect) -> bool| model.effects.iter().any(test);
        let allocates = has(Effect::mentions_new);
        let runs_own_allocator =
            self.lowering.symbols.has_own_allocator && (allocates || has(|it| matches!(it, Effect::Free(_))));
        if runs_own_allocator {
            self.block = Var::UNKNOWN;
        } else if allocates {
            let size =
                model.effects.iter().find_map(|it| if let Effect::Size(size) = *it { self.bytes(size) } else { None });
            let size = size.filter(|_| !self.lowering.symbols.may_use_slack);
            self.block = self.lowering.b.allocate(ObjectKind::Heap, size);
        }
        // Effects come in any order. Where one can feed another, a loop stands for that.
        let stores = has(|it| matches!(it, Effect::Store { .. } | Effect::Copy { .. }));
        let is_loop = stores && model.effects.len() > 1 && self.lowering.symbols.is_sound();
        let head = is_loop.then(|| self.lowering.b.fall_through());
        let runs_hook = self.lowering.symbols.has_hooks && model.touches == Touches::Library;
        if model.touches == Touches::World || runs_own_allocator || runs_hook {
            self.lowering.b.push(Op::Sync);
        }
        model.effects.iter().for_each(|effect| self.effect(effect));
        if let Some(head) = head {
            self.lowering.b.branch(head);
            self.lowering.b.fall_through();
        }
        if model.touches == Touches::Library {
            self.lowering.touch_library();
        }
        self.lowering.b.merge(self.returned)
    }

    fn effect(&mut self, effect: &Effect) {
        match effect {
            Effect::Return(value) => {
                let value = self.value(value);
                self.returned.push(value);
            }
            Effect::Read(address, size) => {
                let (address, size) = (self.value(address), self.bytes(*size));
                self.lowering.b.read(address, size);
            }
            Effect::Write(address, size) => self.store(address, Var::NULL, *size),
            Effect::Store { to, value, size } => {
                let value = self.value(value);
                self.store(to, value, *size);
            }
            Effect::Copy { to, from, size } => self.copy(to, from, *size),
            Effect::Escape(value) => {
                let value = self.value(value);
                self.lowering.b.escape(value);
            }
            Effect::Free(address) => {
                let address = self.value(address);
                self.lowering.b.push(Op::Free { address });
                if self.lowering.symbols.has_own_allocator {
                    self.lowering.b.escape(address);
                }
            }
            Effect::Size(_) => {}
            Effect::Call { callee, args } => {
                let callee = Callee::Indirect(self.value(callee));
                let args = args.iter().map(|arg| Arg { var: self.value(arg), class: ArgClass::Word }).collect();
                let call = Op::Call(Box::new(Call { callee, args, results: Default::default() }));
                self.lowering.b.repeat(|b| b.push(call));
            }
            Effect::Printf(format) => self.print(*format),
            Effect::Scanf(format) => self.scan(*format),
            Effect::Vprintf(format) => self.print_list(*format),
        }
    }

    fn arg(&self, index: usize) -> Var {
        self.call.args.get(index).map_or(Var::NULL, |arg| arg.0)
    }

    fn value(&mut self, value: &models::Value) -> Var {
        use models::Value::*;
        let (inner, by) = match value {
            Arg(index) => return self.arg(*index),
            ArgsFrom(first) => return self.lowering.b.merge(self.call.args.iter().skip(*first).map(|arg| arg.0)),
            New => return self.block,
            Unknown => return Var::UNKNOWN,
            Library => return self.lowering.symbols.library(self.lowering.b.program, self.lowering.b.site),
            Load(address, size) => {
                let (address, size) = (self.value(address), self.bytes(*size));
                return self.lowering.b.load_range(address, size);
            }
            Links(start, size) => {
                let (start, size) = (self.value(start), self.bytes(*size));
                return self.lowering.b.follow_links(start, size);
            }
            At(inner, offset) => (inner, Offsets::exact((*offset).into())),
            After(inner) => (inner, Offsets::FORWARD),
            Within(inner) => (inner, Offsets::ANY),
        };
        let inner = self.value(inner);
        self.lowering.b.shift(inner, by)
    }

    /// The size, if it is a constant.
    fn bytes(&self, size: Size) -> Option<u64> {
        match size {
            Size::Bytes(count) => Some(count.into()),
            Size::Pointer => Some(self.lowering.module.pointer_size()),
            Size::Arg(arg) => self.call.number(arg),
            Size::Product(a, b) => self.call.number(a)?.checked_mul(self.call.number(b)?),
            Size::Rest => None,
        }
    }

    fn store(&mut self, to: &models::Value, value: Var, size: Size) {
        let address = self.value(to);
        match self.bytes(size) {
            Some(size) if self.writes_all => self.lowering.b.store(address, value, size),
            size => self.lowering.b.may_store(address, value, size),
        }
    }

    fn copy(&mut self, to: &models::Value, from: &models::Value, size: Size) {
        let (to, from, word) = (self.value(to), self.value(from), self.lowering.module.pointer_size());
        match (self.bytes(size), self.call.element_size(size).filter(|&element| element > word)) {
            (Some(size), _) => self.lowering.b.copy_bytes(to, from, size, word, self.writes_all),
            (None, Some(element)) => self.lowering.b.copy_elements(to, from, element, word),
            (None, None) => {
                let contents = self.lowering.b.load_range(from, None);
                self.lowering.b.may_store(to, contents, None);
            }
        }
    }

    /// Reads the format, and pairs each later argument with its conversion, or with `None` if that is not known.
    fn converted(
        &mut self,
        format: usize,
        parse: fn(&[u8]) -> Option<Vec<Conversion>>,
    ) -> Vec<(Var, Option<Conversion>)> {
        let address = self.arg(format);
        self.lowering.b.read(address, None);
        let args = self.call.args.iter().skip(format + 1).map(|arg| arg.0);
        let conversions = self.call.value(format).and_then(Value::as_text).and_then(|text| parse(&text));
        // A `double` in an integer's place would shift the arguments after it.
        let is_float = |i: usize| self.call.value(format + 1 + i).is_some_and(|arg| arg.ty().kind() == TypeKind::Float);
        match conversions.filter(|all| (0..).zip(all).all(|(i, &it)| (it == Conversion::Float) == is_float(i))) {
            Some(conversions) => args.zip(conversions.into_iter().map(Some)).collect(),
            None => args.map(|arg| (arg, None)).collect(),
        }
    }

    /// Whoever reads the text can turn a printed number back into a pointer.
    fn print(&mut self, format: usize) {
        for (arg, conversion) in self.converted(format, formats::printed) {
            match conversion {
                Some(Conversion::Text) => self.lowering.b.read(arg, None),
                Some(Conversion::Count) => self.lowering.b.may_store(arg, Var::NULL, None),
                Some(Conversion::Narrow) if self.lowering.module.pointer_size() > 4 => self.lowering.b.expose(arg),
                Some(_) => self.lowering.b.escape(arg),
                None => self.print_any(arg),
            }
        }
    }

    fn print_any(&mut self, arg: Var) {
        self.lowering.b.escape(arg);
        self.lowering.b.read(arg, None);
        self.lowering.b.may_store(arg, Var::NULL, None);
    }

    /// The `va_list` may be a structure passed by reference, or itself a pointer to the arguments.
    fn print_list(&mut self, format: usize) {
        let (text, list, size) = (self.arg(format), self.arg(format + 1), self.lowering.va_list_size());
        self.lowering.b.read(text, None);
        let area = self.lowering.b.load(list, size);
        let arguments = if self.lowering.module.has_indirect_va_list() {
            self.lowering.b.may_store(list, Var::NULL, Some(size));
            self.lowering.b.load(area, 1)
        } else {
            self.lowering.b.escape(list);
            area
        };
        self.print_any(arguments);
    }

    fn scan(&mut self, format: usize) {
        let word = self.lowering.module.pointer_size();
        for (arg, conversion) in self.converted(format, formats::scanned) {
            match conversion {
                Some(Conversion::Text | Conversion::Count) => self.lowering.b.may_store(arg, Var::NULL, None),
                Some(Conversion::Narrow) if word > 4 => self.lowering.b.may_store(arg, Var::NULL, None),
                Some(Conversion::Narrow | Conversion::Wide) => {
                    self.lowering.b.may_store(arg, Var::EXPOSED, Some(word.max(8)))
                }
                Some(Conversion::Bytes | Conversion::Float) | None => {
                    self.lowering.b.may_store(arg, Var::EXPOSED, None)
                }
            }
        }
    }
}
