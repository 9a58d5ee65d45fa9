using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Problems;

/// <summary>Solves one experiment, and forms its residuals with or without their gradients.</summary>
internal sealed class ExperimentEvaluator
{
    private const double ScaleShare = 1e-2; // Errors count in relative terms down to this share of a state's size...
    private const double FineScaleShare = 1e-4,
        Fine = 1e-6; // ...and further at a fine tolerance, for troughs that grow again.
    private const double DeepestShare = 1e-14; // Below this, a sum of such states is rounding.
    private const double SensitivitySlack = 30; // Times the tolerance: derivatives only steer, and give standard errors.
    private const double ConditionSlack = 30; // Times the tolerance: as tight as the solver's error allows.
    private const int SpareCrossings = 100; // A ball bounces a few dozen times between two rows as it comes to rest.
    private const double MostNumbers = 1e6; // In one series' rows. Beyond this they are folded into a triangle as they come.
    private const int ForcedSteps = 50; // At least, across a record whose equations contain t.

    private readonly LogPosterior posterior;
    private readonly int index,
        width,
        rowCount;
    private readonly Experiment experiment;
    private readonly OdeSolver solver;
    private readonly VectorLayout layout;
    private readonly BoundTape[] channels;
    private readonly double[] times,
        partials,
        start,
        gradient;
    private readonly int[][] places;
    private readonly int[] slots,
        columns;
    private readonly double depthOfData;
    private readonly ISettler? rest;
    private readonly int outputs;
    private readonly ExperimentEvaluator? leader;
    private readonly double end;
    private readonly Packing? packing;
    private OdeSolution? packed;

    /// <param name="posterior">The problem.</param>
    /// <param name="index">Of the experiment.</param>
    /// <param name="withDerivatives">Whether the rows are wanted.</param>
    /// <param name="leader">One of the <see cref="LogPosterior.Leaders"/>, whose solution this one reads after each of its solves.</param>
    public ExperimentEvaluator(LogPosterior posterior, int index, bool withDerivatives, ExperimentEvaluator? leader = null)
    {
        int[] served =
        [
            .. Enumerable.Range(index, posterior.Leaders.Length - index).Where(e => e == index || posterior.Leaders[e] == index),
        ];
        (this.leader, end) = (leader, served.Max(e => posterior.Problem.Experiments[e].End));
        (this.posterior, this.index, experiment) = (posterior, index, posterior.Problem.Experiments[index]);
        var (data, unknowns) = (posterior.Problem.Data[index], posterior.Layout.ColumnOf);
        layout = withDerivatives ? posterior.Sensitivities[index] : new(posterior.Initial.Count, unknowns.Length, []);
        packing = posterior.PackingOf(layout);
        (width, solver) = (withDerivatives ? unknowns.Length + 1 : 0, new(experiment.Protocol, packing?.Layout ?? layout));
        columns = Array.ConvertAll(layout.Causes, cause => unknowns[cause - layout.States]);
        channels = Array.ConvertAll(posterior.Channels, tape => new BoundTape(withDerivatives ? tape.WithPartials : tape.Values));
        times = leader?.times
            ?? Sorted.Union([
                .. served.SelectMany(e => posterior.Problem.Data[e]).Select(each => each.Series.Times),
                [.. posterior.Conditions.Select(each => each.Known.Time)],
            ]);
        places = Array.ConvertAll(data, each => Array.ConvertAll(each.Series.Times, time => Sorted.LowerBound(times, time)));
        rowCount = data.Sum(RowsOf) + posterior.Conditions.Length;
        slots =
        [
            .. data.SelectMany(each => Enumerable.Repeat(each.NoiseSlot, RowsKept(each))),
            .. posterior.Conditions.Select(_ => posterior.Problem.Noise.Slots - 1),
        ];
        partials = new double[
            posterior
                .Channels.Append(posterior.Initial)
                .Concat(posterior.Conditions.Select(each => each.Gap))
                .Max(tape => tape.WithPartials.Outputs.Length)
        ];
        (start, gradient) = (new double[solver.Layout.Width], new double[2 * layout.Stride]);
        (rest, outputs) = (ISettler.Of(experiment.Protocol, layout), posterior.Problem.Outputs);
        depthOfData = served
            .SelectMany(e => posterior.Problem.Data[e])
            .Where(each => each.Family.IsRelative)
            .Select(each => each.Series.Values.Min() / each.Series.Values.Max())
            .Append(1)
            .Min();
    }

