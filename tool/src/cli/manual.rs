//! The manual page and the shell completions, both made from the arguments.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_mangen::Man;

use crate::args::{Arguments, EXIT_STATUS};

pub fn completions(shell: clap_complete::Shell, out: &mut dyn Write) -> io::Result<()> {
    // The generator panics on a failed write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "xorsketch", &mut script);
    out.write_all(&script)
}

/// One page, with a section for each subcommand.
pub fn page(out: &mut dyn Write) -> io::Result<()> {
    let command = Arguments::command();
    let top = Man::new(command.clone());
    for section in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
    ] {
        section(&top, out)?;
    }
    for subcommand in command.get_subcommands() {
        let name = subcommand.get_name();
        let man = Man::new(subcommand.clone().bin_name(format!("xorsketch {name}")).disable_help_flag(true));
        let mut text = Vec::new();
        man.render_synopsis_section(&mut text)?;
        man.render_options_section(&mut text)?;
        writeln!(out, ".SH {}\n{}.", name.to_uppercase(), subcommand.get_about().unwrap_or_default())?;
        out.write_all(String::from_utf8_lossy(&text).replace(".SH ", ".SS ").as_bytes())?;
    }
    writeln!(out, ".SH \"EXIT STATUS\"\n{EXIT_STATUS}")
}
