//! `sbm-ooc completions` and `sbm-ooc man`

use std::io::{self, Write};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::failure::Outcome;

pub fn completions(shell: Shell, mut command: Command) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "sbm-ooc", &mut script);
    Ok(io::stdout().write_all(&script)?)
}

/// Prints the manual as one page, with a section for each subcommand's options.
pub fn page(command: Command) -> Outcome {
    let out = &mut io::stdout().lock();
    let examples = command
        .get_before_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    let main = Man::new(command.clone().before_help(None));
    main.render_title(out)?;
    main.render_name_section(out)?;
    main.render_synopsis_section(out)?;
    writeln!(
        out,
        ".SH EXAMPLES\n.nf{}\n.fi",
        examples.trim_start_matches("Examples:").replace('-', "\\-")
    )?;
    main.render_options_section(out)?;
    for subcommand in command.get_subcommands() {
        let about = subcommand
            .get_about()
            .map(ToString::to_string)
            .unwrap_or_default();
        let mut options = Vec::new();
        Man::new(subcommand.clone()).render_options_section(&mut options)?;
        let options = String::from_utf8_lossy(&options)
            .replace(".SH OPTIONS\n", "")
            .replace(".SH", ".SS");
        write!(
            out,
            ".SH \"sbm\\-ooc {}\"\n{about}.\n{options}",
            subcommand.get_name()
        )?;
    }
    Ok(main.render_extra_section(out)?)
}
