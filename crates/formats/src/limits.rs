//! What a file may make a reader hold. Each limit is far above real use.

use vouchdb_graph::MAX_VALUE_BYTES;

/// The longest row, JSON record, XML token or GenosDB entry. It fits the largest value with every
/// character escaped, and stops an unclosed quote from pulling a whole file into memory.
pub const MAX_RECORD_BYTES: usize = 8 * MAX_VALUE_BYTES;

/// The most cells in a row, or keys in a GraphML file: the width of a spreadsheet.
pub const MAX_COLUMNS: usize = 16_384;

/// The longest name of a column or GraphML key. A name is copied into every value that uses it.
pub const MAX_NAME_BYTES: usize = 1024;

/// How deep XML elements may nest, since each open one is remembered.
pub const MAX_XML_DEPTH: usize = 64;

/// The most attributes on one XML element, since each is compared with the others.
pub const MAX_ATTRIBUTES: usize = 256;

/// The size of a GraphML file's defaults together. They are copied into every node, so they
/// multiply as entities would.
pub const MAX_DEFAULT_BYTES: usize = 16 << 10;

/// How many times its own size a compressed file may inflate to. Ids and timestamps keep a real
/// graph far below this, while a file made to exhaust its reader reaches about 1,000.
pub const MAX_INFLATION: u64 = 200;

/// What any compressed file may inflate to before [`MAX_INFLATION`] applies, so that a small file
/// of repetitive values is read.
pub const FREE_INFLATED_BYTES: u64 = 32 << 20;

/// The most edges on one GenosDB node. Each takes far more memory once parsed than in the file.
pub const MAX_EDGES_PER_NODE: usize = 1 << 20;

/// How many roles and encrypted records are listed one by one. The rest are counted.
pub const MAX_LISTED: usize = 100_000;
