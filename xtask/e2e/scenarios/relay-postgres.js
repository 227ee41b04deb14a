// Two relays on one PostgreSQL lose no acknowledged write when one is killed and PostgreSQL crashes.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";

import { Postgres } from "../postgres.js";
import { newWallet, startRelay } from "../relay.js";

/** @param {import("../world.js").World} world */
export default async function (world) {
  const [postgres, alice] = [await Postgres.launch(world), await newWallet(world)];
  const secrets = { VOUCH_SECRET: randomBytes(32).toString("hex"), VOUCH_ACCOUNT_KEY: randomBytes(32).toString("hex") };
  const relay = (url = postgres.url) => {
    const device = world.device();
    const args = ["--postgres", url, "--http", "127.0.0.1:0", "--password-rounds", "100000"];
    return startRelay(device, args, { env: { ...secrets, TMPDIR: device.folder } });
  };
  const encrypted = `${postgres.url}?sslmode=require`;
  await world.device().start(["relay", "--postgres", encrypted]).fails(1, /certificate/);
  const [one, two] = await Promise.all([relay(), relay(`${encrypted}&sslrootcert=${postgres.certificate}`)]);
  assert.equal(one.address, two.address);
  assert.notEqual(postgres.sql("SELECT count(*) FROM pg_stat_ssl WHERE ssl AND pid <> pg_backend_pid()"), "0");

  const [left, right] = [world.device(), world.device()];
  const [{ database }] = await left.run(["init", "notes"], alice);
  /** @type {string[]} */
  const acknowledged = [];
  /** @type {(device: typeof left, url: string, id: string) => Promise<boolean>} */
  const write = async (device, url, id) => {
    await device.run(["put", "1", "--id", id], alice);
    const { code } = await device.start(["sync", url], alice).ended;
    if (code === 0) acknowledged.push(id);
    return code === 0;
  };
  assert(await write(left, one.url, "first"));
  await right.run(["clone", `${two.url}/${database}`], alice);

  // A follower of one relay hears of a write to the other.
  const [follow, watch] = [right.start(["sync", two.url, "--follow"], alice), right.start(["watch"])];
  await follow.prints("stdout", /received/);
  await watch.prints("stdout", /"first"/);
  assert(await write(left, one.url, "live"));
  await watch.prints("stdout", /"live"/);
  await Promise.all([follow.stop(), watch.stop()]);

  // An account and its token, made on one, work on the other.
  /** @type {(base: string, method: string, path: string, token: string, body?: object) => Promise<Response>} */
  const call = (base, method, path, token, body) => {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    return fetch(base + path, { method, headers, body: JSON.stringify(body) });
  };
  const credentials = { email: "ada@example.com", password: "correct horse" };
  const registered = await call(one.http, "POST", "/auth/register", "", credentials);
  const { token, owner } = /** @type {{token: string, owner: string}} */ (await registered.json());
  assert.equal((await call(two.http, "POST", "/auth/register", "", credentials)).status, 409);
  await left.run(["role", "set", owner, "user"], alice);
  await left.run(["sync", one.url], alice);
  assert.equal((await call(two.http, "PUT", `/v1/${database}/nodes/http`, token, {})).status, 200);
  acknowledged.push("http");

  // Both write on, while one relay is killed and then PostgreSQL crashes.
  /** @type {(device: typeof left, url: string, name: string, midway: () => unknown) => Promise<void>} */
  const keepWriting = async (device, url, name, midway) => {
    for (let number = 0; number < 8; number++) {
      const written = write(device, url, `${name}-${number}`);
      if (number === 4) await midway();
      await written;
    }
  };
  await Promise.all([
    keepWriting(left, one.url, "left", () => one.process.stop("SIGKILL")),
    keepWriting(right, two.url, "right", () => {}),
  ]);
  assert(acknowledged.includes("left-3") && acknowledged.includes("right-7") && !acknowledged.includes("left-7"));
  await keepWriting(right, two.url, "crash", () => postgres.crash());
  assert(acknowledged.includes("crash-3") && !acknowledged.includes("crash-7"));
  postgres.start();
  assert(await write(right, two.url, "after"));
  await two.process.stop("SIGKILL");

  // A new instance has only PostgreSQL to go by.
  const [three, reader] = [await relay(), world.device()];
  await reader.run(["clone", `${three.url}/${database}`]);
  const held = (await reader.run(["query"])).map((node) => node.id);
  assert.deepEqual(acknowledged.filter((id) => !held.includes(id)), []);
  assert.equal((await call(three.http, "POST", "/auth/logout", token)).status, 204);
  assert.equal((await call(three.http, "GET", "/auth/me", token)).status, 401);
  await three.process.stop();

  // A row that was altered is not served, and a member's sync mends it.
  postgres.sql(`UPDATE vouchdb.runs SET run = overlay(run PLACING 'wrong' FROM position('after' IN run))
                WHERE position('after' IN run) > 0`);
  const [four, late] = [await relay(), world.device()];
  await late.run(["clone", `${four.url}/${database}`]);
  await late.start(["get", "wrong"]).fails(4, /not found/);
  await late.start(["get", "after"]).fails(4, /not found/);
  await right.run(["sync", four.url], alice);
  await four.process.stop("SIGKILL");
  await late.run(["sync", (await relay()).url]);
  await late.run(["get", "after"]);

  postgres.sql("UPDATE vouchdb.version SET version = 2");
  await world.device().start(["relay", "--postgres", postgres.url]).fails(2, /version 2.*upgrade/);
}
