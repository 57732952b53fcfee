//! The command `explore`, which serves its page until Ctrl-C, or saves one.

use super::arguments::ExploreArguments;
use super::exit::Exit;
use super::terminal;
use crate::case::Document;
use crate::error::Result;
use crate::explore::{Controls, Explorer, Server, State, saved};
use crate::report::Theme;
use std::path::Path;
use std::sync::Arc;

pub fn explore(arguments: &ExploreArguments) -> Result<Exit> {
    let controls = Controls::new(arguments.input.open_unchanged()?, &arguments.vary, arguments.invocation())?;
    let start = controls.apply(&State::default())?;
    let style =
        arguments.style.as_deref().map(|path| Document::open_style(path, Some(&start))).transpose()?;
    let theme = Theme::new(Some(&start), style.as_ref(), Vec::new())?;
    let controls = controls.styled(theme.clone());
    for (flag, is_given) in [("--port", arguments.port.is_some()), ("--no-open", arguments.no_open)] {
        if is_given && arguments.save.is_some() {
            terminal::warning(&format!("{flag} has no effect, as --save starts no server"));
        }
    }
    match &arguments.save {
        Some(path) => save(&controls, theme, path)?,
        None => serve(Explorer::new(controls, theme)?, arguments)?,
    }
    Ok(Exit::Done)
}

fn save(controls: &Controls, theme: Theme, path: &Path) -> Result<()> {
    saved::check(path)?;
    let progress = terminal::progress();
    // If standard output fails, the last line reports it.
    let announce =
        |statement: &str| progress.aside(|| _ = terminal::print_wrapped(&format!("{statement}\n")));
    let page = saved::page(controls, theme, saved::FOR_A_FILE, &announce, &progress)?;
    drop(progress);
    saved::write(path, &page.html)?;
    page.warnings.iter().for_each(|warning| terminal::warning(warning));
    page.left_out.iter().for_each(|sentence| terminal::note(sentence));
    terminal::print(&format!("Wrote {} ({}).\n", path.display(), saved::megabytes(page.html.len() as f64)))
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
