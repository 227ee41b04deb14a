// Runs scenarios: `node run.js VOUCH [NAME]...`. To add one, put a module in scenarios/ whose
// default export is an async function of a World, and which throws if it fails.

import { readdirSync } from "node:fs";

import { World } from "./world.js";

const [program, ...chosen] = process.argv.slice(2);
const folder = new URL("scenarios/", import.meta.url);
const known = readdirSync(folder).flatMap((file) => file.match(/^(.+)\.js$/)?.[1] ?? []).sort();

const unknown = chosen.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`error: there is no scenario \`${unknown}\`; there are: ${known.join(", ")}`);
  process.exit(2);
}

for (const name of chosen.length > 0 ? chosen : known) {
  const world = new World(program);
  try {
    /** @type {{default: (world: World) => Promise<void>}} */
    const scenario = await import(new URL(`${name}.js`, folder).href);
    await scenario.default(world);
    console.log(`${name} ... ok`);
  } catch (error) {
    console.error(`${name} ... FAILED\n${world.transcript.join("")}`, error);
    process.exitCode = 1;
  } finally {
    await world.close();
  }
}
