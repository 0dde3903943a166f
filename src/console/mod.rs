//! The terminal console. Only this module knows ratatui.
//!
//! A key becomes an [`keys::Action`], the `state` applies it and works out a scene, and the `view` draws that scene
//! and changes nothing. The monitors run on a thread of their own, so nothing here can hold them up.

mod choices;
mod geometry;
mod keys;
mod options;
mod state;
mod terminal;
mod view;

#[cfg(test)]
mod tests;

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossterm::event::{self, Event, KeyEventKind};

use crate::error::{Error, Result, output};
use crate::run::Setup;
pub use options::Options;
pub use state::Ending;
use state::{App, Request};
use terminal::Screen;
pub use terminal::restore as restore_terminal;

/// How long the loop waits for a key while the picture moves, and while it stands still.
const MOVING: Duration = Duration::from_millis(25);
const STILL: Duration = Duration::from_millis(100);

/// Runs until the user quits or `stop` is set. Gives the ending of each run that has something to report: live, a
/// reload starts a new one.
pub fn run(setup: Setup, options: &Options, stop: &AtomicBool) -> Result<Vec<Ending>> {
    if !std::io::stdout().is_terminal() || crate::text::is_dumb_terminal() {
        let what = if std::io::stdout().is_terminal() { " that can move its cursor, and TERM is `dumb`" } else { "" };
        let command = if setup.logs.mode.is_live() { "decmon check --follow" } else { "decmon check" };
        return Err(Error::new(format!("the console needs a terminal{what}"))
            .help(format!("`{command}` prints a report without one")));
    }
    let look = view::Look { ascii: options.ascii, colour: !crate::text::no_colour() };
    let mut app = App::start(setup, options)?;
    let shown = Screen::enter(options.mouse).and_then(|mut screen| interact(&mut app, &mut screen, look, stop));
    let mut endings = app.finish(stop);
    endings.extend(shown.err().map(|cause| Ending { report: None, error: Some(output(cause)), note: None }));
    Ok(endings)
}

fn interact(app: &mut App, screen: &mut Screen, look: view::Look, stop: &AtomicBool) -> std::io::Result<()> {
    let mut last = Instant::now();
    while !app.ui.quit && !stop.load(Ordering::Relaxed) {
        app.pass(std::mem::replace(&mut last, Instant::now()).elapsed());
        match app.ui.request.take() {
            Some(Request::Redraw) => screen.take()?,
            Some(Request::Suspend) => terminal::suspend(),
            Some(Request::Edit(path)) => {
                if let Some(problem) = screen.lend_to_editor(&path)? {
                    app.say(problem);
                }
            }
            None => {}
        }
        if screen.heed_job_control()? {
            app.touch();
        }
        if app.refresh(screen.size()?) {
            screen.draw(|buffer| app.ui.drawn = view::draw(&app.ui, &app.scene, look, buffer))?;
        }
        if std::mem::take(&mut app.ui.ring) {
            screen.ring()?;
        }
        // Keys that have piled up are applied before the next frame.
        let mut patience = if app.is_moving() { MOVING } else { STILL };
        while !app.ui.quit && app.ui.request.is_none() && event::poll(std::mem::take(&mut patience))? {
            match event::read()? {
                Event::Key(key) if key.kind != KeyEventKind::Release => app.key(key),
                Event::Mouse(mouse) => app.mouse(mouse),
                Event::Resize(..) => app.touch(),
                _ => {}
            }
        }
    }
    Ok(())
}
