"""What this machine is, and what it says about our memory. Linux is assumed."""

import ctypes
import os
import platform
import re
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path


def has(package: str) -> bool:
    return find_spec(package) is not None


def _kilobytes(file: str, field: str) -> int:
    return int(Path(file).read_text().split(f"{field}:")[1].split()[0])


def resident_bytes() -> int:
    return 1024 * _kilobytes("/proc/self/status", "VmRSS")


def has_room_for(size: float) -> bool:
    return size < 1024 * _kilobytes("/proc/meminfo", "MemAvailable") / 3


class _Mallinfo(ctypes.Structure):
    _fields_ = [(f"field{index}", ctypes.c_size_t) for index in range(10)]


def allocated_bytes() -> int | None:
    """What glibc's allocator has handed out, from its heap and as mappings."""
    mallinfo = getattr(ctypes.CDLL(None), "mallinfo2", None)
    if mallinfo is None:
        return None
    mallinfo.restype = _Mallinfo
    info = mallinfo()
    mapped, in_use = info.field4, info.field7
    return int(mapped + in_use)


def caches() -> dict[str, int]:
    """The bytes in each level of data cache."""
    return {
        f"L{(folder / 'level').read_text().strip()}": 1024 * int((folder / "size").read_text().strip("K\n"))
        for folder in sorted(Path("/sys/devices/system/cpu/cpu0/cache").glob("index*"))
        if (folder / "size").exists() and (folder / "type").read_text().strip() != "Instruction"
    }


def describe() -> str:
    about = Path("/proc/cpuinfo").read_text()
    # A Raspberry Pi gives its board under "Model", after any processor's name.
    names = re.findall(r"^(?:model name|Model)\s*: (.+)$", about, re.M) or ["Unknown processor"]
    clocks = [f"{float(mhz) / 1000:.1f} GHz" for mhz in re.findall(r"^cpu MHz\s*: (.+)$", about, re.M)[:1]]
    cores = f"{os.cpu_count()} {'virtual ' if 'hypervisor' in about else ''}cores"
    sizes = [f"{level} {size // 1024:,} KiB" for level, size in caches().items()]
    hardware = [names[-1], platform.machine(), *clocks, cores, *["AVX2"] * ("avx2" in about), *sizes]
    packages = filter(has, ("tecusum", "numpy", "numba", "gridcp", "focus_cpt", "river", "pandas"))
    software = [f"Python {platform.python_version()}", *(f"{p} {metadata.version(p)}" for p in packages)]
    return f"{', '.join(hardware)}.\n{', '.join(software)}."
