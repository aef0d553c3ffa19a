"""The commands, the figures, units, and life without heyoka."""

import importlib.util
import json
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import bioecon
from bioecon.analysis.policy.metrics import measure_rule
from bioecon.analysis.policy.orbits import orbits
from bioecon.runner.study import answer
from toy_models import logistic

PATRA = ("patra-maitra", "--policy", "threshold")
GUO = ("guo-2023", "--policy", "pulse")


@pytest.mark.parametrize(
    ("words", "column", "first"),
    [
        (("simulate", *PATRA, "--until", 20, "--table", "events"), "kind", "slide"),
        (("simulate", *GUO, "--until", 30, "--grid", "tau=0,1"), "x", 10),
        (("equilibria", *PATRA, "--table", "sliding"), "y", approx(1.321875)),
        (("equilibria", "fin-whale", "--policy", "escapement"), "kind", "pseudo"),
        (("orbit", *GUO, "--set", "tau=1.2"), "order", 3),
        (("orbit", *GUO, "--grid", "tau=0.5,1.2"), "order", 1),
        (("bifurcate", *PATRA, "--over", "S=0.3:0.5"), "kind", "boundary"),
        (("bifurcate", *GUO, "--over", "tau=0.1:0.5", "--points", 3, "--table", "branches"), "order", 1),
        (
            ("bifurcate", *PATRA, "--over", "S=0.1:1", "--over", "p=0.1:1", "--points", 3),
            "regime",
            "regular (x > S)",
        ),
        (
            ("bifurcate", *PATRA, "--over", "x=0.1:1", "--over", "y=0.1:1", "--points", 2),
            "final.x",
            approx(0.25),
        ),
        (("compare", "fin-whale"), "policy", "optimal"),
    ],
)
def test_each_command_prints_its_table_and_draws_its_figure(cli, tmp_path, words, column, first):
    done = cli(*words, "--format", "json", "--plot", tmp_path / "figure.svg")
    assert (done.status, done.rows[0][column]) == (0, first)
    assert "<svg" in (tmp_path / "figure.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("simulate", "guo-2023"), "needs --until"),
        (("simulate", "guo-2023", "--until", "-1"), "positive"),
        (("simulate", "guo-2023", "--until", "nan"), "positive"),
        (("simulate", "guo-2023", "--until", 1, "--points", 1), "from 2 to"),
        (("orbit", "guo-2023", "--policy", "puls"), "Did you mean 'pulse'"),
        (("equilibria", "guo-2023", "--policy", "puls"), "Did you mean 'pulse'"),
        (("bifurcate", *PATRA, "--over", "S=1"), "LO:HI"),
        (("bifurcate", *PATRA, "--over", "S=1:0"), "lower one first"),
        (("bifurcate", *PATRA, "--over", "s=0:1"), "Did you mean 'S'"),
        (("bifurcate", *PATRA, "--over", "S=0:1", "--over", "x=0:1"), "not both"),
        (("bifurcate", *PATRA, "--over", "S=0:1", "--table", "basins"), "only bifurcations and branches"),
        (("bifurcate", *GUO, "--over", "w1=0:2"), "[0, 1]"),
    ],
)
def test_bad_input_is_refused(cli, words, message):
    done = cli(*words)
    assert (done.status, message in done.err) == (2, True)


def test_a_failed_case_of_a_grid_leaves_the_others(cli):
    done = cli("orbit", *GUO, "--grid", "pulse1=5,11", "--format", "json")
    assert (done.status, done.rows[0]["order"]) == (1, 1)
    assert "larger than the stock" in done.rows[1]["error"]


def test_an_analysis_and_its_answer_can_be_sent_to_a_worker():
    found = answer(pickle.loads(pickle.dumps(orbits("pulse"))), bioecon.load("guo-2023"))
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize("factor", [1e6, 1e-6])
def test_units_change_no_result(backend, factor):
    def results(k, t):
        rule = {"E": "where(x > 0.6*K, 3/T, 0)"}
        economics = {"discount": "0.1/T", "price": {"x": "2/K"}}
        problem = logistic(
            rule,
            0.2 * k,
            growth="x*(1 - x/K)/T",
            most="10/T",
            limit=0.3 * k,
            economics=economics,
            parameters={"K": k, "T": t},
        )
        measures, found = measure_rule(problem, "rule"), bioecon.equilibria(problem, policy="rule").table
        pulsed = bioecon.orbit(
            problem.set({"policies.rule": {"every": "T", "effort": {"E": 0.5}}}), policy="rule"
        ).table
        return [
            measures.npv,
            measures.below[0] / t,
            measures.closed / t,
            *found.x / k,
            *found.E * t,
            pulsed.multiplier[0],
        ]

    assert results(factor, 1 / factor) == approx(results(1, 1), rel=1e-9)


@pytest.mark.skipif(not importlib.util.find_spec("heyoka"), reason="heyoka is not installed")
@pytest.mark.parametrize("seed", range(5))
def test_the_backends_agree_on_random_models(monkeypatch, seed):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    from benchmarks.random_rules import disagreement, long_run_gap

    assert max(disagreement(seed), long_run_gap(seed)) < 1e-8


def test_scipy_takes_over_where_heyoka_is_missing():
    script = "import sys; sys.modules['heyoka'] = None; from bioecon.cli.main import main; main(sys.argv[1:])"
    words = ["simulate", *PATRA, "--until", "600", "--table", "totals", "--format", "json"]
    (row,) = json.loads(
        subprocess.run([sys.executable, "-c", script, *words], capture_output=True, check=True).stdout
    )
    assert (row["backend"], row["npv"]) == ("scipy", approx(8.775900))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_an_interrupt_stops_a_long_run(backend):
    problem = bioecon.load("lotka-volterra-fishing")
    bioecon.simulate(problem, until=1)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            bioecon.simulate(problem, until=1e6, execution=bioecon.Execution(tables=("totals",)))
    finally:
        signal.signal(signal.SIGVTALRM, previous)
