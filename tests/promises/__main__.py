"""Print everything that this checkout offers, one promise a line."""

import os
import sys
from contextlib import chdir, redirect_stdout
from tempfile import TemporaryDirectory

from tests.promises.offer import collect

os.environ["no_proxy"] = "*"
with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(sys.stderr):
    offer = collect()
sys.stdout.writelines(f"{line}\n" for line in sorted(offer))
