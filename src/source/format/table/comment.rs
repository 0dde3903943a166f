//! The lines of a table that are comments.

pub fn is_comment(line: &[u8], separator: u8) -> bool {
    const SPREADSHEET_ERRORS: [&[u8]; 6] = [b"#N/A", b"#VALUE!", b"#DIV/0!", b"#REF!", b"#NAME?", b"#NUM!"];
    match line {
        [b'#', ..] if SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error)) => false,
        // A first column may be called `#` or `%`.
        [b'#' | b'%', next, ..] if *next == separator && !next.is_ascii_whitespace() => false,
        [b'#' | b'%', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..] => true,
        [b';', ..] => separator != b';',
        _ => false,
    }
}

/// A comment line without its mark.
pub fn uncommented(line: &[u8]) -> &[u8] {
    &line[line.iter().take_while(|byte| b"#%/;".contains(byte)).count()..]
}
