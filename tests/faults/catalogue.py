"""The faults listed in catalogue.toml."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Fault:
    name: str
    file: str
    old: str
    new: str
    chapters: list[int]

    def source(self, root):
        """Return the text of the faulty file, given a sound project in `root`."""
        sound = (root / "mclib" / self.file).read_text(encoding="utf-8")
        if (count := sound.count(self.old)) != 1:
            raise ValueError(
                f"{self.name}: {self.old!r} must occur once in mclib/{self.file}, "
                f"not {count} times; update tests/faults/catalogue.toml"
            )
        return sound.replace(self.old, self.new)


_TEXT = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
FAULTS = {name: Fault(name, **entry) for name, entry in tomllib.loads(_TEXT).items()}
