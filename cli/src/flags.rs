//! `pta flags`: what to add to a build so that it optimises with the plugin.
//!
//! It reads no `pta.toml`. An assumption that suits a checker must not reach the optimiser unasked.

use crate::config::Config;
use crate::settings::Settings;
use clap::ArgMatches;
use pta_driver::analyses::Analysis;
use pta_driver::checkers;
use pta_driver::output::{Output, Stream};

pub fn run(matches: &ArgMatches) -> Result<(), String> {
    let is_link = matches.get_one::<String>("step").is_some_and(|step| step == "link");
    let plugin = std::env::current_exe().map_err(|error| error.to_string())?.with_file_name("libpta.so");
    if !plugin.exists() {
        return Err(format!("the plugin '{}' is missing; it belongs beside this program", plugin.display()));
    }
    let plugin = plugin.display();
    let options = plugin_options(&Settings::new(matches, Config::default()), is_link)?;

    // clang 19 and lld read options before they load pass plugins, so the library is also loaded by an earlier route.
    let mut flags = Vec::new();
    if is_link {
        flags.extend(["-fuse-ld=lld".to_owned(), format!("-Wl,--load-pass-plugin={plugin}")]);
        if !options.is_empty() {
            flags.push(format!("-Wl,-mllvm,-load={plugin}"));
        }
        flags.extend(options.iter().map(|option| format!("-Wl,-mllvm,{option}")));
    } else {
        flags.push(format!("-fpass-plugin={plugin}"));
        if !options.is_empty() {
            flags.push(format!("-fplugin={plugin}"));
        }
        // A plain `-mllvm` would also reach the assembler, which loads no plugin.
        flags.extend(options.iter().flat_map(|option| ["-Xclang", "-mllvm", "-Xclang", option].map(str::to_owned)));
    }
    let mut output = Output::open(None, Stream::Output)?;
    writeln!(output, "{}", flags.iter().map(|flag| quoted(flag)).collect::<Vec<_>>().join(" "));
    output.finish()
}

fn plugin_options(settings: &Settings, is_link: bool) -> Result<Vec<String>, String> {
    let mut options = Vec::new();
    if let Some(names) = settings.text("aa").map(|names| names.replace(',', "+")) {
        Analysis::providers_named(&names).map_err(|error| settings.blame("aa", &error))?;
        options.push(format!("-pta-aa={names}"));
    }
    if let Some(names) = settings.text("report").map(|names| names.replace(',', "+")) {
        for name in names.split('+') {
            checkers::named(name).map_err(|error| settings.blame("report", &error))?;
        }
        // The linker would give each warning again.
        if !is_link {
            options.push(format!("-pta-report={names}"));
        }
    }
    for (flag, argument) in settings.driver_arguments()?.arguments {
        // One file of a program is never the whole of it.
        if flag.name == "pta-whole-program" && !is_link {
            continue;
        }
        // The compiler runs in other folders.
        let path = std::path::absolute(&argument.value).ok().filter(|_| flag.value == "FILE");
        let value = path.map_or(argument.value, Into::into);
        options.push(format!("-{}={}", flag.name, value.display()));
    }
    Ok(options)
}

/// `$(pta flags ...)` keeps quotes as they are, so only a flag that cannot do without them gets any.
fn quoted(flag: &str) -> String {
    if flag.chars().all(|c| c.is_alphanumeric() || "-_=+,./:@%~".contains(c)) {
        return flag.to_owned();
    }
    shlex::try_quote(flag).expect("no argument holds a NUL").into_owned()
}
