using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Trials;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Noise;

/// <summary>Fits under each kind of noise, against Math.NET's distributions and simplex on a closed-form curve.</summary>
public class FamilyFitTests
{
    private const string Decay = "x' = -k*x\nx(0) = a\nparam k, a > 0\nderive half = log(2)/k\n";
    private static readonly double[] Times = Grid(0.25, 7.5, 30);

    // In each, m is the curve, s the noise's unknown, and the draws are made at the stated s.
    private static readonly Dictionary<string, Kind> Kinds = new()
    {
        ["poisson"] = new("x", "poisson", 0, (m, _) => new Poisson(m)),
        ["negbin"] = new("x", "negbin", 8, (m, s) => new NegativeBinomial(s, s / (s + m))),
        ["binomial"] = new("x/400", "binomial(50)", 0, (m, _) => new Binomial(Math.Min(m / 400, 1), 50)) { Unit = 50 },
        ["student"] = new("x", "student(4)", 4, (m, s) => new StudentT(m, s, 4)),
        ["laplace"] = new("x", "laplace", 4, (m, s) => new Laplace(m, s)),
        ["sd expression"] = new("x", "normal(2 + s*x)", 0.1, (m, s) => new Normal(m, 2 + s * m)),
        ["below"] = new("x", "lognormal", 0.2, (m, s) => new LogNormal(Math.Log(m), s)) { Side = Censoring.Below },
        ["above"] = new("x", "normal", 3, (m, s) => new Normal(m, s)) { Side = Censoring.Above },
        ["counts below"] = new("x", "poisson", 0, (m, _) => new Poisson(m)) { Side = Censoring.Below },
        ["increase"] = new("-increase(x)", "poisson", 0, (m, _) => new Poisson(m)) { Span = 0.25 },
    };

