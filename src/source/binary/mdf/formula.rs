//! The arithmetic of an algebraic conversion, such as `X1 * 2 + 4`.

const MAX_LENGTH: usize = 500;

pub enum Formula {
    Raw,
    Number(f64),
    Function(fn(f64) -> f64, Box<Formula>),
    Operation(fn(f64, f64) -> f64, Box<[Formula; 2]>),
}

impl Formula {
    pub fn parse(text: &str) -> Option<Formula> {
        let text = text.replace(char::is_whitespace, "").replace("**", "^").to_ascii_lowercase();
        let mut rest = Some(text.as_str()).filter(|text| text.len() <= MAX_LENGTH)?;
        expression(&mut rest, 0).filter(|_| rest.is_empty())
    }

    pub fn apply(&self, raw: f64) -> f64 {
        match self {
            Formula::Raw => raw,
            Formula::Number(number) => *number,
            Formula::Function(function, operand) => function(operand.apply(raw)),
            Formula::Operation(operation, operands) => operation(operands[0].apply(raw), operands[1].apply(raw)),
        }
    }
}

/// Takes operations that bind at least as tightly as `least`.
fn expression(rest: &mut &str, least: u8) -> Option<Formula> {
    let mut left = operand(rest)?;
    loop {
        let (operation, strength, of_right): (fn(f64, f64) -> f64, u8, u8) = match rest.bytes().next() {
            Some(b'+') => (|a, b| a + b, 1, 2),
            Some(b'-') => (|a, b| a - b, 1, 2),
            Some(b'*') => (|a, b| a * b, 2, 3),
            Some(b'/') => (|a, b| a / b, 2, 3),
            Some(b'^') => (f64::powf, 3, 3),
            _ => return Some(left),
        };
        if strength < least {
            return Some(left);
        }
        *rest = &rest[1..];
        left = Formula::Operation(operation, Box::new([left, expression(rest, of_right)?]));
    }
}

fn operand(rest: &mut &str) -> Option<Formula> {
    if let Some(after) = rest.strip_prefix('-') {
        *rest = after;
        return Some(Formula::Function(|x| -x, Box::new(expression(rest, 3)?)));
    } else if rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        let (number, length) = fast_float2::parse_partial(*rest).ok()?;
        *rest = rest.get(length..)?;
        return Some(Formula::Number(number));
    }
    let (word, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphanumeric).count());
    *rest = after;
    let function: fn(f64) -> f64 = match word {
        "x" | "x1" => return Some(Formula::Raw),
        "" => |x| x,
        "abs" => f64::abs,
        "sqrt" => f64::sqrt,
        "exp" => f64::exp,
        "log" | "ln" => f64::ln,
        "log10" => f64::log10,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        _ => return None,
    };
    *rest = rest.strip_prefix('(')?;
    let inner = expression(rest, 0)?;
    *rest = rest.strip_prefix(')')?;
    Some(Formula::Function(function, Box::new(inner)))
}
