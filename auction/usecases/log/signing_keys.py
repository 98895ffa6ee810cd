"""Change the key that signs the log. The old key signs the change, so one trusted key vouches for all later ones."""

from auction.domain.accounts.callers import Caller, Role
from auction.domain.errors import Conflict
from auction.domain.log.events import SigningKeyIntroduced
from auction.domain.log.records import Record
from auction.eventlog import keyring
from auction.eventlog.reading import records
from auction.usecases.writing import use_case, writing


@use_case(Role.SYSTEM)
def rotate_signing_key(caller: Caller, key_id: str | None = None) -> Record:
    """To a new key, or to one that was made earlier and is in every process's data folder by now."""
    with writing(caller) as log:
        signer = keyring.signer_for(key_id) if key_id else keyring.new_signer()
        introduced = SigningKeyIntroduced(public_key=signer.public_key)
        if any(record.event == introduced for record in records(kind=introduced.KIND)):
            raise Conflict("key_used", f"The key {key_id} has signed this log before.")
        return log.emit(introduced)
