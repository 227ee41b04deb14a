"""Verifies a bundle's hashes, signatures and certificates: `check_bundle.py FILE [DATABASE]`.

It follows docs/formats.md, docs/identity.md and docs/protocol.md, and shares no code with vouchdb.
It does not interpret or judge commits. On success it prints one JSON object; otherwise it names the
fault and exits with 1.
"""

import hashlib
import io
import json
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import cbor2
import ecdsa
from Crypto.Hash import keccak

MAGIC = b"vouchdb bundle\n"
MAX_RECORD = 4 << 20
# The curve, hash and COSE algorithm of each kind of credential.
SCHEMES = {
    "wallet": (ecdsa.SECP256k1, hashlib.sha256, -47),
    "session": (ecdsa.NIST384p, hashlib.sha384, -35),
}
CERTIFICATE = """\
vouchdb wants you to sign in with your Ethereum account:
{address}

Let the device key below act as {who} in this vouchdb database until it expires.

URI: urn:vouchdb:database:{database}
Version: 1
Chain ID: 1
Nonce: {nonce}
Issued At: {issued}
Expiration Time: {expires}
Resources:
- urn:vouchdb:session-key:p384:{key}
- urn:vouchdb:exchange-key:x25519:{exchange}"""


class RefusedError(Exception):
    """The bundle breaks the specification."""


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise RefusedError(fault)


