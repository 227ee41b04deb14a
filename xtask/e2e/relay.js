// Starting a relay.

/**
 * Starts `vouch relay` on a free port, and waits until it is ready.
 * @param {import("./world.js").Device} device
 * @param {string[]} [args]
 * @param {import("./world.js").Options} [options]
 * @returns {Promise<{process: import("./world.js").Running, url: string, address: string, http: string}>}
 */
export async function startRelay(device, args = [], options = {}) {
  const process = device.start(["relay", "--listen", "127.0.0.1:0", ...args], options);
  return { process, ...JSON.parse(await process.prints("stdout", /.+\n/)) };
}

/**
 * A new wallet, as the options that make a command sign with it.
 * @param {import("./world.js").World} world
 * @returns {Promise<{address: string, env: Record<string, string>}>}
 */
export async function newWallet(world) {
  const [made] = await world.device().run(["identity", "new"], { env: { VOUCH_PASSPHRASE: "correct horse" } });
  return { address: made.address, env: { VOUCH_MNEMONIC: made.mnemonic } };
}
