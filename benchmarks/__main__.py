"""Run the named benchmarks, or all of them, each in a process of its own."""

import argparse
import importlib
import os
import pkgutil
import platform
import subprocess
import sys
from pathlib import Path


def _describe_machine() -> str:
    import jax

    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    devices = jax.devices()
    return (
        f"{len(devices)} x {devices[0].device_kind} ({devices[0].platform}); host "
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores; "
        f"JAX {jax.__version__}, Python {platform.python_version()}"
    )


def main() -> int:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name for module in modules if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--quick", action="store_true", help="smaller batches, fewer repeats")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"no benchmark {sorted(unknown)}; choose from {', '.join(known)}")
    names = options.names or known
    if len(names) > 1:
        command = [sys.executable, "-m", "benchmarks", *["--quick"] * options.quick]
        return max(subprocess.run([*command, name]).returncode for name in names)
    # A benchmark's child processes share the GPU with it.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    print(f"## {names[0]}\n\n{_describe_machine()}\n", flush=True)
    for table in importlib.import_module(f"benchmarks.{names[0]}").run(options.quick):
        print(table, flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