    /// <summary>Of the last evaluation, in units of roughly a nanosecond.</summary>
    public long LastWork =>
        2000
        + (leader is null ? Solution.Steps : 0)
            * (200L + 3 * experiment.Protocol.Compiled.Free.Rates.WithPartials.Instructions.Length + 5 * solver.Layout.Width)
        + Solution.Crossings.Count * 8000L
        + rowCount * (60L + width * width);

    private OdeSolution Solution => field ??= leader?.Solution ?? new(times.Length, layout);

    /// <summary>False if the solver fails.</summary>
    public bool AddTo(PosteriorPoint point, CancellationToken cancellation)
    {
        var (values, accuracy) = (posterior.Layout.ValuesIn(index, point.Unknowns), point.Accuracy);
        var (horizon, solution) = (Horizon(experiment.End), Solution);
        if (leader is null)
        {
            Solve(
                values,
                accuracy,
                times.AsSpan(0, Sorted.LowerBound(times, Math.BitIncrement(Horizon(end)))),
                solution,
                cancellation,
                point.Settled
            );
        }

        // Ever faster events mimic a constant, at ever greater cost.
        if (
            solution.Failure is not null
            || (accuracy.IsRobust && solution.Crossings.Count > (times.Length + SpareCrossings) * accuracy.Horizon + 1)
        )
        {
            return false;
        }

        var (fitted, rows, row) = (new double[outputs][], new double[slots.Length * width], 0);
        Array.Fill(fitted, []);
        foreach (var (k, data) in posterior.Problem.Data[index].Index())
        {
            AddSeries(point, data, places[k], values, horizon, rows.AsSpan(row * width), fitted);
            row += RowsKept(data);
        }

        foreach (var (known, gap) in posterior.Conditions)
        {
            if (known.Time <= horizon)
            {
                var vector = solution.Row(Sorted.LowerBound(times, known.Time));
                gap.WithPartials.Evaluate(known.Time, vector, values, experiment.Protocol.InputsAt(known.Time), partials);
                var weight = 1 / (ConditionSlack * Math.Max(accuracy.Tolerance, 1e-9) * accuracy.Sizes[index][known.State]);
                point.Penalty += Math.Pow(weight * partials[0], 2);
                Fill(rows.AsSpan(row * width, width), gap, vector, (weight, 0, weight * partials[0]));
            }

            row++;
        }

        point.Experiments[index] = new(fitted, rows, slots, [.. solution.Peaks], solution.Steps);
        return double.IsFinite(ParameterCovariance.Dot(rows, rows));

        double Horizon(double last) => accuracy.Horizon < 1 ? double.Lerp(experiment.Start, last, accuracy.Horizon) : last;
    }

    /// <summary>The states and their sensitivities at any times.</summary>
    public void Solve(
        double[] values,
        Accuracy accuracy,
        ReadOnlySpan<double> at,
        OdeSolution into,
        CancellationToken cancellation,
        SettledStates? shared = null
    )
    {
        posterior.Initial.WithPartials.Evaluate(
            experiment.Start,
            [],
            values,
            experiment.Protocol.InputsAt(experiment.Start),
            partials
        );
        Array.Copy(partials, start, layout.States);
        solver.Layout.Chain(posterior.Initial, partials, [], start.AsSpan(layout.Head));

        // What starts small and grows carries its early error up with it, and may seed states that start at zero.
        var (sizes, share) = (
            accuracy.Sizes[index],
            Math.Min(depthOfData, accuracy.Tolerance <= Fine ? FineScaleShare : ScaleShare)
        );
        for (var d = 0; d < sizes.Length; d++)
        {
            share = start[d] == 0 ? share : Math.Min(share, Math.Abs(start[d]) / sizes[d]);
        }

        var settings = new OdeSettings(Array.ConvertAll(sizes, size => Math.Max(share, DeepestShare) * size), accuracy.Tolerance)
        {
            SensitivityTolerance = Math.Clamp(SensitivitySlack * accuracy.Tolerance, 1e-7, 1e-2),
            StepBudget = accuracy.StepBudget,
            LongestForcedStep = (end - experiment.Start) / ForcedSteps,
            Cancellation = cancellation,
        };
        into.Clear();
        if (rest?.Settle(start, values, settings, experiment.End - experiment.Start, into, shared) is not false)
        {
            var settling = into.Steps;
            solver.Bind(values, settings);
            var target =
                packing is null ? into
                : at.Length <= times.Length ? packed ??= new(times.Length, packing.Layout)
                : new(at.Length, packing.Layout);
            solver.Solve(experiment.Start, start, at, target);
            packing?.Unpack(target, at.Length, into);
            into.Steps += settling;
        }
    }

