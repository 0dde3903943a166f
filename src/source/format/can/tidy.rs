//! Brings a DBC as tools write it into the form that the `can-dbc` crate accepts. Every line keeps its number.

/// A message's identifier, a signal's name as the DBC cut it short, and its full name.
type LongName = (u32, String, String);

/// Comments and attributes are blanked: they say nothing about decoding, and are where most files go astray.
pub fn tidy(text: &str) -> (String, Vec<LongName>) {
    let (mut tidied, mut long_names, mut in_string) = (String::new(), Vec::new(), false);
    for line in text.replace("\r\n", "\n").split(['\n', '\r']) {
        let words: Vec<&str> = line.split_whitespace().collect();
        let ignored = in_string || matches!(words[..], [first, _, ..] if first == "CM_" || first.starts_with("BA_"));
        match words[..] {
            ["BA_", "\"SystemSignalLongSymbol\"", "SG_", id, short, long, ..] if !in_string => {
                long_names
                    .extend(id.parse().map(|id| (id, short.to_owned(), long.trim_matches(['"', ';']).to_owned())));
            }
            _ if ignored => {}
            ["SG_", .., last] if last.ends_with('"') => tidied.extend([line, " Vector__XXX"]),
            // The crate's values are signed, and are compared by their bits.
            ["VAL_" | "VAL_TABLE_", ..] => {
                let signed = |word: &str| {
                    word.parse::<u64>().map_or(word.to_owned(), |value| {
                        if value >> 63 == 1 { (value as i64).to_string() } else { word.to_owned() }
                    })
                };
                tidied += &line.split(' ').map(signed).collect::<Vec<_>>().join(" ");
            }
            _ => tidied += line,
        }
        tidied.push('\n');
        let quotes = line.replace("\\\\", "").replace("\\\"", "").matches('"').count();
        in_string = ignored && in_string != (quotes % 2 == 1) && !line.trim_end().ends_with("\";");
    }
    (tidied, long_names)
}