    public static TheoryData<string> Names => [.. Kinds.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Both_engines_find_the_likeliest_values_from_no_guess(string name)
    {
        var (kind, values) = (Kinds[name], Kinds[name].Draw());
        var (best, at) = Maximise(p => kind.LogLikelihood(values, p[0], p[1], p[2]), [0.4, 200, Math.Max(kind.Size, 0.01)]);

        Assert.All([FitEngine.Collocation, FitEngine.Shooting], engine =>
        {
            var fit = Fit(kind.Model, kind.Table(values), new() { Engine = engine });
            var (k, a) = (fit.Parameters["k"], fit.Parameters["a"]);
            var size = fit.Parameters.GetValueOrDefault("s")?.Value ?? fit.Noise.GetValueOrDefault("y");

            Assert.Equal(FitStatus.Converged, fit.Status);
            Assert.Equal(best, kind.LogLikelihood(values, k.Value, a.Value, size), 0.01);

            // Collocation's path only nearly solves the equation.
            Assert.Equal(best, fit.LogLikelihood, engine == FitEngine.Collocation ? 0.05 : 0.01);
            Assert.Equal(at[0], k.Value, 0.1 * k.StandardError!.Value);
        });
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void A_profile_is_that_of_the_likelihood_and_a_saved_fit_predicts_as_the_fit_does(string name)
    {
        var (kind, values, file) = (
            Kinds[name],
            Kinds[name].Draw(),
            Path.Combine(Path.GetTempPath(), $"{Guid.NewGuid():N}.json")
        );
        var fit = Fit(kind.Model, kind.Table(values), new() { Profile = true });
        fit.Save(file);
        var saved = FitResult.Load(file);
        File.Delete(file);
        var (profile, k, a) = (saved.Profiles["k"], saved.Parameters["k"].Value, saved.Parameters["a"].Value);
        var (before, after) = (fit.Predict([3, 9])["y"], saved.Predict([3, 9])["y"]);

        Assert.All([profile.Lower!.Value, profile.Upper!.Value], end =>
        {
            var held = Maximise(p => kind.LogLikelihood(values, end, p[0], p[1]), [a, Math.Max(kind.Size, 0.01)]).Best;
            Assert.Equal(profile.Threshold, 2 * (fit.LogLikelihood - held), 0.15);
        });
        Assert.Equal(Math.Log(2) / profile.Lower.Value, saved.Profiles["half"].Upper!.Value, 0.01);
        Assert.Equal(fit.ToJson(), saved.ToJson());
        Assert.Equal(fit.Series[0].Censoring, saved.Series[0].Censoring);
        Assert.Equal(1, after.Values[1] * (kind.Unit > 1 ? 400 : 1) / kind.Mean(9, k, a), 1e-3);
        Assert.Equal(
            [.. before.Sds, .. before.NewMeasurement!.Lower, .. before.NewMeasurement.Upper],
            [.. after.Sds, .. after.NewMeasurement!.Lower, .. after.NewMeasurement.Upper]
        );

        // Thirty values fix the curve far better than one measurement does, so the interval is nearly the noise's own.
        var noise = kind.Noise(
            kind.Mean(3, k, a),
            saved.Parameters.GetValueOrDefault("s")?.Value ?? saved.Noise.GetValueOrDefault("y")
        );
        var (low, high) = (after.NewMeasurement.Lower[0] * kind.Unit, after.NewMeasurement.Upper[0] * kind.Unit);
        Assert.InRange(
            noise is IDiscreteDistribution
                ? noise.CumulativeDistribution(Math.Round(high)) - noise.CumulativeDistribution(Math.Round(low) - 1)
                : noise.CumulativeDistribution(high) - noise.CumulativeDistribution(low),
            0.95,
            0.995
        );
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Simulated_trials_recover_the_truth(string name)
    {
        var (kind, limit) = (Kinds[name], new Dictionary<string, double> { ["y"] = Kinds[name].Limit });
        var (model, isStated) = (Model.Parse(kind.Model), kind.Model.Contains("s*x", StringComparison.Ordinal));
        var design = new SimulationOptions
        {
            Times = Times,
            Parameters = new Dictionary<string, double>
            {
                ["k"] = 0.4,
                ["a"] = 200,
                ["s"] = kind.Size,
            }
                .Take(isStated ? 3 : 2)
                .ToDictionary(),
            Observe = ["y"],
            Noise = kind.Size,
            LowerLimits = kind.Side == Censoring.Below ? limit : [],
            UpperLimits = kind.Side == Censoring.Above ? limit : [],
        };
        var summary = new TrialRunner(new Scenario(model, design), new(), 8, new(1, 1), null).Run(1, default);
        var k = summary.Parameters["k"];

        Assert.Equal(0, summary.Failures);
        Assert.InRange(k.Sd, 1e-3, 0.1);
        Assert.Equal(0.4, k.Mean, 1.5 * k.Sd);
        Assert.Equal(
            kind.Side != Censoring.None,
            Simulator.Simulate(model, design).Censoring.Values.Any(sides => sides.Contains(kind.Side))
        );
    }

    [Theory]
    [InlineData("poisson", "poisson noise")]
    [InlineData("student", "student noise")]
    [InlineData("sd expression", "an sd that is an expression")]
    [InlineData("below", "censored values")]
    [InlineData("increase", "'increase'")]
    public void Semi_adam_refuses_by_name(string name, string what) =>
        Assert.Equal(
            $"semi-adam does not support {what}.",
            Assert
                .Throws<InputException>(() =>
                    Fit(Kinds[name].Model, Kinds[name].Table(Kinds[name].Draw()), new() { Method = FitMethod.SemiAdam })
                )
                .Cause
        );

    /// <summary>Over positive values, with restarts because a simplex stalls at corners.</summary>
    private static (double Best, double[] At) Maximise(Func<double[], double> function, double[] start)
    {
        var objective = ObjectiveFunction.Value(logs => -function([.. logs.PointwiseExp()]));
        var point = Vector<double>.Build.Dense(start).PointwiseLog();
        for (var restart = 0; restart < 3; restart++)
        {
            point = NelderMeadSimplex
                .Minimum(objective, point, Vector<double>.Build.Dense(start.Length, 0.05), 1e-10, 10_000)
                .MinimizingPoint;
        }

        double[] at = [.. point.PointwiseExp()];
        return (function(at), at);
    }

    private sealed record Kind(string Observable, string Family, double Size, Func<double, double, IUnivariateDistribution> Noise)
    {
        public Censoring Side { get; init; }

        public double Limit => Side == Censoring.Above ? 100 : 25;

        public double Span { get; init; }

        public double Unit { get; init; } = 1;

        public string Model => $"{Decay}observe y = {Observable}\nnoise y ~ {Family}";

        public double Mean(double t, double k, double a) => a * Math.Exp(-k * t) * (Span > 0 ? Math.Exp(k * Span) - 1 : 1);

        // By the inverse of the distribution function, since that and the density are all that the reference trusts.
        public double[] Draw()
        {
            var random = new Random(3);
            return Array.ConvertAll(Times, t =>
            {
                var (noise, share) = (Noise(Mean(t, 0.4, 200), Size), random.NextDouble());
                var step = noise is IDiscreteDistribution ? 1 : 0.1;
                return Enumerable
                    .Range(noise is IContinuousDistribution { Minimum: < 0 } ? -500 : 0, 10_000)
                    .Select(i => i * step)
                    .First(value => noise.CumulativeDistribution(value) >= share);
            });
        }

        public DataSet Table(double[] values) =>
            DataSet.FromCensoredColumns(
                Times,
                new Dictionary<string, double[]> { ["y"] = Array.ConvertAll(values, value => IsBeyond(value) ? Limit : value) },
                new Dictionary<string, Censoring[]>
                {
                    ["y"] = Array.ConvertAll(values, value => IsBeyond(value) ? Side : Censoring.None),
                }
            );

        public double LogLikelihood(double[] values, double k, double a, double s) =>
            Times
                .Zip(values, (t, value) => Noise(Mean(t, k, a), s) switch
                    {
                        var noise
                            when IsBeyond(value)
                                && noise.CumulativeDistribution(noise is IDiscreteDistribution ? Limit - 1 : Limit)
                                    is var below => Math.Log(Side == Censoring.Below ? below : 1 - below),
                        IDiscreteDistribution counts => counts.ProbabilityLn((int)value),
                        var noise => ((IContinuousDistribution)noise).DensityLn(value),
                    })
                .Sum();

        private bool IsBeyond(double value) => Side == Censoring.Below ? value < Limit : Side == Censoring.Above && value > Limit;
    }
}
