"""What the reader has to say about a file: what it decided, and what it cannot decide."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

from jaxdd.catalogs._words import numbered


class _Stop(Exception):
    """Reading any further makes no sense."""


@dataclasses.dataclass
class Findings:
    """Notes say what was decided, warnings what may be wrong, and doubts why a file is refused.

    Attributes:
        skipped: The numbers of the rows that `skip_rows` leaves out.
        doubtful: Those of the rows that it would have to leave out as well.
    """

    skipped: set[int] = dataclasses.field(default_factory=set)
    doubtful: set[int] = dataclasses.field(default_factory=set)
    notes: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    doubts: list[str] = dataclasses.field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def doubt(self, text: str) -> None:
        """Refuse the file, but only once all of it has been looked at."""
        self.doubts.append(text)

    def doubt_rows(self, numbers: Sequence[int], fault: str, otherwise: str = "") -> None:
        """Doubt rows. `fault` describes the first, and is followed by "add 7 to skip_rows"."""
        self.doubtful.update(numbers)
        first, *others = numbers
        alike = f". The same goes for {numbered('row', others)}" if others else ""
        self.doubt(f"{fault} add {first} to skip_rows{otherwise}{alike}")

    def stop_if_in_doubt(self) -> None:
        """Go straight to the end of `settled`, if the file is going to be refused."""
        if self.doubts:
            raise _Stop

    @contextlib.contextmanager
    def settled(self, source: str) -> Iterator[None]:
        """On leaving, refuse the file with all doubts, and with any error that came after them."""
        try:
            yield
        except _Stop:
            pass
        except ValueError as error:
            if not self.doubts:
                raise
            self.doubt(str(error))
        if self.doubts:
            raise ValueError(self._refusal(source)) from None

    def _refusal(self, source: str) -> str:
        first, *others = self.doubts
        parts = [first, *(f"Also {_without(source, other)}" for other in others)]
        if len(self.doubtful) > 1 or (self.doubtful and self.skipped):
            rows = sorted(self.skipped | self.doubtful)
            listed = f" to {rows}" if len(rows) <= 500 else ", or delete them"
            parts.append(f"To leave out all such rows, set skip_rows{listed}")
        return ". ".join(parts)


def _without(source: str, text: str) -> str:
    """A message that starts with the file's name, for a sentence after one that has given it."""
    return text.removeprefix(f"{source}, ").replace(f"{source} has", "it has", 1)
