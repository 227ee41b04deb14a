//! `index`.

use clap::Subcommand;
use serde_json::json;

use crate::{context::Context, failure::Result};

/// Index fields, to speed up queries on this replica
#[derive(Debug, Subcommand)]
pub(crate) enum IndexCommand {
    /// Index a field, for equality, ranges and sorting
    #[command(after_help = "Example:\n  vouch index add address.city")]
    Add {
        /// A field, or a dotted path
        field: String,
    },
    /// List the indexed fields
    List,
    /// Remove an index
    Drop {
        /// The field that it is on
        field: String,
    },
}

impl IndexCommand {
    pub(crate) fn run(self, cx: &Context) -> Result {
        let db = cx.open()?;
        match self {
            Self::Add { field } => {
                let added = db.indexes().add(&field)?;
                let line = match added {
                    true => format!("Indexed {field}."),
                    false => format!("{field} is indexed already."),
                };
                cx.out.result(&json!({"field": field, "added": added}), [line])
            }
            Self::List => {
                let fields = db.indexes().list()?;
                if fields.is_empty() {
                    return cx.out.remark("No field is indexed.");
                }
                let lines = fields.iter().map(|field| json!({"field": field}));
                cx.out.list(lines, |line| line["field"].as_str().map(str::to_owned))
            }
            Self::Drop { field } => {
                db.indexes().remove(&field)?;
                cx.out.result(
                    &json!({"field": field}),
                    [format_args!("Dropped the index on {field}.")],
                )
            }
        }
    }
}
