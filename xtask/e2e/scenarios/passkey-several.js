// Two passkeys protect one wallet, and one is removed.

import assert from "node:assert/strict";

import { Authenticator } from "../authenticator.js";

const PROTECT = ["identity", "protect"];

/** @param {import("../world.js").World} world */
export default async function (world) {
  const laptop = world.device();
  const [{ address, mnemonic }] = await laptop.run(["identity", "new"]);
  const phrase = { env: { VOUCH_MNEMONIC: mnemonic } };
  await laptop.run(["init", "notes"], phrase);
  const names = async () => (await laptop.run([...PROTECT, "list"])).map(({ name }) => name);
  const login = () => laptop.start(["login"]);
  const [first, spare] = [await Authenticator.plugIn(world), await Authenticator.plugIn(world)];

  const [made] = await (await first.enrol(laptop.start(PROTECT, phrase))).succeeds();
  assert.equal(made.keystore, "none");

  const again = laptop.start(PROTECT, phrase);
  await first.press(again, "Make a passkey");
  await again.fails(1, /already protects/);

  // The first passkey unlocks the wallet, so that the second can wrap it.
  const second = await first.unlock(laptop.start([...PROTECT, "--name", "spare"]));
  await (await spare.enrol(second)).succeeds();
  assert.deepEqual(await names(), ["passkey-1", "spare"]);
  for (const key of [first, spare]) {
    assert.equal((await (await key.unlock(login())).succeeds())[0].address, address);
  }

  await laptop.start([...PROTECT, "remove", "other"]).fails(4, /no passkey is named/);
  await laptop.run([...PROTECT, "remove", "passkey-1"]);
  await laptop.start([...PROTECT, "remove", "spare"]).fails(1, /only way into the wallet/);
  assert.deepEqual(await names(), ["spare"]);
  await (await first.unlock(login())).fails(3, /no passkey answered/);
  await (await spare.unlock(login())).succeeds();

  // A new wallet sets the protected one aside, and importing that file brings it back.
  const replace = laptop.start(["identity", "new"], { env: { VOUCH_PASSPHRASE: "x" } });
  const kept = await replace.prints("stderr", /old-\S+\.passkeys/);
  await replace.succeeds();
  assert.deepEqual(await names(), []);
  await laptop.run(["identity", "import", `home/keys/${kept}`]);
  assert.equal((await (await spare.unlock(login())).succeeds())[0].address, address);
}
