//! Splits a DBC, as tools write it, into statements and their tokens.
//!
//! A statement starts with a keyword and may wrap. Not all end in a semicolon, and comments hold stray quotes and
//! backslashes, so the start of the next is what ends one.

const KEYWORDS: &str = "VERSION NS_ BS_ BU_ BO_ SG_ CM_ BA_ VAL_ VAL_TABLE_ BA_DEF_ BA_DEF_DEF_ BA_DEF_REL_ BA_REL_ \
    BA_DEF_DEF_REL_ BA_DEF_SGTYPE_ BA_SGTYPE_ BO_TX_BU_ EV_ EV_DATA_ ENVVAR_DATA_ SGTYPE_ SGTYPE_VAL_ SIG_GROUP_ \
    SIG_TYPE_REF_ SIG_VALTYPE_ SIGTYPE_VALTYPE_ SG_MUL_VAL_ CAT_ CAT_DEF_ FILTER NS_DESC_ BU_SG_REL_ BU_EV_REL_ BU_BO_REL_";

const PUNCTUATION: [char; 9] = [':', '|', '@', '(', ')', ',', '[', ']', ';'];

pub struct Statement {
    pub line: usize,
    pub text: String,
}

fn first_word(text: &str) -> &str {
    text.trim_start().split(|c: char| c.is_whitespace() || c == ':' || c == '"').next().unwrap_or("")
}

impl Statement {
    pub fn keyword(&self) -> &str {
        first_word(&self.text)
    }

    pub fn is_known(&self) -> bool {
        is_keyword(self.keyword())
    }

    /// Whether a line that starts with a keyword still belongs to it.
    fn takes(&self, line: &str) -> bool {
        let lists_keywords = self.keyword() == "NS_" && line.split_whitespace().count() == 1 && !line.contains(':');
        let lacks_its_subject = matches!(self.keyword(), "CM_" | "BA_" | "BA_DEF_")
            && self.text.split_whitespace().count() <= 2 - usize::from(self.keyword() != "BA_")
            && !self.text.trim_end().ends_with(';');
        lists_keywords || lacks_its_subject
    }

    /// Words, marks of punctuation, and strings, which keep their opening quote to tell them from words.
    pub fn tokens(&self) -> Vec<&str> {
        let (mut tokens, mut rest) = (Vec::new(), self.text.trim());
        while !rest.is_empty() && !rest.starts_with("//") {
            let is_end = |c: char| c.is_whitespace() || c == '"' || PUNCTUATION.contains(&c);
            let (length, closing) = match rest.strip_prefix('"') {
                Some(inside) => (1 + string_length(inside), 1),
                None => (rest.find(is_end).unwrap_or(rest.len()).max(1), 0),
            };
            tokens.push(&rest[..length]);
            rest = rest.get(length + closing..).unwrap_or("").trim_start();
        }
        tokens
    }
}

fn is_keyword(word: &str) -> bool {
    KEYWORDS.split_whitespace().any(|keyword| keyword == word)
}

/// The place of the quote that closes a string. After a backslash, it does so only if it is the last.
fn string_length(inside: &str) -> usize {
    let closes = |&at: &usize| {
        let backslashes = inside[..at].bytes().rev().take_while(|&byte| byte == b'\\').count();
        backslashes % 2 == 0 || !inside[at + 1..].contains('"')
    };
    inside.match_indices('"').map(|quote| quote.0).find(closes).unwrap_or(inside.len())
}

pub fn statements(text: &str) -> Vec<Statement> {
    let mut all = Vec::<Statement>::new();
    let mut in_string = false;
    let text = text.replace("\r\n", "\n");
    let lines: Vec<&str> = text.split(['\n', '\r']).collect();
    for (&line, number) in lines.iter().zip(1..) {
        if !in_string && (line.trim().is_empty() || line.trim_start().starts_with("//")) {
            continue;
        }
        let goes_on = |last: &&mut Statement| match is_keyword(first_word(line)) {
            _ if in_string => true,
            true => last.takes(line),
            false => !last.text.trim_end().ends_with(';'),
        };
        match all.last_mut().filter(goes_on) {
            Some(last) => last.text.extend(["\n", line]),
            None => all.push(Statement { line: number, text: line.trim_start().to_owned() }),
        }
        let quotes = line.replace("\\\\", "").replace("\\\"", "").matches('"').count();
        // After a backslash, the quote may be the end of a path or be escaped. The next line tells.
        let next = || lines[number..].iter().find(|next| !next.trim().is_empty());
        let closes = |rest: &str| !rest.ends_with('\\') || next().is_none_or(|next| is_keyword(first_word(next)));
        let is_closed =
            line.trim_end().strip_suffix(';').and_then(|rest| rest.trim_end().strip_suffix('"')).is_some_and(closes);
        let may_wrap = all.last().is_some_and(|last| last.keyword() != "SG_");
        in_string = may_wrap && in_string != (quotes % 2 == 1) && !is_closed;
    }
    all
}
