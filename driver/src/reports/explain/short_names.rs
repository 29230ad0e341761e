//! Cuts the names of C++ and Rust down to what a person would say.

/// `std::vector::push_back` for `std::vector<int, std::allocator<int> >::push_back(int const&)`.
///
/// A bracket that follows a name opens its arguments. Any other is part of the name, as in `<library memory>`,
/// `operator<` and Rust's `<T as Trait>::method`.
pub fn shorten(name: &str) -> String {
    if name.starts_with('"') {
        return name.to_owned();
    }
    let mut short = String::new();
    let mut depth = 0;
    for character in name.chars() {
        let follows_name = short.ends_with(|last: char| last.is_alphanumeric() || last == '_');
        match character {
            '<' | '(' if depth > 0 => depth += 1,
            '>' | ')' if depth > 0 => depth -= 1,
            '<' | '(' if follows_name && !short.ends_with("operator") => depth = 1,
            _ if depth == 0 => short.push(character),
            _ => {}
        }
    }
    // An operator among the arguments, such as `->`, can unbalance them.
    if depth > 0 {
        return name.to_owned();
    }
    // The name of a function template starts with its result type.
    match short.rsplit_once(' ') {
        Some((result, rest)) if rest.contains("::") && !result.contains(['<', '(']) && !result.contains("operator") => {
            rest.to_owned()
        }
        _ => short,
    }
}

#[cfg(test)]
mod tests {
    use super::shorten;

    #[test]
    fn arguments_go_and_other_brackets_stay() {
        assert_eq!(shorten("std::vector<int, std::allocator<int> >::push_back(int const&)"), "std::vector::push_back");
        assert_eq!(shorten("std::map<int, void (*)(int)>::operator[]"), "std::map::operator[]");
        assert_eq!(shorten("int* std::copy<int*>(int*, int*)"), "std::copy");
        for name in ["<library memory>", "Key::operator<", "Less::operator()", "<Dog as Pet>::name", "\"f(x)\"", "a<b"]
        {
            assert_eq!(shorten(name), name);
        }
    }
}
