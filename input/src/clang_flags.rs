//! Picks from a build's command the flags that say what its source means.
//!
//! Invariant: a flag is kept only if it is listed here. So no flag that loads or runs a program, writes a file, optimises
//! or instruments reaches clang.

/// These take a value, joined to them or as the next word.
const WITH_VALUE: &[&str] = &[
    "--gcc-install-dir=",
    "--gcc-toolchain=",
    "--std=",
    "--sysroot",
    "--target=",
    "-D",
    "-I",
    "-U",
    "-idirafter",
    "-imacros",
    "-iprefix",
    "-iquote",
    "-isysroot",
    "-isystem",
    "-iwithprefixbefore",
    "-iwithprefix",
    "-std=",
    "-stdlib=",
    "-target",
    "-x",
];

const PLAIN: &[&str] =
    &["-ansi", "-nobuiltininc", "-nostdinc", "-nostdinc++", "-nostdlibinc", "-pthread", "-trigraphs"];

/// What follows `-f` or `-fno-`, up to any `=`.
const LANGUAGE_FEATURES: &[&str] = &[
    "access-control",
    "aligned-new",
    "asm",
    "blocks",
    "bracket-depth",
    "builtin",
    "char8_t",
    "common",
    "constexpr-depth",
    "constexpr-steps",
    "coroutines",
    "declspec",
    "delayed-template-parsing",
    "delete-null-pointer-checks",
    "dollars-in-identifiers",
    "exceptions",
    "freestanding",
    "gnu-keywords",
    "gnu89-inline",
    "hosted",
    "lax-vector-conversions",
    "ms-compatibility",
    "ms-extensions",
    "operator-names",
    "pack-struct",
    "rtti",
    "short-enums",
    "short-wchar",
    "signed-char",
    "sized-deallocation",
    "strict-aliasing",
    "strict-flex-arrays",
    "strict-overflow",
    "template-depth",
    "threadsafe-statics",
    "unsigned-char",
    "wrapv",
];

/// These are dropped with the next word, which may itself look like a flag.
const DROPPED_WITH_VALUE: &[&str] =
    &["--param", "-MF", "-MJ", "-MQ", "-MT", "-Xassembler", "-Xlinker", "-include-pch", "-mllvm", "-o"];

/// Programs that run the compiler which they are given.
const LAUNCHERS: &[&str] = &["buildcache", "ccache", "distcc", "env", "icecc", "sccache"];

/// The flags for clang that stand for a whole command, whose first words name the compiler.
pub fn translate(command: &[String]) -> Vec<String> {
    let mut programs = command.iter().filter(|word| !word.contains('=')).filter_map(|word| word.rsplit('/').next());
    let compiler = programs.find(|name| !LAUNCHERS.contains(name)).unwrap_or_default();
    let mut flags = Vec::new();
    if compiler.contains("++") {
        flags.push("--driver-mode=g++".to_owned());
    }
    // A cross compiler has its target in its name, as `arm-none-eabi-gcc-12` has.
    let prefix = ["-gcc", "-g++"].iter().find_map(|suffix| Some(compiler.split_once(suffix)?.0));
    if let Some(target) = prefix.filter(|prefix| prefix.contains('-') && !prefix.starts_with(std::env::consts::ARCH)) {
        flags.push(format!("--target={target}"));
    }
    flags.extend(keep_meaning(command));
    flags
}

pub fn keep_meaning(words: &[String]) -> Vec<String> {
    let mut kept = Vec::new();
    let mut words = unwrapped(words).into_iter();
    while let Some(word) = words.next() {
        if DROPPED_WITH_VALUE.contains(&word) {
            words.next();
        } else if let Some(joined) = word.strip_prefix("-include").or(word.strip_prefix("--include=")) {
            // clang's driver would take gcc's precompiled header from beside the file, and fail on it.
            let file = if joined.is_empty() { words.next() } else { Some(joined) };
            if let Some(file) = file.filter(|file| !file.starts_with('@')) {
                kept.extend(["-Xclang", "-include", "-Xclang", file]);
            }
        } else if WITH_VALUE.contains(&word) && !word.ends_with('=') {
            // clang would read a value that starts with `@` as a file of more flags.
            if let Some(value) = words.next().filter(|value| !value.starts_with('@')) {
                kept.extend([word, value]);
            }
        } else if WITH_VALUE.iter().any(|flag| word.starts_with(flag)) || is_plain(word) {
            kept.push(word);
        }
    }
    kept.into_iter().map(str::to_owned).collect()
}

/// Takes flags out of `-Wp,a,b`, `-Xpreprocessor a` and `-Xclang a`, to be judged like any others.
fn unwrapped(words: &[String]) -> Vec<&str> {
    let mut plain = Vec::new();
    for word in words.iter().filter(|word| *word != "-Xclang" && *word != "-Xpreprocessor") {
        match word.strip_prefix("-Wp,") {
            Some(list) => plain.extend(list.split(',')),
            None => plain.push(word.as_str()),
        }
    }
    plain
}

fn is_plain(word: &str) -> bool {
    if let Some(feature) = word.strip_prefix("-fno-").or(word.strip_prefix("-f")) {
        let name = feature.split('=').next().unwrap_or_default();
        return LANGUAGE_FEATURES.contains(&name) || name.starts_with("builtin-");
    }
    // `-m` chooses the processor, and with it the predefined macros.
    let is_machine = word.starts_with("-m") && !word.starts_with("-mllvm") && !word.starts_with("-module");
    is_machine || PLAIN.contains(&word)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn translated(command: &str) -> String {
        translate(&shlex::split(command).unwrap()).join(" ")
    }

    #[test]
    fn what_changes_the_meaning_is_kept() {
        let command = "gcc -DA=1 -D B -Iinc -isystem /x -std=c99 -O2 -Wall -fno-builtin-free -mavx2 -c a.c -o a.o";
        assert_eq!(translated(command), "-DA=1 -D B -Iinc -isystem /x -std=c99 -fno-builtin-free -mavx2");
        assert_eq!(translated("cc -Wp,-DX,-MD,a.d -Xpreprocessor -UY a.c"), "-DX -UY");
    }

    #[test]
    fn what_runs_or_writes_something_is_dropped() {
        let command = "cc -fplugin=a.so -Xclang -load -Xclang a.so -fpass-plugin=a.so -mllvm -load=a.so -B bin \
                       --config=c -MD -MF -Dx -save-temps -fsanitize=address -I @more -Xlinker -m a.c ; touch b";
        assert_eq!(translated(command), "");
    }

    #[test]
    fn the_compilers_name_gives_the_language_and_the_target() {
        assert_eq!(translated("env A=b /usr/bin/ccache /usr/bin/g++-12 a.c"), "--driver-mode=g++");
        assert_eq!(translated("/opt/c++/arm-none-eabi-gcc a.c"), "--target=arm-none-eabi");
        assert_eq!(translated("musl-gcc a.c"), "");
    }

    #[test]
    fn a_precompiled_header_is_read_as_text() {
        let command = "clang -Xclang -include-pch -Xclang a.pch -Xclang -include -Xclang a.h a.c";
        assert_eq!(translated(command), "-Xclang -include -Xclang a.h");
    }
}
