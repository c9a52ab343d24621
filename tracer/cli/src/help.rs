//! The layout of `--help`, and the tips for arguments that clap refuses.

use std::path::Path;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Arg, ArgAction, Command};
use syndicate_runtime::Escaped;

const TEMPLATE: &str = "{about-with-newline}\n{usage-heading} {usage}{after-help}\n\n{all-args}";

/// Lets a command's definition say `#[command(lead_with = ["output", "map"])]`.
pub trait LeadWith {
    /// Puts the examples first in `--help`, and then the options with these long names, in this
    /// order. The others follow under their headings.
    fn lead_with<const N: usize>(self, options: [&str; N]) -> Self;
}

impl LeadWith for Command {
    fn lead_with<const N: usize>(self, options: [&str; N]) -> Command {
        let has = |name: &&str| self.get_arguments().any(|it| it.get_long() == Some(name));
        debug_assert!(options.iter().all(has), "one of {options:?} is no option");
        let place = |argument: Arg| {
            let rank = options.iter().position(|name| argument.get_long() == Some(name));
            match rank {
                Some(rank) => argument.help_heading(None).display_order(rank),
                None if argument.is_positional() || argument.get_help_heading().is_some() => {
                    argument
                }
                None => argument.help_heading("More options"),
            }
        };
        // The long form of clap's help takes three lines for each option.
        let help = Arg::new("help").short('h').long("help").action(ArgAction::HelpShort);
        self.mut_args(place)
            .disable_help_flag(true)
            .arg(help.help("Print help").help_heading(None).display_order(N))
            .help_template(TEMPLATE)
    }
}

/// Adds a tip to the error for a word that is in the wrong place. `words` are all the arguments.
pub(crate) fn with_tip(mut error: clap::Error, tool: &Command, words: &[String]) -> clap::Error {
    let command = words.first().and_then(|name| tool.find_subcommand(name)).unwrap_or(tool);
    let word = |kind| error.get(kind).map(ToString::to_string).filter(|it| !it.starts_with('-'));
    let tip = match error.kind() {
        ErrorKind::UnknownArgument => {
            word(ContextKind::InvalidArg).map(|it| surplus(command, &it, words))
        }
        ErrorKind::InvalidSubcommand => word(ContextKind::InvalidSubcommand)
            .filter(|it| Path::new(it).is_file())
            .map(|it| format!("a command comes first, such as 'stats {}'", Escaped(&it))),
        _ => None,
    };
    if let Some(tip) = tip {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

fn surplus(command: &Command, word: &str, words: &[String]) -> String {
    let takes = |id: &str| command.get_arguments().any(|it| it.get_id() == id);
    let follows_a_file = words.windows(2).any(|it| it[1] == word && Path::new(&it[0]).is_file());
    if takes("program") && !follows_a_file && Path::new(word).extension().is_none() {
        "to run a program, put '--' before it; and quote a pattern that has spaces".into()
    } else if takes("output") {
        "it reads one trace; name the file to write with '-o FILE'".into()
    } else if takes("screenshot") {
        "it reads one trace; name a picture to write with '--screenshot FILE'".into()
    } else {
        "it takes no more traces, and has no -o; send its output to a file with '> FILE'".into()
    }
}
