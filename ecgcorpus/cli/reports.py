"""Keep a report from overwriting a file that is not an earlier one of its kind."""

from ecgcorpus.errors import EcgError


def check_replaceable(flag: str, url: str | None, opening: bytes) -> None:
    """`opening` is how every report of this kind begins."""
    from ecgcorpus import storage

    if not url or not storage.exists(url):
        return
    if storage.is_dir(url) or not opening.startswith(
        storage.read_bytes(url, 0, len(opening)).lower()
    ):
        raise EcgError(
            f"{flag} {storage.redact(url)}: exists, and is no earlier report of this kind"
        )
