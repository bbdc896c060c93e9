"""The rows of delimited text, counted a block at a time without being held."""

import re

import numpy as np

from .limits import OverLimitError, require_rows

_LONGEST_ROW = 16 * 10**6  # bytes, several times what the parser takes
_FEED, _RETURN, _QUOTE, _LETTER = b'\n\r"x'


class RowCount:
    """Lines end in LF, CRLF or CR. A line end within a quoted field ends no row."""

    def __init__(self, name: str, delimiter: str) -> None:
        self.filled = 0
        """The rows so far that are not blank."""
        self._name, self._rows = name, 0
        self._unfinished, self._row_length = b"", 0
        self._before_a_field = b"\r\n\t " if delimiter == " " else b"\r\n" + delimiter.encode()

    def add(self, block: bytes) -> None:
        text = self._unfinished + block
        # A CR at the very end may be the first half of a CRLF.
        cut = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        lines, self._unfinished = text[:cut], text[cut:]
        if b'"' in lines and _has_odd_quotes(lines):
            lines = self._without_quoted(lines)
            if lines.endswith(b"x"):
                self._unfinished = b'"' + self._unfinished
        rows, filled = _count_lines(lines)
        self._rows, self.filled = self._rows + rows, self.filled + filled
        require_rows(self._rows, self._name)
        self._row_length = 0 if rows else self._row_length + len(block)
        if self._row_length > _LONGEST_ROW:
            raise OverLimitError(
                f"{self._name} has a row over the size limit of {_LONGEST_ROW / 1e6:g} MB; it "
                "lacks line ends, or a quotation mark is never closed"
            )

    def finish(self) -> None:
        """Count a last row that has no line end, or no closing quotation mark."""
        if self._unfinished:
            self.add(b"\n")
        if self._unfinished:
            self.add(b'"\n')

    def _without_quoted(self, lines: bytes) -> bytes:
        """With letters in place of quoted text. The last byte is one if a field is left open."""
        codes = np.frombuffer(lines, np.uint8)
        openings = np.flatnonzero(is_quote := codes == _QUOTE)[::2]
        if np.isin(codes[openings - 1], [*self._before_a_field, _QUOTE]).all():
            return np.where(np.logical_xor.accumulate(is_quote), _LETTER, codes).tobytes()
        # A mark within a field, as in 5", opens nothing, so marks do not simply alternate.
        quoted = rb'"(?<![^%b]")[^"]*+(?:""[^"]*+)*+(?:"|\Z)' % re.escape(self._before_a_field)
        return re.sub(quoted, b"x", lines)


def _count_lines(lines: bytes) -> tuple[int, int]:
    """How many lines there are, and how many are not blank."""
    codes = np.frombuffer(lines, np.uint8)
    is_end, pairs = codes == _FEED, 0
    if b"\r" in lines:
        is_return = codes == _RETURN
        pairs = np.count_nonzero(is_return[:-1] & is_end[1:])
        is_end |= is_return
    return int(np.count_nonzero(is_end) - pairs), int(np.count_nonzero(is_end[1:] > is_end[:-1]))


def _has_odd_quotes(lines: bytes) -> bool:
    """Whether any line has an odd number of quotation marks, so that it may run on."""
    codes = np.frombuffer(lines, np.uint8)
    ends = np.flatnonzero((codes == _FEED) | (codes == _RETURN))
    return bool(np.bitwise_xor.reduceat((codes == _QUOTE).view(np.uint8), np.append(0, ends)).any())
