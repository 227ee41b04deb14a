//! Damage, a full disk, rude peers, and input past the limits.

use std::{
    fs,
    io::Write,
    net::TcpStream,
    process::{Command, Stdio},
    thread,
};

use flate2::{Compression, write::ZlibEncoder};
use serde_json::json;
use vouchdb::identity::{Keystore, KeystoreCost};
use vouchdb_wire::{FrameHeader, FrameType};

use crate::support::{Device, Ran, eventually};

/// A cap of 256 MiB on the heap and the threads' stacks.
const MEMORY_CAP: &str = "ulimit -d 262144";

/// Runs `line` after the shell command `limit`, with the file `input` as standard input.
fn limited(device: &Device, limit: &str, line: &str, input: Option<&str>) -> Ran {
    let inner = device.command(line);
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!(r#"{limit} && exec "$0" "$@""#));
    shell.arg(inner.get_program()).args(inner.get_args()).current_dir(device.path(""));
    for (name, value) in inner.get_envs() {
        match value {
            Some(value) => shell.env(name, value),
            None => shell.env_remove(name),
        };
    }
    // Stacks count against the cap, so their number must not follow the machine's cores.
    shell.env("RAYON_NUM_THREADS", "2").env("TOKIO_WORKER_THREADS", "2");
    let open = |name| fs::File::open(device.path(name)).unwrap().into();
    let output = shell.stdin(input.map_or(Stdio::null(), open)).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

#[track_caller]
fn refused(device: &Device, line: &str, input: Option<&str>, why: &str) {
    let ran = limited(device, MEMORY_CAP, line, input);
    assert!(matches!(ran.code, Some(1 | 2)) && ran.err.len() < 3000, "{line}: {ran:#?}");
    ran.says(why);
}

#[test]
fn a_value_of_a_mebibyte_works_under_a_memory_cap_and_worse_ones_are_refused() {
    let alice = Device::founder();
    let value = json!("x".repeat(1 << 20));
    alice.write("value", value.to_string());
    assert_eq!(limited(&alice, MEMORY_CAP, "put - --id big", Some("value")).code, Some(0));
    assert!(limited(&alice, MEMORY_CAP, "get big --json", None).json()["value"] == value);

    let before = alice.digest();
    alice.write("value", json!("x".repeat(3 << 20)).to_string());
    refused(&alice, "put -", Some("value"), "limit");
    alice.write("value", "[".repeat(1 << 20));
    refused(&alice, "put -", Some("value"), "deep");
    refused(&alice, "put -", Some("/dev/zero"), "is over");
    refused(&alice, &format!("put 1 --id {}", "x".repeat(1025)), None, "1024");
    refused(&alice, &format!("link big big --label {}", "x".repeat(1025)), None, "1024");
    assert_eq!(alice.digest(), before);
}

/// `start` and 513 of `piece`, compressed. A block that was flushed can be repeated as it is.
fn bomb(start: &[u8], piece: &[u8]) -> Vec<u8> {
    let mut zlib = ZlibEncoder::new(Vec::new(), Compression::best());
    let mut block = |bytes: &[u8]| {
        zlib.write_all(bytes).and_then(|()| zlib.flush()).unwrap();
        std::mem::take(zlib.get_mut())
    };
    [block(&[start, piece].concat()), block(piece).repeat(512)].concat()
}

#[test]
fn hostile_files_are_refused_under_a_memory_cap() {
    let mut alice = Device::founder();
    let before = alice.digest();

    let text = vec![b'x'; 1 << 20];
    alice.write("claim.msgpack", bomb(b"\x81\xa1a\x81\xa5value\xdb\xff\xff\xff\xff", &text));
    refused(&alice, "import claim.msgpack", None, "over 24 MiB");
    let entry = [&b"\xa1a\x81\xa5value\xdb\x00\x10\x00\x00"[..], &text].concat();
    alice.write("bomb.msgpack", bomb(b"\xde\x02\x01", &entry));
    refused(&alice, "import bomb.msgpack", None, "inflates to over");

    let level = |n: u32| format!(r#"<!ENTITY e{} "{}">"#, n + 1, format!("&e{n};").repeat(10));
    let entities = String::from_iter((0..10).map(level));
    let start = format!(r#"<!DOCTYPE graphml [<!ENTITY e0 "x">{entities}]>"#);
    alice.write("laughs.graphml", start + "<graphml><node id='&e10;'/></graphml>");
    refused(&alice, "import laughs.graphml", None, "declares XML entities");

    let keystore = Keystore::encrypt(&alice.wallet, "pass", KeystoreCost::LIGHT).unwrap();
    let mut keystore: serde_json::Value = serde_json::from_str(&keystore.to_json()).unwrap();
    keystore["crypto"]["kdfparams"]["n"] = json!(1u64 << 30);
    alice.write("key.json", keystore.to_string());
    alice.set("VOUCH_PASSPHRASE", "pass");
    refused(&alice, "identity import key.json", None, "the keystore asks for");
    assert_eq!(alice.digest(), before);
}

#[test]
fn a_file_that_cannot_grow_fails_the_write_and_keeps_the_rest() {
    let alice = Device::founder();
    alice.ok("put 1 --id before");
    alice.write("value", json!("x".repeat(2 << 20)).to_string());
    // Shells count this limit in blocks of 512 or 1,024 bytes.
    let blocks = fs::metadata(alice.path(".vouch/store.redb")).unwrap().len() / 512;
    let limit = format!("trap '' XFSZ && ulimit -f {blocks}");
    let ran = limited(&alice, &limit, "put - --id big", Some("value"));
    assert_eq!(ran.says("the store could not be read or written").code, Some(1));
    assert_eq!([alice.value("before"), alice.value("big")], [json!(1), json!(null)]);
    alice.ok("verify");
    assert_eq!(limited(&alice, "true", "put - --id big", Some("value")).code, Some(0));
}

#[test]
fn a_damaged_replica_is_named_and_comes_back_from_a_peer() {
    let alice = Device::founder();
    let bob = alice.enrol(Device::scripted(), "user");
    bob.ok("put 1 --id kept");
    bob.ok("sync");
    let store = fs::read(bob.path(".vouch/store.redb")).unwrap();
    bob.write(".vouch/store.redb", &store[..store.len() / 8192 * 4096]);
    for line in ["verify", "put 2"] {
        let ran = bob.exits(1, line);
        assert!(!ran.says("the store is damaged").says("vouch clone").err.contains("panicked"));
    }
    fs::rename(bob.path(".vouch"), bob.path("damaged")).unwrap();
    bob.ok(&format!("clone {}", alice.db()));
    bob.exits(1, "sync damaged").says("the store is damaged: in ");
    bob.ok("put 2 --id after");
    bob.ok("verify");
    assert_eq!((bob.value("kept"), &bob.json("status")["forks"]), (json!(1), &json!(0)));
}

#[test]
fn a_write_to_a_store_with_a_flipped_byte_never_crashes() {
    let alice = Device::founder();
    alice.ok("put 1 --id a");
    let store = fs::read(alice.path(".vouch/store.redb")).unwrap();
    let mut errors = Vec::new();
    for page in (4096..store.len()).step_by(4096).filter(|&page| store[page] != 0) {
        for offset in [2, 5, 7] {
            let mut damaged = store.clone();
            damaged[page + offset] ^= 0xff;
            alice.write(".vouch/store.redb", damaged);
            let ran = alice.run("put 2 --id a");
            let is_clean = matches!(ran.code, Some(0 | 1)) && !ran.err.contains("panicked");
            assert!(is_clean, "{page} + {offset}: {ran:#?}");
            errors.push(ran.err);
        }
    }
    assert!(errors.iter().any(|it| it.contains("the store is damaged")), "{errors:#?}");
}

#[test]
fn an_honest_peer_is_served_among_peers_that_stall_flood_and_claim_huge_frames() {
    let (alice, bob) = (Device::founder(), Device::blank());
    alice.ok("put 1 --id a");
    let (_server, url) = alice.serve();
    let dial = || TcpStream::connect(url.split('/').nth(2).unwrap()).unwrap();
    let header = |length| {
        FrameHeader { kind: FrameType::HandshakeInit, rekey: false, sequence: 0, length }.to_bytes()
    };
    let _held = Vec::from_iter([u32::MAX, 4 << 20, 100].repeat(20).into_iter().map(|length| {
        let mut stream = dial();
        stream.write_all(&header(length)).unwrap();
        stream
    }));
    thread::scope(|scope| {
        let honest = scope.spawn(|| bob.ok(&format!("clone {url}")));
        let (mut stream, junk) = (dial(), header(u32::MAX).repeat(4096));
        eventually("the flood is cut off", || (0..64).any(|_| stream.write_all(&junk).is_err()));
        honest.join().unwrap();
    });
    assert_eq!(bob.digest(), alice.digest());
}

#[test]
fn a_bundle_never_replaces_a_link_or_a_pipe() {
    let alice = Device::founder();
    alice.ok("put 1 --id a");
    std::os::unix::fs::symlink("target", alice.path("link")).unwrap();
    alice.exits(2, "bundle link").says("not a plain file");
    let db = vouchdb::Db::open(alice.path(".vouch")).unwrap();
    let bytes = db.bundle(alice.path("link")).unwrap().bytes;
    assert!(alice.path("link").is_symlink());
    let bundle = fs::read(alice.path("target")).unwrap();
    assert_eq!(bytes, bundle.len() as u64);
    alice.ok("clone target --db copy");

    assert!(Command::new("mkfifo").arg(alice.path("pipe")).status().unwrap().success());
    let pipe = alice.path("pipe");
    let reader = thread::spawn(move || fs::read(pipe).unwrap());
    assert_eq!(db.bundle(alice.path("pipe")).unwrap().bytes, bytes);
    assert!(!alice.path("pipe").is_file());
    assert_eq!(reader.join().unwrap(), bundle);
}

#[test]
fn names_and_refusals_cannot_drive_the_terminal() {
    const HOSTILE: &str = "a\u{1b}[2J\u{9b}\u{202e}\r\u{7}b";
    let alice = Device::founder();
    alice.write("roles.json", json!({HOSTILE: {"can": [HOSTILE]}}).to_string());
    alice.write("nodes.jsonl", json!({"id": HOSTILE, "value": {HOSTILE: HOSTILE}}).to_string());
    alice.ok("put 1 --id a");
    let (text, someone) = (format!("'{HOSTILE}'"), Device::blank().address());
    let mut escaped = 0;
    for line in [
        format!("init {text} --db named"),
        "status --db named".into(),
        "init other --roles roles.json --db roles".into(),
        format!("role set {someone} {text}"),
        format!("role can {someone} {text}"),
        "import nodes.jsonl".into(),
        format!("link a a --label {text}"),
        format!("index add {text}"),
        format!("get {text}"),
        format!("sync {text}"),
        format!("get '--{HOSTILE}'"),
        text.clone(),
        "index list".into(),
        "edges a".into(),
        "query".into(),
        "log".into(),
    ] {
        let Ran { out, err, .. } = alice.run(&line);
        let all = out + &err;
        let is_raw = |it: char| it != '\n' && (it.is_control() || it == '\u{202e}');
        assert!(!all.contains(is_raw), "{line:?}: {all:?}");
        escaped += usize::from(all.contains("[2J"));
    }
    assert!(escaped >= 4, "the text was shown only {escaped} times");
}
