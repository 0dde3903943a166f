//! From the raw value of a channel to what it means.

use std::io;

use super::blocks::Blocks;
use super::formula::Formula;
use crate::source::binary::bytes::invalid;
use crate::source::binary::lane::Sample;
use crate::value::Value;

const MAX_DEPTH: usize = 8;
/// The links of a conversion to its texts and inner conversions follow those to its name, unit, comment and inverse.
const FIRST_REFERENCE: usize = 4;

pub enum Conversion {
    None,
    Label(Value),
    Linear {
        offset: f64,
        factor: f64,
    },
    Rational([f64; 6]),
    Algebraic(Formula),
    /// Points of raw value and meaning, with a line between them or the nearest taken.
    Table {
        points: Vec<[f64; 2]>,
        interpolates: bool,
    },
    /// The lowest and highest raw value of each case. A last conversion is for all others.
    Cases {
        ranges: Vec<[f64; 2]>,
        conversions: Vec<Conversion>,
    },
}

impl Conversion {
    pub fn read(blocks: &mut Blocks, address: u64, depth: usize) -> io::Result<Conversion> {
        if address == 0 {
            return Ok(Conversion::None);
        } else if depth > MAX_DEPTH {
            return Err(invalid(format!("its links go round in a loop at byte {address}")));
        }
        let block = blocks.block(address)?;
        if block.id != *b"CC" {
            let label = blocks.text(address)?;
            return Ok(if label.is_empty() { Conversion::None } else { Conversion::Label(Value::Text(label.into())) });
        }
        let count = (block.number(6, 2) as usize).min(block.data.len().saturating_sub(24) / 8);
        let values: Vec<f64> = (0..count).map(|at| f64::from_bits(block.number(24 + 8 * at, 8))).collect();
        let pairs = || values.as_chunks::<2>().0.to_vec();
        let constant = |value: f64| Conversion::Linear { offset: value, factor: 0.0 };
        Ok(match (block.number(0, 1), &values[..]) {
            (0, _) | (1, [0.0, 1.0]) => Conversion::None,
            (1, &[offset, factor]) => Conversion::Linear { offset, factor },
            (2, &[a, b, c, d, e, f]) => Conversion::Rational([a, b, c, d, e, f]),
            (3, _) => {
                let formula = blocks.text(block.link(FIRST_REFERENCE))?;
                Conversion::Algebraic(
                    Formula::parse(&formula)
                        .ok_or_else(|| invalid(format!("the formula `{formula}` is not understood")))?,
                )
            }
            (kind @ (4 | 5), [_, _, ..]) => Conversion::Table { points: pairs(), interpolates: kind == 4 },
            (6, [cases @ .., default]) => {
                let (ranges, mut conversions): (Vec<_>, Vec<_>) =
                    cases.as_chunks::<3>().0.iter().map(|&[low, high, value]| ([low, high], constant(value))).unzip();
                conversions.push(constant(*default));
                Conversion::Cases { ranges, conversions }
            }
            (kind @ (7 | 8), _) => {
                let ranges = if kind == 8 { pairs() } else { values.iter().map(|&value| [value, value]).collect() };
                let inner =
                    (0..=ranges.len()).map(|at| Conversion::read(blocks, block.link(FIRST_REFERENCE + at), depth + 1));
                Conversion::Cases { conversions: inner.collect::<io::Result<_>>()?, ranges }
            }
            (kind, _) => return Err(invalid(format!("a conversion of type {kind} is not understood"))),
        })
    }

    /// Whether some values are numbers other than their raw ones.
    fn scales(&self) -> bool {
        match self {
            Conversion::None | Conversion::Label(_) => false,
            Conversion::Cases { conversions, .. } => conversions.iter().any(Conversion::scales),
            _ => true,
        }
    }

    pub fn labels(&self) -> Vec<String> {
        match self {
            Conversion::Label(label) => vec![label.to_string()],
            Conversion::Cases { conversions, .. } => conversions.iter().flat_map(Conversion::labels).collect(),
            _ => Vec::new(),
        }
    }

    /// A range leaves out its upper end if the raw value is a float.
    pub fn apply(&self, raw: Value, is_float: bool) -> Sample {
        let x = raw.number();
        let number = match self {
            Conversion::None => return raw.into(),
            Conversion::Label(label) => return Sample { value: raw, label: Some(label.clone()) },
            _ if x.is_nan() => return raw.into(),
            Conversion::Linear { offset, factor } => offset + factor * x,
            Conversion::Rational([a, b, c, d, e, f]) => (a * x * x + b * x + c) / (d * x * x + e * x + f),
            Conversion::Algebraic(formula) => formula.apply(x),
            Conversion::Table { points, interpolates } => {
                let above = points.partition_point(|point| point[0] < x);
                match (points[above.saturating_sub(1)], points[above.min(points.len() - 1)]) {
                    ([x0, y0], [x1, y1]) if *interpolates && x0 < x1 => y0 + (y1 - y0) * (x - x0) / (x1 - x0),
                    ([x0, y0], [x1, y1]) => {
                        if x - x0 <= x1 - x {
                            y0
                        } else {
                            y1
                        }
                    }
                }
            }
            Conversion::Cases { ranges, conversions } => {
                let holds = |&[low, high]: &[f64; 2]| low == x || (low < x && (x < high || (x == high && !is_float)));
                let mut sample =
                    conversions[ranges.iter().position(holds).unwrap_or(ranges.len())].apply(raw, is_float);
                // Among scaled values, the raw code of "not available" would pass for a measurement.
                if sample.label.is_some() && self.scales() {
                    sample.value = Value::Number(f64::NAN);
                }
                return sample;
            }
        };
        Value::Number(number).into()
    }
}
