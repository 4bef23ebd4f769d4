//! Numbers the names in a long table, so that each row carries a code and no text.

use std::collections::HashMap;

/// The most names that one set of columns may hold. Any later name gets this as its code.
pub const MAX_LABELS: usize = 10_000;

/// The different contents of some columns, numbered from 0 as they first appear.
#[derive(Debug, Default)]
pub struct Labels {
    pub(crate) columns: Vec<usize>,
    codes: HashMap<Vec<u8>, i64>,
    key: Vec<u8>,
    /// The cells behind each code.
    pub cells: Vec<Vec<Vec<u8>>>,
}

impl Labels {
    pub fn new(columns: Vec<usize>) -> Self {
        Self { columns, ..Self::default() }
    }

    pub(crate) fn uses(&self, index: usize) -> bool {
        self.columns.contains(&index)
    }

    pub fn code<'a>(&mut self, cell: impl Fn(usize) -> &'a [u8]) -> i64 {
        self.key.clear();
        for &index in &self.columns {
            // The length keeps ("ab", "c") apart from ("a", "bc").
            self.key.extend_from_slice(&(cell(index).len() as u32).to_le_bytes());
            self.key.extend_from_slice(cell(index));
        }
        if let Some(&code) = self.codes.get(&self.key) {
            return code;
        }
        let code = self.cells.len();
        if code < MAX_LABELS {
            self.codes.insert(self.key.clone(), code as i64);
            self.cells.push(self.columns.iter().map(|&index| cell(index).to_vec()).collect());
        }
        code as i64
    }
}
