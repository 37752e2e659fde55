"""Which column of the shots holds which classical bit of the circuit."""

from itertools import accumulate

import numpy as np

from rstbench.circuits.circuit import Circuit, Registers
from rstbench.errors import InputError
from rstbench.sampling.samples import BIT_ORDERS, Q0_FIRST, Samples

# The column of each classical bit that a measurement writes.
Columns = dict[int, int]


def align(circuit: Circuit, samples: Samples, *, stated: str | None) -> dict[str, Columns]:
    """Return the columns under each bit order that the shots allow.

    Shots may hold all classical bits or only the written ones. A bit that is never written is 0,
    which rules out any order that would put a 1 there.

    Raises:
        InputError: If the shots cannot come from this circuit, or not in the `stated` order.
    """
    bits = _bits_held(circuit, samples)
    written = set(circuit.written_bits)
    allowed = {}
    for order in BIT_ORDERS:
        from_left = bits if order == Q0_FIRST else bits[::-1]
        blank = [column for column, bit in enumerate(from_left) if bit not in written]
        if not blank or not samples.counts[np.any(samples.bits[:, blank], axis=1)].any():
            allowed[order] = {bit: column for column, bit in enumerate(from_left) if bit in written}
    if not allowed or (stated and stated not in allowed):
        cure = f"They do fit {next(iter(allowed))}" if allowed else "Check that they belong to it"
        raise InputError(
            f"read as {stated or 'either bit order'}, the shots have 1s in classical bits that the "
            f"circuit never writes. {cure}"
        )
    return allowed


def _bits_held(circuit: Circuit, samples: Samples) -> list[int]:
    """Return the circuit's classical bit for each bit of a shot, from bit 0 upwards."""
    written, declared = circuit.written_bits, len(circuit.measured)
    if samples.width not in (len(written), declared):
        unwritten = f" into {declared} classical bits" if declared > len(written) else ""
        raise InputError(
            f"the shots have {samples.width} bits, but the circuit measures {len(written)} "
            f"qubits{unwritten}. Check that they belong together; a circuit without measurements "
            "counts as measuring every qubit"
        )
    if len(samples.registers) > 1 and samples.registers != circuit.registers:
        return _matched_by_name(circuit.registers, samples.registers)
    return list(range(declared) if samples.width == declared else written)


def _matched_by_name(of_circuit: Registers, of_shots: Registers) -> list[int]:
    if sorted(of_circuit) != sorted(of_shots):
        raise InputError(
            f"the shots come in registers {_listed(of_shots)}, but the circuit has "
            f"{_listed(of_circuit)}. Score them against the circuit that ran, or join them into "
            "one bitstring per shot"
        )
    ends = dict(zip(of_circuit, accumulate(size for _, size in of_circuit), strict=True))
    return [ends[name, size] - size + k for name, size in of_shots for k in range(size)]


def _listed(registers: Registers) -> str:
    return ", ".join(f"{name}[{size}]" for name, size in registers) or "no named registers"
