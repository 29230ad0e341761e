//! Models in the full vocabulary of format 2, which can name the library's memory and what it keeps.
//!
//! A [`Model`] says the same in the words of format 1, in which all of that is "unknown".

use super::model::{Effect, Model, Signature, Size, Touches, Value};
use std::ops::RangeInclusive;

/// The behaviour of one function. Its actions happen in any order, and each may not happen.
#[derive(Clone, Debug)]
pub struct Rule {
    pub actions: Vec<Action>,
    /// Has the signature and `touches`.
    pub model: Model,
}

/// A value that an action speaks of. Those of format 1 are as in [`Value`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    Arg(usize),
    ArgsFrom(usize),
    New,
    Unknown,
    Library,
    At(Box<Term>, i32),
    After(Box<Term>),
    Within(Box<Term>),
    Load(Box<Term>, Size),
    Links(Box<Term>, Size),
    /// `plain`: a number that holds no address.
    Plain,
    /// `input`: bytes that come from a file, a pipe or a parsed number.
    Input,
    /// `result(F, V, ...)`: what a call of `F` returns.
    Result(Invoke),
    Place(Place),
    /// `word(V, N)`: exactly `N` pointers after `V`.
    Word(Box<Term>, u16),
    /// `bytes(V[, SIZE])`: as `load`, for characters. They hold no address under the assumption `numbers`.
    Bytes(Box<Term>, Size),
    /// `spread(argN...)`, last in a call: those arguments, each as an argument of its own.
    Spread(usize),
    /// `now(V)`, inside `later`: an index into [`Later::kept`].
    Kept(usize),
}

/// A pointer into memory that is the library's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// `text`: characters or numbers, such as `errno`.
    Text,
    /// `record`: a structure that points to text and to other records.
    Record,
    /// `stream`: a `FILE`.
    Stream,
    /// `environment`: the array that `environ` points to.
    Environment,
    /// `mapping`: mapped pages.
    Mapping,
    /// `cell(NAME)`: where the library keeps pointers between calls.
    Cell(Box<str>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invoke {
    pub callee: Box<Term>,
    pub args: Vec<Term>,
}

/// Those of format 1 are as in [`Effect`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Return(Term),
    Read(Term, Size),
    Write(Term, Size),
    Store {
        to: Term,
        value: Term,
        size: Size,
    },
    Copy {
        to: Term,
        from: Term,
        size: Size,
    },
    Escape(Term),
    Free(Term),
    Size(Size),
    Call(Invoke),
    Printf(usize),
    Vprintf(usize),
    Scanf(usize),
    /// `output(V)`: the bytes or digits of `V` go where `input` may find them.
    Output(Term),
    Later(Box<Later>),
    /// `unless(argN, FIRST, LAST, EFFECT)`: it does not happen if the argument is a constant in that range.
    Unless {
        arg: usize,
        range: RangeInclusive<u64>,
        action: Box<Action>,
    },
    /// `foreign`: code that has no model may run, and reach all that the library keeps.
    Foreign,
}

/// `later(EFFECT)`: it happens at any later time, on any thread, any number of times.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Later {
    pub action: Action,
    /// The values in `now(...)`, which are taken at the call. The arguments are kept as well.
    pub kept: Vec<Term>,
}

/// A variable of the library's that programs may name, such as `stdin`. It is `cell(NAME)` for the first of its names.
#[derive(Clone, Debug)]
pub struct Variable {
    pub names: Vec<Box<str>>,
    /// What it may point to from the start.
    pub holds: Option<Place>,
}

impl Rule {
    pub fn new(signature: Option<Signature>, touches: Touches, actions: Vec<Action>) -> Self {
        let mut effects = Vec::new();
        for action in &actions {
            action.add_coarsely(&mut effects);
        }
        Rule { actions, model: Model { signature, touches, effects } }
    }

    /// A model of format 1, which cannot say what the library keeps. Code that holds unknown pointers may be any code.
    pub(super) fn of_format_1(signature: Option<Signature>, touches: Touches, actions: Vec<Action>) -> Self {
        let model = Rule::new(signature, touches, actions.clone()).model;
        let mut rule = Rule { actions, model };
        if rule.model.effects.iter().any(meets_outside_code) {
            rule.actions.push(Action::Foreign);
        }
        rule
    }

