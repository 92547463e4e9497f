"""Write the OpenQASM files of this folder: `make circuits`. A test fails while they are stale."""

import sys
from pathlib import Path

from qlmm_qiskit import compile_oracle, export_circuit, grover_circuit, load
from qlmm_qiskit.arithmetic import Add, Float, InPlaceFloatAdd, LessThan, Multiply, Shifter

HERE = Path(__file__).parent


def remake(folder: Path) -> None:
    tiny = compile_oracle(load(HERE / "tiny.toml"))
    in_place = InPlaceFloatAdd(Float(2, 3, 1, signed=False), 1)
    circuits = {
        "add_ripple": (Add(4).circuit(), "target += source on 4 bits, by ripple carry"),
        "add_qft": (Add(4, adder="qft").circuit(), "target += source on 4 bits, by the QFT"),
        "less_than": (LessThan(4).circuit(), "flag ^= a < b on 4 bits"),
        "multiply": (Multiply(3, 3).circuit(), "target += a*b on 3 bits each"),
        "shifter": (Shifter(4, 2).circuit(), "The paper's shifter g_s on 4 bits"),
        "in_place_float_add": (in_place.circuit(), "Appendix A's adder with E = 2, M = 3, A = 1"),
        "tiny_step": (tiny.blocks.step.circuit(), "One multistep step of tiny.toml"),
        "tiny_oracle": (tiny.circuit(0.25), "The oracle of tiny.toml with the threshold 0.25"),
        "tiny_grover": (grover_circuit(tiny, 0.25), "The Grover circuit around tiny_oracle.qasm"),
    }
    for name, (circuit, title) in circuits.items():
        export_circuit(circuit, folder / f"{name}.qasm", title=f"{title}\nMade by `make circuits`.")


if __name__ == "__main__":
    remake(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
