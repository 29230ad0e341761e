//! The reader of model files, and properties of the bundled table.

use proptest::prelude::*;
use pta_analyses::models::{
    Action, Effect, Invoke, Kind, Later, Model, ModelError, Models, Place, Signature, Size, Term, Touches, Value,
};

const GOOD: &str = r#"format = 1
used_by_libc = ["hook"]

[[function]]
names = ["find", "strlen"]
signature = "ptr(ptr, int)"
touches = "arguments"
effects = ["read(arg0)", "return after(arg0)"]
"#;

fn read(text: impl AsRef<[u8]>) -> Result<Models, ModelError> {
    let mut models = Models::default();
    models.extend(text.as_ref()).map(|()| models)
}

/// A file whose signature is on line 4 and whose effect is on line 6.
fn file(signature: &str, effect: &str) -> String {
    format!("format = 1\n[[function]]\nnames = ['f']\nsignature = '{signature}'\neffects = [\n'{effect}',\n]\n")
}

fn signature(text: &str) -> Signature {
    read(file(text, "read(unknown)")).unwrap().get("f").unwrap().signature.clone().unwrap()
}

#[track_caller]
fn rejects(text: impl AsRef<[u8]>, line: usize, message: &str) {
    let error = read(text).unwrap_err();
    assert!(error.line == line && error.message.contains(message), "{error}");
    assert!(!error.message.contains('\n') && error.message.len() < 400, "{error}");
}

fn arg(index: usize) -> Box<Value> {
    Box::new(Value::Arg(index))
}

#[test]
fn a_file_overrides_and_adds() {
    let mut models = Models::builtin();
    models.extend(GOOD.as_bytes()).unwrap();
    let expected = Model {
        signature: Some(Signature { result: Kind::Ptr, params: vec![Kind::Ptr, Kind::Int], variadic: false }),
        touches: Touches::Arguments,
        effects: vec![Effect::Read(Value::Arg(0), Size::Rest), Effect::Return(Value::After(arg(0)))],
    };
    assert_eq!(models.get("find"), Some(&expected));
    assert_eq!(models.get("strlen"), Some(&expected));
    assert_eq!(models.get("wcslen"), Models::builtin().get("strlen"));
    assert!(models.used_by_libc("hook") && models.used_by_libc("environ"));
}

#[test]
fn a_bad_file_changes_nothing() {
    let mut models = Models::default();
    models.extend(format!("{GOOD}[[function]]\n").as_bytes()).unwrap_err();
    assert!(models.get("find").is_none() && !models.used_by_libc("hook"));
}

#[test]
fn touches_defaults_to_the_world() {
    assert_eq!(read(file("void(ptr)", "free(arg0)")).unwrap().get("f").unwrap().touches, Touches::World);
}

#[test]
fn every_effect_value_and_size_parses() {
    use Value::{Arg, ArgsFrom, At, Library, Links, Load, New, Unknown, Within};
    let cases = [
        ("return new", Effect::Return(New)),
        ("return at(arg0, -8)", Effect::Return(At(arg(0), -8))),
        (" read ( arg0 , arg1 * arg2 ) ", Effect::Read(Arg(0), Size::Product(1, 2))),
        ("write(library)", Effect::Write(Library, Size::Rest)),
        ("write(arg0, ptr)", Effect::Write(Arg(0), Size::Pointer)),
        ("store(library, unknown)", Effect::Store { to: Library, value: Unknown, size: Size::Pointer }),
        ("store(arg0, within(arg1), 4)", Effect::Store { to: Arg(0), value: Within(arg(1)), size: Size::Bytes(4) }),
        ("copy(new, arg0, rest)", Effect::Copy { to: New, from: Arg(0), size: Size::Rest }),
        ("escape(arg5...)", Effect::Escape(ArgsFrom(5))),
        ("escape(load(arg0, arg1))", Effect::Escape(Load(arg(0), Size::Arg(1)))),
        ("return links(arg0, 32)", Effect::Return(Links(arg(0), Size::Bytes(32)))),
        ("free(load(arg0))", Effect::Free(Load(arg(0), Size::Pointer))),
        ("size(arg1)", Effect::Size(Size::Arg(1))),
        ("call(arg0)", Effect::Call { callee: Arg(0), args: vec![] }),
        ("call(arg0, arg3, new)", Effect::Call { callee: Arg(0), args: vec![Arg(3), New] }),
        ("printf(arg4)", Effect::Printf(4)),
        ("scanf(arg4)", Effect::Scanf(4)),
        ("vprintf(arg3)", Effect::Vprintf(3)),
    ];
    for (text, effect) in cases {
        let models = read(file("ptr(ptr, int, int, ptr, ptr, ...)", text)).unwrap();
        assert_eq!(models.get("f").unwrap().effects, [effect], "{text}");
    }
}

