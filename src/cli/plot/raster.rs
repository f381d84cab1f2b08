//! A grid as coloured cells, few enough for a small file.

use std::collections::BTreeMap;
use std::ops::Range;

use plotters::prelude::*;

use super::figure::{FONT, Panel};
use crate::Result;

const MOST_CELLS: usize = 128;
const KEY_HEIGHT: u32 = 34;
/// Evenly spaced colours of the viridis map.
const GRADIENT: [RGBColor; 5] = [
    RGBColor(68, 1, 84),
    RGBColor(59, 82, 139),
    RGBColor(33, 145, 140),
    RGBColor(94, 201, 98),
    RGBColor(253, 231, 37),
];

/// One plane of a grid, divided into cells of about equal numbers of points.
pub struct Raster {
    points: [usize; 2],
    cells: [usize; 2],
    first_row: usize,
}

impl Raster {
    pub fn new(nx: usize, ny: usize, first_row: usize) -> Self {
        Self { points: [nx, ny], cells: [nx, ny].map(|extent| extent.min(MOST_CELLS)), first_row }
    }

    /// The rows of the problem that lie in the plane.
    pub fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.points[0] * self.points[1]
    }

    /// The mean of `value(row)` over each cell.
    pub fn means(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let Self { points: [nx, ny], cells: [columns, lines], .. } = *self;
        let mut sums = vec![(0.0, 0.0); columns * lines];
        for (point, row) in self.rows().enumerate() {
            let cell = point % nx * columns / nx + point / nx * lines / ny * columns;
            sums[cell] = (sums[cell].0 + value(row), sums[cell].1 + 1.0);
        }
        sums.into_iter().map(|(sum, count)| sum / count).collect()
    }

    /// Draws the axes and the key, and returns the cells as SVG elements.
    pub fn draw(
        &self,
        panel: &Panel<'_>,
        title: &str,
        colours: &[RGBColor],
        key: &[(RGBColor, String)],
    ) -> Result<String> {
        let (above, below) = panel.split_vertically(panel.dim_in_pixel().1 - KEY_HEIGHT);
        let [x, y] = self.points.map(|extent| 0.5..extent as f64 + 0.5);
        let whole = |index: &f64| if index.fract() == 0.0 { index.to_string() } else { "".into() };
        let mut chart = ChartBuilder::on(&above)
            .caption(title, (FONT, 17))
            .margin(12)
            .margin_right(70)
            .x_label_area_size(20)
            .y_label_area_size(60)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .disable_mesh()
            .x_labels(6)
            .y_labels(6)
            .x_label_formatter(&whole)
            .y_label_formatter(&whole)
            .label_style((FONT, 14))
            .draw()?;
        let places = below.margin(0, 0, 30, 20).split_evenly((1, key.len()));
        for (place, (colour, label)) in places.iter().zip(key) {
            place.draw(&Rectangle::new([(0, 4), (14, 18)], colour.filled()))?;
            place.draw_text(label, &(FONT, 14).into_text_style(place), (18, 6))?;
        }
        Ok(self.cells(colours, chart.plotting_area().get_pixel_range()))
    }

    /// One path for each colour, with a stroke for each run of it. A rectangle for each cell would
    /// take ten times the space.
    fn cells(&self, colours: &[RGBColor], (x, y): (Range<i32>, Range<i32>)) -> String {
        let mut paths: BTreeMap<_, String> = BTreeMap::new();
        for (line, colours) in colours.chunks(self.cells[0]).enumerate() {
            let mut column = 0;
            for run in colours.chunk_by(|a, b| a == b) {
                *paths.entry(run[0].rgb()).or_default() +=
                    &format!("M{column} {line}.5h{}", run.len());
                column += run.len();
            }
        }
        let [width, height] =
            [(&x, 0), (&y, 1)].map(|(pixels, axis)| pixels.len() as f64 / self.cells[axis] as f64);
        let paths = paths.iter().map(|((red, green, blue), runs)| {
            format!("<path stroke=\"#{red:02x}{green:02x}{blue:02x}\" d=\"{runs}\"/>\n")
        });
        format!(
            "<g transform=\"translate({} {}) scale({width} -{height})\" \
             shape-rendering=\"crispEdges\">\n{}</g>\n",
            x.start,
            y.end,
            paths.collect::<String>()
        )
    }
}

/// The colour of a value from 0 to 1.
pub fn gradient(fraction: f64) -> RGBColor {
    let position = fraction * (GRADIENT.len() - 1) as f64;
    let below = (position as usize).min(GRADIENT.len() - 2);
    blend(GRADIENT[below], GRADIENT[below + 1], position - below as f64)
}

pub fn blend(from: RGBColor, to: RGBColor, fraction: f64) -> RGBColor {
    let mix =
        |a: u8, b: u8| (f64::from(a) + fraction * (f64::from(b) - f64::from(a))).round() as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}
