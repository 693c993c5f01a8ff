"""Compiled code is reused, but never once anything that it calls has changed."""

import os
import shutil
import subprocess
import sys

import _sightroute_kernel

KERNEL = """\
from _sightroute_kernel import kernel
{imports}

@kernel
def {name}():
    return {value}
"""
PROGRAM = "from terrain.outer import outer; print(outer(), len(outer.stats.cache_hits))"


def test_a_changed_callee_in_another_file_is_compiled_again(tmp_path):
    shutil.copy(_sightroute_kernel.__file__, tmp_path)
    package = tmp_path / "terrain"
    package.mkdir()
    (package / "__init__.py").touch()
    caller = KERNEL.format(imports="from terrain.inner import inner", name="outer", value="inner()")
    (package / "outer.py").write_text(caller)

    def value_and_cache_hits(value):
        (package / "inner.py").write_text(KERNEL.format(imports="", name="inner", value=value))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [value_and_cache_hits(value) for value in (1, 1, 2)] == [
        ["1", "0"],
        ["1", "1"],
        ["2", "0"],
    ]
