"""What the file system under a folder can do for SQLite."""

import re
import sys
import tempfile
from pathlib import Path

# Listed this way round because the network and cluster file systems are many, and mistaking one for a disk does harm.
_LOCAL_TYPES = {"bcachefs", "btrfs", "ext2", "ext3", "ext4", "f2fs", "jfs", "ntfs3", "overlay", "tmpfs", "xfs", "zfs"}
_MOUNTS = Path("/proc/self/mounts")


def is_local(folder: Path) -> bool:
    """True if the folder is known to be on a disk of this machine."""
    folder = folder.resolve()
    if sys.platform == "win32":
        return not folder.drive.startswith("\\\\")  # a mapped drive resolves to its \\server\share
    try:
        mounts = [line.split() for line in _MOUNTS.read_text(errors="surrogateescape").splitlines()]
    except OSError:
        return False
    types = {Path(_unescaped(mount[1])): mount[2] for mount in mounts}  # a later mount hides an earlier one
    return next((types[place] for place in (folder, *folder.parents) if place in types), None) in _LOCAL_TYPES


def has_locks(folder: Path) -> bool:
    """Whether files in the folder can be locked. Lustre and NFS may be mounted without."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _unescaped(mount_point: str) -> str:
    """The table of mounts writes a space as \\040."""
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), mount_point)
