"""Writers for every form of shots that is read. Each takes a row of bits for each shot."""

import base64
import bz2
import gzip
import io
import json
import lzma
import zlib
from collections import Counter

import numpy as np


def counted(samples):
    merged = samples.merged()
    return dict(zip(merged.bitstrings(), merged.counts.tolist(), strict=True))


def strings(bits):
    return ["".join(map(str, row)) for row in bits]


def counts(bits):
    return Counter(strings(bits))


def table(rows, header=None, delimiter=","):
    rows = [header, *rows] if header else rows
    return "".join(f"{delimiter.join(map(str, row))}\n" for row in rows)


def saved(save, *arrays):
    file = io.BytesIO()
    save(file, *arrays)
    return file.getvalue()


def tagged(kind, value):
    return {"__type__": kind, "__value__": value}


def runtime(bits):
    padded = np.pad(bits, [(0, 0), (-bits.shape[1] % 8, 0)])
    packed = base64.b64encode(zlib.compress(saved(np.save, np.packbits(padded, axis=1)))).decode()
    array = tagged("BitArray", {"array": tagged("ndarray", packed), "num_bits": bits.shape[1]})
    data = tagged("DataBin", {"field_names": ["c"], "shape": [], "fields": {"c": array}})
    return tagged("SamplerPubResult", {"data": data, "metadata": {}})


def cirq_result(bits):
    record = {
        "packed_digits": np.packbits(bits).tobytes().hex(),
        "binary": True,
        "dtype": "uint8",
        "shape": [len(bits), 1, bits.shape[1]],
    }
    return {"cirq_type": "ResultDict", "params": {}, "records": {"m": record}}


def hexadecimal(bits):
    return {hex(int(key, 2)): count for key, count in counts(bits).items()}


def qubits(bits, name="q{}"):
    return [name.format(k) for k in range(bits.shape[1])]


def numbered(rows):
    return [[k, *row] for k, row in enumerate(rows)]


TEXT_FORMS = {
    "lines": lambda b: table(zip(strings(b))),
    "lines under a title": lambda b: "Run of 3 May\nbitstring\n" + table(zip(strings(b))),
    "quoted lines": lambda b: "".join(f'"{shot}"\n' for shot in strings(b)),
    "spaced registers": lambda b: "".join(f"{shot[:1]} {shot[1:]}\n" for shot in strings(b)),
    "kets": lambda b: table((f"|{key}>", count) for key, count in counts(b).items()),
    "counts csv": lambda b: table(counts(b).items(), ["bitstring", "count"]),
    "counts first": lambda b: table((p[::-1] for p in counts(b).items()), ["N", "State"], ";"),
    "counts, no header": lambda b: table(counts(b).items(), delimiter="\t"),
    "counts, spaces": lambda b: table(counts(b).items(), delimiter="  "),
    "counts, colons": lambda b: table(counts(b).items(), delimiter=": "),
    "counts, index": lambda b: table(numbered(counts(b).items()), ["", "Outcome", "Frequency"]),
    "counts, shares": lambda b: table(
        [(key, count / len(b), count) for key, count in counts(b).items()],
        ["result", "probability", "shots"],
    ),
    "counts, total": lambda b: table([*counts(b).items(), ("Total", len(b))], ["key", "n"]),
    "repeated rows": lambda b: table([(shot, 1) for shot in strings(b)], ["Bits", "Anzahl"]),
    "excel text": lambda b: table((f'"=""{key}"""', n) for key, n in counts(b).items()),
    "hex csv": lambda b: table(hexadecimal(b).items(), ["outcome", "count"]),
    "columns": lambda b: table(b, qubits(b)),
    "columns, no header": table,
    "columns, index": lambda b: table(numbered(b), ["shot", *qubits(b, "c[{}]")], ";"),
    "columns, pandas": lambda b: table(numbered(b), ["", *qubits(b, "{}")]),
    "columns, counts": lambda b: table(
        [(*key, n) for key, n in counts(b).items()], [*qubits(b, "Qubit {}"), "count"]
    ),
    "columns, truth": lambda b: table(b.astype(bool), qubits(b)),
    "savetxt": lambda b: saved(np.savetxt, b).decode(),
    "json counts": lambda b: json.dumps(counts(b), indent=1),
    "json hex": lambda b: json.dumps(hexadecimal(b)),
    "json tuples": lambda b: json.dumps(Counter(str(tuple(row)) for row in b.tolist())),
    "json list": lambda b: json.dumps(strings(b)),
    "json rows": lambda b: json.dumps(b.tolist()),
    "json lines": lambda b: "\n".join(map(json.dumps, b.tolist())),
    "json pairs": lambda b: json.dumps(counts(b).most_common()),
    "json records": lambda b: json.dumps([{"state": k, "count": n} for k, n in counts(b).items()]),
    "json wrapped": lambda b: json.dumps({"backend": "x", "qubits": [4], "counts": counts(b)}),
    "printed dict": lambda b: f"counts = {dict(counts(b))}",
    "printed counter": lambda b: repr(Counter(map(tuple, b))),
    "printed numpy": lambda b: repr({np.str_(k): np.int64(n) for k, n in counts(b).items()}),
    "printed pairs": lambda b: repr(counts(b).most_common()),
    "runtime": lambda b: json.dumps(runtime(b)),
    "cirq": lambda b: json.dumps(cirq_result(b)),
    "braket": lambda b: json.dumps(
        {"measurements": b.tolist(), "measuredQubits": list(range(b.shape[1]))}
    ),
    "qiskit result": lambda b: json.dumps(
        {"results": [{"data": {"counts": hexadecimal(b)}, "header": {"memory_slots": b.shape[1]}}]}
    ),
}
FORMS = {name: lambda b, write=write: write(b).encode() for name, write in TEXT_FORMS.items()} | {
    "npy": lambda b: saved(np.save, b),
    "npy, fortran": lambda b: saved(np.save, np.asfortranarray(b, dtype=">f8")),
    "npy, text": lambda b: saved(np.save, strings(b)),
    "npz": lambda b: saved(np.savez_compressed, b),
    "gzip": lambda b: gzip.compress(table(b).encode(), mtime=0),
    "bzip2": lambda b: bz2.compress(table(b).encode()),
    "xz": lambda b: lzma.compress(table(b).encode(), preset=0),
}
