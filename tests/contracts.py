"""A contract for import-linter, whose own kinds cannot say "nothing but"."""

import sys

from importlinter import Contract, ContractCheck, fields, output


class StandardLibraryOnly(Contract):
    package = fields.StringField()
    also = fields.ListField(subfield=fields.StringField(), default=[])

    def check(self, graph, verbose):
        inside = graph.find_descendants(self.package) | {self.package}
        foreign = [
            f"{module} -> {imported}"
            for module in sorted(inside)
            for imported in graph.find_modules_directly_imported_by(module)
            if imported not in inside
            and imported not in sys.stdlib_module_names
            and not imported.startswith(tuple(self.also))
        ]
        return ContractCheck(kept=not foreign, metadata={"foreign": foreign})

    def render_broken_contract(self, check):
        for line in check.metadata["foreign"]:
            output.print_error(line)
