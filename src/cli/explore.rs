//! The command `explore`, which serves its page until Ctrl-C, or saves one.

use super::arguments::ExploreArguments;
use super::exit::Exit;
use super::terminal;
use crate::case::Document;
use crate::error::Result;
use crate::explore::{Controls, Explorer, Server, State};
use crate::report::Theme;
use std::sync::Arc;

pub fn explore(arguments: &ExploreArguments) -> Result<Exit> {
    let controls = Controls::new(arguments.input.open_unchanged()?, &arguments.vary, arguments.invocation())?;
    let start = controls.apply(&State::default())?;
    let style =
        arguments.style.as_deref().map(|path| Document::open_style(path, Some(&start))).transpose()?;
    let theme = Theme::new(Some(&start), style.as_ref(), Vec::new())?;
    let controls = controls.styled(theme.clone());
    serve(Explorer::new(controls, theme)?, arguments)?;
    Ok(Exit::Done)
}

fn serve(explorer: Explorer, arguments: &ExploreArguments) -> Result<()> {
    let explorer = Arc::new(explorer);
    // To the system too, port 0 means any free one.
    let server = Server::start(Arc::clone(&explorer), arguments.port.filter(|port| *port != 0))?;
    terminal::print(&format!("The page is at {}\nPress Ctrl-C to stop.\n", server.address))?;
    if !arguments.no_open {
        open_browser(server.address.clone());
    }
    explorer.solve_start().iter().for_each(|warning| terminal::warning(warning));
    server.wait()
}

/// The browser is detached, so that Ctrl-C does not close it. Starting it may take seconds, which nothing waits for.
fn open_browser(address: String) {
    std::thread::spawn(move || {
        if open::that_detached(address).is_err() {
            terminal::note("no browser could be started; open the address above yourself");
        }
    });
}
