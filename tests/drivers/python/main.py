"""Usage: main.py DRIVER URL [CONTROL_FILE]"""

import importlib
import sys

driver, url, *control = sys.argv[1:]
family, _, variant = driver.partition("+")
importlib.import_module(f"with_{family}").main(url, variant, control)
