//! What a user may promise about a program, beyond what LLVM's LangRef says. `docs/soundness.md` defines each promise.

use std::fmt;
use std::str::FromStr;

/// A set of assumptions, as `-pta-assume` spells it. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Assumptions {
    /// A callee's type fits the call.
    pub calls: bool,
    /// An index stays in its declared array.
    pub arrays: bool,
    /// Text, input, floats, narrow integers and differences of pointers carry no address.
    pub numbers: bool,
    /// A pointer that is stored as a field of one struct type is read as that field.
    pub fields: bool,
}

impl Assumptions {
    /// Nothing beyond LLVM's LangRef.
    pub const NONE: Self = Assumptions { calls: false, arrays: false, numbers: false, fields: false };
    /// All four assumptions.
    pub const STANDARD: Self = Assumptions { calls: true, arrays: true, numbers: true, fields: true };

    /// The names of those that are in force.
    pub fn names(self) -> Vec<&'static str> {
        let all = [("calls", self.calls), ("arrays", self.arrays), ("numbers", self.numbers), ("fields", self.fields)];
        all.into_iter().filter(|&(_, is_in_force)| is_in_force).map(|(name, _)| name).collect()
    }
}

impl FromStr for Assumptions {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut assumptions = Self::NONE;
        for name in text.split('+') {
            match name {
                "calls" => assumptions.calls = true,
                "arrays" => assumptions.arrays = true,
                "numbers" => assumptions.numbers = true,
                "fields" => assumptions.fields = true,
                "standard" => assumptions = Self::STANDARD,
                "none" => {}
                _ => {
                    let choices = Self::STANDARD.names().join(", ");
                    return Err(format!("unknown assumption '{name}'; choose from {choices}, standard, or none"));
                }
            }
        }
        Ok(assumptions)
    }
}

impl fmt::Display for Assumptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::NONE { f.write_str("none") } else { f.write_str(&self.names().join("+")) }
    }
}
