"""Tell an archive's README, licence or PDF by its name. All else is data, which is read or refused."""

import re

from auction.formats.model import File

DATA_ENDING = re.compile(r"csv|tsv|psv|tab|dat|xml|json|jsonl|xls[xmb]?|ods|parquet|zip|gz|tgz|tar|7z|rar|xz|bz2")
DOCUMENT_ENDING = re.compile(
    r"pdf|docx?|odt|rtf|pptx?|odp|png|jpe?g|gif|svg|tiff?|bmp|webp|xsd|xslt?|url|lnk|sig|asc|p7s|md5|sha\d*"
)
DOCUMENT_NAME = re.compile(
    r"[\W_\d]*(?:read[ _-]?me|liesmich|lisez[ _-]?moi|leeme|leggimi|leesmij|licen[cs]e|licencia|lizenz|copying"
    r"|copyright|change[ _-]?log|disclaimer|checksums?|(?:md5|sha\d+)sums?)(?![a-z])"
    r"|(?:notes?|notice|info|about|terms)(?:\.txt|\.md)?$"
)


def is_enclosure(member: File) -> bool:
    name = re.split(r"[/\\]", member.name)[-1].lower()
    ending = name.rpartition(".")[2] if "." in name else ""
    if DATA_ENDING.fullmatch(ending):
        return False
    return bool(DOCUMENT_ENDING.fullmatch(ending) or DOCUMENT_NAME.match(name))
