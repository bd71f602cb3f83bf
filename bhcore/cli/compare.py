"""`bhcore compare`: several methods and policies on the same terminals."""

import hashlib
import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from bhcore import __version__
from bhcore.catalog import METHODS, POLICIES, divide, simulate
from bhcore.cli import inputs, output
from bhcore.files.writing import check_target
from bhcore.methods import GridTooLargeError
from bhcore.show import words
from bhcore.show.facts import compare_facts
from bhcore.study.progress import progress_bar
from bhcore.terminals import Terminals
from bhcore.values import known


def run(args: Namespace) -> None:
    """Divide and simulate, then print the table and save the report."""
    methods = dict.fromkeys(known("method", name, METHODS) for name in args.method or METHODS)
    policies = dict.fromkeys(known("policy", name, POLICIES) for name in args.policy or ["lqp"])
    if args.report is not None:
        check_target(args.report, inputs.input_paths(args))
    terminals, scenario = inputs.load(args)

    results, refusals, limit_s = [], [], inputs.time_limit_s(args)
    with progress_bar("Comparing") as report:
        for method in methods:
            try:
                division = divide(terminals, scenario, method, args.seed, time_limit_s=limit_s)
            except GridTooLargeError as error:
                if args.method:
                    raise
                refusals.append(f"The grid is left out: {error}")
                continue
            for policy in policies:
                results.append(simulate(division, policy, args.seed))
                report(len(results) / (len(methods) * len(policies) + 1))
        comparison = compare_facts(results, args.seed)
    for refusal in refusals:
        output.notice(refusal)
    terminals = replace(terminals, notes=[*terminals.notes, *refusals])

    if args.report is not None:
        from bhcore.show.report import report_html  # Matplotlib is slow to load

        title = Path(args.file).name if args.file else "the paper's random terminals"
        output.save(args.report, report_html(title, results, comparison, _record(args, terminals)))
    if args.json:
        output.print_json(comparison)
        return
    output.print_table(words.systems_table(comparison))
    output.print_lines(["", words.headline(comparison), *words.findings(comparison)])


def _record(args: Namespace, terminals: Terminals) -> dict[str, str]:
    """What it takes to repeat the run."""
    lines = {
        "command": shlex.join(["bhcore", *args.argv]),
        "version": f"bhcore {__version__}",
        "seed": str(args.seed),
        "terminals": repr(terminals),
    }
    if terminals.center_deg:
        lines["centre"] = "{},{}".format(*terminals.center_deg)
    if terminals.left_out:
        lines["left out"] = "\n".join(f"{n:,} {why}" for why, n in terminals.left_out.items())
    if terminals.notes:
        lines["notes"] = "\n".join(terminals.notes)
    if paths := [Path(path) for path in inputs.input_paths(args) if Path(path).is_file()]:
        lines["SHA-256"] = "\n".join(f"{_sha256(path)}  {path.name}" for path in paths)
    return lines


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
