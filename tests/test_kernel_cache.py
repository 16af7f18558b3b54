import os
import sys
import tempfile
from pathlib import Path

import pytest

from gpupf.backends import compiler
from support import finish, start

SOURCE = 'extern "C" int answer() { return 42; }'


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUPF_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def build_elsewhere(prelude="", **options):
    code = f"from gpupf.backends import compiler\n{prelude}\nprint(compiler.cached_library({SOURCE!r}, ())[0].answer())"
    return start(sys.executable, "-c", code, **options)


@pytest.mark.slow
def test_processes_that_start_together_compile_once():
    Path("counting").write_text(f'#!/bin/sh\necho >> calls\nsleep 0.5\nexec {" ".join(compiler.compilers()[0])} "$@"\n')
    os.chmod("counting", 0o755)
    processes = [build_elsewhere(env={"CXX": "./counting"}) for _ in range(3)]
    assert [finish(process).stdout for process in processes] == ["42\n"] * 3
    assert Path("calls").read_text() == "\n"


def test_process_killed_while_it_compiles_blocks_nobody(cache):
    assert finish(build_elsewhere("import os; compiler._build = lambda *a: os.kill(os.getpid(), 9)")).returncode == -9
    assert list(cache.glob("*.lock"))
    assert compiler.cached_library(SOURCE, ())[0].answer() == 42


def test_damaged_library_is_built_again(cache):
    finish(build_elsewhere())
    (library,) = cache.glob("*.so")
    library.write_bytes(library.read_bytes()[:3000])
    assert finish(build_elsewhere()).stdout == "42\n"


def test_other_processor_gets_its_own_library(cache, monkeypatch):
    compiler.cached_library(SOURCE, ())
    other = compiler.processor() | {"flags": "sse2"}
    monkeypatch.setattr(compiler, "processor", lambda: other)
    compiler.cached_library(SOURCE, ())
    assert len(list(cache.glob("*.so"))) == 2


def test_home_that_cannot_be_written_gives_way_to_a_private_directory(tmp_path, monkeypatch):
    Path("home").write_text("a file, in which not even root can make a directory")
    monkeypatch.delenv("GPUPF_CACHE_DIR")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert compiler.cached_library(SOURCE, ())[0].answer() == 42
    (library,) = tmp_path.glob("gpupf-*/*.so")
    assert library.parent.stat().st_mode & 0o077 == 0
