"""Ways to damage a file."""

from .processes import contents


def flip(file, index=None):
    content = bytearray(file.read_bytes())
    content[len(content) // 2 if index is None else index] ^= 4
    file.write_bytes(content)


HARMS = {
    "deleted": lambda file: file.unlink(),
    "emptied": lambda file: file.write_bytes(b""),
    "cut": lambda file: file.write_bytes(file.read_bytes()[:-3]),
    "changed": flip,
}


def chunk_files(store):
    files = sorted(path.as_posix() for path in contents(store) if path.name != "zarr.json")
    assert len(files) > 20
    return files
