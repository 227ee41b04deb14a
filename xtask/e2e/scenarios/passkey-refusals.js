// A passkey that cannot protect the wallet changes nothing.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";

import { Authenticator } from "../authenticator.js";

const PASSPHRASE = { env: { VOUCH_PASSPHRASE: "correct horse" } };

/** @param {import("../world.js").World} world */
export default async function (world) {
  const laptop = world.device();
  await laptop.start(["identity", "protect"]).fails(3, /there is no wallet/);
  await laptop.run(["identity", "new"], PASSPHRASE);
  const keystore = () => readFileSync(join(laptop.home, "keys/wallet.json"), "utf8");
  const before = keystore();
  const protect = () => laptop.start(["identity", "protect"], PASSPHRASE);

  await laptop.start(["identity", "protect", "--name", " "]).fails(2, /a passkey's name/);

  const unverified = await Authenticator.plugIn(world, { isUserVerified: false });
  let command = protect();
  await unverified.press(command, "Make a passkey");
  await command.fails(3, /no passkey answered/);

  const good = await Authenticator.plugIn(world);
  command = protect();
  await good.press(command, "Make a passkey", "Cancel");
  await command.fails(3, /cancelled/);

  const withoutPrf = await Authenticator.plugIn(world, { hasPrf: false });
  command = protect();
  assert.match(await withoutPrf.press(command, "Make a passkey"), /lacks the PRF extension/);
  await command.fails(1, /lacks the PRF extension/);

  assert.equal(keystore(), before);
  assert.deepEqual(await laptop.run(["identity", "protect", "list"]), []);
}
