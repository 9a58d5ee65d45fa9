using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Diagnostics;

/// <summary>
/// Finds unknowns that can change together without changing any fitted value. The method's covariance only
/// raises the suspicion, because its slack leaves a trace of information in such directions; the solver's
/// sensitivities, which have none, decide.
/// </summary>
internal sealed class Identifiability
{
    private const int MostUnknowns = 150; // The SVD then takes milliseconds.
    private const int MostFurther = 500; // Experiments past those, each of which costs a solve.
    private const int MostRowsPerSeries = 200; // More rows add precision, not rank.
    private const double NullSingularValue = 1e-7; // The accuracy of the sensitivities.
    private const double NullShare = 1e-4; // Of a gradient: more than that accuracy can turn the null space by.

    private readonly Problem problem;
    private readonly Solution solution;
    private readonly ParameterLayout layout;
    private readonly int states;
    private readonly int examined;
    private readonly bool[] isWide;
    private readonly bool[] isFree;
    private bool isSuspect;
    private (List<int> Unknowns, Vector<double> Norms, Matrix<double> Projector)? nullSpace;

    private Identifiability(Problem problem, Solution solution)
    {
        (this.problem, this.solution, layout, states) = (problem, solution, problem.Layout, problem.Model.States.Count);
        examined = Math.Clamp(MostUnknowns / (states + layout.Local.Length), 1, problem.Experiments.Count);
        (isWide, isFree) = (
            new bool[layout.Count + states * problem.Experiments.Count],
            new bool[layout.Count + states * problem.Experiments.Count]
        );
        foreach (var i in Enumerable.Range(0, layout.Count).Where(i => !layout[i].IsWeight))
        {
            Note(i, solution.Covariance(i, i), Math.Abs(solution.Parameters[i]));
        }

        foreach (var (e, path) in solution.Trajectories.Index())
        {
            foreach (var d in problem.UnknownInitialStates)
            {
                var variance = path.Anchors[0].Covariance[d * (states + path.Parameters.Length + 1)];
                Note(InitialIndex(e, d), variance, path.Peak(d));
            }
        }
    }

    /// <summary>The names of each set of unknowns that only act together.</summary>
    public List<List<string>> Groups { get; } = [];

    public static Identifiability Of(Problem problem, Solution solution, CancellationToken cancellation)
    {
        var found = new Identifiability(problem, solution);
        if (found.isSuspect)
        {
            found.Examine(cancellation);
        }

        return found;
    }

    public bool HasParameter(int index) => isFree[index];

    public bool HasInitial(int experiment, int state) => isFree[InitialIndex(experiment, state)];

    /// <summary>Whether a quantity moves with some change that no fitted value sees.</summary>
    /// <param name="experiment">One past those examined is taken to be like the first.</param>
    /// <param name="gradientOn">The quantity's gradient in a path's starting states and parameters.</param>
    public bool Loosens(int experiment, Func<Trajectory, double[]> gradientOn)
    {
        if (Groups.Count == 0 || nullSpace is not var (unknowns, norms, projector))
        {
            return false;
        }

        var e = experiment < examined ? experiment : 0;
        var scaled = Vector<double>.Build.Dense(unknowns.Count);
        foreach (var (unknown, slope) in UnknownsOf(e).Zip(gradientOn(solution.Trajectories[e])))
        {
            var column = unknowns.IndexOf(unknown);
            scaled[column] = slope / Math.Max(norms[column], 1e-100);
        }

        return !((projector * scaled).L2Norm() <= NullShare * scaled.L2Norm());
    }

    private void Note(int unknown, double variance, double size)
    {
        isWide[unknown] = !(Math.Sqrt(variance) < 0.3 * size);
        isSuspect |= !(Math.Sqrt(variance) < size);
    }

    private int InitialIndex(int experiment, int state) => layout.Count + experiment * states + state;

    /// <summary>The unknown behind each cause of an experiment's sensitivities: its starting states, then its parameters.</summary>
    private int[] UnknownsOf(int e) =>
        [
            .. Enumerable.Range(0, states).Select(d => InitialIndex(e, d)),
            .. problem.Model.Parameters.Select((_, p) => layout.IndexOf(p, e)),
        ];

