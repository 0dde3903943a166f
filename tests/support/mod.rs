//! A folder of specs and logs, and the binary run in it.
#![allow(dead_code, reason = "each test program uses its part")]

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub const DECMON: &str = env!("CARGO_BIN_EXE_decmon");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A spec for `log.csv` that is violated wherever `x` holds.
pub const NEVER_X: &str = "tick = 1s; component c from \"log.csv\" { prop x = x; } property calm = G !x;";

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(output: std::process::Output) -> Ran {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code().unwrap_or(-1), out: text(output.stdout), err: text(output.stderr) }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("no report: {self:?}"))
    }

    #[track_caller]
    pub fn fails_with(&self, words: &str) {
        assert!(self.code == 2 && self.err.contains(words) && !self.err.contains("panicked"), "{self:?}");
    }
}

pub fn run_in(folder: &Path, arguments: &str) -> Ran {
    Ran::of(Command::new(DECMON).current_dir(folder).args(arguments.split_whitespace()).output().unwrap())
}

/// Runs in the project's own folder.
pub fn decmon(arguments: &str) -> Ran {
    run_in(Path::new(ROOT), arguments)
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.append(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn append(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        let mut file = std::fs::File::options().create(true).append(true).open(self.path(name)).unwrap();
        std::io::Write::write_all(&mut file, bytes.as_ref()).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn run(&self, arguments: &str) -> Ran {
        run_in(self.0.path(), arguments)
    }

    /// The command, with all three streams piped.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(DECMON);
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }
}
