"""Builds the wheel for one platform, from the SDK, the fixtures and a bundle. Prints its path."""

import argparse
import base64
import csv
import hashlib
import io
import re
import stat
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]

TAGS = {
    "linux-x64": "linux_x86_64",
    "linux-arm64": "linux_aarch64",
    "darwin-x64": "macosx_11_0_x86_64",
    "darwin-arm64": "macosx_11_0_arm64",
    "win32-x64": "win_amd64",
}

METADATA = """\
Metadata-Version: 2.4
Name: stuntdb
Version: {version}
Summary: A stunt double for PostgreSQL and MySQL: the command, the SDK and test fixtures
License-Expression: MIT OR Apache-2.0
License-File: LICENSE-APACHE
License-File: LICENSE-MIT
Classifier: Framework :: Django
Classifier: Framework :: Pytest
Classifier: Typing :: Typed
Requires-Python: >=3.11
"""

WHEEL = """\
Wheel-Version: 1.0
Generator: stuntdb
Root-Is-Purelib: false
Tag: {tag}
"""

ENTRY_POINTS = """\
[console_scripts]
stuntdb = stuntdb.__main__:main

[pytest11]
stuntdb = stuntdb.pytest_plugin
"""


def python_version(version: str) -> str:
    """Spells one of Cargo's versions as Python does: 1.2.0-rc.1 becomes 1.2.0rc1."""
    found = re.fullmatch(r"(\d+\.\d+\.\d+)(?:-(?:(a)lpha|(b)eta|(rc))\.?(\d+))?", version)
    if not found:
        raise argparse.ArgumentTypeError(f"{version!r} is not like 1.2.0 or 1.2.0-rc.1")
    return "".join(part or "" for part in found.groups())


def platform_tag(platform: str, binary: Path) -> str:
    """On Linux, names the newest glibc whose symbols the binary uses, so pip refuses an older."""
    needed = [int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", binary.read_bytes())]
    # 2.17 is the oldest that pip knows for every processor.
    linux = f"manylinux_2_{max([17, *needed])}" if needed else "linux"
    return TAGS[platform].replace("linux", linux)


def contents(bundle: Path, info: str, version: str, tag: str) -> dict[str, bytes]:
    files = {}
    for source in (ROOT / "guest-sdk/python/src", HERE / "src"):
        for path in sorted((source / "stuntdb").rglob("*")):
            if path.suffix in (".py", ".typed"):
                files[path.relative_to(source).as_posix()] = path.read_bytes()
    for path in sorted(bundle.iterdir()):
        files[f"stuntdb/_bundle/{path.name}"] = path.read_bytes()
    for name in ("LICENSE-APACHE", "LICENSE-MIT"):
        files[f"{info}/licenses/{name}"] = (ROOT / name).read_bytes()
    files[f"{info}/METADATA"] = METADATA.format(version=version).encode()
    files[f"{info}/WHEEL"] = WHEEL.format(tag=tag).encode()
    files[f"{info}/entry_points.txt"] = ENTRY_POINTS.encode()

    record = io.StringIO()
    rows = csv.writer(record, lineterminator="\n")
    for name, data in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
        rows.writerow([name, f"sha256={digest}", len(data)])
    rows.writerow([f"{info}/RECORD", "", ""])
    return files | {f"{info}/RECORD": record.getvalue().encode()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle", type=Path, required=True, help="the binary's folder")
    parser.add_argument("--platform", choices=TAGS, required=True)
    parser.add_argument("--version", type=python_version, required=True)
    parser.add_argument("--out", type=Path, required=True, help="the folder to write to")
    flags = parser.parse_args()

    binary = "stuntdb.exe" if flags.platform.startswith("win32") else "stuntdb"
    if not (flags.bundle / binary).is_file():
        parser.error(f"{flags.bundle} has no {binary}, so it is no bundle for {flags.platform}")
    name = f"stuntdb-{flags.version}"
    tag = f"py3-none-{platform_tag(flags.platform, flags.bundle / binary)}"
    files = contents(flags.bundle, f"{name}.dist-info", flags.version, tag)

    flags.out.mkdir(parents=True, exist_ok=True)
    path = flags.out / f"{name}-{tag}.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        for member, data in files.items():
            # The entry has a fixed date, so that equal files give an equal wheel.
            entry = zipfile.ZipInfo(member)
            mode = 0o755 if member == f"stuntdb/_bundle/{binary}" else 0o644
            entry.create_system, entry.external_attr = 3, (stat.S_IFREG | mode) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    print(path)


if __name__ == "__main__":
    main()
