//! A title over a grid of panels, and the colours that they share.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::Result;

pub type Panel<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const PANEL_SIZE: (u32, u32) = (460, 400);
const TITLE_HEIGHT: u32 = 40;
pub const FONT: &str = "sans-serif";

/// The palette of Okabe and Ito, which the colour-blind can tell apart.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const ORANGE: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const PURPLE: RGBColor = RGBColor(204, 121, 167);
pub const GREY: RGBColor = RGBColor(120, 120, 120);

/// `draw` fills the panels, and returns any further SVG elements to lay over them.
pub fn figure(
    name: &str,
    remark: &str,
    (rows, columns): (usize, usize),
    draw: impl FnOnce(&[Panel<'_>]) -> Result<String>,
) -> Result<String> {
    let size = (PANEL_SIZE.0 * columns as u32, PANEL_SIZE.1 * rows as u32 + TITLE_HEIGHT);
    let room = (size.0 as usize / 9).saturating_sub(remark.len());
    let mut svg = String::new();
    let overlay = {
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let (top, body) = root.split_vertically(TITLE_HEIGHT);
        let title = format!("{}: {remark}", printable(name, room));
        top.draw_text(&title, &(FONT, 19).into_text_style(&top), (16, 14))?;
        let overlay = draw(&body.split_evenly((rows, columns)))?;
        root.present()?;
        overlay
    };
    svg.insert_str(svg.rfind("</svg>").unwrap_or(svg.len()), &overlay);
    Ok(svg)
}

/// The end of a user's text, without what XML cannot hold. The backend escapes the markup.
fn printable(text: &str, room: usize) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let excess = text.chars().count().saturating_sub(room);
    let end: String = text.replace(is_forbidden, "\u{fffd}").chars().skip(excess).collect();
    if excess > 0 { format!("…{end}") } else { end }
}