#[test]
fn a_bom_and_crlf_read_as_a_clean_file() {
    let windows = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    assert_eq!(read(windows(GOOD)).unwrap().get("find"), read(GOOD).unwrap().get("find"));
    let bad = file("void()", "nonsense");
    assert_eq!(read(windows(&bad)).unwrap_err(), read(&bad).unwrap_err());
}

#[test]
fn other_encodings_are_named() {
    for text in [GOOD.to_owned(), format!("\u{feff}{GOOD}")] {
        rejects(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), 1, "is UTF-16; save it as UTF-8");
        rejects(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(), 1, "is UTF-16");
    }
    rejects(b"\xff\xfe\0\0f\0\0\0", 1, "is UTF-32");
    rejects(b"format = 1\n# caf\xe9\n", 2, "byte 0xe9 is not valid UTF-8");
}

#[test]
fn the_format_is_required_and_checked_first() {
    rejects("", 1, "start the file with `format = 2`");
    rejects("novelty = true\nformat = 3", 2, "format 3 is newer than this version of pta");
    for version in ["0", "-1", "1.0", "'1'"] {
        rejects(format!("format = {version}"), 1, "must be the number 1");
    }
}

#[test]
fn bad_structure_is_reported_with_its_line() {
    let cases = [
        ("\"arguments\"", "\"arguments", 7, "invalid TOML"),
        ("touches =", "names =", 7, "duplicate key"),
        ("used_by_libc", "used", 2, "unknown key `used` at the top level; expected one of: format, used_by_libc,"),
        ("touches", "touch", 7, "unknown key `touch` in [[function]]; expected one of: names, signature, touches,"),
        ("arguments", "all", 7, "unknown `touches` `all`; expected one of: arguments, library, world"),
        ("[[function]]", "[function]", 4, "double brackets"),
        ("names =", "# ", 4, "has no `names`"),
        ("effects =", "# ", 4, "has no `effects`"),
        ("signature =", "# ", 5, "`find` needs a `signature`"),
        ("[\"find\", \"strlen\"]", "\"find\"", 5, "`names` must be an array of strings; found string"),
        ("[\"find\", \"strlen\"]", "[]", 5, "`names` is empty"),
        ("\"find\"", "\"\"", 5, "must be a string that is not empty"),
        ("\"read(arg0)\"", "3", 8, "each effect must be a string; found integer"),
        ("\"strlen\"", "\n\"find\"", 6, "`find` already has a model, on line 5"),
        ("\"read(arg0)\"", "\"size(1)\", \"size(2)\"", 8, "a second `size`"),
    ];
    for (from, to, line, message) in cases {
        rejects(GOOD.replace(from, to), line, message);
    }
    rejects(format!("{GOOD}[[function]]\nnames = ['find']\nsignature = 'int()'\neffects = []"), 10, "on line 5");
}

#[test]
fn bad_signatures_are_reported() {
    let cases = [
        ("long(ptr)", "unknown type `long`; expected one of: void, ptr, int, float, any"),
        ("int(void)", "write `()` for none"),
        ("int", "expected `(`, found the end"),
        ("int(..., ptr)", "expected `)`"),
        ("int(ptr,)", "expected the type"),
        ("int() const", "expected the end, found `const`"),
    ];
    for (text, message) in cases {
        rejects(file(text, "read(unknown)"), 4, message);
    }
}

#[test]
fn bad_effects_are_reported() {
    let cases = [
        ("int(ptr)", "leak(arg0)", "unknown effect `leak`; expected one of: return, read, write, store, copy,"),
        ("int(ptr)", "read(this)", "unknown value `this`; expected one of: argN,"),
        ("int(ptr)", "read(arg0, all)", "unknown size `all`; expected one of: a number of bytes,"),
        ("int(ptr)", "read(arg0, 99999999999)", "unknown size"),
        ("int(ptr)", "read(at(arg0, 99999999999))", "not a decimal number of 32 bits"),
        ("int(ptr)", "read(arg1)", "arg1 is past the signature, which has only arg0"),
        ("int(ptr)", "read(arg1...)", "past the signature"),
        ("int(ptr, int)", "read(arg0, arg1*arg2)", "arg2 is past the signature, which has arg0 to arg1"),
        ("int(ptr, ...)", "read(arg1)", "`arg1...` for the rest"),
        ("int(ptr, ptr)", "read(arg0, arg1)", "arg1 is used as a size"),
        ("void(ptr)", "return arg0", "result is void"),
        ("int(ptr)", "printf(arg0)", "last parameter before `...`"),
        ("int(ptr)", "vprintf(arg0)", "no parameter for the va_list"),
        ("int(ptr)", "copy(arg0, arg0)", "expected `,`"),
        ("int(ptr)", "read(arg0", "expected `)`, found the end"),
        ("int(ptr)", "read(arg0) é", "expected the end, found `é`"),
        ("int(ptr)", "", "expected the effect"),
    ];
    for (signature, effect, message) in cases {
        rejects(file(signature, effect), 6, message);
    }
}

