using System.Diagnostics;
using System.Globalization;
using MeGpr.Torch;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Solvers;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>One solve with sensitivities, beside CVODES. Each side takes its fastest setting that meets an accuracy.</summary>
internal sealed class SolverComparison() : Experiment("solver", "A solve with sensitivities, beside CVODES.")
{
    private const int Repeats = 10;
    private const double ScaleShare = 1e-2; // Of each state's peak: the absolute tolerance over the relative one.

    private static readonly int[] Slacks = [1, 30]; // Of the sensitivities over the states: a fit uses the second.

    protected override string Run(Settings settings)
    {
        var table = new MarkdownTable("Model", "States", "Parameters", "Error", "megpr µs", "CVODES µs", "Its method", "Ratio");
        foreach (var each in settings.Cases.Select(Fitted).Prepend(Robertson()).Where(each => settings.Includes(each.Name)))
        {
            var peaks = each.Solver(new([.. each.Start.Select(_ => 1e-12)])).Solve(each.Times[0], each.Start, each.Times).Peaks;
            var scales = Array.ConvertAll(peaks, peak => ScaleShare * peak);
            var (theirs, ours) = (Cvodes(each, scales, settings), Own(each, scales).ToList());
            foreach (var goal in new[] { 1e-4, 1e-6 })
            {
                var (own, peer) = (Fastest(ours), Fastest(theirs.Skip(1)));
                table.Add(
                    each.Name,
                    each.Start.Length,
                    each.Parameters.Length,
                    $"{goal:0e0}",
                    Figure(1e6 * own.Seconds),
                    Figure(1e6 * peer.Seconds),
                    peer.Method,
                    Figure(own.Seconds / peer.Seconds)
                );

                Solve Fastest(IEnumerable<Solve> solves) =>
                    solves.Where(solve => Error(solve) <= goal).MinBy(solve => solve.Seconds) ?? new("none", double.NaN, []);
            }

            // Of a state, or of its change with the logarithm of a parameter, over the state's peak.
            double Error(Solve solve) =>
                solve
                    .Values.Select(
                        (value, i) =>
                            Math.Abs(value - theirs[0].Values[i])
                            * (
                                i / peaks.Length % (1 + each.Parameters.Length) is > 0 and var j
                                    ? Math.Abs(each.Parameters[j - 1])
                                    : 1
                            )
                            / peaks[i % peaks.Length]
                    )
                    .Aggregate(Math.Max);
        }

        return table.ToString();
    }

    private static Case Robertson() =>
        new(
            "Robertson",
            Model.Parse("A' = -k1*A + k3*B*C; B' = k1*A - k2*B^2 - k3*B*C; C' = k2*B^2; param k1, k2, k3 > 0"),
            new Dictionary<string, double>
            {
                ["k1"] = 0.04,
                ["k2"] = 3e7,
                ["k3"] = 1e4,
            },
            [1, 0, 0],
            [0, .. Enumerable.Range(-4, 10).Select(power => 4 * Math.Pow(10, power))]
        );

    private static Case Fitted(string folder)
    {
        var fit = Estimator.Fit(Model.Load(Path.Combine(folder, "model.ode")), DataSet.Load(Path.Combine(folder, "data.csv")));
        var first = fit.Record.Trajectories[0].Anchors[0];
        return new(
            Path.GetFileName(Path.TrimEndingDirectorySeparator(folder)),
            fit.Model,
            fit.Parameters.ToDictionary(each => each.Key, each => each.Value.Value),
            first.States,
            [.. fit.Series.SelectMany(series => series.Times).Append(first.Time).Distinct().Order()]
        );
    }

