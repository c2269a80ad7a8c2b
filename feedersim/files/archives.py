"""Reading zip archives, workbooks among them, without trusting the sizes that they state."""

import io
import sys
import zipfile
import zlib
from collections.abc import Iterator
from copy import copy

from feedersim.files.errors import input_error

MAX_ENTRIES = 10_000

_CHUNK_BYTES = 2**20
_ENTRY_MARK = b"PK\x01\x02"
_ENCRYPTED = 0x41  # the flag bits of weak and of strong encryption
# What zipfile raises for damage.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OverflowError, ValueError)


class BoundedArchive:
    """`label` names it in errors. `most_bytes` is the limit of all that is unpacked from it."""

    def __init__(self, label: object, content: bytes, most_bytes: int) -> None:
        self._label, self._most_bytes, self._bytes = label, most_bytes, 0
        too_many = f"it holds more than {MAX_ENTRIES:,} entries; pack only what is needed"
        # Listing a million entries would itself fill the memory. Archives within add some marks.
        if content.count(_ENTRY_MARK) > 10 * MAX_ENTRIES:
            raise input_error(label, too_many)
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(content))
        except _DAMAGE:
            raise input_error(
                label, "this is no zip archive, or is damaged; pack it again"
            ) from None
        self.entries = self._archive.infolist()
        if len(self.entries) > MAX_ENTRIES:
            raise input_error(label, too_many)

    def chunks(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        if entry.flag_bits & _ENCRYPTED:
            message = f"{entry.filename!r} is encrypted; save it again without a password"
            raise input_error(self._label, message)
        # zipfile unpacks the other methods in one piece, however large that is.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            message = f"{entry.filename!r} is packed by an unusual method; pack it with Deflate"
            raise input_error(self._label, message)
        whole = copy(entry)
        whole.file_size = sys.maxsize  # or zipfile would stop at the stated size
        try:
            with self._archive.open(whole) as file:
                while chunk := file.read(_CHUNK_BYTES):
                    self._bytes += len(chunk)
                    if self._bytes > self._most_bytes:
                        break
                    yield chunk
        except _DAMAGE:
            message = f"{entry.filename!r} in it is damaged; save or pack it again"
            raise input_error(self._label, message) from None
        if self._bytes > self._most_bytes:
            message = f"unpacked, it is larger than the limit of {self._most_bytes >> 20} MiB"
            raise input_error(self._label, message)

    def check_size(self) -> None:
        """For an archive that another library is about to unpack."""
        for entry in self.entries:
            for _ in self.chunks(entry):
                pass
