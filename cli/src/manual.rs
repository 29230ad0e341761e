//! `pta generate`: the manual page and the shells' completions, from the definition of the command line.

use crate::arguments;
use crate::settings::given;
use clap::ArgMatches;
use clap_complete::Shell;
use clap_mangen::Man;
use pta_driver::output::{Output, Stream};
use std::io::{self, Write};
use std::path::Path;

const LAST_SECTIONS: &str = r#".SH FILES
.TP
.I pta.toml
At the top of the project. Its keys are the names of options, which the command line overrides.
.TP
.I ~/.cache/pta
Bitcode and answers from earlier runs. It follows XDG_CACHE_HOME, and may be deleted at any time.
.SH "EXIT STATUS"
0 when all went well, 1 if \fBpta check\fR has findings, and 2 after an error, such as a file that does not compile.
.SH EXAMPLES
.nf
pta check \-p build \-\-format html \-o findings.html
pta calls \-p build \-\-to abort
pta points\-to list.c:42 src/*.c \-\- \-Iinclude
.fi
.SH "SEE ALSO"
The full manual is in \fIshare/doc/pta\-llvm\-*/docs\fR, under the prefix that pta is installed in.
"#;

pub fn run(matches: &ArgMatches) -> Result<(), String> {
    let mut text = Vec::new();
    match matches.get_one::<String>("subject").and_then(|subject| subject.parse::<Shell>().ok()) {
        Some(shell) => clap_complete::generate(shell, &mut arguments::command(), "pta", &mut text),
        None => write_page(&mut text).map_err(|error| error.to_string())?,
    }
    let mut output = Output::open(given(matches, "output").pop().map(Path::new), Stream::Output)?;
    output.write_bytes(&text);
    output.finish()
}

/// One page for all commands. An option is described under the first command that has it.
fn write_page(page: &mut Vec<u8>) -> io::Result<()> {
    let pta = arguments::command();
    let man = Man::new(pta.clone());
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    let mut described = Vec::new();
    for command in pta.get_subcommands() {
        let name = command.get_name();
        let mut whole = command.clone().bin_name(format!("pta {name}"));
        writeln!(page, ".SH \"PTA {}\"", name.to_uppercase())?;
        writeln!(page, "{}.\n.PP", command.get_about().unwrap_or_default())?;
        writeln!(page, "{}\n.PP", whole.render_usage().to_string().replace('-', "\\-"))?;

        let (known, new): (Vec<_>, Vec<_>) = command.get_arguments().partition(|arg| described.contains(arg));
        if !known.is_empty() {
            writeln!(page, "Options that are described above have the same meaning here.")?;
        }
        let plain = new.iter().map(|&arg| arg.clone().help_heading(None));
        let mut options = Vec::new();
        Man::new(clap::Command::new("pta").disable_help_flag(true).args(plain)).render_options_section(&mut options)?;
        for line in String::from_utf8_lossy(&options).lines().filter(|line| !line.starts_with(".SH")) {
            writeln!(page, "{line}")?;
        }
        described.extend(new);
    }
    page.write_all(LAST_SECTIONS.as_bytes())
}
