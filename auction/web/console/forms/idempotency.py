"""What makes a posted form the same request as an earlier one, such as a second click."""

import hashlib
import re

from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest

from auction.domain.accounts.callers import Request
from auction.domain.log.blobs import digest


def request_of(posted: HttpRequest) -> Request | None:
    key = posted.POST.get("once", "")
    if not re.fullmatch("[0-9a-f]{32}", key):
        return None
    fields = sorted(item for item in posted.POST.lists() if "password" not in item[0])
    sent = [_content_hash(file) for _, files in posted.FILES.lists() for file in files]
    fingerprint = digest(ascii((posted.get_full_path(), fields, sent)).encode())
    # Going back and sending the form with other values is a new request.
    return Request(f"{key}-{fingerprint[:16]}", fingerprint)


def _content_hash(file: UploadedFile) -> str:
    """The file is left ready to be read."""
    found = hashlib.sha256()
    for chunk in file.chunks():
        found.update(chunk)
    file.seek(0)
    return found.hexdigest()