#[test]
fn absurd_nesting_is_an_error() {
    let depth = 100_000;
    let effect = format!("return {}arg0{}", "load(".repeat(depth), ")".repeat(depth));
    rejects(file("ptr(ptr)", &effect), 6, "nest more than 16 deep");
    rejects(format!("format = 1\nx = {}{}", "[".repeat(depth), "]".repeat(depth)), 2, "invalid TOML");
    rejects(format!("format = 1\nx = {}", "{x = ".repeat(depth)), 2, "invalid TOML");
    rejects(format!("format = 1\n{}x = 1", "x.".repeat(depth)), 2, "invalid TOML");
    rejects(format!("format = 1\n[{}x]", "x.".repeat(depth)), 2, "invalid TOML");
}

#[test]
fn signatures_fit_by_kind_and_count() {
    let cases = [
        ("ptr(ptr, int)", "ptr(ptr, int)", true),
        ("ptr(ptr, int)", "ptr(ptr, int, ...)", true),
        ("ptr(ptr, int)", "int(ptr, int)", false),
        ("ptr(ptr, int)", "ptr(ptr, ptr)", false),
        ("ptr(ptr, int)", "ptr(ptr)", false),
        ("ptr(ptr, int)", "ptr(ptr, int, int)", false),
        ("int(ptr, ...)", "int(ptr, ...)", true),
        ("int(ptr, ...)", "int(ptr, float, any)", true),
        ("int(ptr, ...)", "int(...)", false),
        ("any(any)", "int(float)", true),
        ("any(any)", "void(any)", false),
        ("int(int)", "int(any)", false),
    ];
    for (model, call, fits) in cases {
        assert_eq!(signature(model).fits(&signature(call)), fits, "{model} and {call}");
    }
}

#[test]
fn only_intrinsics_match_by_the_longest_prefix() {
    let models = Models::builtin();
    let get = |name| models.get(name).unwrap();
    assert_eq!(get("llvm.memcpy.p0.p0.i64"), get("llvm.memcpy"));
    assert_eq!(get("llvm.memcpy.element.unordered.atomic.p0.p0.i32"), get("llvm.memcpy"));
    assert_ne!(get("llvm.memset.pattern.p0.i64"), get("llvm.memset"));
    for name in ["llvm.memcpyx", "memcpy.1", "llvm", "llvm.", "", "llvm.va_start.p0", "llvm.masked.load.v2p0.p0"] {
        assert_eq!(models.get(name), None, "{name}");
    }
}

#[test]
fn libc_uses_its_variables_and_every_modelled_function() {
    let models = Models::builtin();
    for name in ["malloc", "_Znwj", "_ZdlPvm", "environ", "optarg", "error_print_progname", "ospeed", "strlen"] {
        assert!(models.used_by_libc(name), "{name}");
    }
    assert!(!models.used_by_libc("xmalloc"));
}

/// As [`file`], in format 2.
fn newer_file(signature: &str, effect: &str) -> String {
    file(signature, effect).replace("format = 1", "format = 2")
}

#[test]
fn format_2_parses_and_is_refused_in_format_1() {
    use Term::{Arg, Bytes, Input, Kept, Load, Plain, Spread, Word};
    let term = |index| Box::new(Arg(index));
    let call = |args| Invoke { callee: term(0), args };
    let cell = Term::Place(Place::Cell("saved".into()));
    let later = |action, kept| Action::Later(Box::new(Later { action, kept }));
    let cases = [
        ("return text", Action::Return(Term::Place(Place::Text))),
        ("return input", Action::Return(Input)),
        ("return word(arg0, 2)", Action::Return(Word(term(0), 2))),
        ("return result(arg0, plain)", Action::Return(Term::Result(call(vec![Plain])))),
        ("store(cell(saved), arg0)", Action::Store { to: cell, value: Arg(0), size: Size::Pointer }),
        ("output(bytes(arg0))", Action::Output(Bytes(term(0), Size::Rest))),
        ("call(arg0, spread(arg2...))", Action::Call(call(vec![Spread(2)]))),
        (
            "later(call(arg0, now(load(arg0))))",
            later(Action::Call(call(vec![Kept(0)])), vec![Load(term(0), Size::Pointer)]),
        ),
        ("unless(arg1, 2, 0x10, foreign)", Action::Unless { arg: 1, range: 2..=16, action: Box::new(Action::Foreign) }),
    ];
    for (text, action) in cases {
        let models = read(newer_file("ptr(ptr, int, ...)", text)).unwrap();
        assert_eq!(models.rule("f").unwrap().actions, [action], "{text}");
        rejects(file("ptr(ptr, int, ...)", text), 6, "unknown");
    }
    rejects("format = 1\n[[variable]]\nnames = ['v']", 2, "unknown key `variable`");
    rejects(GOOD.replace("touches", "prefixes"), 7, "unknown key `prefixes`");
}

