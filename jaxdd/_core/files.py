"""Writing a file so that a failure or a kill leaves either all of it or what was there before."""

import os
import shutil
import uuid
from pathlib import Path

PARTIAL = ".partial"  # ends the name of a draft, which a kill may leave behind


def write_whole(path: Path, content: bytes) -> None:
    """Missing folders are made. A link stays a link, and a file keeps its permissions."""
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:  # the draft's name would mean nothing to the user
        raise type(error)(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
