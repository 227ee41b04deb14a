//! A box travels through a peer that holds none of its keys.

use vouchdb::{
    Identity, SyncOptions,
    boxes::{Entries, PersonalBox, Root, Store},
    peer::{Endpoint, Outcome, sync_local},
    replica::Replica,
};

fn sync(ours: &Endpoint, theirs: &Endpoint) -> Outcome {
    sync_local(ours, theirs, &SyncOptions::default()).unwrap().outcome
}

fn owner(store: &Store) -> Endpoint {
    Endpoint::new(store.replica().clone()).signed_by(store.signer().clone())
}

#[test]
fn a_keeper_holds_private_stores_and_serves_them_only_to_their_owner() {
    let [wallet, keeper] = [(); 2].map(|()| Identity::generate().unwrap());
    let empty = |constitution| Endpoint::new(Replica::in_memory(constitution).unwrap());
    let (laptop, value) = (PersonalBox::in_memory(wallet.clone()).unwrap(), "1".parse().unwrap());
    laptop.private().set("k", &value).unwrap();
    laptop.space("notes").unwrap().private().set("k", &value).unwrap();

    // The keeper learns of every other store from the root store.
    let root = empty(laptop.root_store().constitution().clone());
    sync(&owner(laptop.root_store()), &root);
    let listed = Root::read(root.replica()).unwrap().stores();
    let kept = listed.iter().map(|store| empty(store.constitution()).signed_by(keeper.clone()));
    let kept = Vec::from_iter(kept);
    assert_eq!(kept.len(), 5);
    for (store, kept) in laptop.stores().unwrap().iter().zip(&kept) {
        let closed = store.constitution().is_closed();
        assert_eq!(sync(&owner(store), kept) == Outcome::Equal, !closed);
        assert_eq!(store.admit(keeper.address()).unwrap(), closed);
        assert!(!store.admit(keeper.address()).unwrap());
        assert_eq!(sync(&owner(store), kept), Outcome::Equal);
        let stranger = empty(store.constitution().clone());
        assert_eq!(sync(&stranger, kept) == Outcome::Equal, !closed);
    }

    let phone = PersonalBox::in_memory(wallet).unwrap();
    sync(&owner(phone.root_store()), &kept[0]);
    for (store, kept) in phone.stores().unwrap().iter().zip(&kept) {
        store.admit(keeper.address()).unwrap();
        assert_eq!(sync(&owner(store), kept), Outcome::Equal);
    }
    assert_eq!(phone.private().get("k").unwrap().as_ref(), Some(&value));
    assert_eq!(phone.space("notes").unwrap().private().get("k").unwrap(), Some(value));
}
