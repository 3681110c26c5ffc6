"""`L4CasADi`, built so that its library and traces can be moved, and so that several can share a process."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path

import casadi as ca
import l4casadi
import torch

from rmpcc_gen.codegen.toolchain import compiler, run

L4CASADI = Path(l4casadi.__file__).parent
RUNTIME = L4CASADI / "lib/libl4casadi.so"
TORCH = Path(torch.__file__).parent / "lib"
# An RPATH, unlike a RUNPATH, also serves the libraries that this one loads.
LINK = ("-shared", "-fPIC", "-Wl,--disable-new-dtags,--no-as-needed,-rpath,$ORIGIN", "-Xlinker", f"-rpath={TORCH}")

_BEFORE = """#include <dlfcn.h>
#include <string>
#include <vector>
#define GCC_HASCLASSVISIBILITY
static std::string own_folder() {
    Dl_info library;
    dladdr((void *)own_folder, &library);
    std::string file = library.dli_fname;
    return file.substr(0, file.rfind('/'));
}
// Sharing out work this small makes it slower. The user's own torch gets its threads back after each call.
extern "C" int omp_get_max_threads();
extern "C" void omp_set_num_threads(int);
struct OneThread {
    int before = omp_get_max_threads();
    OneThread() { omp_set_num_threads(1); }
    ~OneThread() { omp_set_num_threads(before); }
};
"""
# libtorch optimises a trace during its first calls, which would otherwise be the first control steps.
_AFTER = """
static int rehearsed = [] {
    std::vector<double> in(%d), out(%d);
    for (int i = 0; i < 4; i++) l4casadi.forward(in.data(), out.data());
    return 1;
}();
"""


class _Movable(l4casadi.L4CasADi):
    def compile(self) -> None:
        """Its own `compile` exports one global name from every model, and passes paths to a shell unquoted."""
        if not (self.build_dir / f"{self.name}.pt").exists():  # loading the library would abort the process
            raise RuntimeError("it uses an operation that TorchScript lacks")
        source, target = self.build_dir / f"{self.name}.cpp", self.build_dir / f"lib{self.name}.so"
        sizes = tuple(rows * columns for rows, columns in (self._input_shape, self._output_shape))
        code = source.read_text().replace("l4casadi.forward(", "OneThread one; l4casadi.forward(")
        source.write_text(_BEFORE + code + _AFTER % sizes)
        flags = [
            "-std=c++17",
            "-fvisibility=hidden",
            f"-D_GLIBCXX_USE_CXX11_ABI={int(torch.compiled_with_cxx11_abi())}",
        ]
        link = [*LINK, f"-Wl,-soname,{target.name}", f"-L{self.build_dir}", f"-l:{RUNTIME.name}", "-ldl"]
        command = [*compiler("CXX", "c++"), *flags, f"-I{L4CASADI / 'include'}", str(source), *link, "-o", str(target)]
        run(command, "compiling an L4CasADi model")
        source.unlink()


def through_libtorch(module: Callable[[torch.Tensor], torch.Tensor], x: ca.MX, name: str, folder: Path) -> ca.MX:
    """`module(x)`, by way of `libNAME.so` and `NAME.pt` in `folder`, which must hold a copy of RUNTIME."""
    no_derivatives = dict.fromkeys(("generate_jac", "generate_adj1", "generate_jac_adj1"), False)
    plain = lambda x: module(x)  # noqa: E731 (TorchScript cannot read a traced function's annotations)
    model = _Movable(plain, name=name, build_dir=folder, model_search_path='" + own_folder() + "', **no_derivatives)
    with warnings.catch_warnings(action="ignore"):
        return model(x)
