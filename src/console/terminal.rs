//! Takes over the terminal, and gives it back however the console ends.

use std::io::{self, BufWriter, Stdout, Write};
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::event::{DisableMouseCapture, EnableMouseCapture};
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::layout::Size;

static TAKEN: AtomicBool = AtomicBool::new(false);

pub struct Screen {
    terminal: Terminal<CrosstermBackend<BufWriter<Stdout>>>,
    has_mouse: bool,
    /// SIGTSTP has come; SIGCONT has.
    is_told_to_stop: Arc<AtomicBool>,
    has_resumed: Arc<AtomicBool>,
    /// It has been cleared, and needs a new frame.
    is_blank: bool,
}

impl Screen {
    pub fn enter(mouse: bool) -> io::Result<Screen> {
        // ratatui's own hook would leave the mouse captured.
        let hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            hook(panic);
        }));
        let terminal = Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())))?;
        let (is_told_to_stop, has_resumed) = Default::default();
        let mut screen = Screen { terminal, has_mouse: mouse, is_told_to_stop, has_resumed, is_blank: true };
        #[cfg(unix)]
        {
            signal_hook::flag::register(signal_hook::consts::SIGTSTP, screen.is_told_to_stop.clone())?;
            signal_hook::flag::register(signal_hook::consts::SIGCONT, screen.has_resumed.clone())?;
        }
        screen.take()?;
        Ok(screen)
    }

    /// Sets the terminal up afresh, whatever another program has done to it.
    pub fn take(&mut self) -> io::Result<()> {
        // crossterm does nothing if it believes raw mode to be on.
        terminal::disable_raw_mode()?;
        terminal::enable_raw_mode()?;
        if !TAKEN.swap(true, Ordering::SeqCst) {
            execute!(io::stdout(), EnterAlternateScreen)?;
        }
        execute!(io::stdout(), terminal::Clear(terminal::ClearType::All))?;
        if self.has_mouse {
            execute!(io::stdout(), EnableMouseCapture)?;
        }
        // ratatui draws only what differs from its last frame.
        self.terminal.swap_buffers();
        self.is_blank = true;
        Ok(())
    }

    /// Stops the process if it has been told to, and takes the terminal back when it goes on. Returns whether the
    /// screen needs a new frame.
    pub fn heed_job_control(&mut self) -> io::Result<bool> {
        let stops = self.is_told_to_stop.swap(false, Ordering::Relaxed);
        if stops {
            restore();
            #[cfg(unix)]
            signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGTSTP)?;
        }
        if self.has_resumed.swap(false, Ordering::Relaxed) || stops {
            self.take()?;
        }
        Ok(std::mem::take(&mut self.is_blank))
    }

    /// Runs the user's editor on a file, and says what went wrong with that. The monitors go on meanwhile.
    pub fn lend_to_editor(&mut self, path: &Path) -> io::Result<Option<String>> {
        let named = ["VISUAL", "EDITOR"]
            .into_iter()
            .find_map(|name| std::env::var(name).ok().filter(|editor| !editor.trim().is_empty()));
        let editor = named.unwrap_or_else(|| if cfg!(windows) { "notepad" } else { "vi" }.to_owned());
        // As for git, the variable is a command of the shell. Standard input may be a log.
        let mut command = Command::new(if cfg!(windows) { "cmd" } else { "sh" });
        match cfg!(windows) {
            true => command.args(["/C", &editor]),
            false => command.args(["-c", &format!("{editor} \"$1\" </dev/tty"), "sh"]),
        };
        restore();
        let status = command.arg(Path::new(".").join(path)).status();
        self.is_told_to_stop.store(false, Ordering::Relaxed);
        self.take()?;
        Ok((!status.is_ok_and(|status| status.success()))
            .then(|| format!("`{editor}` failed; set EDITOR to your editor")))
    }

    pub fn size(&self) -> io::Result<Size> {
        self.terminal.size()
    }

    pub fn draw(&mut self, draw: impl FnOnce(&mut Buffer)) -> io::Result<()> {
        if !TAKEN.load(Ordering::SeqCst) {
            return Err(io::Error::other("another thread has failed"));
        }
        self.terminal.draw(|frame| draw(frame.buffer_mut())).map(drop)
    }

    pub fn ring(&mut self) -> io::Result<()> {
        io::stdout().write_all(b"\x07").and_then(|()| io::stdout().flush())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

/// Does what Ctrl-Z does outside raw mode: it tells the whole job to stop, a writer of standard input included.
pub fn suspend() {
    #[cfg(unix)]
    rustix::process::kill_current_process_group(rustix::process::Signal::TSTP).unwrap_or_default();
}

/// If the terminal has gone, there is nothing to restore and nobody to tell.
pub fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        execute!(io::stdout(), DisableMouseCapture).unwrap_or_default();
        execute!(io::stdout(), LeaveAlternateScreen, cursor::Show).unwrap_or_default();
        terminal::disable_raw_mode().unwrap_or_default();
    }
}
