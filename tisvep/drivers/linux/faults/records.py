"""What a later process of the agent must know to undo the work of this one."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tisvep.drivers.capabilities import Refusal
from tisvep.files.safe_write import write_whole


@dataclass(frozen=True)
class Record:
    path: Path

    def read(self) -> dict[str, Any]:
        try:
            content: dict[str, Any] = json.loads(self.path.read_bytes())
        except FileNotFoundError:
            return {}
        except (OSError, ValueError) as error:
            raise Refusal(
                f"cannot read {self.path} ({error}); check the target, and delete that file"
            ) from error
        return content

    def write(self, **content: object) -> None:
        """Comes before the act, which is refused if it cannot be recorded."""
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_whole(self.path, json.dumps(content).encode())
        except OSError as error:
            raise Refusal(f"cannot write {self.path}: {error.strerror}") from error

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)
