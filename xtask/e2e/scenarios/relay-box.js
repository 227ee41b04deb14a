// A box opens on another device from the phrase alone, and a stranger reads its profile by address.

import assert from "node:assert/strict";

import { newWallet, startRelay } from "../relay.js";

/** @param {import("../world.js").World} world */
export default async function (world) {
  const alice = await newWallet(world);
  const [laptop, phone, stranger] = [world.device(), world.device(), world.device()];
  const flags = ["--allow", alice.address, "--http", "127.0.0.1:0"];
  const { url, http } = await startRelay(world.device(), flags, { env: { VOUCH_SECRET: "s".repeat(32) } });
  const profile = ["box", "profile", alice.address, "--relay", url];
  await stranger.start(profile).fails(4, /was not found/);

  await laptop.run(["box", "set", "name", '"Alice"'], alice);
  await laptop.run(["box", "set", "email", '"alice@example.com"', "--private"], alice);
  await laptop.run(["box", "set", "draft", "[1]", "--private", "--space", "notes"], alice);
  await laptop.run(["box", "sync", url], alice);

  await phone.run(["box", "sync", url.replace("vouch:", "ws:")], alice);
  const get = async (/** @type {string[]} */ ...args) => (await phone.run(["box", "get", ...args], alice))[0].value;
  assert.equal(await get("name"), "Alice");
  assert.equal(await get("email", "--private"), "alice@example.com");
  assert.deepEqual(await get("draft", "--private", "--space", "notes"), [1]);
  assert.deepEqual((await stranger.run(profile))[0].value, { name: "Alice" });
  assert.deepEqual(await (await fetch(`${http}/v1/profiles/${alice.address}`)).json(), { name: "Alice" });
  assert.match(await (await fetch(`${http}/metrics`)).text(), /^vouch_relay_pins_total 5$/m);

  // The laptop still holds the link, and must not bring it back.
  await phone.run(["box", "unlink"], alice);
  await phone.run(["box", "sync", url], alice);
  await laptop.run(["box", "sync", url], alice);
  await stranger.start(profile).fails(4, /was not found/);
}
