"""Compiles CUDA source, unchanged, for the host."""

import ctypes
import os
import re
from pathlib import Path

from gpupf.backends.compiler import cached_library, native_flag

_NVRTC_ONLY = re.compile(r"--std=c\+\+17|--prec-(div|sqrt)=false")


def _glue(source):
    text = re.sub(r"//.*", "", source)
    kernels = dict(re.findall(r'extern "C" __global__ void (?:\w*LAUNCH_BOUNDS )?(\w+)\(([^)]*)\)', text))
    lines = []
    for name, body in re.findall(r"^struct (\w+) \{([^{}]*)\};", text, re.M):
        names = "|".join([name, *re.findall(rf"^typedef {name} (\w+);", text, re.M)])
        if any(re.search(rf"\b({names})\b", parameters) for parameters in kernels.values()):
            members = " ".join(
                f"SHIM_MEMBER({name}, {member})" for member in re.findall(r"(\w+)(?:\[\d+\])?[;,]", body)
            )
            describe = f'text.add("{{%zu", sizeof({name})); {members} text.add("%c", \'}}\');'
            lines.append(
                f"template <> struct shim::Type<{name}> {{ static void describe(Text& text) {{ {describe} }} }};"
            )
    return "\n".join([*lines, *(f"SHIM_KERNEL({name})" for name in kernels)])


def _with_inexact_quotients(source):
    """Every slash outside a comment becomes `* Slash{} /`, which leaves the order of the operations as it is."""
    return re.sub(r"(//.*)| / ", lambda match: match[1] or " * shim::Slash{} / ", source)


def build(source, options, rounds_as_a_gpu=False):
    # Most runs are tiny, so compiling is what takes the time.
    flags = ["-O1", *(option for option in options if not _NVRTC_ONLY.fullmatch(option))]
    if rounds_as_a_gpu:
        source, flags = _with_inexact_quotients(source), [*flags, "-O2", native_flag(), "-DSHIM_ROUNDS_AS_A_GPU"]
    if os.environ.get("SIMULATED_GPU_SANITIZE"):
        flags += ["-Og", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    shim = Path(__file__).with_name("shim.h").read_text()
    return cached_library("\n".join([shim, source, _glue(source)]), flags)[0]


def entry_points(library, name):
    """A kernel's parameter types, and the function that launches it."""
    signature, launch = getattr(library, f"signature_of_{name}"), getattr(library, f"launch_{name}")
    signature.restype, launch.argtypes = ctypes.c_char_p, [ctypes.c_void_p] * 3
    return signature().decode().split(";")[:-1], launch
