using System.Runtime.CompilerServices;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>The residuals of one channel, in order of time, on the CPU.</summary>
internal sealed class DataRows(CollocationProblem problem, JacobianTape channel, bool withPartials)
{
    private readonly LaneTape tape = new(withPartials ? channel.WithPartials : channel.Values);
    private readonly double[] bases = new double[LaneTape.Lanes * Hermite.Width];
    private Measurements data = null!;
    private Mesh mesh = null!;
    private double[] knots = [];
    private int next;
    private int loaded;
    private int interval;

    public void Begin(Iterate at, int experiment, double[] parameters, Measurements measurements)
    {
        (data, mesh, knots, next, loaded, interval) = (
            measurements,
            at.Meshes[experiment],
            at.Knots[experiment],
            0,
            -LaneTape.Lanes,
            0
        );
        tape.Bind(parameters, problem.Source.Experiments[experiment].Protocol.Inputs);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTo(Misfit misfit)
    {
        var sum = 0.0;
        for (; next < data.Series.Times.Length; next++)
        {
            var lane = Lane();
            if (data.IsLeastSquares)
            {
                var residual = data.Residual(next, tape.Output(0, lane), out _);
                sum += residual * residual;
            }
            else
            {
                var score = data.Score(next, tape.Output(0, lane), tape.Output(1, lane));
                (sum, misfit.Normaliser) = (sum + score.Misfit, misfit.Normaliser + score.Normaliser);
            }
        }

        misfit.Squares[data.NoiseSlot] += sum;
    }

    /// <summary>Adds the rows not yet added, up to and including the time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddUpTo(double time, Weights weights, IncrementalQr triangle)
    {
        for (var times = data.Series.Times; next < times.Length && times[next] <= time; next++)
        {
            var (lane, weight) = (Lane(), 1 / weights.Sds[data.NoiseSlot]);
            if (data.IsLeastSquares)
            {
                var residual = data.Residual(next, tape.Output(0, lane), out var slope);
                Fill(triangle.Reserve(1), lane, weight, (slope, 0, residual));
                continue;
            }

            var score = data.Score(next, tape.Output(0, lane), tape.Output(1, lane));
            Fill(triangle.Reserve(1), lane, weight, score.Row(0, weights.ForErrors));
            Fill(triangle.Reserve(1), lane, weight, score.Row(1, weights.ForErrors));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fill(Span<double> row, int lane, double weight, (double OfValue, double OfArgument, double Residual) mix)
    {
        row[problem.Columns - 1] = weight * mix.Residual;
        var basis = bases.AsSpan(lane * Hermite.Width, Hermite.Width);
        foreach (var (output, state, slot) in channel.ByState)
        {
            EquationRows.AddBasis(
                row,
                state * Hermite.PerKnot,
                problem.Block,
                basis,
                weight * (output == 0 ? mix.OfValue : mix.OfArgument) * tape.Output(slot, lane),
                1
            );
        }

        foreach (var (output, parameter, slot) in channel.ByParameter)
        {
            row[problem.ColumnOf(parameter)] += weight * (output == 0 ? mix.OfValue : mix.OfArgument) * tape.Output(slot, lane);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Lane()
    {
        if (next >= loaded + LaneTape.Lanes)
        {
            Load();
        }

        return next - loaded;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Load()
    {
        loaded = next;
        var (count, block) = (Math.Min(LaneTape.Lanes, data.Series.Times.Length - next), problem.Block);
        for (var lane = 0; lane < count; lane++)
        {
            var time = tape.Times[lane] = data.Series.Times[next + lane];
            while (time > mesh.Knots[interval + 1])
            {
                interval++;
            }

            var basis = bases.AsSpan(lane * Hermite.Width, Hermite.Width);
            Hermite.ValueWeights(mesh.ShareOf(interval, time), mesh.Length(interval), basis);
            for (var s = 0; s < tape.States.Length; s++)
            {
                var at = interval * block + tape.States[s] * Hermite.PerKnot;
                tape.StateLanes(s)[lane] = Hermite.Combine(
                    basis,
                    knots.AsSpan(at, Hermite.PerKnot),
                    knots.AsSpan(at + block, Hermite.PerKnot)
                );
            }
        }

        tape.Run(count);
    }
}
