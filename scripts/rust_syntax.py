"""Prints the types and signatures of rustdoc's JSON as Rust that compiles outside their crate."""

import re
from typing import Any

Json = dict[str, Any]

# The crates through which a program names the items of these.
FACADES = {"core": "std", "alloc": "std", "serde_core": "serde", "clap_builder": "clap", "tracing_core": "tracing"}


class Unnameable(Exception):
    """A type or a trait that is hidden or private."""


class Syntax:
    def __init__(self, paths: Json, public_paths: dict[tuple[str, ...], str]) -> None:
        self.paths, self.public_paths = paths, public_paths

    def path(self, path: Json) -> str:
        """rustdoc gives the place of a definition, which may be in a private module."""
        if str(path["id"]) not in self.paths:
            raise Unnameable
        parts = self.paths[str(path["id"])]["path"]
        crate = FACADES.get(parts[0], parts[0])
        module = [parts[1]] if crate == "std" else []
        name = self.public_paths.get(tuple(parts)) or "::".join([crate, *module, parts[-1]])
        return name + self.arguments(path["args"])

    def arguments(self, arguments: Json | None) -> str:
        if not arguments:
            return ""
        if call := arguments.get("parenthesized"):
            return f"({', '.join(map(self.type, call['inputs']))}){self.result(call['output'])}"
        angled = arguments["angle_bracketed"]
        given = [one.get("lifetime") or self.type(one["type"]) for one in angled["args"]]
        given += map(self.constraint, angled["constraints"])
        return f"<{', '.join(given)}>" if given else ""

    def constraint(self, constraint: Json) -> str:
        if equal := constraint["binding"].get("equality"):
            return f"{constraint['name']} = {self.type(equal['type'])}"
        return f"{constraint['name']}: {self.bounds(constraint['binding']['constraint'])}"

    def result(self, output: Json | None) -> str:
        return f" -> {self.type(output)}" if output else ""

    def type(self, type: Json) -> str:
        ((kind, it),) = type.items()
        match kind:
            case "resolved_path":
                return self.path(it)
            case "generic" | "primitive":
                return "!" if it == "never" else str(it)
            case "tuple":
                return f"({''.join(self.type(part) + ',' for part in it)})"
            case "slice":
                return f"[{self.type(it)}]"
            case "array":
                return f"[{self.type(it['type'])}; {it['len']}]"
            case "borrowed_ref":
                lifetime = f"{it['lifetime']} " if it["lifetime"] else ""
                return f"&{lifetime}{'mut ' * it['is_mutable']}{self.type(it['type'])}"
            case "impl_trait":
                return f"impl {self.bounds(it)}"
            case "dyn_trait":
                bounds = [self.path(one["trait"]) for one in it["traits"]]
                return f"dyn {' + '.join(bounds + [it['lifetime']] * bool(it['lifetime']))}"
            case "function_pointer":
                inputs = ", ".join(self.type(type) for _, type in it["sig"]["inputs"])
                return f"fn({inputs}){self.result(it['sig']['output'])}"
            case "qualified_path":
                return f"<{self.type(it['self_type'])} as {self.path(it['trait'])}>::{it['name']}"
        raise ValueError(f"cannot print the type {type}")

    def bounds(self, bounds: list[Json]) -> str:
        def bound(one: Json) -> str:
            if "use" in one:
                return f"use<{', '.join(name for captured in one['use'] for name in captured.values())}>"
            if trait := one.get("trait_bound"):
                return str("?" * (trait["modifier"] == "maybe") + self.path(trait["trait"]))
            return str(one["outlives"])

        return " + ".join(map(bound, bounds))

    def parameters(self, generics: list[Json]) -> str:
        def parameter(one: Json) -> str:
            if constant := one["kind"].get("const"):
                return f"const {one['name']}: {self.type(constant['type'])}"
            return f"{one['name']}: {self.bounds(one['kind'].get('type', {}).get('bounds', []))}"

        all = [one for each in generics for one in each["params"] if not one["name"].startswith("impl ")]
        return f"<{', '.join(map(parameter, sorted(all, key=lambda one: 'lifetime' not in one['kind'])))}>"

    def conditions(self, generics: list[Json]) -> str:
        all = [one["bound_predicate"] for each in generics for one in each["where_predicates"]]
        text = ", ".join(f"{self.type(one['type'])}: {self.bounds(one['bounds'])}" for one in all)
        return f" where {text}" if text else ""

    def signature(self, name: str, function: Json) -> str:
        """For a method of a trait."""
        inputs = [f"{'self' if name == 'self' else '_'}: {self.type(type)}" for name, type in function["sig"]["inputs"]]
        generics = [function["generics"]]
        result = self.result(function["sig"]["output"])
        return f"fn {name}{self.parameters(generics)}({', '.join(inputs)}){result}{self.conditions(generics)}"

    def call(self, path: str, function: Json, outer: list[Json], owner: str = "") -> str:
        """A function of the same signature that calls this one."""
        generics, header, inputs = [*outer, function["generics"]], function["header"], function["sig"]["inputs"]
        # Outside a method, the lifetime that `self` lends to the result has to be named.
        lends = bool(inputs) and inputs[0][0] == "self" and "borrowed_ref" in inputs[0][1]
        lends = lends and not inputs[0][1]["borrowed_ref"]["lifetime"]
        types, result = [self.type(type) for _, type in inputs], self.result(function["sig"]["output"])
        if lends:
            generics = [{"params": [{"name": "'own", "kind": {"lifetime": {}}}], "where_predicates": []}, *generics]
            types[0] = "&'own " + types[0][1:]
            result = re.sub(r"&(?!')", "&'own ", result).replace("'_", "'own")
        parameters = self.parameters(generics)
        head = f"{'const ' * header['is_const']}{'async ' * header['is_async']}fn f{parameters}"
        declared = ", ".join(f"a{at}: {type}" for at, type in enumerate(types))
        body = f"{path}({', '.join(f'a{at}' for at in range(len(types)))}){'.await' * header['is_async']}"
        return re.sub(r"\bSelf\b", owner, f"{head}({declared}){result}{self.conditions(generics)} {{ {body} }}")

    def implements(self, owner: str, trait: Json, generics: list[Json]) -> str:
        """A function whose result compiles only if the type has the trait."""
        parameters, conditions = self.parameters(generics), self.conditions(generics)
        bound = re.sub(r"&(?!')", "&'static ", re.sub(r"\bSelf\b", owner, self.path(trait)))
        return f"fn f{parameters}(x: Box<{owner}>) -> Box<impl {bound} + ?Sized>{conditions} {{ x }}"
