//! Parses the two small languages inside a model file, signatures and effects, by recursive descent.
//!
//! An effect that passes names only arguments that its signature has.

use super::model::{Kind, Signature, Size};
use super::rule::{Action, Invoke, Later, Place, Term};

/// How deeply values may nest. It bounds the recursion here and in every consumer of a `Term`.
const MAX_DEPTH: usize = 16;
/// How many characters of the user's text an error repeats.
const MAX_QUOTED: usize = 100;

const KINDS: &str = "void, ptr, int, float, any";
const EFFECTS: &str = "return, read, write, store, copy, escape, free, size, call, printf, vprintf, scanf";
const VALUES: &str = "argN, argN..., new, unknown, library, at(V, N), after(V), within(V), load(V), links(V)";
const NEWER_EFFECTS: &str = ", output, later, unless, foreign";
const NEWER_VALUES: &str = ", word(V, N), bytes(V), plain, input, result(F), now(V), text, record, stream, environment, \
                            mapping, cell(NAME)";
const SIZES: &str = "a number of bytes, ptr, argN, argN*argM, rest";

/// The error is the cause, to which the caller adds the place.
type Parsed<T> = Result<T, String>;

/// Parses `RESULT(PARAM, ...)`.
pub(super) fn signature(text: &str) -> Parsed<Signature> {
    let mut parser = Parser { rest: text, signature: None, format: 1, kept: None };
    let mut signature = Signature { result: parser.kind()?, params: Vec::new(), variadic: false };
    parser.expect("(")?;
    if !parser.eat(")") {
        loop {
            if parser.eat("...") {
                signature.variadic = true;
                break;
            }
            match parser.kind()? {
                Kind::Void => return Err("a parameter cannot be void; write `()` for none".into()),
                kind => signature.params.push(kind),
            }
            if !parser.eat(",") {
                break;
            }
        }
        parser.expect(")")?;
    }
    parser.end()?;
    Ok(signature)
}

/// Parses one effect of a function with that signature.
pub(super) fn effect(text: &str, signature: Option<&Signature>, format: u64) -> Parsed<Action> {
    let mut parser = Parser { rest: text, signature, format, kept: None };
    let effect = parser.effect()?;
    parser.end()?;
    Ok(effect)
}

/// Parses what a variable holds.
pub(super) fn place(text: &str) -> Parsed<Place> {
    let mut parser = Parser { rest: text, signature: None, format: 2, kept: None };
    let Term::Place(place) = parser.value(0)? else {
        return Err("expected one of: text, record, stream, environment, mapping, cell(NAME)".into());
    };
    parser.end()?;
    Ok(place)
}

/// The user's text as an error shows it: in backticks, on one line, and cut short.
pub(super) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(MAX_QUOTED).flat_map(char::escape_debug).collect();
    let cut = if text.chars().nth(MAX_QUOTED).is_some() { "..." } else { "" };
    format!("`{shown}{cut}`")
}

struct Parser<'a> {
    rest: &'a str,
    signature: Option<&'a Signature>,
    /// The version of the file.
    format: u64,
    /// Inside `later`, the values of `now` so far.
    kept: Option<Vec<Term>>,
}

impl<'a> Parser<'a> {
    fn kind(&mut self) -> Parsed<Kind> {
        match self.word() {
            "void" => Ok(Kind::Void),
            "ptr" => Ok(Kind::Ptr),
            "int" => Ok(Kind::Int),
            "float" => Ok(Kind::Float),
            "any" => Ok(Kind::Any),
            other => Err(self.unknown("type", other, KINDS)),
        }
    }