def sha256(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def keccak256(data: bytes) -> bytes:
    return keccak.new(digest_bits=256, data=data).digest()


def decode(data: bytes) -> Any:
    value = cbor2.loads(data)
    require(cbor2.dumps(value, canonical=True) == data, "the CBOR is not deterministic")
    return value


def fields(value: Any) -> list[Any]:
    """The fields of a versioned array, after its version."""
    require(isinstance(value, list) and value[:1] == [1], "a format is not of version 1")
    return list(value[1:])


def sequence(data: bytes) -> Iterator[bytes]:
    """The byte strings of a CBOR sequence."""
    while data:
        item = cbor2.CBORDecoder(io.BytesIO(data)).decode()
        encoded = cbor2.dumps(item)
        require(isinstance(item, bytes) and data.startswith(encoded), "a body is malformed")
        yield item
        data = data[len(encoded) :]


def address_of(key: ecdsa.VerifyingKey) -> bytes:
    return keccak256(key.to_string("raw"))[12:]


def eip55(address: bytes) -> str:
    digits = address.hex()
    mask = keccak256(digits.encode()).hex()
    return "0x" + "".join(d.upper() if mask[i] >= "8" else d for i, d in enumerate(digits))


def timestamp(millis: int) -> str:
    seconds = datetime.fromtimestamp(millis // 1000, UTC)
    return f"{seconds:%Y-%m-%dT%H:%M:%S}.{millis % 1000:03}Z"


def require_low_s(signature: bytes, curve: ecdsa.curves.Curve) -> None:
    require(len(signature) == 2 * curve.baselen, "a signature has the wrong length")
    require(int.from_bytes(signature[curve.baselen :]) <= curve.order // 2, "a signature is high-S")


def certified_key(certificate: Any, author: bytes, database: bytes) -> bytes:
    """The session key that `author` has certified for `database`."""
    address, scope, key, exchange, issued, expires, anonymous, signature = fields(certificate)
    require((address, scope) == (author, database), "a certificate is for another log")
    require(issued < expires, "a certificate expires before it starts")
    text = CERTIFICATE.format(
        address=eip55(address),
        who="an anonymous user" if anonymous else "you",
        database=scope.hex(),
        nonce=sha256(key).hex()[:16],
        issued=timestamp(issued),
        expires=timestamp(expires),
        key=key.hex(),
        exchange=exchange.hex(),
    ).encode()
    digest = keccak256(b"\x19Ethereum Signed Message:\n%d%b" % (len(text), text))
    require(signature[64:] in (b"\x1b", b"\x1c"), "a certificate's v is not 27 or 28")
    require_low_s(signature[:64], ecdsa.SECP256k1)
    # The candidate from the point with an even y comes first.
    signers = ecdsa.VerifyingKey.from_public_key_recovery_with_digest(
        signature[:64], digest, ecdsa.SECP256k1
    )
    require(address_of(signers[signature[64] - 27]) == author, "a certificate is forged")
    return bytes(key)


def signing_key(credential: Any, author: bytes, database: bytes) -> tuple[str, ecdsa.VerifyingKey]:
    """The kind of a credential, and the key that it ties to `author`."""
    require(isinstance(credential, dict), "a run is unsigned")
    [(kind, content)] = credential.items()
    point = content[0] if kind == "wallet" else certified_key(content, author, database)
    key = ecdsa.VerifyingKey.from_string(point, SCHEMES[kind][0], valid_encodings=["compressed"])
    require(kind == "session" or address_of(key) == author, "a wallet is not its log's author")
    return kind, key


def check_run(record: bytes, database: bytes, trusted: bool) -> tuple[str, list[bytes]]:
    """Who signed the run, and the ids of its commits."""
    header, seq, parent, bodies, cose = fields(decode(record))
    scope, author, credential, _grant, _nonce = fields(decode(header))
    require(scope == database, "a run is from another database")
    kind, key = ("unsigned", None) if trusted else signing_key(credential, author, database)
    log = sha256(header)
    require((seq == 0) == (parent == log), "a run's parent does not fit its place")
    ids = []
    for body in sequence(bodies):
        decode(body)
        parent = sha256(parent + sha256(body))
        ids.append(parent)
    require(bool(ids), "a run is empty")
    if key is None:
        require(credential is None and cose == b"", "a trusted database has a signed run")
        return kind, ids

    curve, hash_function, algorithm = SCHEMES[kind]
    protected, unprotected, payload, signature = decode(cose)
    require(decode(protected) == {1: algorithm} and unprotected == {}, "a COSE header is wrong")
    require(payload == ids[-1], "the chain does not end at the signed commit")
    require_low_s(signature, curve)
    external = cbor2.dumps(["vouchdb run", log, seq + len(ids)])
    signed = cbor2.dumps(["Signature1", protected, external, payload])
    try:
        key.verify(signature, signed, hash_function)
    except ecdsa.BadSignatureError as error:
        raise RefusedError("a run's signature is forged") from error
    return kind, ids


def records(bundle: bytes) -> list[bytes]:
    """The constitution, then each run."""
    stream = io.BytesIO(bundle)

    def take(length: int) -> bytes:
        data = stream.read(length)
        require(len(data) == length, "the bundle is truncated")
        return data

    require(take(len(MAGIC) + 1) == MAGIC + b"\x01", "this is not a bundle of version 1")
    found = []
    while length := int.from_bytes(take(4)):
        require(length <= MAX_RECORD, "a record is too long")
        found.append(take(length))
    require(int.from_bytes(take(8)) == len(found) - 1, "the count of runs is wrong")
    require(not stream.read(1), "bytes follow the end")
    return found


def check(bundle: bytes, expected: str | None) -> dict[str, object]:
    constitution, *runs = records(bundle)
    database = sha256(constitution)
    require(expected in (None, database.hex()), "the bundle is of another database")
    *_, trusted = fields(decode(constitution))
    commits: dict[str, str] = {}
    for run in runs:
        signer, ids = check_run(run, database, trusted)
        commits |= {commit.hex(): signer for commit in ids}
    return {"database": database.hex(), "commits": commits}


def main(args: list[str]) -> str | None:
    if len(args) not in (1, 2):
        return "usage: check_bundle.py FILE [DATABASE]"
    try:
        print(json.dumps(check(Path(args[0]).read_bytes(), args[1] if args[1:] else None)))
    except (RefusedError, OSError) as error:
        return f"refused: {error}"
    except Exception as error:  # A field of the wrong shape fails wherever it is first used.
        return f"refused: the bundle is malformed: {error!r}"
    return None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
