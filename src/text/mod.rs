//! Text as people save it: compressed or not, in any common encoding, with any line ending, and in
//! tables of any common dialect.

mod bytes;
mod compression;
mod dialect;
mod fields;
mod header;
mod lines;
mod members;
mod names;
mod simple_rows;
mod table;
mod weights;
mod xz;

pub use bytes::Bytes;
pub use dialect::delimiter as delimiter_of;
pub use fields::{DOUBLE_COLON, Fields, MOST_FIELDS, Style, needs_defusing, write_field};
pub use header::{EDGE_ROLES, LABEL_ROLES, MISSING, find as find_column};
pub use lines::{Lines, SHOWN_FIELDS, number, quoted, shown_row, words};
pub use names::{
    are_partners, are_sides, is_attribute, is_distance, is_id, is_row_name, is_strength, usual_pair,
};
pub use table::{Table, TableOptions};
