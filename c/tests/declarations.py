"""Prints the Rust side of the C library as C, which compiles only if `xorsketch.h` says the same."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TYPES = {
    "Answer": "xorsketch_answer",
    "Bytes": "xorsketch_bytes",
    "c_char": "char",
    "c_void": "void",
    "f64": "double",
    "Handle": "xorsketch",
    "LentBytes": "xorsketch_bytes",
    "Receiver": "xorsketch_receiver",
    "Scope": "xorsketch_scope",
    "SecretBytes": "uint8_t",
    "Set": "xorsketch_set",
    "Sender": "xorsketch_sender",
    "Shape": "xorsketch_params",
    "Status": "xorsketch_status",
    "Visitor": "xorsketch_visitor",
    "u8": "uint8_t",
    "u32": "uint32_t",
    "u64": "uint64_t",
    "usize": "size_t",
}


def c_type(rust: str) -> str:
    if found := re.fullmatch(r"(?:In|Lent)<(.*)>|\*const (.*)", rust):
        return f"const {c_type(found[1] or found[2])} *"
    if found := re.fullmatch(r"(?:In)?Out<(.*)>|\*mut (.*)", rust):
        return f"{c_type(found[1] or found[2])} *"
    return TYPES[rust]


def fields(text: str) -> list[tuple[str, str]]:
    return [(name, c_type(rust.strip())) for name, rust in re.findall(r"(\w+): ([^,]+)", text)]


def main() -> None:
    api = "".join((ROOT / "src" / name).read_text() for name in ("api.rs", "set.rs", "stream.rs"))
    status = (ROOT / "src/status.rs").read_text()
    functions = re.findall(r'extern "C" fn (\w+)\((.*?)\)(?: -> (.*?))? \{', api, flags=re.DOTALL)
    declared = set(
        re.findall(r"^\w.*?(xorsketch_\w+)\(", (ROOT / "include/xorsketch.h").read_text(), flags=re.M)
    )
    if unmatched := declared ^ {name for name, _, _ in functions}:
        sys.exit(f"only the header or only the code has {sorted(unmatched)}")

    print("#include <xorsketch.h>")
    for name, arguments, result in functions:
        types = ", ".join(kind for _, kind in fields(arguments)) or "void"
        print(f"{c_type(result) if result else 'void'} {name}({types});")
    for name, number in re.findall(r"^    (\w+) = (\d+),", status, flags=re.M):
        constant = re.sub(r"(?<=.)(?=[A-Z])", "_", name).upper()
        print(f'_Static_assert(XORSKETCH_{constant} == {number}, "{name}");')

    for struct, body in re.findall(r"#\[repr\(C\)\]\npub struct (\w+) \{(.*?)\}", api, flags=re.DOTALL):
        print_layout(struct, fields(re.sub(r"//.*|.*_storage:.*", "", body)))


def print_layout(rust: str, members: list[tuple[str, str]]) -> None:
    struct, twin = TYPES[rust], f"struct {rust}_twin"
    print(f"{twin} {{ {' '.join(f'{kind} {name};' for name, kind in members)} }};")
    print(f'_Static_assert(sizeof({twin}) == sizeof({struct}), "size");')
    for name, kind in members:
        print(f'_Static_assert(offsetof({twin}, {name}) == offsetof({struct}, {name}), "{name}");')
        print(f'_Static_assert(_Generic((({struct} *)0)->{name}, {kind}: 1), "{name}");')


if __name__ == "__main__":
    main()
