//! A file that was changed behind the store's back.

use std::fs;

use vouchdb_store::{Read, Span, Store, StoreError, Table};

const TABLES: [Table; 2] = [Table::new(0, "one"), Table::new(1, "two")];
const PAGE: usize = 4096;

type Rows = Vec<(Vec<u8>, Vec<u8>)>;

fn rows(store: &Store) -> Result<Rows, StoreError> {
    let (snapshot, mut rows) = (store.read()?, Vec::new());
    for table in TABLES {
        rows.extend(snapshot.get(table, &[0; 4])?.map(|value| (vec![], value.to_vec())));
        for row in snapshot.range(table, Span::ALL)? {
            rows.push(row.map(|(key, value)| (key.to_vec(), value.to_vec()))?);
        }
    }
    Ok(rows)
}

fn fill(store: &Store, byte: u8) -> Result<(), StoreError> {
    store.write(|txn| {
        for table in TABLES {
            (0..100u32).try_for_each(|key| txn.put(table, &key.to_be_bytes(), &[byte; 200]))?;
            txn.remove(table, &50u32.to_be_bytes())?;
        }
        Ok(())
    })
}

/// Uses a damaged file in every way, and says whether the damage was found. If it was not, the rows
/// must be as they were.
fn is_found(opened: Result<Store, StoreError>, sound: &Rows) -> bool {
    let store = match opened {
        Ok(store) => store,
        Err(StoreError::Damaged(_)) => return true,
        Err(other) => panic!("{other}"),
    };
    // A write meets the damage that a read met. Other damage is left for the check: with a byte
    // flipped in its own list of freed pages, redb can panic twice in a commit, which aborts.
    let read = rows(&store);
    let early = read.is_err().then(|| fill(&store, 2));
    let (checked, written) = (store.check_pages(), fill(&store, 2));
    if checked.is_ok() {
        assert!(read.unwrap() == *sound);
        written.unwrap();
        return false;
    }
    for error in
        [read.err(), early.and_then(Result::err), checked.err(), Some(written.unwrap_err())]
            .into_iter()
            .flatten()
    {
        // A read beyond the end of the file stops the engine.
        let is_sequel = error.to_string().contains("an earlier read or write failed");
        assert!(matches!(error, StoreError::Damaged(_)) || is_sequel, "{error}");
    }
    true
}

/// Applies `damage` to each page that is not blank, in turn, and counts how often that is found.
fn each_page(mut damage: impl FnMut(&mut Vec<u8>, usize)) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store");
    let store = Store::open(&path).unwrap();
    fill(&store, 1).unwrap();
    let sound = rows(&store).unwrap();
    drop(store);
    let file = fs::read(&path).unwrap();
    assert!(!is_found(Store::open(&path), &sound));
    let used = file.chunks(PAGE).enumerate().filter(|(_, page)| page.iter().any(|&it| it != 0));
    let found = used.skip(1).filter(|(page, _)| {
        let mut damaged = file.clone();
        damage(&mut damaged, page * PAGE);
        // A debug build of the engine walks every page as it opens. Damage that comes later is
        // met by reads and writes, as all damage is in a release build.
        fs::write(&path, &file).unwrap();
        let open = Store::open_with_cache(&path, 0);
        fs::write(&path, &damaged).unwrap();
        let while_open = is_found(open, &sound);
        fs::write(&path, &damaged).unwrap();
        is_found(Store::open(&path), &sound) && while_open
    });
    found.count()
}

/// The rows alone fill this many pages.
const ROW_PAGES: usize = 10;

#[test]
fn a_zeroed_page_is_named_as_damage() {
    assert!(each_page(|file, at| file[at..][..PAGE].fill(0)) >= ROW_PAGES);
}

#[test]
fn a_flipped_byte_is_named_as_damage() {
    // A page's kind, its count of rows, its offsets, and its rows.
    for offset in [0, 2, 3, 5, 7, 40, 100, 1000] {
        assert!(each_page(|file, at| file[at + offset] ^= 0xff) >= ROW_PAGES, "{offset}");
    }
}

#[test]
fn a_truncated_file_is_named_as_damage() {
    assert!(each_page(|file, at| file.truncate(at)) >= ROW_PAGES);
    assert!(each_page(|file, at| file.truncate(at + 100)) >= ROW_PAGES);
}

#[test]
fn a_check_runs_beside_other_handles_and_their_snapshots() {
    let folder = tempfile::tempdir().unwrap();
    let [ours, theirs] = [(); 2].map(|()| Store::open(&folder.path().join("store")).unwrap());
    fill(&theirs, 1).unwrap();
    let before = ours.read().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| (2..20).for_each(|byte| fill(&theirs, byte).unwrap()));
        (0..10).for_each(|_| ours.check_pages().unwrap());
    });
    assert_eq!(*before.get(TABLES[0], &[0; 4]).unwrap().unwrap(), [1; 200]);
    assert!(rows(&ours).unwrap().iter().all(|(_, value)| *value == [19; 200]));
}

#[test]
fn a_callers_panic_is_not_taken_for_damage() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(&folder.path().join("store")).unwrap();
    let write = || {
        store.write(|txn| -> Result<(), StoreError> {
            txn.put(TABLES[0], b"a", b"1")?;
            panic!("the caller's own")
        })
    };
    assert!(std::thread::scope(|scope| scope.spawn(write).join().is_err()));
    assert!(rows(&store).unwrap().is_empty());
    fill(&store, 1).unwrap();
}
