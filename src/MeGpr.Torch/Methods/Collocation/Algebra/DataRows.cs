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
    public double SumOfSquares()
    {
        var sum = 0.0;
        for (; next < data.Series.Times.Length; next++)
        {
            var residual = data.Residual(next, tape.Output(0, Lane()), out _);
            sum += residual * residual;
        }

        return sum;
    }

    /// <summary>Adds the rows not yet added, up to and including the time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddUpTo(double time, double sd, IncrementalQr triangle)
    {
        var (times, weight, block) = (data.Series.Times, 1 / sd, problem.Block);
        for (; next < times.Length && times[next] <= time; next++)
        {
            var lane = Lane();
            var row = triangle.Reserve(1);
            row[problem.Columns - 1] = weight * data.Residual(next, tape.Output(0, lane), out var slope);
            foreach (var partial in channel.ByState)
            {
                var basis = bases.AsSpan(lane * Hermite.Width, Hermite.Width);
                EquationRows.AddBasis(
                    row,
                    partial.Variable * Hermite.PerKnot,
                    block,
                    basis,
                    weight * slope * tape.Output(partial.Slot, lane),
                    1
                );
            }

            foreach (var partial in channel.ByParameter)
            {
                row[problem.ColumnOf(partial.Variable)] = weight * slope * tape.Output(partial.Slot, lane);
            }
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
