// Protect, log out, log in and write. Only the right authenticator opens the wallet.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";

import { Authenticator } from "../authenticator.js";

const PASSPHRASE = { env: { VOUCH_PASSPHRASE: "correct horse" } };
const LOGIN = ["login", "--passkey"];

/** @param {import("../world.js").World} world */
export default async function (world) {
  const laptop = world.device();
  const [{ address }] = await laptop.run(["identity", "new"], PASSPHRASE);
  await laptop.run(["init", "notes"], PASSPHRASE);
  await laptop.start(LOGIN).fails(3, /no passkey protects/);

  const key = await Authenticator.plugIn(world);
  const protect = await key.enrol(laptop.start(["identity", "protect"], PASSPHRASE));
  assert.deepEqual(await protect.succeeds(), [{ address, passkey: "passkey-1", keystore: "deleted" }]);
  assert.match((await protect.ended).stderr, /recovery phrase is the only way back/);
  assert(!existsSync(join(laptop.home, "keys/wallet.json")));

  await laptop.run(["logout"]);
  assert.deepEqual(await laptop.run(["identity", "show"]), [{ address }]);
  const put = ["put", '{"text": "hello"}', "--id", "note"];
  await laptop.start(put).fails(3, /vouch login/);
  await laptop.start(put, PASSPHRASE).fails(3, /vouch login/);

  // The other authenticator has a passkey for localhost too, but for another wallet.
  const [other, desktop] = [await Authenticator.plugIn(world), world.device()];
  const [{ mnemonic }] = await desktop.run(["identity", "new"]);
  const theirs = desktop.start(["identity", "protect"], { env: { VOUCH_MNEMONIC: mnemonic } });
  await (await other.enrol(theirs)).succeeds();
  await (await other.unlock(laptop.start(LOGIN))).fails(3, /holds none of this wallet's passkeys/);
  await laptop.start(put).fails(3, /vouch login/);

  const [session] = await (await key.unlock(laptop.start(LOGIN))).succeeds();
  assert.equal(session.address, address);
  await laptop.run(put);
  const [note] = await laptop.run(["get", "note"]);
  assert.deepEqual([note.value, note.author], [{ text: "hello" }, address]);

  // A root's session cannot make a superadmin, so the wallet is unlocked for it.
  const [{ address: colleague }] = await desktop.run(["identity", "show"]);
  await (await key.unlock(laptop.start(["role", "set", colleague, "superadmin"]))).succeeds();
  assert.equal((await laptop.run(["role", "get", colleague]))[0].role, "superadmin");
}
