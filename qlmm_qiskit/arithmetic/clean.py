"""Trade a second run of a block for the scratch that it would leave."""

from qlmm_qiskit.circuit import Block, Composite, Values, Wiring


class WithoutScratch(Composite):
    """Run a block that fills `target` and `scratch` from zero, copy the target out, and undo it."""

    def __init__(self, block: Block) -> None:
        self.block = block
        wiring = Wiring(**{name: bits for name, bits in block.ports.items() if name != "scratch"})
        with wiring.temporaries() as computation:
            registers = {
                name: wiring.take(bits) if name in ("target", "scratch") else wiring[name]
                for name, bits in block.ports.items()
            }
            wiring.apply(block, **registers)
        wiring.copy(registers["target"], wiring["target"])
        wiring.undo(computation)
        super().__init__("without_scratch", wiring)

    def act(self, values: Values) -> Values:
        result = self.block.act(values | {"target": 0, "scratch": 0})["target"]
        return {"target": values["target"] ^ result}