    private static IEnumerable<Solve> Own(Case each, double[] scales)
    {
        var (states, count) = (each.Start.Length, each.Parameters.Length);
        var layout = new VectorLayout(states, count, [.. Enumerable.Range(states, count)]);
        var (solver, solution) = (new OdeSolver(new(each.Model, []), layout), new OdeSolution(each.Times.Length, layout));
        double[] vector = [.. each.Start, .. new double[layout.Width - states]];

        // The first pass lets the runtime finish compiling.
        foreach (var repeats in new[] { 4 * Repeats, Repeats })
        {
            foreach (
                var (digits, slack) in from halves in Enumerable.Range(6, 13)
                from slack in Slacks
                select (halves / 2.0, slack)
            )
            {
                var (tolerance, least) = (Math.Pow(10, -digits), double.PositiveInfinity);
                for (var repeat = 0; repeat < repeats; repeat++)
                {
                    var began = Stopwatch.GetTimestamp();
                    solver.Bind(each.Parameters, new(scales, tolerance) { SensitivityTolerance = slack * tolerance });
                    solver.Solve(each.Times[0], vector, each.Times, solution);
                    least = Math.Min(least, Stopwatch.GetElapsedTime(began).TotalSeconds);
                }

                yield return new(
                    "",
                    least,
                    [
                        .. from k in Enumerable.Range(1, each.Times.Length - 1)
                        from j in Enumerable.Range(-1, count + 1)
                        from i in Enumerable.Range(0, states)
                        select j < 0 ? solution.StatesAt(k)[i] : solution.SensitivitiesAt(k, i)[j],
                    ]
                );
            }
        }
    }

    private static List<Solve> Cvodes(Case each, double[] scales, Settings settings)
    {
        Expr[] rates = [.. each.Model.States.Select(state => state.Rate)];
        var tape = new JacobianTape(rates);
        Partial[] partials = [.. tape.ByState, .. tape.ByParameter];
        settings.Write(
            "model.h",
            $"enum {{ STATES = {rates.Length}, PARAMETERS = {each.Parameters.Length}, TIMES = {each.Times.Length}, REPEATS = {Repeats},"
                + $" BY_STATE = {tape.ByState.Length}, BY_PARAMETER = {tape.ByParameter.Length},"
                + $" UPPER = {tape.ByState.Max(at => at.Variable - at.Output)}, LOWER = {tape.ByState.Max(at => at.Output - at.Variable)} }};\n"
                + CSource.Array("int row", partials.Select(at => at.Output))
                + CSource.Array("int column", partials.Select(at => at.Variable))
                + CSource.Array("double p", each.Parameters)
                + CSource.Array("double start", each.Start)
                + CSource.Array("double scale", scales)
                + CSource.Array("double times", each.Times)
                + CSource.Function("rates", rates)
                + CSource.Function(
                    "partials",
                    [
                        .. tape.ByState.Select(at => rates[at.Output].Derivative(Expr.State(at.Variable))),
                        .. tape.ByParameter.Select(at => rates[at.Output].Derivative(Expr.Parameter(at.Variable))),
                    ]
                )
        );
        var (program, source) = (
            Path.Combine(settings.Folder, "solve_cvodes"),
            Path.Combine(ChildProcess.Repository, "experiments", "peers", "solve_cvodes.c")
        );
        ChildProcess
            .Run(
                "gcc",
                "-O3",
                "-march=native",
                "-fno-math-errno",
                "-I",
                settings.Folder,
                source,
                "-o",
                program,
                "-lsundials_cvodes",
                "-lm"
            )
            .Require();
        return
        [
            .. from line in ChildProcess.Run(program).Require().Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
            let cells = line.Split(';')
            let numbers = Array.ConvertAll(cells[1..], cell => double.Parse(cell, CultureInfo.InvariantCulture))
            select new Solve(cells[0], numbers[0], numbers[1..]),
        ];
    }

    private sealed record Solve(string Method, double Seconds, double[] Values);

    private sealed record Case(string Name, Model Model, Dictionary<string, double> Values, double[] Start, double[] Times)
    {
        public double[] Parameters { get; } = [.. Model.ParameterNames.Select(name => Values[name])];

        public OdeSolver Solver(OdeSettings settings) => new(new(Model, []), Parameters, settings);
    }
}
