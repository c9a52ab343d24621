#!/usr/bin/env python3
"""Writes tests/promise/src/ from a checkout of a release: a program that uses every promised item.

Usage: scripts/promised_items.py RELEASE_CHECKOUT

Run it once for each release. It reads rustdoc's JSON, which leaves out what is `#[doc(hidden)]`.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from rust_syntax import Json, Syntax, Unnameable

# For each package: a set of its features, and the feature of tests/promise that stands for it.
# An item belongs to the first set that has it.
PACKAGES = {
    "syndicate-runtime": [("", "")],
    "syndicate-tracer": [("", ""), ("tracing", "tracing"), ("options", "options"), ("cli", "trace-cli")],
    "syndicate-msd-render": [("", "render"), ("files", "files"), ("cli", "render-cli")],
}
# Traits that a program cannot name on stable Rust.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
# Traits that no other crate can implement.
CLOSED_TRAITS = {"Outcome"}


def document(checkout: Path, package: str, features: str) -> Json:
    """Only rustdoc gets the unstable switch, so that Cargo builds nothing twice."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", checkout / "target")).absolute()
    with tempfile.TemporaryDirectory() as scratch:
        rustdoc = Path(scratch, "rustdoc")
        rustdoc.write_text('#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc -Zunstable-options --output-format json "$@"\n')
        rustdoc.chmod(0o700)
        result = target / "doc" / f"{package.replace('-', '_')}.json"
        result.unlink(missing_ok=True)
        command = ["cargo", "doc", "-q", "--no-deps", "--lib", "--no-default-features"]
        command += ["-p", package, "--features", features]
        subprocess.run(command, cwd=checkout, env=os.environ | {"RUSTDOC": str(rustdoc)}, check=True)
    crate: Json = json.loads(result.read_text())
    return crate