    fn effect(&mut self) -> Parsed<Action> {
        match self.word() {
            "return" if self.signature.is_some_and(|signature| signature.result == Kind::Void) => {
                Err("the signature's result is void, so nothing can be returned".into())
            }
            "return" => Ok(Action::Return(self.value(0)?)),
            "read" => self.in_parentheses(|p| Ok(Action::Read(p.value(0)?, p.size_or(Size::Rest)?))),
            "write" => self.in_parentheses(|p| Ok(Action::Write(p.value(0)?, p.size_or(Size::Rest)?))),
            "store" => self.in_parentheses(|p| {
                Ok(Action::Store { to: p.value(0)?, value: p.comma()?.value(0)?, size: p.size_or(Size::Pointer)? })
            }),
            "copy" => self.in_parentheses(|p| {
                Ok(Action::Copy { to: p.value(0)?, from: p.comma()?.value(0)?, size: p.comma()?.size()? })
            }),
            "escape" => self.in_parentheses(|p| p.value(0).map(Action::Escape)),
            "free" => self.in_parentheses(|p| p.value(0).map(Action::Free)),
            "size" => self.in_parentheses(|p| p.size().map(Action::Size)),
            "call" => self.in_parentheses(|p| p.invoke(0).map(Action::Call)),
            "printf" => self.in_parentheses(|p| p.variadic_format().map(Action::Printf)),
            "scanf" => self.in_parentheses(|p| p.variadic_format().map(Action::Scanf)),
            "vprintf" => self.in_parentheses(|p| p.va_list_format().map(Action::Vprintf)),
            "output" if self.format > 1 => self.in_parentheses(|p| p.value(0).map(Action::Output)),
            "later" if self.format > 1 => self.in_parentheses(Self::later),
            "unless" if self.format > 1 => self.in_parentheses(Self::unless),
            "foreign" if self.format > 1 => Ok(Action::Foreign),
            other => Err(self.unknown("effect", other, &self.choices(EFFECTS, NEWER_EFFECTS))),
        }
    }

    /// Parses an effect inside another, which must be one of `allowed`. So effects nest only two deep.
    fn inner_effect(&mut self, outer: &str, allowed: &[&str]) -> Parsed<Action> {
        let start = self.rest;
        if !allowed.contains(&self.word()) {
            return Err(format!("the effect in `{outer}` must be one of: {}", allowed.join(", ")));
        }
        self.rest = start;
        self.effect()
    }

    fn later(&mut self) -> Parsed<Action> {
        let start = self.rest;
        self.kept = Some(Vec::new());
        let action = self.inner_effect("later", &["call", "store", "read", "write"])?;
        let mut words = start[..start.len() - self.rest.len()].split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        if words.any(|word| word == "new") {
            return Err("`new` cannot be used later; store it in a cell first".into());
        }
        Ok(Action::Later(Box::new(Later { action, kept: self.kept.take().unwrap_or_default() })))
    }

    fn now(&mut self, depth: usize) -> Parsed<Term> {
        let mut kept = self.kept.take().ok_or("`now` may stand only inside `later`, and not inside another `now`")?;
        kept.push(self.value(depth)?);
        let index = kept.len() - 1;
        self.kept = Some(kept);
        Ok(Term::Kept(index))
    }

    fn unless(&mut self) -> Parsed<Action> {
        let arg = self.argument(Kind::Int, "a condition")?;
        let range = self.comma()?.number()?..=self.comma()?.number()?;
        if range.is_empty() {
            return Err("the range is empty; give its first number and then its last".into());
        }
        let allowed = ["return", "read", "write", "store", "escape", "output", "foreign"];
        Ok(Action::Unless { arg, range, action: Box::new(self.comma()?.inner_effect("unless", &allowed)?) })
    }

    /// A decimal number, or a hexadecimal one after `0x`.
    fn number<N: TryFrom<u64>>(&mut self) -> Parsed<N> {
        let word = self.word();
        let number = word.strip_prefix("0x").map_or_else(|| word.parse(), |digits| u64::from_str_radix(digits, 16));
        let number = number.ok().and_then(|number| N::try_from(number).ok());
        number.ok_or_else(|| format!("{} is not a number of {} bits", quoted(word), 8 * size_of::<N>()))
    }

