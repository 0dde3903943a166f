//! A terminal's screen as an SVG picture. Lines, blocks and dots are drawn as shapes, so they join up in any font.

use std::collections::BTreeMap;

use vt100::{Cell, Color, Screen};

const WIDTH: f32 = 9.0;
const HEIGHT: f32 = 19.0;
const MARGIN: f32 = 14.0;

pub struct Palette {
    background: u32,
    text: u32,
    /// The terminal's first eight colours.
    colours: [u32; 8],
}

pub const DARK: Palette = Palette {
    background: 0x14171f,
    text: 0xd8dee9,
    colours: [0x14171f, 0xf2606b, 0x7fd88f, 0xeccb6b, 0x62a5f5, 0xc98bea, 0x5ccfd6, 0xf4f6fa],
};

pub const LIGHT: Palette = Palette {
    background: 0xfcfcfa,
    text: 0x24292f,
    colours: [0x24292f, 0xcf222e, 0x1a7f37, 0xeac54f, 0x0969da, 0x8250df, 0x0e7c86, 0xffffff],
};

impl Palette {
    fn rgb(&self, colour: Color, default: u32) -> u32 {
        let level = |step: u8| if step == 0 { 0 } else { 55 + 40 * u32::from(step) };
        match colour {
            Color::Idx(index @ ..16) => self.colours[usize::from(index % 8)],
            Color::Idx(index @ 16..232) => {
                [36, 6, 1].iter().fold(0, |rgb, place| rgb << 8 | level((index - 16) / place % 6))
            }
            _ => default,
        }
    }

    /// The colours of a cell's ink and paper.
    fn of(&self, cell: &Cell) -> (u32, u32) {
        let (ink, paper) = (self.rgb(cell.fgcolor(), self.text), self.rgb(cell.bgcolor(), self.background));
        let blend = |shift: u32| (((ink >> shift & 255) * 55 + (paper >> shift & 255) * 45) / 100) << shift;
        let ink = if cell.dim() { blend(16) | blend(8) | blend(0) } else { ink };
        if cell.inverse() { (paper, ink) } else { (ink, paper) }
    }
}

/// Rectangles in a cell, as left, top, width and height; `None` for a character that the font draws.
fn shape(c: char) -> Option<Vec<[f32; 4]>> {
    let (x, y) = (WIDTH / 2.0, HEIGHT / 2.0);
    let arms = |arms: &str, thick: f32| {
        let half = thick / 2.0;
        let arm = |arm| match arm {
            'l' => [0.0, y - half, x + half, thick],
            'r' => [x - half, y - half, x + half, thick],
            'u' => [x - half, 0.0, thick, y + half],
            _ => [x - half, y - half, thick, y + half],
        };
        match arms {
            "lr" => vec![[0.0, y - half, WIDTH, thick]],
            _ => arms.chars().map(arm).collect(),
        }
    };
    let sets = [("─│╭╮╰╯├┤╵", 1.0), ("━┃┏┓┗┛", 2.5), ("═║╔╗╚╝", 2.0)];
    let line = sets.iter().find_map(|(set, thick)| Some((set.chars().position(|other| other == c)?, *thick)));
    Some(match (c, line) {
        (_, Some((at, thick))) => arms(["lr", "ud", "rd", "ld", "ru", "lu", "udr", "udl", "u"][at], thick),
        ('┊', _) => [1.0, 7.0, 13.0].map(|top| [x - 0.5, top, 1.0, 3.5]).to_vec(),
        ('▒', _) => [1.0, 5.5].map(|left| [left, HEIGHT * 0.375, 2.0, HEIGHT * 0.625]).to_vec(),
        ('▁'..='█', _) => {
            Some((c as u32 - '▀' as u32) as f32 * HEIGHT / 8.0).map(|tall| vec![[0.0, HEIGHT - tall, WIDTH, tall]])?
        }
        ('⠁'..='⣿', _) => {
            let places = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)].into_iter().enumerate();
            let dot = |(_, (column, row)): (usize, (u8, u8))| {
                [1.0 + f32::from(column) * x, 1.0 + f32::from(row) * HEIGHT / 4.0, 2.5, 2.5]
            };
            places.filter(|(bit, _)| c as u32 >> bit & 1 == 1).map(dot).collect()
        }
        _ => return None,
    })
}

pub fn render(screen: &Screen, palette: &Palette) -> String {
    let (rows, columns) = (screen.size().0.get(), screen.size().1.get());
    // By layer and colour.
    let mut shapes: BTreeMap<(u8, u32), Vec<[f32; 4]>> = BTreeMap::new();
    let mut words = String::new();
    for row in 0..rows {
        let top = MARGIN + f32::from(row) * HEIGHT;
        let mut runs: Vec<(u16, u16, (u32, bool), String)> = Vec::new();
        for (column, cell) in (0..columns).filter_map(|column| Some((column, screen.cell(row, column)?))) {
            let (left, (ink, paper), content) = (MARGIN + f32::from(column) * WIDTH, palette.of(cell), cell.contents());
            let mut add = |layer, colour, [x, y, width, height]: [f32; 4]| {
                let (all, new) = (shapes.entry((layer, colour)).or_default(), [left + x, top + y, width, height]);
                match all.last_mut().filter(|last| (last[0] + last[2], last[1], last[3]) == (new[0], new[1], new[3])) {
                    Some(last) => last[2] += width,
                    None => all.push(new),
                }
            };
            if paper != palette.background {
                add(0, paper, [0.0, 0.0, WIDTH, HEIGHT]);
            }
            let style = (ink, cell.bold());
            match (content.chars().next().and_then(shape), runs.last_mut()) {
                (Some(rectangles), _) => rectangles.into_iter().for_each(|rectangle| add(1, ink, rectangle)),
                _ if content.trim().is_empty() => {}
                (_, Some(run)) if (run.1, run.2) == (column, style) && run.3.is_ascii() && content.is_ascii() => {
                    (run.1, run.3) = (column + 1, format!("{}{content}", run.3));
                }
                _ => runs.push((column, column + 1 + u16::from(cell.is_wide()), style, content.to_owned())),
            }
        }
        for (start, end, (ink, bold), text) in runs {
            let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            let (x, y, length) = (MARGIN + f32::from(start) * WIDTH, top + 14.0, f32::from(end - start) * WIDTH);
            let weight = if bold { " font-weight=\"bold\"" } else { "" };
            words += &format!(
                "<text x=\"{x}\" y=\"{y}\" textLength=\"{length}\" fill=\"#{ink:06x}\"{weight}>{text}</text>\n"
            );
        }
    }
    let path = |((_, colour), rectangles): (&(u8, u32), &Vec<[f32; 4]>)| {
        let outline: String =
            rectangles.iter().map(|[x, y, width, height]| format!("M{x} {y}h{width}v{height}h-{width}z")).collect();
        format!("<path fill=\"#{colour:06x}\" d=\"{outline}\"/>\n")
    };
    let (width, height) = (f32::from(columns) * WIDTH + 2.0 * MARGIN, f32::from(rows) * HEIGHT + 2.0 * MARGIN);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" height=\"{height}\" \
         font-family=\"'DejaVu Sans Mono', Menlo, Consolas, monospace\" font-size=\"15\">\n\
         <rect width=\"{width}\" height=\"{height}\" rx=\"10\" fill=\"#{:06x}\"/>\n{}{words}</svg>\n",
        palette.background,
        shapes.iter().map(path).collect::<String>(),
    )
}
