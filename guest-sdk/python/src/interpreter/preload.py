"""The standard modules that scripts can import.

The interpreter has no files at run time, only the modules that were loaded when its snapshot was
made. So this also names what those modules import late, inside their functions.
"""

import importlib

_MODULES = """
    __future__ abc annotationlib argparse array ast base64 binascii bisect calendar cmath codecs
    collections collections.abc colorsys configparser contextlib contextvars copy csv dataclasses
    datetime decimal difflib email.utils enum errno fnmatch fractions functools gc graphlib hashlib
    heapq hmac html html.parser http inspect io ipaddress itertools json keyword locale logging math
    numbers operator os os.path pathlib pickle pprint queue random re reprlib secrets shlex socket
    statistics string string.templatelib struct sys textwrap threading time tomllib traceback types
    typing unicodedata urllib.parse uuid warnings weakref xml.etree.ElementTree zlib

    atexit gettext gzip importlib.abc importlib.machinery importlib.metadata importlib.resources
    importlib.util mimetypes pkgutil platform shutil tarfile tempfile zipfile zoneinfo

    _pylong _strptime _suggestions linecache pyexpat tokenize
    importlib.metadata._adapters importlib.readers importlib.resources._adapters zoneinfo._common
    email.parser encodings.cp437
    encodings.ascii encodings.cp1252 encodings.hex_codec encodings.idna encodings.latin_1
    encodings.punycode encodings.raw_unicode_escape encodings.unicode_escape encodings.utf_16
    encodings.utf_16_be encodings.utf_16_le encodings.utf_32 encodings.utf_8 encodings.utf_8_sig
"""


def preload() -> None:
    for name in _MODULES.split():
        importlib.import_module(name)