    private void Examine(CancellationToken cancellation)
    {
        List<int> unknowns = [.. Enumerable.Range(0, examined).SelectMany(UnknownsOf).Distinct().Order()];
        List<double[]> rows = [];
        for (var e = 0; e < examined; e++)
        {
            var columns = Array.ConvertAll(UnknownsOf(e), unknowns.IndexOf);
            foreach (var local in Rows(e, cancellation))
            {
                rows.Add(new double[unknowns.Count]);
                for (var cause = 0; cause < local.Length; cause++)
                {
                    rows[^1][columns[cause]] = local[cause];
                }
            }
        }

        // Other conditions may fix what the first ones leave free.
        var squares = Vector<double>.Build.Dense(unknowns.Count, column => rows.Sum(row => row[column] * row[column]));
        var further = new IncrementalQr(layout.Shared.Length + 1, 1);
        foreach (
            var e in Enumerable
                .Range(0, problem.Experiments.Count)
                .DistinctBy(DesignOf)
                .Where(e => e >= examined)
                .Take(MostFurther)
        )
        {
            if (!AddShared(e, further, squares, cancellation))
            {
                return;
            }
        }

        further.Fold();
        var triangle = further.Corner(0).Chunk(further.Columns);
        rows.AddRange(triangle.Select(row => (double[])[.. row[..^1], .. new double[unknowns.Count - layout.Shared.Length]]));
        if (rows.TrueForAll(row => Array.TrueForAll(row, double.IsFinite)))
        {
            rows.AddRange(unknowns.Select(_ => new double[unknowns.Count]));
            var norms = squares.PointwiseSqrt();
            nullSpace = (unknowns, norms, NullProjector(Matrix<double>.Build.DenseOfRowArrays(rows), norms));
            Group(nullSpace.Value.Projector, unknowns);
        }
    }

    /// <summary>The same for experiments with the same inputs that measure the same columns as often.</summary>
    private string DesignOf(int e) =>
        string.Join(
            ' ',
            problem
                .Experiments[e]
                .Series.Select(series => (long)series.Times.Length)
                .Concat(
                    problem
                        .Experiments[e]
                        .Protocol.Inputs.SelectMany(input => input.Values)
                        .Select(BitConverter.DoubleToInt64Bits)
                )
        );

    /// <summary>What an experiment says of the shared parameters, once its own unknowns have taken up all that they can. False if the solver fails.</summary>
    private bool AddShared(int e, IncrementalQr into, Vector<double> squares, CancellationToken cancellation)
    {
        var (rows, causes) = (
            Rows(e, cancellation).ToList(),
            UnknownsOf(e).Index().ToLookup(cause => cause.Item < layout.Shared.Length)
        );
        if (rows.Count == 0 || !rows.TrueForAll(row => Array.TrueForAll(row, double.IsFinite)))
        {
            return rows.Count == 0;
        }

        var (matrix, basis) = (Matrix<double>.Build.DenseOfRowArrays(rows), new List<Vector<double>>());
        foreach (var column in causes[false].Select(cause => matrix.Column(cause.Index)))
        {
            var left = Beyond(column);
            basis.AddRange(left.L2Norm() > NullSingularValue * column.L2Norm() ? [left.Normalize(2)] : []);
        }

        var shared = causes[true].Select(cause => (Unknown: cause.Item, Left: Beyond(matrix.Column(cause.Index)))).ToList();
        foreach (var (index, unknown) in causes[true])
        {
            squares[unknown] += Math.Pow(matrix.Column(index).L2Norm(), 2);
        }

        for (var row = 0; row < rows.Count; row++)
        {
            var added = into.Reserve(1);
            foreach (var (unknown, left) in shared)
            {
                added[unknown] = left[row];
            }
        }

        return true;

        // Twice, which is enough for Gram–Schmidt to leave only rounding.
        Vector<double> Beyond(Vector<double> column) =>
            basis.Concat(basis).Aggregate(column, (left, unit) => left - left.DotProduct(unit) * unit);
    }

    private static Matrix<double> NullProjector(Matrix<double> rows, Vector<double> norms)
    {
        var scaled = rows * Matrix<double>.Build.DiagonalOfDiagonalVector(norms.Map(norm => norm > 0 ? 1 / norm : 0));
        var svd = scaled.QR().R.Svd();
        var isNull = Matrix<double>.Build.DiagonalOfDiagonalVector(
            svd.S.Map(value => value < NullSingularValue ? 1.0 : 0, Zeros.Include)
        );
        return svd.VT.TransposeThisAndMultiply(isNull * svd.VT);
    }