    fn choices(&self, older: &str, newer: &str) -> String {
        if self.format > 1 { format!("{older}{newer}") } else { older.into() }
    }

    fn invoke(&mut self, depth: usize) -> Parsed<Invoke> {
        let callee = Box::new(self.value(depth)?);
        let mut args = Vec::new();
        while self.eat(",") {
            if self.format > 1 && self.eat("spread") {
                let Term::ArgsFrom(first) = self.in_parentheses(|p| p.value(depth))? else {
                    return Err("`spread` takes `argN...`".into());
                };
                args.push(Term::Spread(first));
                break;
            }
            args.push(self.value(depth)?);
        }
        Ok(Invoke { callee, args })
    }

    fn cell_name(&mut self) -> Parsed<Box<str>> {
        match self.word() {
            "" => Err(self.expected("the name of a cell")),
            name => Ok(name.into()),
        }
    }

    fn variadic_format(&mut self) -> Parsed<usize> {
        let index = self.argument(Kind::Ptr, "a format")?;
        if self.signature.is_some_and(|signature| !signature.variadic || index + 1 != signature.params.len()) {
            return Err("the format must be the last parameter before `...` in the signature".into());
        }
        Ok(index)
    }

    fn va_list_format(&mut self) -> Parsed<usize> {
        let index = self.argument(Kind::Ptr, "a format")?;
        if self.signature.is_some_and(|signature| index + 1 == signature.params.len()) {
            return Err("the signature has no parameter for the va_list after the format".into());
        }
        Ok(index)
    }

    fn value(&mut self, depth: usize) -> Parsed<Term> {
        if depth > MAX_DEPTH {
            return Err(format!("values nest more than {MAX_DEPTH} deep"));
        }
        let inner = |parser: &mut Self| parser.value(depth + 1).map(Box::new);
        match self.word() {
            "new" => Ok(Term::New),
            "unknown" => Ok(Term::Unknown),
            "library" => Ok(Term::Library),
            "at" => self.in_parentheses(|p| Ok(Term::At(inner(p)?, p.comma()?.offset()?))),
            "after" => self.in_parentheses(inner).map(Term::After),
            "within" => self.in_parentheses(inner).map(Term::Within),
            "links" => self.in_parentheses(|p| Ok(Term::Links(inner(p)?, p.size_or(Size::Pointer)?))),
            "load" => self.in_parentheses(|p| Ok(Term::Load(inner(p)?, p.size_or(Size::Pointer)?))),
            "word" if self.format > 1 => self.in_parentheses(|p| Ok(Term::Word(inner(p)?, p.comma()?.number()?))),
            "bytes" if self.format > 1 => self.in_parentheses(|p| Ok(Term::Bytes(inner(p)?, p.size_or(Size::Rest)?))),
            "now" if self.format > 1 => self.in_parentheses(|p| p.now(depth + 1)),
            "plain" if self.format > 1 => Ok(Term::Plain),
            "input" if self.format > 1 => Ok(Term::Input),
            "result" if self.format > 1 => self.in_parentheses(|p| p.invoke(depth + 1).map(Term::Result)),
            "text" if self.format > 1 => Ok(Term::Place(Place::Text)),
            "record" if self.format > 1 => Ok(Term::Place(Place::Record)),
            "stream" if self.format > 1 => Ok(Term::Place(Place::Stream)),
            "environment" if self.format > 1 => Ok(Term::Place(Place::Environment)),
            "mapping" if self.format > 1 => Ok(Term::Place(Place::Mapping)),
            "cell" if self.format > 1 => {
                self.in_parentheses(Self::cell_name).map(|name| Term::Place(Place::Cell(name)))
            }
            other => {
                let unknown = || self.unknown("value", other, &self.choices(VALUES, NEWER_VALUES));
                let index = argument_index(other).ok_or_else(unknown)?;
                if !self.eat("...") {
                    return self.parameter(index).map(|_| Term::Arg(index));
                }
                if !self.signature.is_some_and(|signature| signature.variadic && index == signature.params.len()) {
                    self.parameter(index)?;
                }
                Ok(Term::ArgsFrom(index))
            }
        }
    }