    pub fn returns_new(&self) -> bool {
        self.actions.contains(&Action::Return(Term::New))
    }

    /// The argument that it frees, if it frees one.
    pub fn freed_argument(&self) -> Option<usize> {
        self.actions.iter().find_map(|action| match action {
            Action::Free(Term::Arg(index)) => Some(*index),
            _ => None,
        })
    }
}

fn meets_outside_code(effect: &Effect) -> bool {
    fn is_outside(value: &Value) -> bool {
        match value {
            Value::At(inner, _) | Value::After(inner) | Value::Within(inner) => is_outside(inner),
            Value::Load(inner, _) | Value::Links(inner, _) => is_outside(inner),
            other => matches!(other, Value::Unknown | Value::Library),
        }
    }
    match effect {
        Effect::Escape(_) => true,
        Effect::Return(value) | Effect::Read(value, _) | Effect::Write(value, _) | Effect::Free(value) => {
            is_outside(value)
        }
        Effect::Store { to, value: from, .. } | Effect::Copy { to, from, .. } => is_outside(to) || is_outside(from),
        Effect::Call { callee, args } => is_outside(callee) || args.iter().any(is_outside),
        Effect::Size(_) | Effect::Printf(_) | Effect::Vprintf(_) | Effect::Scanf(_) => false,
    }
}

impl Action {
    /// Adds effects of format 1 that cover this action.
    fn add_coarsely(&self, effects: &mut Vec<Effect>) {
        let mut value = |term: &Term| term.coarsely(effects);
        let effect = match self {
            Action::Return(term) => Effect::Return(value(term)),
            Action::Read(term, size) => Effect::Read(value(term), *size),
            Action::Write(term, size) => Effect::Write(value(term), *size),
            Action::Store { to, value: stored, size } => {
                Effect::Store { to: value(to), value: value(stored), size: *size }
            }
            Action::Copy { to, from, size } => Effect::Copy { to: value(to), from: value(from), size: *size },
            Action::Escape(term) | Action::Output(term) => Effect::Escape(value(term)),
            Action::Free(term) => Effect::Free(value(term)),
            Action::Size(size) => Effect::Size(*size),
            // Format 1 has no way to pass the arguments apart.
            Action::Call(Invoke { args, .. }) if matches!(args.last(), Some(Term::Spread(_))) => {
                Effect::Escape(Value::ArgsFrom(0))
            }
            Action::Call(Invoke { callee, args }) => {
                Effect::Call { callee: value(callee), args: args.iter().map(value).collect() }
            }
            Action::Printf(format) => Effect::Printf(*format),
            Action::Vprintf(format) => Effect::Vprintf(*format),
            Action::Scanf(format) => Effect::Scanf(*format),
            Action::Later(_) => Effect::Escape(Value::ArgsFrom(0)),
            Action::Unless { action, .. } => return action.add_coarsely(effects),
            Action::Foreign => Effect::Escape(Value::Unknown),
        };
        effects.push(effect);
    }
}

impl Term {
    /// A value of format 1 that covers this one, given the effects that it adds.
    fn coarsely(&self, effects: &mut Vec<Effect>) -> Value {
        let mut inner = |term: &Term| Box::new(term.coarsely(effects));
        match self {
            Term::Arg(index) => Value::Arg(*index),
            Term::ArgsFrom(index) | Term::Spread(index) => Value::ArgsFrom(*index),
            Term::New => Value::New,
            Term::At(term, offset) => Value::At(inner(term), *offset),
            Term::Word(term, 0) => *inner(term),
            Term::After(term) | Term::Word(term, _) => Value::After(inner(term)),
            Term::Within(term) => Value::Within(inner(term)),
            Term::Load(term, size) | Term::Bytes(term, size) => Value::Load(inner(term), *size),
            Term::Links(term, size) => Value::Links(inner(term), *size),
            Term::Library | Term::Place(Place::Text | Place::Record | Place::Stream) => Value::Library,
            Term::Unknown | Term::Plain | Term::Input | Term::Place(_) | Term::Kept(_) => Value::Unknown,
            Term::Result(Invoke { callee, args }) => {
                for term in args.iter().chain([&**callee]) {
                    let value = term.coarsely(effects);
                    effects.push(Effect::Escape(value));
                }
                Value::Unknown
            }
        }
    }
}