    private void Group(Matrix<double> projector, List<int> unknowns)
    {
        var left = Enumerable.Range(0, unknowns.Count).Where(i => projector[i, i] > 1e-8 && isWide[unknowns[i]]).ToList();
        while (left.Count > 0)
        {
            List<int> group = [left[0]];
            for (var i = 0; i < group.Count; i++)
            {
                group.AddRange([.. left.Where(other => Math.Abs(projector[group[i], other]) > 1e-6 && !group.Contains(other))]);
            }

            left.RemoveAll(group.Contains);
            Groups.Add([.. group.Order().Select(i => NameOf(unknowns[i]))]);
            group.ForEach(i => isFree[unknowns[i]] = true);
        }

        // Experiments past those examined are taken to be like the first, where they look as loose.
        var firsts = UnknownsOf(0);
        for (var e = examined; e < problem.Experiments.Count; e++)
        {
            foreach (var (cause, unknown) in UnknownsOf(e).Index())
            {
                isFree[unknown] = isFree[firsts[cause]] && isWide[unknown];
            }
        }
    }

    private string NameOf(int unknown)
    {
        var (e, d) = Math.DivRem(unknown - layout.Count, states);
        return unknown < layout.Count ? layout.NameAt(unknown) : $"the initial {layout.Qualify(problem.Model.States[d].Name, e)}";
    }

    /// <summary>The gradients, in the starting states and the parameters, of all that is measured, known or given a prior.</summary>
    private IEnumerable<double[]> Rows(int e, CancellationToken cancellation)
    {
        var (model, experiment, path) = (problem.Model, problem.Experiments[e], solution.Trajectories[e]);
        List<(Expr Value, double[] Times)> sources =
        [
            .. model
                .KnownValues.Where(known => !known.Settles)
                .Select(known =>
                    ((Expr.State(known.State) - known.Value) / Scale(known.State), new[] { known.TimeAfter(experiment.Start) })
                ),
        ];
        foreach (var (c, series) in experiment.Series.Index().Where(pair => pair.Item.Times.Length > 0))
        {
            var (channel, every) = (problem.Channels[c], 1 + series.Times.Length / MostRowsPerSeries);
            var relative = channel.Family.IsRelative
                ? Expr.Apply(Op.Log, channel.Value)
                : channel.Value / (series.Values.Max(Math.Abs) + 1e-100);
            double[] sampled =
            [
                .. series.Times.Where((_, row) => row % every == 0 && series.Censoring?[row] is null or Censoring.None),
            ];
            sources.Add((relative, sampled));
            if (channel.Argument?.DependsOn(Op.Parameter) is true)
            {
                sources.Add((Expr.Apply(Op.Log, channel.Argument), sampled));
            }
        }

        foreach (
            var (p, parameter) in model
                .Parameters.Index()
                .Where(pair => pair.Item.Prior is not null || pair.Item.Lower == pair.Item.Upper)
        )
        {
            sources.Add(
                (
                    Expr.Parameter(p)
                        / (Math.Abs(path.Parameters[p]) + (parameter.Prior is { } prior ? prior.At(1) - prior.At(0) : 1e-100)),
                    [experiment.Start]
                )
            );
        }

        double[] times = [.. sources.SelectMany(source => source.Times).Distinct().Order()];
        var settings = new OdeSettings([.. model.States.Select((_, d) => 1e-6 * Scale(d))], 1e-9)
        {
            Sensitivities = true,
            StepBudget = 20_000,
            Cancellation = cancellation,
        };
        var solved = new OdeSolver(path.Protocol, path.Parameters, settings).Solve(
            experiment.Start,
            path.Anchors[0].States,
            times
        );
        foreach (
            var (state, row) in RestRows.Of(
                path.Protocol,
                path.Parameters,
                path.Anchors[0].States,
                settings,
                experiment.End - experiment.Start
            )
        )
        {
            yield return Array.ConvertAll(row, slope => slope / Scale(state));
        }

        foreach (var (value, at) in sources)
        {
            var tape = new JacobianTape([value]);
            foreach (var time in at)
            {
                yield return solved
                    .Linearise(tape, Array.BinarySearch(times, time), time, path.Parameters, path.Protocol.InputsAt(time))[0]
                    .Gradient;
            }
        }

        double Scale(int state) => path.Peak(state) is var peak && peak > 1e-100 ? peak : 1;
    }
}
