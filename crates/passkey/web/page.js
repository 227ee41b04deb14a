// Shows each step that the program asks for, and sends back the authenticator's answer.

import { perform } from "./ceremony.js";

/**
 * @typedef {import("./ceremony.js").Challenge} Challenge
 * @typedef {import("./ceremony.js").Answer} Answer
 * @typedef {{step: "create" | "confirm" | "unlock", address: string, challenge: Challenge}} Asking
 * @typedef {Asking | {step: "done"} | {step: "failed", message: string}} Step
 */

/** @type {Record<Asking["step"], {title: string, text: string, button: string}>} */
const WORDING = {
  create: {
    title: "Protect your wallet",
    text: "Make a passkey. The wallet will be encrypted with a key that only this passkey can derive.",
    button: "Make a passkey",
  },
  confirm: {
    title: "Confirm the passkey",
    text: "Use the new passkey once, so that it derives the key.",
    button: "Use the passkey",
  },
  unlock: {
    title: "Unlock your wallet",
    text: "The command in your terminal needs the wallet. Use one of its passkeys.",
    button: "Use a passkey",
  },
};

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
function element(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @param {Answer | null} answer
 * @returns {Promise<Step>}
 */
async function send(answer) {
  element("actions").inert = true;
  try {
    const headers = { "X-Vouch-Key": document.body.dataset.key ?? "" };
    const response = await fetch("/step", { method: "POST", headers, body: JSON.stringify(answer) });
    return response.ok ? await response.json() : { step: "failed", message: await response.text() };
  } catch {
    return { step: "failed", message: "the command has ended or timed out: run it again" };
  }
}

/**
 * Waits for a click, since some browsers allow a ceremony only straight after one.
 * @param {Asking} asking
 * @returns {Promise<Answer>}
 */
function ask({ step, address, challenge }) {
  const go = /** @type {HTMLButtonElement} */ (element("go"));
  const { title, text, button } = WORDING[step];
  element("address").textContent = address;
  go.textContent = button;
  go.disabled = element("actions").inert = false;
  show(step, title, text);
  go.focus();
  return new Promise((resolve) => {
    const abort = new AbortController();
    go.onclick = () => {
      go.disabled = true;
      resolve(perform(challenge, abort.signal));
    };
    element("cancel").onclick = () => {
      abort.abort();
      resolve({ error: "AbortError" });
    };
  });
}

/**
 * @param {Step["step"]} step
 * @param {string} title
 * @param {string} text
 * @returns {void}
 */
function show(step, title, text) {
  element("title").textContent = title;
  element("text").textContent = text;
  element("wallet").hidden = element("actions").hidden = !(step in WORDING);
  document.body.dataset.step = step;
}

let next = await send(null);
while ("challenge" in next) next = await send(await ask(next));
if (next.step === "done") {
  show("done", "Passkey accepted", "Close this tab, and go back to the terminal.");
} else {
  show("failed", "That did not work", next.message.charAt(0).toUpperCase() + next.message.slice(1));
}
