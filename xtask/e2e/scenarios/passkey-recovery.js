// The phrase recovers the wallet on a new device, and a wallet with no phrase keeps its keystore.

import assert from "node:assert/strict";
import { join } from "node:path";

import { Authenticator } from "../authenticator.js";

const PASSPHRASE = { env: { VOUCH_PASSPHRASE: "correct horse" } };
const PROTECT = ["identity", "protect"];
const LOGIN = ["login", "--passkey"];

/** @param {import("../world.js").World} world */
export default async function (world) {
  const [old, fresh, third] = [world.device(), world.device(), world.device()];
  const [lost, key] = [await Authenticator.plugIn(world), await Authenticator.plugIn(world)];
  const [{ address, mnemonic }] = await old.run(["identity", "new"], PASSPHRASE);
  await old.run(["init", "notes"], PASSPHRASE);
  await old.run(["put", '{"text": "before"}', "--id", "note"]);
  await (await lost.enrol(old.start(PROTECT, PASSPHRASE))).succeeds();

  await fresh.run(["clone", join(old.folder, ".vouch")]);
  await fresh.run(["identity", "recover"], { ...PASSPHRASE, input: mnemonic });
  const [again] = await (await key.enrol(fresh.start(PROTECT, PASSPHRASE))).succeeds();
  assert.deepEqual([again.address, again.keystore], [address, "deleted"]);
  await (await key.unlock(fresh.start(LOGIN))).succeeds();
  await fresh.run(["patch", "note", '{"text": "after"}']);
  const [note] = await fresh.run(["get", "note"]);
  assert.deepEqual([note.value, note.author], [{ text: "after" }, address]);

  const backup = join(third.folder, "backup.json");
  await (await key.unlock(fresh.start(["identity", "export", backup], PASSPHRASE))).succeeds();
  await third.run(["identity", "import", backup], PASSPHRASE);
  const imported = await key.enrol(third.start(PROTECT, PASSPHRASE));
  assert.equal((await imported.succeeds())[0].keystore, "kept");
  assert.match((await imported.ended).stderr, /warning: a passphrase opens the wallet/);
  // The same authenticator now serves two devices, and has not overwritten the first's passkey.
  await (await key.unlock(fresh.start(LOGIN))).succeeds();

  await third.run([...PROTECT, "remove", "passkey-1"]);
  const asked = await key.enrol(third.start([...PROTECT, "--delete-keystore"], PASSPHRASE));
  assert.equal((await asked.succeeds())[0].keystore, "deleted");
  assert.deepEqual(await third.run(["identity", "show"]), [{ address }]);
}