#[test]
fn bad_uses_of_format_2_are_reported() {
    let cases = [
        ("later(free(arg0))", "the effect in `later` must be one of: call, store, read, write"),
        ("later(later(call(arg0)))", "the effect in `later` must be"),
        ("later(store(arg0, new))", "`new` cannot be used later"),
        ("read(now(arg0))", "`now` may stand only inside `later`"),
        ("later(call(now(now(arg0))))", "not inside another `now`"),
        ("call(arg0, spread(arg0))", "`spread` takes `argN...`"),
        ("call(arg0, spread(arg1...), arg0)", "expected `)`"),
        ("unless(arg0, 1, 2, foreign)", "arg0 is used as a condition"),
        ("unless(arg1, 2, 1, foreign)", "the range is empty"),
        ("unless(arg1, 1, 2, unless(arg1, 1, 2, foreign))", "the effect in `unless` must be"),
        ("read(word(arg0, 70000))", "`70000` is not a number of 16 bits"),
        ("read(cell())", "expected the name of a cell"),
    ];
    for (effect, message) in cases {
        rejects(newer_file("void(ptr, int)", effect), 6, message);
    }
    rejects("format = 2\n[[variable]]\nholds = 'text'", 2, "has no `names`");
    rejects("format = 2\n[[variable]]\nnames = ['v']\nholds = 'unknown'", 4, "expected one of: text, record,");
}

#[test]
fn the_released_api_sees_a_coarser_model_of_format_2() {
    let effects = |effect| read(newer_file("ptr(ptr, int)", effect)).unwrap().get("f").unwrap().effects.clone();
    assert_eq!(effects("later(call(arg0))"), [Effect::Escape(Value::ArgsFrom(0))]);
    assert_eq!(
        effects("return load(cell(saved))"),
        [Effect::Return(Value::Load(Value::Unknown.into(), Size::Pointer))]
    );
    assert_eq!(effects("unless(arg1, 0, 1, output(word(arg0, 1)))"), [Effect::Escape(Value::After(arg(0)))]);
}

#[test]
fn prefixes_multiply_names() {
    let text = "format = 2\n[[function]]\nprefixes = ['', 'a_']\nnames = ['x', 'y']\nsignature = 'int()'\neffects = []";
    let models = read(text).unwrap();
    assert!(["x", "y", "a_x", "a_y"].iter().all(|name| models.get(name).is_some()) && models.get("a_").is_none());
    rejects(text.replace("'y'", "'a_x'"), 4, "`a_x` already has a model");
    rejects(text.replace("'', 'a_'", ""), 3, "`prefixes` is empty");
}

#[test]
fn rust_symbols_match_without_their_hashes() {
    let models = Models::builtin();
    for symbol in ["_RNvCsfLfy6EI15iL_7___rustc12___rust_alloc", "_RNvCs1_7___rustc12___rust_alloc", "__rust_alloc"] {
        assert!(models.get(symbol).unwrap().effects.contains(&Effect::Return(Value::New)), "{symbol}");
        assert!(models.used_by_libc(symbol), "{symbol}");
    }
    assert!(models.get("_ZN5alloc5alloc18handle_alloc_error17h0123456789abcdefE").is_some());
    // These are a C++ variable, and no symbol at all.
    assert!(models.get("_ZN5alloc5alloc18handle_alloc_errorE").is_none() && models.get("_Rx").is_none());
}

proptest! {
    #[test]
    fn a_damaged_file_never_panics(at in 0..GOOD.len(), cut in 0..8usize, patch in "[ -~\né]{0,8}") {
        let text = format!("{}{patch}{}", &GOOD[..at], &GOOD[(at + cut).min(GOOD.len())..]);
        if let Err(error) = read(&text) {
            prop_assert!((1..=text.split('\n').count()).contains(&error.line));
        }
    }
}
