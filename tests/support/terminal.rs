//! Runs a command in a real pseudo-terminal, and reads its screen. The tests, the screenshots and the benchmarks
//! each use their part of it.
#![allow(dead_code, reason = "shared by several programs")]

use std::io::{Read, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

/// Only a broken run waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Terminal {
    pub parser: vt100::Parser,
    pub child: Box<dyn Child + Send + Sync>,
    pub master: Box<dyn MasterPty + Send>,
    /// All that the command has written.
    pub written: Vec<u8>,
    output: Receiver<Vec<u8>>,
    keys: Box<dyn Write + Send>,
}

impl Terminal {
    /// Starts `command` in the project's folder.
    pub fn start(command: &[&str], (cols, rows): (u16, u16)) -> Terminal {
        let pty = native_pty_system().openpty(PtySize { rows, cols, ..PtySize::default() }).unwrap();
        let mut builder = CommandBuilder::from_argv(command.iter().map(Into::into).collect());
        builder.cwd(env!("CARGO_MANIFEST_DIR"));
        builder.env_remove("NO_COLOR");
        builder.env_remove("CLICOLOR");
        builder.env("TERM", "xterm-256color");
        let child = pty.slave.spawn_command(builder).unwrap();
        let (sender, output) = channel();
        let mut reader = pty.master.try_clone_reader().unwrap();
        std::thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            while reader
                .read(&mut buffer)
                .is_ok_and(|length| length > 0 && sender.send(buffer[..length].to_vec()).is_ok())
            {}
        });
        let keys = pty.master.take_writer().unwrap();
        let parser = vt100::Parser::new(rows.try_into().unwrap(), cols.try_into().unwrap(), 0);
        Terminal { parser, child, master: pty.master, written: Vec::new(), output, keys }
    }

    pub fn press(&mut self, keys: &str) {
        self.keys.write_all(keys.as_bytes()).and_then(|()| self.keys.flush()).unwrap();
    }

    pub fn text(&self) -> String {
        self.parser.screen().contents()
    }

    pub fn receive(&mut self, patience: Duration) -> Result<(), RecvTimeoutError> {
        let bytes = self.output.recv_timeout(patience)?;
        self.parser.process(&bytes);
        self.written.extend(bytes);
        Ok(())
    }

    pub fn wait_until(&mut self, what: &str, ready: impl Fn(&str) -> bool) {
        let since = Instant::now();
        while !ready(&self.text()) {
            let received = self.receive(PATIENCE.saturating_sub(since.elapsed()));
            assert!(received.is_ok() && since.elapsed() < PATIENCE, "the screen never showed {what}:\n{}", self.text());
        }
    }

    pub fn wait_for(&mut self, words: &str) {
        self.wait_until(words, |screen| screen.contains(words));
    }

    /// Waits until a replay is drawn and indexed.
    pub fn wait_for_index(&mut self) {
        self.wait_until("the whole log", |screen| screen.contains("quit") && !screen.contains("indexing"));
    }

    /// Reads until nothing has come for a while.
    pub fn settle(&mut self) {
        while self.receive(Duration::from_millis(300)).is_ok() {}
    }

    /// Waits for the command to end, and gives its exit code.
    pub fn finish(&mut self) -> u32 {
        while self.receive(PATIENCE).is_ok() {}
        self.child.wait().unwrap().exit_code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            self.child.kill().unwrap_or_default();
        }
    }
}