    private static int RowsOf(Measurements data) => data.Series.Times.Length * (data.IsLeastSquares ? 1 : 2);

    private bool IsFolded(Measurements data) => RowsOf(data) >= width && (double)RowsOf(data) * width > MostNumbers;

    private int RowsKept(Measurements data) => IsFolded(data) ? width - 1 : RowsOf(data);

    private void AddSeries(
        PosteriorPoint point,
        Measurements data,
        int[] at,
        double[] values,
        double horizon,
        Span<double> rows,
        double[][] all
    )
    {
        var (fitted, tape, slopes) = (
            all[data.Channel] = new double[at.Length],
            channels[data.Channel],
            posterior.Channels[data.Channel]
        );
        var arguments = data.IsLeastSquares ? null : all[data.ArgumentOutput] = new double[at.Length];
        var (solution, triangle) = (Solution, IsFolded(data) ? IncrementalQr.Scratch(width, PosteriorPoint.RowsPerFold) : null);
        triangle?.Clear();
        tape.Bind(values);
        for (var row = 0; row < at.Length && times[at[row]] <= horizon; row++)
        {
            var time = times[at[row]];
            var vector = solution.Row(at[row]);
            tape.Evaluate(time, vector, experiment.Protocol.InputsAt(time), partials);
            var value = fitted[row] = partials[0];
            if (arguments is null)
            {
                var residual = data.Residual(row, value, out var slope);
                residual = point.Accuracy.IsRobust ? data.Softened(residual, ref slope) : residual;
                point.Squares[data.NoiseSlot] += residual * residual;
                point.Signals[data.NoiseSlot] += slope * value * slope * value;
                Fill(Row(rows, row), slopes, vector, (slope, 0, residual));
                continue;
            }

            var score = data.Score(row, value, arguments[row] = partials[1]);
            point.Squares[data.NoiseSlot] += score.Misfit;
            point.Signals[data.NoiseSlot] += score.Information * value * value;
            point.Penalty += score.Normaliser;
            Fill(Row(rows, 2 * row), slopes, vector, score.Row(0, point.Accuracy.ForErrors));
            Fill(Row(rows, 2 * row + 1), slopes, vector, score.Row(1, point.Accuracy.ForErrors));
        }

        triangle?.Fold();
        triangle?.Corner(0).CopyTo(rows);

        Span<double> Row(Span<double> kept, int row) =>
            triangle is null ? kept.Slice(row * width, width) : triangle.Reserve(1)[..width];
    }

    /// <summary>A row from the partial derivatives that a tape has just left.</summary>
    private void Fill(
        Span<double> row,
        JacobianTape tape,
        ReadOnlySpan<double> vector,
        (double OfValue, double OfArgument, double Residual) mix
    )
    {
        if (width == 0)
        {
            return;
        }

        layout.Chain(tape, partials, vector, gradient);
        for (var k = 0; k < columns.Length; k++)
        {
            row[columns[k]] =
                mix.OfValue * gradient[k] + (mix.OfArgument == 0 ? 0 : mix.OfArgument * gradient[layout.Stride + k]);
        }

        foreach (var (output, parameter, slot) in tape.ByParameter)
        {
            row[posterior.Layout.ColumnOf[parameter]] +=
                layout.ColumnOfParameter(parameter) < 0 ? (output == 0 ? mix.OfValue : mix.OfArgument) * partials[slot] : 0;
        }

        row[^1] = mix.Residual;
    }
}
