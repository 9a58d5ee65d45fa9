using MeGpr.Torch.Methods.Search;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Tests.Solvers;

/// <summary>What large problems share between experiments and between parameters must change no number.</summary>
public class SharedWorkTests
{
    private const int Readouts = 8;

    // One signal, with readouts that each have three parameters of their own.
    private static readonly string Pathway =
        "u' = -d*u; u(0) = dose; input dose; param d in [0.01, 10]\n"
        + string.Concat(
            Enumerable
                .Range(0, Readouts)
                .Select(i => $"y{i}' = a{i}*u/(K{i} + u) - b{i}*y{i}; y{i}(0) = 0; param a{i}, K{i}, b{i} in [0.01, 10]\n")
        );

    [Fact]
    public void Packed_sensitivities_and_shared_paths_match_finite_differences()
    {
        var columns = string.Concat(Enumerable.Range(0, Readouts).Select(i => $",y{i}"));
        var ones = string.Concat(Enumerable.Repeat(",1", Readouts));
        var posterior = Bind(
            Pathway,
            $"t,experiment,dose{columns}\n"
                + string.Concat("1,a,2 2,a,2 1,b,5 3,b,5 0.5,c,2 4,c,2".Split(' ').Select(row => row + ones + "\n"))
        );

        Assert.Equal([0, 1, 0], posterior.Leaders);
        Assert.Equal(4, posterior.PackingOf(posterior.Sensitivities[0])!.Layout.Causes.Length);
        Assert.Equal(Enumerable.Repeat(3, Readouts), new Modules(posterior).Branches.Select(branch => branch.Length));
        CheckSlopes(posterior);
    }

    [Fact]
    public void An_experiment_that_follows_another_is_read_at_its_own_times()
    {
        var found = Estimator.Evaluate(
            Model.Parse("x' = -k*x; x(0) = 1"),
            DataSet.Parse("t,x,experiment\n1,1,a\n2,1,a\n0.5,1,b\n5,1,b"),
            new Dictionary<string, double> { ["k"] = 1 }
        );

        Assert.Equal([-1, -2, -0.5, -5], found.Simulations.Select(value => Math.Log(value)), (a, b) => Math.Abs(a - b) < 1e-6);
    }

    [Fact]
    public void Sensitivities_pass_through_a_shared_steady_state_and_the_jump_after_it() =>
        CheckSlopes(
            Bind(
                "x' = s*u + b - k*x^2; y' = x - m*y; x(0) = 1; y(0) = 0; input u, rests; settle if rests == 1 with u = 0.5: x += j",
                "t,y,experiment,u,rests\n1,1,a,0,1\n2,1,a,0,1\n1,1,b,3,1\n2,1,b,3,1\n1,1,c,3,0\n2,1,c,3,0"
            )
        );

