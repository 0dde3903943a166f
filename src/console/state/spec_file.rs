//! The user's spec: its file, if it has one yet, and a rule that is being tried on top of it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use crate::error::{Error, Result};
use crate::spec::{Spec, quote_text};

/// How often the file is looked at.
const LOOK_EVERY: Duration = Duration::from_millis(200);

pub struct SpecFile {
    pub path: Option<PathBuf>,
    /// As the file has it, or as it was guessed from the logs.
    pub spec: Arc<Spec>,
    /// The rule on trial, as it was typed.
    pub trial: Option<String>,
    stamp: Option<(SystemTime, u64)>,
    looked: Instant,
}

impl SpecFile {
    pub fn new(path: Option<PathBuf>, spec: Arc<Spec>) -> SpecFile {
        let mut file = SpecFile { path, spec, trial: None, stamp: None, looked: Instant::now() };
        file.stamp = file.present_stamp();
        file
    }

    fn present_stamp(&self) -> Option<(SystemTime, u64)> {
        let metadata = self.path.as_ref()?.metadata().ok().filter(|metadata| metadata.is_file())?;
        Some((metadata.modified().ok()?, metadata.len()))
    }

    /// Gives `Some` if the file has been saved since the last call, and has been loaded or has failed to.
    pub fn poll(&mut self) -> Option<Result<()>> {
        if self.looked.elapsed() < LOOK_EVERY {
            return None;
        }
        self.looked = Instant::now();
        // An editor may remove the file, or empty it, for a moment while it saves.
        self.present_stamp().filter(|stamp| stamp.1 > 0 && Some(*stamp) != self.stamp)?;
        Some(self.load())
    }

    fn load(&mut self) -> Result<()> {
        self.stamp = self.present_stamp();
        if let Some(path) = &self.path {
            self.spec = Arc::new(Spec::load_unfinished(path, &self.spec.overrides)?);
        }
        Ok(())
    }

    pub fn trial_line(&self) -> Option<String> {
        self.trial.as_ref().map(|rule| self.spec.property_line(rule))
    }

    /// The spec with the rule on trial, or why that does not fit it.
    pub fn with_trial(&self) -> std::result::Result<Arc<Spec>, String> {
        let tried = self.trial_line().map(|line| self.spec.with_line(&line).map_err(|problem| problem.one_line()));
        Ok(tried.transpose()?.map_or_else(|| self.spec.clone(), Arc::new))
    }

    /// Adds the rule on trial to the end of the file.
    pub fn append_trial(&mut self) -> Result<()> {
        // What is added must fit the file as it is now.
        self.load()?;
        self.with_trial().map_err(Error::new)?;
        let Some((path, line)) = self.path.as_ref().zip(self.trial_line()) else { return Ok(()) };
        let failed = |cause| Error::io("write", path, &cause);
        let old = std::fs::read(path).map_err(failed)?;
        if !line.is_ascii() && std::str::from_utf8(&old).is_err() {
            return Err(Error::new(format!("{} is not in UTF-8", path.display())).help("add the rule with an editor"));
        }
        let added = format!("{}\n{line}", if old.ends_with(b"\n") { "" } else { "\n" });
        let added = if old.contains(&b'\r') { added.replace('\n', "\r\n") } else { added };
        std::fs::File::options()
            .append(true)
            .open(path)
            .and_then(|mut file| file.write_all(added.as_bytes()))
            .map_err(failed)?;
        self.trial = None;
        self.load()
    }

    /// Gives a guessed spec its file. `file` is new and empty.
    pub fn write_first(&mut self, path: &Path, mut file: std::fs::File) -> Result<()> {
        let mut text = self.spec.text.as_str().to_owned();
        // The folder of the logs is relative to where the command was given, and a spec's is to the spec.
        if path.parent().is_some_and(|folder| folder != Path::new("") && folder != Path::new(".")) {
            let setting = |folder: &str| format!("folder = {};", quote_text(folder));
            let absolute = std::path::absolute(&self.spec.folder).map_err(|cause| Error::io("find", path, &cause))?;
            text = text.replacen(&setting(&self.spec.folder), &setting(&absolute.to_string_lossy()), 1);
        }
        text.extend(self.trial_line().map(|line| format!("\n{line}")));
        file.write_all(text.as_bytes()).map_err(|cause| Error::io("write", path, &cause))?;
        self.path = Some(path.to_owned());
        self.trial = None;
        self.load()
    }
}
