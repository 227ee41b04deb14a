//! `sync`.

mod follow;
pub(crate) mod outcome;

use clap::Args;
use serde_json::json;
use vouchdb::{Address, Db, Source, SyncOptions, peer};

use self::outcome::Moved;
use crate::{
    context::Context,
    failure::{Failure, Result},
    input, output, progress, runtime,
    text::{count, listed},
};

/// Exchange commits with a peer or a folder, or take them in from a bundle
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  vouch sync vouch://127.0.0.1:7400
  vouch sync                             with every peer that it remembers
  vouch sync --follow --from-role admin
  vouch sync notes.bundle")]
pub(crate) struct SyncCommand {
    /// A peer's URL, a replica's folder or a bundle file [default: the remembered peers]
    source: Option<String>,
    /// Stay connected, passing on commits as they come, until interrupted
    #[arg(long)]
    follow: bool,
    /// Refuse a peer that does not prove that it holds this role
    #[arg(long, value_name = "ROLE")]
    from_role: Option<String>,
    /// Do not sync, but stop remembering SOURCE
    #[arg(long, requires = "source", conflicts_with_all = ["follow", "from_role"])]
    forget: bool,
}

impl SyncCommand {
    pub(crate) fn run(self, cx: &Context) -> Result {
        if let Some(source) = self.source.as_deref().filter(|_| self.forget) {
            return forget(cx, source);
        }
        let db = cx.open_to_sync()?;
        let sources = match &self.source {
            Some(source) => vec![input::source(source)?],
            None => db.peers()?,
        };
        if sources.is_empty() {
            return Err(Failure::usage("this replica remembers no peer")
                .help("name one: `vouch sync SOURCE`, with a URL, a folder or a bundle"));
        }
        let (options, mut voids) = (self.options(&db)?, OwnVoids::new(cx, &db)?);
        if self.follow {
            return runtime::block_on(follow::run(cx, &db, &sources, &options, voids));
        }

        let (mut moved, mut lines, mut failures) = (Moved::default(), Vec::new(), Vec::new());
        for source in &sources {
            match runtime::block_on(once(&db, source, &options)) {
                Ok(report) => {
                    moved.add(&report);
                    lines.push(format!("{source}: {}.", Moved::from(&report)));
                    failures.extend(outcome::judge(&report).err());
                }
                Err(failure) => failures.push(failure),
            }
        }
        let any_whole = failures.len() < sources.len();
        if !lines.is_empty() {
            cx.out.result(&moved, lines)?;
        }
        voids.check(&db)?;
        // Several peers are kept so that one may fail.
        let last = if any_whole { None } else { failures.pop() };
        failures.iter().for_each(Failure::warn);
        last.map_or(Ok(()), |failure| match self.source {
            None => Err(failure.help("`vouch sync --forget SOURCE` drops a peer that is gone")),
            Some(_) => Err(failure),
        })
    }

    fn options(&self, db: &Db) -> Result<SyncOptions> {
        let roles = db.constitution().roles();
        match &self.from_role {
            None => Ok(SyncOptions::default()),
            Some(role) if roles.contains(role) => Ok(SyncOptions::default().require_role(role)),
            Some(role) => Err(Failure::usage(format_args!(
                "there is no role {role:?}; the roles are {}",
                listed(roles.names())
            ))),
        }
    }
}

fn forget(cx: &Context, text: &str) -> Result {
    // A folder that is gone can still be forgotten.
    let source = Source::find(text).unwrap_or_else(|_| Source::Folder(text.into()));
    if !cx.open()?.forget_peer(&source)? {
        return Err(Failure::not_found(format_args!("a remembered peer at {source}")));
    }
    cx.out.result(&json!({"forgotten": source.to_string()}), [format_args!("Forgot {source}.")])
}

/// One sync. A device learns that its session was revoked only by syncing, so if the peer refuses
/// the session, this tries again without it.
async fn once(db: &Db, source: &Source, options: &SyncOptions) -> Result<peer::Report> {
    loop {
        let outcome = db.sync(source, &progress::of_sync("Syncing", options)).await;
        match outcome {
            Err(vouchdb::Error::Sync(error)) if drop_refused_session(db, &error)? => {}
            outcome => return Ok(outcome?.report),
        }
    }
}

/// Signs out if `error` may be a refusal of the session that is signed in, and says whether it did.
fn drop_refused_session(db: &Db, error: &peer::Error) -> Result<bool> {
    let in_session = db.current_user()?.is_some_and(|user| user.certificate.is_some());
    let refused = in_session && error.is_denied() && !matches!(error, peer::Error::Unfit(_));
    if refused {
        output::warn(format_args!("{error}; going on with nobody signed in"));
        db.sign_out();
    }
    Ok(refused)
}

/// Tells the author when more of their commits have become void, even if their session has ended.
struct OwnVoids {
    author: Option<Address>,
    count: u64,
}

impl OwnVoids {
    fn new(cx: &Context, db: &Db) -> Result<Self> {
        let author = cx.keys.signer_address(db.id()).unwrap_or_default();
        let view = db.view()?;
        Ok(Self { author, count: author.map_or(Ok(0), |author| view.void_count(author))? })
    }

    fn check(&mut self, db: &Db) -> Result {
        let Some(author) = self.author else { return Ok(()) };
        let before = std::mem::replace(&mut self.count, db.view()?.void_count(author)?);
        if self.count > before {
            Failure::denied(format_args!(
                "{} of yours became void",
                count(self.count - before, "commit")
            ))
            .help("`vouch log --void` lists what was voided, and why")
            .help(format_args!("a superadmin can keep it with `vouch restore {author}`"))
            .help("or, once you may write again, `vouch redo` resubmits it")
            .help("either needs `--session SESSION` for what a revoked session wrote")
            .warn();
        }
        Ok(())
    }
}
