//! A task board for several people, with roles and live updates. In two terminals:
//!
//! ```text
//! cargo run -p vouchdb --example board -- host ada
//! cargo run -p vouchdb --example board -- join URL bo
//! ```
//!
//! Whoever joins is a guest, who can only watch until the host types `role bo user`. Wallets and
//! tasks last as long as the program does.

use std::{error::Error, io::BufRead, thread};

use serde::{Deserialize, Serialize};
use serde_json::json;
use vouchdb::{
    Constitution, Db, EventKind, Filter, Identity, Node, NodeId, Query, Source, SyncOptions, field,
};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const USAGE: &str = "usage: board host NAME | board join URL NAME";
const COMMANDS: &str = "add TITLE | done TITLE | rm TITLE | list | role NAME guest|user|admin";

#[derive(Serialize, Deserialize)]
struct Task {
    title: String,
    done: bool,
}

fn main() -> Result {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let (runtime, me) = (tokio::runtime::Runtime::new()?, Identity::generate()?);
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["host", name] => {
            let db = Db::in_memory(Constitution::new("board").superadmin(me.address()))?;
            db.sign_in(me)?;
            let serving = runtime.block_on(db.serve("127.0.0.1:0"))?;
            println!(
                "To join: cargo run -p vouchdb --example board -- join {} NAME",
                serving.url()
            );
            run(&db, name)
        }
        ["join", url, name] => {
            let (folder, source) = (tempfile::tempdir()?, Source::find(url)?);
            let options = SyncOptions::default();
            let clone = Db::clone_from(&source, folder.path(), Some(me.into()), &options);
            let (db, _) = runtime.block_on(clone)?;
            let _following = runtime.block_on(db.connect(url))?;
            run(&db, name)?;
            // Hands over the last writes before leaving.
            Ok(runtime.block_on(db.sync(&source, &options)).map(drop)?)
        }
        _ => Err(USAGE.into()),
    }
}

fn run(db: &Db, name: &str) -> Result {
    // Even a guest may put their profile, once.
    db.put_at(NodeId::profile(db.address().ok_or("signed out")?), &json!({"name": name}))?;
    println!("Commands: {COMMANDS}");

    let watch = db.watch(tasks().or(people()))?;
    let stopper = watch.stopper();
    thread::scope(|scope| {
        scope.spawn(|| {
            for event in watch {
                match event {
                    Ok(event) if event.kind == EventKind::Removed => show("removed", &event.node),
                    Ok(event) => show("", &event.node),
                    Err(error) => return eprintln!("{error}"),
                }
            }
        });
        for line in std::io::stdin().lock().lines().map_while(std::io::Result::ok) {
            if let Err(error) = obey(db, line.trim()) {
                println!("{error}");
            }
        }
        stopper.stop();
    });
    Ok(())
}

/// No permission is checked here: the database refuses what a role does not allow.
fn obey(db: &Db, line: &str) -> Result {
    let task = |title| only(db, tasks().and(field("title").eq(title)), title);
    match line.split_once(' ').unwrap_or((line, "")) {
        // An id with no address in it has no owner, so any user can finish the task.
        ("add", title) if !title.is_empty() => {
            db.put_at(format!("task/{title}"), &Task { title: title.into(), done: false })?;
        }
        ("done", title) => db.patch(task(title)?.id, &json!({"done": true}))?,
        ("rm", title) => db.remove(task(title)?.id)?,
        ("list", _) => {
            db.query(Query::new(tasks()).sort("done"))?.iter().for_each(|it| show("", it))
        }
        ("role", rest) => {
            let (name, role) = rest.split_once(' ').ok_or(COMMANDS)?;
            let person = only(db, people().and(field("name").eq(name)), name)?;
            db.roles().assign(person.owner.ok_or("that is not a person")?, role)?;
        }
        _ => return Err(COMMANDS.into()),
    }
    Ok(())
}

fn tasks() -> Filter {
    Filter::prefix("task/")
}

fn people() -> Filter {
    Filter::prefix("user:").and(field("name").exists(true))
}

/// Anyone can claim a name, so one that two have claimed is refused.
fn only(db: &Db, filter: Filter, name: &str) -> Result<Node> {
    let found = <[Node; 1]>::try_from(db.query(filter)?);
    let [node] = found.map_err(|all| format!("{} are called {name:?}", all.len()))?;
    Ok(node)
}

/// Text comes from other people, so it is printed with its control characters escaped.
fn show(remark: &str, node: &Node) {
    #[derive(Deserialize)]
    struct Person {
        name: String,
        role: String,
    }
    let line = match (node.value.deserialize(), node.value.deserialize()) {
        (Ok(Person { name, role }), _) if node.owner.is_some() => format!("{name:?} is {role:?}"),
        (_, Ok(Task { title, done })) => format!("[{}] {title:?}", if done { 'x' } else { ' ' }),
        _ => return,
    };
    println!("{}", format!("{line} {remark}").trim_end());
}