class Crate:
    """The statements that use each public item of one crate."""

    def __init__(self, crate: Json, public_paths: dict[tuple[str, ...], str]) -> None:
        self.index: Json = crate["index"]
        root = self.item(crate["root"])
        self.items = sorted(self.walk(root, root["name"]), key=lambda entry: (len(entry[0]), entry[0]))
        for path, item in self.items:
            if item and str(item["id"]) in crate["paths"]:
                public_paths.setdefault(tuple(crate["paths"][str(item["id"])]["path"]), path)
        self.syntax = Syntax(crate["paths"], public_paths)

    def item(self, number: int) -> Any:
        return self.index.get(str(number))

    def walk(self, module: Json, path: str) -> Iterator[tuple[str, Json | None]]:
        for item in map(self.item, module["inner"]["module"]["items"]):
            name = item["name"]
            if use := item["inner"].get("use"):
                name, item = use["name"], self.item(use["id"])
            yield f"{path}::{name}", item
            if item and "module" in item["inner"]:
                yield from self.walk(item, f"{path}::{name}")

    def statements(self) -> Iterator[str]:
        defined = set()
        for path, item in sorted(self.items, key=lambda entry: "prelude" in entry[0]):
            yield f"#[allow(unused_imports)] use {path};"
            if item and item["id"] not in defined:
                defined.add(item["id"])
                yield from self.uses(path, item)

    def uses(self, path: str, item: Json) -> Iterator[str]:
        ((kind, inner),) = item["inner"].items()
        if kind == "function":
            yield self.syntax.call(path, inner, [])
        elif kind == "constant":
            yield f"const _: {self.syntax.type(inner['type'])} = {path};"
        elif kind == "type_alias":
            yield f"fn f(x: {path}) -> {self.syntax.type(inner['type'])} {{ x }}"
        elif kind in ("struct", "enum"):
            yield from self.shape(path, item, inner)
        elif kind == "trait" and item["name"] not in CLOSED_TRAITS:
            yield from self.implementation(path, inner)
        for block in map(self.item, inner.get("impls", []) + inner.get("implementations", [])):
            with suppress(Unnameable):
                yield from self.block(block["inner"]["impl"])

    def pattern(self, path: str, item: Json, kind: Any) -> str:
        """A match arm that checks each field's type, and that there are no others unless there may be."""
        form = kind if isinstance(kind, dict) else {}
        named = form.get("plain") or form.get("struct") or {}
        numbers = form.get("tuple") or named.get("fields", [])
        fields = [self.item(number) for number in numbers if number is not None]
        is_open = "non_exhaustive" in item["attrs"] or named.get("has_stripped_fields") or None in numbers
        bindings = [f"{field['name']}: v{at}" for at, field in enumerate(fields)] + [".."] * bool(is_open)
        types = [self.syntax.type(field["inner"]["struct_field"]) for field in fields]
        checks = "".join(f"let _: &{type} = v{at}; " for at, type in enumerate(types))
        return f"{path} {{ {', '.join(bindings)} }} => {{ {checks}}}"

    def shape(self, path: str, item: Json, inner: Json) -> Iterator[str]:
        if "variants" in inner:
            variants = map(self.item, inner["variants"])
            arms = [self.pattern(f"{path}::{v['name']}", v, v["inner"]["variant"]["kind"]) for v in variants]
            arms += ["_ => {}"] * ("non_exhaustive" in item["attrs"] or inner["has_stripped_variants"])
        else:
            arms = [self.pattern(path, item, inner["kind"])]
        generics = [inner["generics"]]
        names = ", ".join(parameter["name"] for parameter in inner["generics"]["params"])
        head = f"fn f{self.syntax.parameters(generics)}(x: &{path}<{names}>){self.syntax.conditions(generics)}"
        yield f"{head} {{ match x {{ {', '.join(arms)} }} }}"

    def implementation(self, path: str, trait: Json) -> Iterator[str]:
        """A type of the program's own that implements the trait."""
        members = [self.item(number) for number in trait["items"]]
        methods = [(member["name"], member["inner"]["function"]) for member in members]
        bodies = " ".join(f"{self.syntax.signature(name, method)} {{ todo!() }}" for name, method in methods)
        required = " ".join(
            f"{self.syntax.signature(name, method)} {{ todo!() }}" for name, method in methods if not method["has_body"]
        )
        yield f"struct All; impl {path} for All {{ {bodies} }} struct Least; impl {path} for Least {{ {required} }}"
        if trait["is_dyn_compatible"]:
            yield f"fn f(_: &dyn {path}) {{}}"

    def block(self, block: Json) -> Iterator[str]:
        if block["blanket_impl"] or block["is_negative"]:
            return
        owner, generics = self.syntax.type(block["for"]), [block["generics"]]
        if block["is_synthetic"]:
            # rustdoc leaves out the bounds that the type itself has.
            declared = self.item(block["for"]["resolved_path"]["id"])["inner"]
            conditions = block["generics"] | {"params": []}
            generics = [next(iter(declared.values()))["generics"], conditions]
        if trait := block["trait"]:
            if trait["path"].split("::")[-1] not in UNSTABLE_TRAITS:
                yield self.syntax.implements(owner, trait, generics)
            return
        for member in map(self.item, block["items"]):
            path = f"<{owner}>::{member['name']}"
            if function := member["inner"].get("function"):
                yield self.syntax.call(path, function, generics, owner)
            else:
                type = self.syntax.type(member["inner"]["assoc_const"]["type"]).replace("Self", owner)
                yield f"const _: {type} = {path};"


def main() -> None:
    checkout, folder = Path(sys.argv[1]), Path(__file__).parent.parent / "tests/promise/src"
    public_paths: dict[tuple[str, ...], str] = {}
    for package, feature_sets in PACKAGES.items():
        lines: dict[str, str] = {}
        for features, gate in feature_sets:
            for statement in Crate(document(checkout, package, features), public_paths).statements():
                lines.setdefault(statement, f'#[cfg(feature = "{gate}")] ' if gate else "")
        uses = "".join(f"{gate}const _: () = {{ {statement} }};\n" for statement, gate in sorted(lines.items()))
        name = package.removeprefix("syndicate-").replace("-", "_")
        (folder / f"{name}.rs").write_text(f"// Written by scripts/promised_items.py. Never edit it.\n{uses}")


if __name__ == "__main__":
    main()
