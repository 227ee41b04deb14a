// `node catch-up.js COUNT`: prints the seconds in which one node in memory loads an unencrypted map
// from another, which made it one write at a time.

import assert from "node:assert/strict";

import { LocalNode, cojsonInternals } from "cojson";
import { NapiCrypto } from "cojson/crypto/NapiCrypto";

const count = Number(process.argv[2]);
const crypto = await NapiCrypto.create();

/** @returns {LocalNode} */
function node() {
  const secret = crypto.newRandomAgentSecret();
  return new LocalNode(secret, crypto.newRandomSessionID(crypto.getAgentID(secret)), crypto);
}

/**
 * @param {number} number
 * @returns {string}
 */
function key(number) {
  return String(number).padStart(22, "0");
}

const [sender, receiver] = [node(), node()];
const group = sender.createGroup();
group.addMember("everyone", "reader");
const map = group.createMap({}, undefined, "trusting");
for (let number = 0; number < count; number++) {
  map.set(key(number), { n: number, group: number % 1000, done: false, text: "x".repeat(50) }, "trusting");
}
// Lets the sender finish what it has queued for its own writes.
await new Promise((resolve) => setImmediate(resolve));

const start = performance.now();
const [toSender, toReceiver] = cojsonInternals.connectedPeers("sender", "receiver", {
  peer1role: "server",
  peer2role: "client",
});
sender.syncManager.addPeer(toReceiver);
receiver.syncManager.addPeer(toSender);
const loaded = await receiver.load(map.id);
assert(loaded !== "unavailable");
await loaded.core.waitForFullStreaming();
const copy = /** @type {typeof map} */ (loaded.core.getCurrentContent());
assert.notEqual(copy.get(key(count - 1)), undefined);
const seconds = (performance.now() - start) / 1000;

assert.equal(copy.keys().length, count);
console.log(seconds);
process.exit(0);