    fn offset(&mut self) -> Parsed<i32> {
        let sign = if self.eat("-") { "-" } else { "" };
        let offset = format!("{sign}{}", self.word());
        offset.parse().map_err(|_| format!("the offset {} is not a decimal number of 32 bits", quoted(&offset)))
    }

    fn size_or(&mut self, default: Size) -> Parsed<Size> {
        if self.eat(",") { self.size() } else { Ok(default) }
    }

    fn size(&mut self) -> Parsed<Size> {
        if self.rest.trim_ascii_start().starts_with("arg") {
            let count = self.argument(Kind::Int, "a size")?;
            let each = self.eat("*").then(|| self.argument(Kind::Int, "a size")).transpose()?;
            return Ok(each.map_or(Size::Arg(count), |each| Size::Product(count, each)));
        }
        match self.word() {
            "ptr" => Ok(Size::Pointer),
            "rest" => Ok(Size::Rest),
            other => other.parse().map(Size::Bytes).map_err(|_| self.unknown("size", other, SIZES)),
        }
    }

    /// Parses an `argN` that plays `role`, for which it must be of that kind.
    fn argument(&mut self, kind: Kind, role: &str) -> Parsed<usize> {
        let word = self.word();
        let index = argument_index(word).ok_or_else(|| format!("expected argN as {role}, found {}", quoted(word)))?;
        let declared = self.parameter(index)?;
        if declared != kind && declared != Kind::Any {
            let wanted = if kind == Kind::Ptr { "ptr" } else { "int" };
            return Err(format!("arg{index} is used as {role}, so the signature must give it as {wanted}"));
        }
        Ok(index)
    }

    /// The kind of a fixed parameter, if there is one at that index.
    fn parameter(&self, index: usize) -> Parsed<Kind> {
        let Some(signature) = self.signature else { return Ok(Kind::Any) };
        signature.params.get(index).copied().ok_or_else(|| {
            let count = signature.params.len();
            let fixed = match count {
                0 => "no fixed parameters".into(),
                1 => "only arg0".into(),
                _ => format!("arg0 to arg{}", count - 1),
            };
            let variable = if signature.variadic { format!(", and `arg{count}...` for the rest") } else { "".into() };
            format!("arg{index} is past the signature, which has {fixed}{variable}")
        })
    }

    fn in_parentheses<T>(&mut self, contents: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect("(")?;
        let parsed = contents(self)?;
        self.expect(")")?;
        Ok(parsed)
    }

    /// Takes the next run of letters, digits and underscores, which may be empty.
    fn word(&mut self) -> &'a str {
        let text = self.rest.trim_ascii_start();
        let length = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
        let (word, rest) = text.split_at(length);
        self.rest = rest;
        word
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_ascii_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&quoted(token))) }
    }

    fn comma(&mut self) -> Parsed<&mut Self> {
        self.expect(",")?;
        Ok(self)
    }

    fn end(&self) -> Parsed<()> {
        if self.rest.trim_ascii().is_empty() { Ok(()) } else { Err(self.expected("the end")) }
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim_ascii() {
            "" => format!("expected {what}, found the end"),
            rest => format!("expected {what}, found {}", quoted(rest)),
        }
    }

    fn unknown(&self, what: &str, word: &str, choices: &str) -> String {
        if word.is_empty() {
            format!("{}; the {what} is one of: {choices}", self.expected(&format!("the {what}")))
        } else {
            format!("unknown {what} {}; expected one of: {choices}", quoted(word))
        }
    }
}

/// The `N` of `argN`. It is small, so that consumers may add to it.
fn argument_index(word: &str) -> Option<usize> {
    word.strip_prefix("arg")?.parse::<u16>().ok().map(usize::from)
}
