//! The manual page: one page, with a section for the flags of each subcommand.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_mangen::Man;

use super::arguments::Arguments;

pub fn write(page: &mut dyn Write) -> io::Result<()> {
    let command = Arguments::command().disable_help_subcommand(true);
    let whole = Man::new(command.clone());
    whole.render_title(page)?;
    whole.render_name_section(page)?;
    whole.render_synopsis_section(page)?;
    page.write_all(section(&whole, Man::render_extra_section, ".SH DESCRIPTION")?.as_bytes())?;
    page.write_all(b".SH COMMANDS\n")?;
    for subcommand in command.get_subcommands() {
        let (name, about) = (subcommand.get_name(), subcommand.get_about().cloned().unwrap_or_default());
        let heading = format!(".SS \"fermata {name}\"\n{about}.");
        page.write_all(
            section(&Man::new(subcommand.clone()), Man::render_options_section, &heading)?.as_bytes(),
        )?;
    }
    whole.render_version_section(page)
}

/// A section under another heading.
fn section(
    man: &Man,
    render: fn(&Man, &mut dyn Write) -> io::Result<()>,
    heading: &str,
) -> io::Result<String> {
    let mut roff = Vec::new();
    render(man, &mut roff)?;
    let roff = String::from_utf8_lossy(&roff);
    Ok(roff.lines().flat_map(|line| [if line.starts_with(".SH") { heading } else { line }, "\n"]).collect())
}
