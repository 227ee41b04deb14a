// Two peers that are never online together converge through relays, one of which fails.

import assert from "node:assert/strict";

import { newWallet, startRelay } from "../relay.js";

/** @param {import("../world.js").World} world */
export default async function (world) {
  const [alice, bob] = [await newWallet(world), await newWallet(world)];
  const [hers, his, host] = [world.device(), world.device(), world.device()];
  let relay = await startRelay(host, ["--allow", alice.address]);
  const spare = await startRelay(world.device());

  const [{ database }] = await hers.run(["init", "notes"], alice);
  await hers.run(["role", "set", bob.address, "user"], alice);
  await hers.run(["put", '{"by": "alice"}', "--id", "first"], alice);
  await his.start(["clone", `${relay.url}/${database}`], bob).fails(1, /is not hosted there/);
  await hers.start(["sync", relay.url], bob).fails(3, /only for listed addresses/);
  await hers.run(["sync", relay.url], alice);

  // What a relay has acknowledged outlasts a crash, and so does its key.
  const { address } = relay;
  await relay.process.stop("SIGKILL");
  await hers.run(["sync", "--forget", relay.url]);
  relay = await startRelay(host, ["--allow", alice.address]);
  assert.equal(relay.address, address);

  await his.run(["clone", `${relay.url.replace("vouch:", "ws:")}/${database}`], bob);
  await his.run(["put", '{"by": "bob"}', "--id", "second"], bob);
  await his.run(["sync"], bob);
  await hers.run(["patch", "first", '{"again": true}'], alice);
  await hers.run(["sync", relay.url], alice);
  await his.run(["sync"], bob);
  const digest = async (/** @type {typeof his} */ device) => (await device.run(["status"]))[0].digest;
  assert.equal(await digest(his), await digest(hers));
  assert.equal((await hers.run(["get", "second"]))[0].author, bob.address);

  await hers.run(["sync", spare.url], alice);
  await hers.run(["sync", relay.url], alice);
  assert.equal((await relay.process.stop()).code, 0);
  await hers.run(["put", '{"by": "alice"}', "--id", "third"], alice);
  const carriedOn = await hers.start(["sync"], alice).ended;
  assert.deepEqual([carriedOn.code, /cannot reach/.test(carriedOn.stderr)], [0, true]);
  await his.run(["sync", spare.url], bob);
  assert.deepEqual((await his.run(["get", "third"]))[0].value, { by: "alice" });
  assert.equal(await digest(his), await digest(hers));
}
