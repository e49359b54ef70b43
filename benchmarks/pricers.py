"""The option prices: each side's time to a given root-mean-square error."""

from benchmarks.measure import Bench, Pricing, Side
from benchmarks.problems import ASIAN, BASKET, Call
from benchmarks.report import Section, durations, speed_up, table

Entry = tuple[Side, int, int, float]  # its first size, seeds, and seconds of budget


def asian(bench: Bench) -> Section:
    def qmcpy(label: str, control: bool) -> Entry:
        return (
            Side(f"QMCPy, {label}", "qmcpy.asian", {"control": control}),
            2**12,
            16,
            30,
        )

    quantlib = Side("QuantLib, Sobol', bridge, control", "quantlib.asian")
    financepy = Side("FinancePy, antithetic, control", "financepy.asian", steepest=-0.5)
    entries = [
        (Side("mclib", "mclib.asian"), 2**8, 64, 10.0),
        qmcpy("Sobol', PCA", control=False),
        qmcpy("Sobol', PCA, control", control=True),
        (quantlib, 2**12, 3, 24.0),
        (financepy, 2**10, 16, 8.0),
    ]
    return _race(bench, "Asian call, 52 fixings", ASIAN, entries, 10)


def basket(bench: Bench) -> Section:
    def quantlib(label: str, **settings: bool) -> Entry:
        # In four dimensions its Sobol' points ignore the seed, so one run is enough.
        return Side(f"QuantLib, {label}", "quantlib.basket", settings), 2**14, 1, 16

    entries = [
        (Side("mclib", "mclib.basket"), 2**11, 64, 10.0),
        quantlib("Sobol'"),
        quantlib("Sobol', antithetic", antithetic=True),
    ]
    helped = quantlib(
        "Sobol' on the put, parity by hand (no engine does this)", parity=True
    )
    return _race(bench, "Four-asset basket", BASKET, entries, 50, helped)


def quadrature(bench: Bench) -> Section:
    """Time the engines that draw nothing, from coarse settings to fine ones."""
    rows = []
    for work, call, engine, function, settings in [
        ("Basket", BASKET, "Choi's quadrature, density", "basket_quadrature", (8, 15)),
        ("Asian", ASIAN, "Choi's quadrature, density", "asian_quadrature", (12,)),
        ("Asian", ASIAN, "finite differences, grid", "asian_differences", (200,)),
    ]:
        for n in settings:
            side = Side(
                f"QuantLib, {engine} {n}", f"quantlib.{function}", {}, min(n, 10)
            )
            timing = bench.time(side, n, budget=0.2)
            error = abs(timing.results["mean"] - call.reference)
            rows.append([work, side.label, *durations(timing.seconds), f"{error:.0e}"])
    headers = ["Option", "Engine", "One core", "Two cores", "Error"]
    return Section("The same prices without simulation", table(headers, rows))


def _race(
    bench: Bench,
    work: str,
    call: Call,
    entries: list[Entry],
    target: float,
    *unjudged: Entry,
) -> Section:
    """Measure mclib, which comes first, and judge it against the fastest peer."""
    everyone = [*entries, *unjudged]
    results = [bench.time_to_error(call, *entry) for entry in everyone]
    rows = [
        [
            side.label,
            *durations(result.seconds, _mark(result)),
            f"{result.n:.1e}{_mark(result)}",
            f"{result.rungs[-1][1]:.1e} at {result.rungs[-1][0]:,}",
            seeds,
        ]
        for (side, _, seeds, _), result in zip(everyone, results)
    ]
    best = min(range(1, len(entries)), key=lambda k: min(results[k].seconds))
    ours, theirs, peer = results[0], results[best], entries[best][0].label.split(",")[0]
    title, mark = f"{work}, RMS error {call.error:.0e}", _mark(ours) or _mark(theirs)
    verdict = speed_up(title, peer, ours.seconds, theirs.seconds, target, mark)
    headers = ["Pricer", "One core", "Two cores", "n needed", "Last error measured"]
    return Section(title, table([*headers, "Seeds"], rows), [verdict])


def _mark(result: Pricing) -> str:
    return " †" if result.extrapolated else ""