    [Theory]
    [InlineData("x' = s - x; x(0) = 1; settle with s = 0", "not an input")]
    [InlineData("x' = u - x; input u; settle with u = 0", "a value to start from")]
    [InlineData("x' = u - x; x(0) = 1; input u; settle with u = k", "only numbers and inputs")]
    public void A_settle_line_that_cannot_hold_is_refused(string model, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Model.Parse(model)).Cause, StringComparison.Ordinal);

    [Fact]
    public void A_large_search_finds_the_truth_with_the_same_numbers_on_any_threads()
    {
        var model = Model.Parse(
            Pathway.Replace("input dose", "dose = 20", StringComparison.Ordinal)
                + $"noise {string.Join(", ", Enumerable.Range(0, Readouts).Select(i => $"y{i}"))} ~ normal(0.01)"
        );
        var truth = model.ParameterNames.Index().ToDictionary(each => each.Item, each => 0.3 + 0.07 * (each.Index * 7 % 11));
        var table = Simulator.Simulate(
            model,
            new()
            {
                Times = [.. Enumerable.Range(1, 12).Select(t => 2.0 * t)],
                Parameters = truth,
                Observe = [.. model.StateNames.Skip(1)],
                Noise = 0.01,
            }
        );
        var data = DataSet.FromColumns([.. table.Times], table.Columns);
        var fits = new[] { 1, 3 }
            .Select(threads => Estimator.Fit(model, data, new() { Threads = threads, Engine = FitEngine.Shooting }))
            .ToList();

        Assert.InRange(fits[0].LogLikelihood - Estimator.Evaluate(model, data, truth).LogLikelihood, 0, 30);
        Assert.Equal(fits[0].Starts.Select(start => start.Shortfall), fits[1].Starts.Select(start => start.Shortfall));
        Assert.InRange(fits[0].Starts[0].Shortfall, 0, 0.1);
    }

    [Theory]
    [InlineData("x(0) = 1", false)]
    [InlineData("", true)]
    public void A_parameter_that_only_the_last_of_many_conditions_shows_is_judged_there(string start, bool isFree)
    {
        var rows =
            from e in Enumerable.Range(0, 160)
            from t in Enumerable.Range(1, 2)
            select FormattableString.Invariant(
                $"{t},{e},{e / 159},{Math.Exp(-0.5 * t) * (1 + 0.01 * (e / 159)) + 0.02 * Math.Sin(e * e + t)}"
            );
        var fit = Estimator.Fit(
            Model.Parse($"x' = -k*x; input u; observe y = x*(1 + 10*g*u); {start}"),
            DataSet.Parse("t,experiment,u,y\n" + string.Join('\n', rows))
        );

        Assert.Equal(isFree, fit.Parameters["g"].StandardError is null);
        Assert.NotNull(fit.Parameters["k"].StandardError);
    }

    [Fact]
    public void A_stored_point_sheds_large_rows_and_linearises_to_the_same_bits()
    {
        var posterior = Bind("x' = -k*x", "t,x\n" + string.Join('\n', Enumerable.Range(0, 40_000).Select(t => $"{t},{t % 7}")));
        var point = new PosteriorEvaluator(posterior, default).At(
            [1e-4, 3],
            new(
                1e-6,
                [
                    [3],
                ],
                10_000
            )
        );
        var before = point.Linearise([1, 1]).Triangles;
        point.Shed();

        Assert.Empty(point.Experiments[0].Rows);
        Assert.Equal(before, point.Linearise([1, 1]).Triangles);
    }

    private static LogPosterior Bind(string model, string table) =>
        new(ProblemBuilder.Build(Model.Parse(model), DataSet.Parse(table)));

    private static void CheckSlopes(LogPosterior posterior)
    {
        const double Step = 1e-4;
        var (evaluator, count) = (new PosteriorEvaluator(posterior, default), posterior.Layout.Count);
        var accuracy = new Accuracy(
            1e-10,
            [.. posterior.Problem.Experiments.Select(_ => Enumerable.Repeat(1.0, posterior.Initial.Count).ToArray())],
            100_000
        );
        double[] values = [.. Enumerable.Range(0, count).Select(i => 0.4 + 0.03 * i)];
        var rows = evaluator.At(values, accuracy).Experiments.SelectMany(each => each.Rows.Chunk(count + 1)).ToList();
        for (var i = 0; i < count; i++)
        {
            Assert.Equal(
                Fitted(i, Step).Zip(Fitted(i, -Step), (up, down) => (up - down) / (2 * Step)),
                rows.Select(row => row[i]),
                (a, b) => Math.Abs(a - b) < 1e-3 * (1 + Math.Abs(a))
            );
        }

        List<double> Fitted(int moved, double by) =>
            [
                .. evaluator
                    .At([.. values.Select((value, i) => i == moved ? value + by : value)], accuracy, withDerivatives: false)
                    .Fitted.SelectMany(each => each)
                    .SelectMany(each => each),
            ];
    }
}
