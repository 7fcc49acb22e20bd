//! `xmap completions` and `xmap man`: the help, in the forms that shells and `man` read.

use std::io::{self, Write};

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::output::cannot_write;
use super::{Cli, Context, Status};
use crate::error::Result;

/// Print a script that completes xmap's commands and options in a shell
#[derive(Args)]
#[command(after_help = "Example:\n  xmap completions bash > ~/.local/share/bash-completion/completions/xmap")]
pub(super) struct Completions {
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        // The generator panics where it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "xmap", &mut script);
        context.out.write_all(&script).map_err(cannot_write)?;
        Ok(Status::Done)
    }
}

/// Print the manual page
#[derive(Args)]
#[command(after_help = "Example:\n  xmap man | man -l -")]
pub(super) struct Man {}

impl Man {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        write_manual(&mut context.out).map_err(cannot_write)?;
        Ok(Status::Done)
    }
}

/// One page, with a section for each command.
fn write_manual(out: &mut dyn Write) -> io::Result<()> {
    let top = clap_mangen::Man::new(Cli::command());
    top.render_title(out)?;
    top.render_name_section(out)?;
    top.render_synopsis_section(out)?;
    top.render_options_section(out)?;
    for command in Cli::command().get_subcommands() {
        let name = command.get_name();
        let page = clap_mangen::Man::new(command.clone().bin_name(format!("xmap {name}")).disable_help_flag(true));
        let mut sections = Vec::new();
        page.render_synopsis_section(&mut sections)?;
        page.render_description_section(&mut sections)?;
        page.render_options_section(&mut sections)?;
        writeln!(out, ".SH \"XMAP {}\"", name.to_uppercase())?;
        out.write_all(String::from_utf8_lossy(&sections).replace("\n.SH ", "\n.SS ").as_bytes())?;
    }
    top.render_extra_section(out)?;
    top.render_version_section(out)
}
