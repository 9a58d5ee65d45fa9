using MathNet.Numerics.Distributions;
using MeGpr.Torch;

namespace MeGpr.Experiments;

/// <summary>
/// How often 95% intervals hold the truth under each family of noise. The curves are closed forms and the draws are
/// Math.NET's, so neither rests on the product. A fit that does not converge, and an interval that is absent, count as misses.
/// </summary>
internal sealed class FamilyCoverage()
    : Experiment("families", "Coverage of parameters, derived quantities and new measurements, by family of noise.")
{
    private const int Rows = 30,
        Trials = 200,
        PerCount = 40;

    // Each curve stays under 200, which binomial noise takes as certainty.
    private static readonly Curve[] Curves =
    [
        new(
            "x' = r*x*(1 - x/K)\nx(0) = x0\nparam r, K, x0 > 0\nderive doubling = log(2)/r\nderive middle = x(6)",
            Growth,
            End: 15,
            new()
            {
                ["r"] = 0.6,
                ["K"] = 150,
                ["x0"] = 5,
            },
            new() { ["doubling"] = Math.Log(2) / 0.6, ["middle"] = Growth(6) }
        ),
        new(
            "gut' = -ka*gut\nx' = ka*gut - ke*x\ngut(0) = 200\nx(0) = 0\nparam ka, ke > 0\nderive peak = log(ka/ke)/(ka - ke)\nderive late = x(24)",
            Dose,
            End: 18,
            new() { ["ka"] = 0.7, ["ke"] = 0.2 },
            new() { ["peak"] = Math.Log(3.5) / 0.5, ["late"] = Dose(24) }
        ),
    ];

    private static readonly Family[] Families =
    [
        new("normal", (m, random) => Normal.Sample(random, m, 6)),
        new("lognormal", (m, random) => LogNormal.Sample(random, Math.Log(m), 0.2)),
        new("normal(sqrt(a^2 + (b*x)^2))", (m, random) => Normal.Sample(random, m, double.Hypot(2, 0.1 * m))),
        new("student(4)", (m, random) => StudentT.Sample(random, m, 5, 4)),
        new("laplace", (m, random) => Laplace.Sample(random, m, 5)),
        new("loglaplace", (m, random) => Math.Exp(Laplace.Sample(random, Math.Log(m), 0.15))),
        new("poisson", (m, random) => Poisson.Sample(random, m)),
        new("negbin", (m, random) => Poisson.Sample(random, Gamma.Sample(random, 10, 10 / m))),
        new($"binomial({PerCount})", (m, random) => Binomial.Sample(random, m / 200, PerCount))
        {
            Observable = "x/200",
            Unit = PerCount,
        },
        new("normal", (m, random) => Normal.Sample(random, m, 6)) { IsCensored = true },
        new("lognormal", (m, random) => LogNormal.Sample(random, Math.Log(m), 0.2)) { IsCensored = true },
    ];

    protected override string Run(Settings settings)
    {
        var trials = settings.TrialsOr(Trials);
        var table = new MarkdownTable("Noise", "Parameters %", "Derived %", "New measurements %", "Not converged");
        foreach (var family in Families.Where(family => settings.Includes(family.Name)))
        {
            var outcomes = (
                from c in Enumerable.Range(0, Curves.Length)
                from trial in Enumerable.Range(0, trials)
                select Trial(family, Curves[c], new(2 * trial + c))
            ).ToList();
            table.Add(
                family.Name,
                $"{100 * outcomes.Average(outcome => outcome.Parameters):F1}",
                $"{100 * outcomes.Average(outcome => outcome.Derived):F1}",
                $"{100 * outcomes.Average(outcome => outcome.New):F1}",
                outcomes.Count(outcome => !outcome.Converged)
            );
        }

        return $"Of {trials} trials on each of {Curves.Length} models:\n\n{table}";
    }

    private static double Growth(double t) => 150 / (1 + 29 * Math.Exp(-0.6 * t));

    private static double Dose(double t) => 280 * (Math.Exp(-0.2 * t) - Math.Exp(-0.7 * t));

    private static (double Parameters, double Derived, double New, bool Converged) Trial(
        Family family,
        Curve curve,
        MathNet.Numerics.Random.MersenneTwister random
    )
    {
        double[] times = [.. Enumerable.Range(1, Rows).Select(row => curve.End * row / Rows)],
            values = Array.ConvertAll(times, t => family.Draw(curve.At(t), random));

        // The limit is where a third of the true curve lies, so that it does not depend on the draws.
        var limit = family.IsCensored
            ? times.Select(curve.At).Order().Skip(Rows / 3 - 1).Take(2).Average()
            : double.NegativeInfinity;
        var data = DataSet.FromCensoredColumns(
            times,
            new Dictionary<string, double[]> { ["y"] = Array.ConvertAll(values, value => Math.Max(value, limit)) },
            family.IsCensored
                ? new Dictionary<string, Censoring[]>
                {
                    ["y"] = Array.ConvertAll(values, value => value < limit ? Censoring.Below : Censoring.None),
                }
                : []
        );
        var fit = Estimator.Fit(Model.Parse($"{curve.Model}\nobserve y = {family.Observable}\nnoise y ~ {family.Line}"), data);
        if (fit.Status != FitStatus.Converged)
        {
            return default;
        }

        // Ten new measurements: eight along the record, and two beyond it.
        double[] later = [.. Enumerable.Range(1, 10).Select(i => curve.End * i / 8)];
        var interval = fit.Predict(later, derivatives: 0)["y"].NewMeasurement!;
        return (
            Covered(curve.Parameters, fit.Parameters),
            Covered(curve.Derived, fit.Derived),
            later
                .Select(
                    (t, i) =>
                        family.Draw(curve.At(t), random) / family.Unit is var value
                        && interval.Lower[i] <= value
                        && value <= interval.Upper[i]
                            ? 1
                            : 0
                )
                .Average(),
            true
        );
    }

    private static double Covered(Dictionary<string, double> truth, IReadOnlyDictionary<string, Estimate> estimates) =>
        truth.Average(pair => estimates[pair.Key].Lower <= pair.Value && pair.Value <= estimates[pair.Key].Upper ? 1 : 0);

    private sealed record Curve(
        string Model,
        Func<double, double> At,
        double End,
        Dictionary<string, double> Parameters,
        Dictionary<string, double> Derived
    );

    private sealed record Family(string Line, Func<double, Random, double> Draw)
    {
        public string Observable { get; init; } = "x";

        public double Unit { get; init; } = 1;

        public bool IsCensored { get; init; }

        public string Name => $"`{Line}`{(IsCensored ? ", a third censored" : "")}";
    }
}
