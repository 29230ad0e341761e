//! What a `printf` or `scanf` format does with each argument.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Conversion {
    /// A string.
    Text,
    /// `%n`.
    Count,
    /// A number no wider than `int`.
    Narrow,
    /// A pointer, or a number that can hold one.
    Wide,
    /// A `double` argument of `printf`.
    Float,
    /// Any other input of `scanf` that can hold an address or a byte of one: `%c`, `%hhx` or `%lf`.
    Bytes,
}

/// `None` for a format with numbered arguments, or a conversion that is not standard.
pub(super) fn printed(format: &[u8]) -> Option<Vec<Conversion>> {
    let (mut rest, mut conversions) = (format, Vec::new());
    while let Some((options, letter)) = next_specification(&mut rest) {
        conversions.extend(options.iter().filter(|&&it| it == b'*').map(|_| Conversion::Narrow));
        conversions.push(match letter? {
            b'%' | b'm' => continue,
            b'a' | b'A' | b'e' | b'E' | b'f' | b'F' | b'g' | b'G' => Conversion::Float,
            b'c' | b'C' => Conversion::Narrow,
            letter => common(options, letter)?,
        });
    }
    Some(conversions)
}

/// `None` as for [`printed`], and for `%m`, which allocates.
pub(super) fn scanned(format: &[u8]) -> Option<Vec<Conversion>> {
    let (mut rest, mut conversions) = (format, Vec::new());
    while let Some((options, letter)) = next_specification(&mut rest) {
        let conversion = match letter? {
            b'%' => continue,
            b'[' => {
                // The first member of a set may be `]`.
                let set = rest.strip_prefix(b"^").unwrap_or(rest).get(1..)?;
                rest = &set[set.iter().position(|&it| it == b']')? + 1..];
                Conversion::Text
            }
            b'e' | b'E' | b'f' | b'F' | b'g' | b'G' => {
                if options.iter().any(|it| b"lL".contains(it)) {
                    Conversion::Bytes
                } else {
                    Conversion::Narrow
                }
            }
            b'c' | b'C' => Conversion::Bytes,
            b'd' | b'i' | b'o' | b'u' | b'x' | b'X' if options.ends_with(b"hh") => Conversion::Bytes,
            letter => common(options, letter)?,
        };
        conversions.extend((!options.contains(&b'*')).then_some(conversion));
    }
    Some(conversions)
}

fn common(options: &[u8], letter: u8) -> Option<Conversion> {
    match letter {
        b's' | b'S' => Some(Conversion::Text),
        b'n' => Some(Conversion::Count),
        b'p' => Some(Conversion::Wide),
        b'd' | b'i' | b'o' | b'u' | b'x' | b'X' if options.iter().any(|it| b"lqLjzZt".contains(it)) => {
            Some(Conversion::Wide)
        }
        b'd' | b'i' | b'o' | b'u' | b'x' | b'X' => Some(Conversion::Narrow),
        _ => None,
    }
}

/// Moves past the next `%`, and returns its flags, width and length, and the letter after them.
fn next_specification<'t>(rest: &mut &'t [u8]) -> Option<(&'t [u8], Option<u8>)> {
    let text = &rest[rest.iter().position(|&it| it == b'%')? + 1..];
    let count = text.iter().take_while(|it| it.is_ascii_digit() || b"-+ #'I.*hlqLjzZt".contains(it)).count();
    *rest = text.get(count + 1..).unwrap_or_default();
    Some((&text[..count], text.get(count).copied()))
}
