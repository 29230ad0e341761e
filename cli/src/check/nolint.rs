//! The comments that silence a finding, as clang-tidy reads them.

use glob::Pattern;

/// Whether a finding of `checker` on the last of `lines` is silenced. They start at the top of the file.
pub fn silences_last(lines: &[&str], checker: &str) -> bool {
    let Some((own, before)) = lines.split_last() else { return false };
    let has = |line: &str, word| count(line, word, checker) > 0;
    let total = |word| before.iter().map(|line| count(line, word, checker)).sum::<usize>();
    has(own, "") || before.last().is_some_and(|line| has(line, "NEXTLINE")) || total("BEGIN") > total("END")
}

/// How often the line has `NOLINT` and then `word`, without a list of checkers or with one that names this one.
fn count(line: &str, word: &str, checker: &str) -> usize {
    let applies = |rest: &&str| match rest.strip_prefix('(').and_then(|rest| rest.split_once(')')) {
        Some((list, _)) => list.split(',').any(|glob| Pattern::new(glob.trim()).is_ok_and(|it| it.matches(checker))),
        None => !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'),
    };
    line.split("NOLINT").skip(1).filter_map(|rest| rest.strip_prefix(word)).filter(applies).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_silenced(source: &str) -> bool {
        silences_last(&source.lines().collect::<Vec<_>>(), "pta-leak")
    }

    #[test]
    fn each_form_silences() {
        for source in [
            "f(); // NOLINT",
            "f(); /* NOLINT: kept on purpose */",
            "f(); // NOLINT(bugprone-x, pta-leak)",
            "f(); // NOLINT(pta-*)",
            "// NOLINTNEXTLINE\nf();",
            "// NOLINTBEGIN(pta-leak)\ng();\nf();",
        ] {
            assert!(is_silenced(source), "{source}");
        }
    }

    #[test]
    fn other_lines_and_checkers_are_left_alone() {
        for source in [
            "f(); // NOLINT(pta-uninit)",
            "f(); // NOLINTNEXTLINE",
            "g(); // NOLINT\nf();",
            "// NOLINTNEXTLINE\n\nf();",
            "// NOLINTBEGIN\n// NOLINTEND\nf();",
            "f(NOLINT_FLAG);",
        ] {
            assert!(!is_silenced(source), "{source}");
        }
    }
}
