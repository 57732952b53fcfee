//! The flags of the command `explore`.

use super::case::InputFlags;
use crate::explore::Invocation;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct ExploreArguments {
    /// A slider or choice to offer in place of the default ones: KEY, KEY=LOW:HIGH, KEY=LOW:HIGH:COUNT or KEY=A,B,C; repeat it
    /// for more
    #[arg(long, value_name = "KEY[=VALUES]")]
    pub vary: Vec<String>,
    /// The port to listen on, at 127.0.0.1 [default: a free one]
    #[arg(long, value_name = "N")]
    pub port: Option<u16>,
    /// Print the page's address, and open no browser
    #[arg(long)]
    pub no_open: bool,
    /// Write one page that works without a server, over a grid of up to four controls
    #[arg(long, value_name = "FILE.html")]
    pub save: Option<PathBuf>,
    /// Labels, colours, fonts, ranges and panels, as TOML
    #[arg(long, value_name = "FILE")]
    pub style: Option<PathBuf>,
    #[command(flatten)]
    pub input: InputFlags,
}

impl ExploreArguments {
    /// What `run` must be given to start from the same case, and to draw it in the same style.
    pub fn invocation(&self) -> Invocation {
        Invocation {
            case: self.input.case.as_ref().map(|case| case.display().to_string()).unwrap_or_default(),
            variant: self.input.variant.clone(),
            set: self.input.settings(),
            flags: self.style.iter().map(|style| format!("--style={}", style.display())).collect(),
        }
    }
}
