//! The solution on its grid, and where it touches its bounds.

use multisplit::{PerRow, Solution, Status};
use plotters::prelude::RGBColor;

use super::chart::{Chart, Line, Scale, Stroke, brief, extremes};
use super::figure::{BLUE, GREEN, GREY, ORANGE, PURPLE, Panel};
use super::raster::{Raster, blend, gradient};
use crate::Result;
use crate::job::Job;

const FREE: RGBColor = RGBColor(238, 238, 238);
/// Fewer colours make for longer runs of one, and so for a smaller file.
const SHADES: f64 = 32.0;
const CONTACT_SHADES: f64 = 4.0;

pub struct Field<'a> {
    solution: &'a Solution,
    bounds: [&'a PerRow<'static>; 2],
    /// Those above 1, fastest first.
    extents: Vec<usize>,
}

impl<'a> Field<'a> {
    /// `None` if the problem lies on no grid, or if a divergence has left nothing to show.
    pub fn new(job: &'a Job, solution: &'a Solution) -> Option<Self> {
        let has_values = job.problem.size() > 0 && solution.report().status() != Status::Diverged;
        let grid = job.grid.as_ref().filter(|_| has_values)?;
        let extents = grid.iter().copied().filter(|&extent| extent > 1).collect();
        Some(Self { solution, bounds: [job.problem.lower(), job.problem.upper()], extents })
    }

    pub fn panels(&self) -> usize {
        self.extents.len().clamp(1, 2)
    }

    /// Returns the SVG elements to lay over the panels.
    pub fn draw(&self, panels: &[Panel<'_>]) -> Result<String> {
        let (raster, layer) = match self.extents[..] {
            [nx, ny] => (Raster::new(nx, ny, 0), String::new()),
            [nx, ny, nz] => {
                (Raster::new(nx, ny, nz / 2 * nx * ny), format!(", layer {} of {nz}", nz / 2 + 1))
            }
            _ => return self.draw_profile(&panels[0]).map(|()| String::new()),
        };
        let values = self.draw_values(&panels[0], &raster, &format!("Solution z{layer}"))?;
        Ok(values + &self.draw_contact(&panels[1], &raster, &format!("Contact set{layer}"))?)
    }

    fn bound(&self, side: usize, row: usize) -> f64 {
        let bound = self.bounds[side];
        bound.as_uniform().unwrap_or_else(|| bound.as_slice().unwrap_or_default()[row])
    }

    /// Whether z is at the bound, or w presses it there from within the tolerance.
    fn touches(&self, side: usize, row: usize) -> bool {
        let inward = [1.0, -1.0][side];
        let gap = inward * (self.solution.z()[row] - self.bound(side, row));
        gap <= (inward * self.solution.w()[row]).max(0.0).min(self.solution.report().tolerance())
    }

    fn draw_profile(&self, panel: &Panel<'_>) -> Result<()> {
        let z = self.solution.z();
        let (rows, point) = (0..z.len(), |row: usize, value: f64| ((row + 1) as f64, value));
        // A bound that lies far from the solution would flatten it.
        let (least, greatest) = extremes(z.iter().copied());
        let near = 2.0 * least - greatest..=2.0 * greatest - least;
        let bound = |side| {
            let points = rows.clone().map(move |row| point(row, self.bound(side, row)));
            points.filter(|(_, value)| near.contains(value))
        };
        let solution = rows.clone().map(|row| point(row, z[row]));
        let contact = rows.clone().filter(|&row| self.touches(0, row) || self.touches(1, row));
        let lines = vec![
            Line::new("lower bound", (GREY, Stroke::Dots(1)), bound(0)),
            Line::new("upper bound", (PURPLE, Stroke::Dots(1)), bound(1)),
            Line::new("z", (GREEN, Stroke::Solid), solution),
            Line::new("contact", (BLUE, Stroke::Dots(3)), contact.map(|row| point(row, z[row]))),
        ];
        let (x, y) = (("row", Scale::Count), ("z", Scale::Linear));
        Chart { title: "Solution and contact set", x, y, lines }.draw(panel)
    }

    fn draw_values(&self, panel: &Panel<'_>, raster: &Raster, title: &str) -> Result<String> {
        let means = raster.means(|row| self.solution.z()[row]);
        let (least, greatest) = extremes(raster.rows().map(|row| self.solution.z()[row]));
        let width = (greatest - least).max(f64::MIN_POSITIVE);
        let colour = |mean: &f64| gradient(rounded((mean - least) / width, SHADES));
        let levels = [0.0, 0.25, 0.5, 0.75, 1.0];
        let key = levels.map(|level| (gradient(level), brief(least + level * (greatest - least))));
        raster.draw(panel, title, &means.iter().map(colour).collect::<Vec<_>>(), &key)
    }

    fn draw_contact(&self, panel: &Panel<'_>, raster: &Raster, title: &str) -> Result<String> {
        let [lower, upper] = [0, 1].map(|side| raster.means(|row| self.touches(side, row).into()));
        let colour = |(&lower, &upper): (&f64, &f64)| {
            let bound = if lower >= upper { BLUE } else { ORANGE };
            blend(FREE, bound, rounded(lower + upper, CONTACT_SHADES))
        };
        let key = [(BLUE, "at lower"), (FREE, "free"), (ORANGE, "at upper")];
        let colours: Vec<_> = lower.iter().zip(&upper).map(colour).collect();
        raster.draw(panel, title, &colours, &key.map(|(colour, label)| (colour, label.into())))
    }
}

fn rounded(fraction: f64, steps: f64) -> f64 {
    (fraction.clamp(0.0, 1.0) * steps).round() / steps
}
