//! Opens a device or a named pipe. A serial port is made raw, so that nothing is echoed into the board or taken for a
//! control key, and does not become the controlling terminal.

use std::io::{self, ErrorKind, Read};
use std::path::Path;

use serial2::{SerialPort, Settings};

#[cfg(unix)]
pub fn is_device(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    path.metadata().is_ok_and(|metadata| metadata.file_type().is_char_device())
}

#[cfg(not(unix))]
pub fn is_device(_: &Path) -> bool {
    false
}

/// With no `baud`, a port keeps the speed that it has.
pub fn open(path: &Path, baud: Option<u32>) -> io::Result<Box<dyn Read>> {
    /// ENOTTY: the device is no terminal, as `/dev/null` is none.
    const NO_TERMINAL: i32 = 25;
    let raw = |mut settings: Settings| {
        settings.set_raw();
        baud.map_or(Ok(()), |baud| settings.set_baud_rate(baud)).map(|()| settings)
    };
    match is_device(path).then(|| SerialPort::open(path, raw)) {
        Some(Ok(port)) => Ok(Box::new(port)),
        Some(Err(cause)) if cause.raw_os_error() != Some(NO_TERMINAL) => Err(cause),
        _ => Ok(Box::new(std::fs::File::open(path)?)),
    }
}

/// Whether a read that failed so is simply to be tried again.
pub fn is_pause(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::Interrupted | ErrorKind::TimedOut | ErrorKind::WouldBlock)
}
