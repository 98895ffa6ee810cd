"""Ed25519 signatures over an event's number and hash. Keys and signatures are written in hexadecimal."""

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from auction.domain.log.blobs import digest


def key_id_of(public_key: str) -> str:
    return digest(public_key.encode())[:16]


def event_statement(number: int, event_hash: str) -> bytes:
    return f"noonbell-event:{number}:{event_hash}".encode()


class Signer:
    def __init__(self, secret: str | None = None) -> None:
        """With the given secret, or a new one."""
        self._key = (
            Ed25519PrivateKey.from_private_bytes(bytes.fromhex(secret)) if secret else Ed25519PrivateKey.generate()
        )
        self.public_key = self._key.public_key().public_bytes_raw().hex()
        self.key_id = key_id_of(self.public_key)

    @property
    def secret(self) -> str:
        return self._key.private_bytes_raw().hex()

    def sign(self, statement: bytes) -> str:
        return self._key.sign(statement).hex()


def is_signed(statement: bytes, signature: str, public_key: str) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key)).verify(bytes.fromhex(signature), statement)
    except (InvalidSignature, ValueError):
        return False
    return True
