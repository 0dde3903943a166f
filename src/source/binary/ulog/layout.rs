//! The fields of a ULog topic, with nested types and arrays laid flat.

use rustc_hash::FxHashMap;

use crate::source::binary::bytes::Scalar;
use crate::source::binary::catalogue::MAX_FIELDS;

const MAX_DEPTH: usize = 16;

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub scalar: Scalar,
    pub at: usize,
}

pub struct Layout {
    pub columns: Vec<Column>,
    /// With and without the padding at its end, which a record may leave out.
    pub size: usize,
    pub least_size: usize,
    /// How many more items may be laid out, so that nested arrays of nothing end.
    budget: usize,
}

fn scalar(name: &str) -> Option<Scalar> {
    match name {
        "bool" => Some(Scalar::Unsigned(1)),
        "float" => Some(Scalar::Float(4)),
        "double" => Some(Scalar::Float(8)),
        _ => Scalar::integer(name.strip_suffix("_t")?),
    }
}

impl Layout {
    /// `formats` has the fields of each type as the file writes them.
    pub fn of(formats: &FxHashMap<String, String>, name: &str) -> Option<Layout> {
        let mut layout = Layout { columns: Vec::new(), size: 0, least_size: 0, budget: MAX_FIELDS };
        layout.add(formats, name, "", 0)?;
        Some(layout)
    }

    pub fn stamp(&self) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == "timestamp" && column.scalar.size() <= 8)
    }

    fn add(&mut self, formats: &FxHashMap<String, String>, format: &str, prefix: &str, depth: usize) -> Option<()> {
        for (kind, name) in
            formats.get(format).filter(|_| depth < MAX_DEPTH)?.split(';').filter_map(|field| field.split_once(' '))
        {
            let (kind, count) = match kind.strip_suffix(']').and_then(|kind| kind.split_once('[')) {
                Some((kind, count)) => (kind, Some(usize::from(count.parse::<u16>().ok()?))),
                None => (kind, None),
            };
            let (scalar, count) =
                if kind == "char" { (Some(Scalar::Text(count.unwrap_or(1))), None) } else { (scalar(kind), count) };
            for index in 0..count.unwrap_or(1) {
                self.budget = self.budget.checked_sub(1)?;
                let path = if count.is_some() { format!("{prefix}{name}[{index}]") } else { format!("{prefix}{name}") };
                let Some(scalar) = scalar else {
                    self.add(formats, kind, &(path + "."), depth + 1)?;
                    continue;
                };
                self.size += scalar.size();
                if !name.starts_with("_padding") {
                    self.columns.push(Column { name: path, scalar, at: self.size - scalar.size() });
                    self.least_size = self.size;
                }
            }
        }
        Some(())
    }
}
