//! Text in aligned columns.

use std::fmt;

/// Rows under a heading. The last column holds words and is aligned left; the others, right.
pub(crate) struct Table {
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(heading: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { rows: vec![heading.into_iter().map(Into::into).collect()] }
    }

    /// Adds a row with as many cells as the heading.
    pub(crate) fn push(&mut self, row: Vec<String>) {
        debug_assert_eq!(row.len(), self.rows[0].len());
        self.rows.push(row);
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| self.rows.iter().map(|row| row[column].chars().count()).max();
        let widths: Vec<_> = (0..self.rows[0].len()).filter_map(width).collect();
        for (last, cells) in self.rows.iter().filter_map(|row| row.split_last()) {
            let padded = cells.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}  "));
            writeln!(f, "{}", (padded.collect::<String>() + last).trim_end())?;
        }
        Ok(())
    }
}
