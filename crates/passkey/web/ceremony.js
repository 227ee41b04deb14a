// Takes a challenge to the authenticator, and adds the PRF extension on the way.

/**
 * Binary fields are base64url text.
 * @typedef {{type: "public-key", id: string, transports?: AuthenticatorTransport[]}} Descriptor
 * @typedef {Omit<PublicKeyCredentialCreationOptions, "challenge" | "user" | "excludeCredentials">
 *   & {challenge: string, user: {id: string, name: string, displayName: string},
 *      excludeCredentials?: Descriptor[]}} CreateOptions
 * @typedef {Omit<PublicKeyCredentialRequestOptions, "challenge" | "allowCredentials">
 *   & {challenge: string, allowCredentials: Descriptor[]}} GetOptions
 * @typedef {{kind: "create", publicKey: CreateOptions, prfSalt: string}
 *   | {kind: "get", publicKey: GetOptions, prfSalt: string}} Challenge
 * @typedef {{credential: object, prfEnabled?: boolean, prf?: string} | {error: string}} Answer
 */

/**
 * Runs one ceremony. Call it from a click. The answer is secret: it holds the PRF output.
 * @param {Challenge} challenge
 * @param {AbortSignal} [signal]
 * @returns {Promise<Answer>}
 */
export async function perform(challenge, signal) {
  if (!("PublicKeyCredential" in globalThis)) return { error: "NotSupportedError" };
  try {
    const prf = { eval: { first: decode(challenge.prfSalt) } };
    return challenge.kind === "create"
      ? await create(challenge.publicKey, prf, signal)
      : await get(challenge.publicKey, prf, signal);
  } catch (error) {
    return { error: error instanceof Error ? error.name : "UnknownError" };
  }
}

/**
 * @param {CreateOptions} options
 * @param {AuthenticationExtensionsPRFInputs} prf
 * @param {AbortSignal} [signal]
 * @returns {Promise<Answer>}
 */
async function create(options, prf, signal) {
  const publicKey = {
    ...options,
    challenge: decode(options.challenge),
    user: { ...options.user, id: decode(options.user.id) },
    excludeCredentials: options.excludeCredentials?.map(descriptor),
    // Some platforms offer PRF only on a discoverable credential.
    authenticatorSelection: {
      ...options.authenticatorSelection,
      residentKey: /** @type {const} */ ("preferred"),
    },
    extensions: { ...options.extensions, prf },
  };
  const credential = required(await navigator.credentials.create({ publicKey, signal }));
  const response = /** @type {AuthenticatorAttestationResponse} */ (credential.response);
  const output = credential.getClientExtensionResults().prf;
  return {
    credential: describe(credential, { attestationObject: encode(response.attestationObject) }),
    prfEnabled: Boolean(output?.enabled || output?.results),
  };
}

/**
 * @param {GetOptions} options
 * @param {AuthenticationExtensionsPRFInputs} prf
 * @param {AbortSignal} [signal]
 * @returns {Promise<Answer>}
 */
async function get(options, prf, signal) {
  const publicKey = {
    ...options,
    challenge: decode(options.challenge),
    allowCredentials: options.allowCredentials.map(descriptor),
    extensions: { ...options.extensions, prf },
  };
  const credential = required(await navigator.credentials.get({ publicKey, signal }));
  const response = /** @type {AuthenticatorAssertionResponse} */ (credential.response);
  const secret = credential.getClientExtensionResults().prf?.results?.first;
  return {
    credential: describe(credential, {
      authenticatorData: encode(response.authenticatorData),
      signature: encode(response.signature),
      userHandle: response.userHandle && encode(response.userHandle),
    }),
    prf: secret && encode(secret),
  };
}

/**
 * @param {Credential | null} credential
 * @returns {PublicKeyCredential}
 */
function required(credential) {
  if (!credential) throw new DOMException("no credential", "NotAllowedError");
  return /** @type {PublicKeyCredential} */ (credential);
}

/**
 * Unlike `toJSON`, this leaves out the extensions' outputs, and so the secret.
 * @param {PublicKeyCredential} credential
 * @param {Record<string, string | null>} fields
 * @returns {object}
 */
function describe({ id, rawId, type, response }, fields) {
  const clientDataJSON = encode(response.clientDataJSON);
  return { id, rawId: encode(rawId), type, response: { clientDataJSON, ...fields } };
}

/**
 * @param {Descriptor} described
 * @returns {PublicKeyCredentialDescriptor}
 */
function descriptor({ type, id, transports }) {
  return { type, id: decode(id), transports: transports ?? undefined };
}

/**
 * @param {BufferSource} source
 * @returns {string}
 */
function encode(source) {
  const bytes = ArrayBuffer.isView(source)
    ? new Uint8Array(source.buffer, source.byteOffset, source.byteLength)
    : new Uint8Array(source);
  const base64 = btoa(String.fromCharCode(...bytes));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/**
 * @param {string} text
 * @returns {Uint8Array<ArrayBuffer>}
 */
function decode(text) {
  const binary = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  return Uint8Array.from(binary, (character) => character.charCodeAt(0));
}
