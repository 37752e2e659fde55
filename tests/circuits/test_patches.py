from rstbench import Circuit, Gate
from rstbench.circuits.patches import split_into_patches


def test_interleaved_patches_on_a_wide_register():
    gates = [Gate.named("cx", (90, 3)), Gate.named("cx", (50, 7)), Gate.named("h", [20])]
    patches = split_into_patches(Circuit(127, gates, measured=(7, 3, None, 90, 126)))
    assert [(p.qubits, p.bits, p.circuit.qubits) for p in patches] == [
        ((7,), (0,), 2),
        ((3, 90), (1, 3), 2),
        ((126,), (4,), 1),
    ]


def test_gates_outside_the_light_cone_cost_nothing():
    ladder = [Gate.named("cx", (k, k + 1)) for k in range(99)]
    (patch,) = split_into_patches(Circuit(100, ladder, measured=(0, 1)))
    assert patch.circuit.qubits == 3
